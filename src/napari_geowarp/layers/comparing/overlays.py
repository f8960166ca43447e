"""Views that show where two images differ."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from napari.layers import Image, Layer
from numpy.typing import ArrayLike

from ...core import checks
from ...core.errors import GeowarpError
from ...core.geometry.horizon import Canvas
from ...core.type_aliases import Array
from ...data.grid import Grid
from ...metrics import errors, peak_of
from ..layer_data import require_image
from ..layer_geometry import LayerGeometry
from ..slices import Slice, at_most
from .crops import as_layer_data, region_corners, slice_at, window_around
from .fill_mask import holds_image
from .methods import Comparison

LONGEST_SIDE = 4096
_LUMINANCE = np.array([0.2125, 0.7154, 0.0721], np.float32)


class _Side(NamedTuple):
    """One image on the shared grid, as (rows, columns, channels), and NaN outside itself."""

    values: Array
    shown: Array
    """From 0 to 1 between its contrast limits."""


def _grey(image: Array) -> Array:
    return image @ _LUMINANCE[:, None] if image.shape[-1] == 3 else image


def _as_image(image: Array) -> Array:
    colours = np.broadcast_to(np.nan_to_num(image), (*image.shape[:2], 3))
    result: Array = np.rint(255 * colours.clip(0, 1)).astype(np.uint8)
    return result


def _difference(first: _Side, second: _Side) -> list[Array]:
    return [np.abs(first.values - second.values).mean(axis=-1)]


def _checkerboard(first: _Side, second: _Side) -> list[Array]:
    side = -(-max(first.shown.shape[:2]) // 8)
    rows, columns = (np.arange(length) // side % 2 for length in first.shown.shape[:2])
    is_first = rows[:, None] == columns
    return [_as_image(np.where(is_first[..., None], first.shown, second.shown))]


def _overlay(first: _Side, second: _Side) -> list[Array]:
    magenta, green = _grey(first.shown), _grey(second.shown)
    return [_as_image(np.concatenate([magenta, green, magenta], axis=-1))]


def _blink(first: _Side, second: _Side) -> list[Array]:
    return [_as_image(first.shown), _as_image(second.shown)]


VIEWS: dict[str, Callable[[_Side, _Side], list[Array]]] = {
    "overlay": _overlay,
    "checkerboard": _checkerboard,
    "difference": _difference,
    "blink": _blink,
}


def compare_two(
    first: Layer,
    second: Layer,
    view: str = "overlay",
    *,
    region: ArrayLike | None = None,
    position: ArrayLike | None = None,
    axes: Sequence[int] | None = None,
) -> Comparison:
    """Show where two images that overlap in the world differ, on the finer one's grid.

    Parameters
    ----------
    first, second : Image
    view : str
        ``"overlay"`` (the first in magenta, the second in green), ``"checkerboard"``,
        ``"difference"`` (absolute), or ``"blink"`` (two layers to switch between).
    region : two opposite corners, optional
        The part of the world to compare. Over 4096 pixels a side, it is reduced.
    position : world point, optional
        Which slice of a stack to compare. The default is the middle one.

    Returns
    -------
    Comparison
        As from `compare`, with one row for the overlap in its table.

    Examples
    --------
    >>> from napari.layers import Image
    >>> first, second = Image(np.eye(9)), Image(np.eye(9) + 0.25, translate=(2, 2))
    >>> found = gw.layers.compare_two(first, second, "difference")
    >>> found.layers[0].data.shape, found.table.rmse.tolist()
    ((7, 7), [0.25])
    """
    draw = VIEWS[checks.choice(view, "view", VIEWS)]
    here = LayerGeometry(first, axes)
    if here.ndim == 3:
        raise GeowarpError(
            "Two volumes are compared in one slice. Give its two axes, and a position."
        )
    planes = here, LayerGeometry(second, here.axes_from_end, here.unit)
    whole = shared_grid(planes, region)
    grid = at_most(whole, LONGEST_SIDE)
    slices = [slice_at(plane, position) for plane in planes]
    a, b, peak, notes = _comparable(slices, grid)
    overlap = np.isfinite(a.values + b.values).all(axis=-1)
    if not overlap.any():
        raise _no_overlap(planes)
    measured = errors(np.moveaxis(a.values, -1, 0), np.moveaxis(b.values, -1, 0), overlap, peak)
    names = [plane.layer.name for plane in planes]
    titles = [f"blink: {name}" for name in names]
    if view != "blink":
        titles = [f"{view} of {names[0]} and {names[1]}"]
    layers = [_layer(slices[0], *made, grid) for made in zip(draw(a, b), titles, strict=True)]
    if grid != whole:
        notes.append(f"It is reduced {whole.shape[0] / grid.shape[0]:.2g}-fold to be compared.")
    if region is not None:
        notes.append("Only the region in view is compared.")
    if max(plane.layer.ndim for plane in planes) > 2:
        notes.append("One slice is compared.")
    table = pd.DataFrame([{"first": names[0], "second": names[1], **measured._asdict()}])
    return Comparison(
        layers, table, " ".join(["The errors are those of the overlap, without any fill.", *notes])
    )


def shared_grid(planes: Sequence[LayerGeometry], region: ArrayLike | None) -> Grid:
    for plane in planes:
        require_image(plane.layer)
        if plane.layer.dtype.kind == "c":
            raise GeowarpError(f"{plane.layer.name!r} is complex. Compare its magnitude.")
    first, second = (plane.grid for plane in planes)
    grid = second if second.spacing.prod() < 0.99 * first.spacing.prod() else first
    for corners in first.corners, second.corners, region_corners(planes[0], region):
        window: Canvas | None = window_around(grid, corners)
        if window is None:
            raise _no_overlap(planes)
        grid = grid.on_canvas(window)
    return grid


def _no_overlap(planes: Sequence[LayerGeometry]) -> GeowarpError:
    first, second = (plane.layer.name for plane in planes)
    return GeowarpError(
        f"{first!r} and {second!r} do not overlap here. Align them, or pan to where they do."
    )


def _comparable(slices: Sequence[Slice], grid: Grid) -> tuple[_Side, _Side, float, list[str]]:
    """Return both sides with values of one kind, their range, and what it took."""
    first, second = (source.plane.layer for source in slices)
    a, b = (_side(source, grid) for source in slices)
    notes = []
    if first.dtype == second.dtype or first.dtype.kind == second.dtype.kind == "f":
        peak = peak_of(np.zeros(0, first.dtype) if first.dtype.kind in "bu" else a.values)
    else:
        a, b, peak = _Side(a.shown, a.shown), _Side(b.shown, b.shown), 1.0
        notes.append("The dtypes differ, so each counts from 0 to 1 between its contrast limits.")
    if first.rgb != second.rgb:
        a, b = a._replace(values=_grey(a.values)), b._replace(values=_grey(b.values))
        notes.append("Colour is compared as grey.")
    return a, b, peak, notes


def _side(source: Slice, grid: Grid) -> _Side:
    values = np.atleast_3d(source.on_grid(grid))
    if source.plane.image.metadata.has_opacity:
        values = np.where(values[..., 3:] > 0, values[..., :3], np.nan)
    values[~holds_image(source, grid)] = np.nan
    low, high = source.plane.layer.contrast_limits
    return _Side(values, ((values - low) / (high - low)).astype(np.float32))


def _layer(source: Slice, image: Array, name: str, grid: Grid) -> Layer:
    data, state = as_layer_data(source, image, grid)
    kept = "scale", "translate", "rotate", "shear", "affine", "units", "axis_labels"
    style: dict[str, Any] = {"rgb": True}
    if image.ndim == 2:
        top = float(np.nanpercentile(image[np.isfinite(image)], 99.5)) or 1
        style = {"rgb": False, "colormap": "inferno", "contrast_limits": (0, top)}
    return Image(data, name=name, **style, **{key: state[key] for key in kept})
