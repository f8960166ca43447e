"""The array functions that change intensities and leave every pixel in its place."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core import checks, progress
from ..core.errors import GeowarpError
from ..core.intensity.block_means import means_plan
from ..core.intensity.pointwise import PointwisePlan, Range, finite_ends, known_range
from ..core.intensity.tone_curves import IntensityMap, Levels, ToneCurve
from ..core.interpolation.options import Settings, plane_axes, resolve
from ..core.resampling.separable import resize_plan
from ..core.type_aliases import Shape
from .execution import execute
from .inputs import AnyArray, as_dask, as_image, is_lazy, stated_options

Axes = Sequence[int] | None


def pixelate(
    image: AnyArray, shape: Shape, *, opacity: bool | None = None, axes: Axes = None
) -> AnyArray:
    """Show an image at a lower resolution: the means of blocks, at the original size.

    Parameters
    ----------
    image : array
        Any number of dimensions. A dask or zarr array gives a dask array.
    shape : (int, int)
        The number of blocks, (rows, columns). If it does not divide the image, blocks
        differ in size by one pixel.
    opacity : bool, optional
        Whether the last channel is opacity, which is left alone. The default says so
        of a last axis of four channels, unless a Pillow image's mode says otherwise.
    axes : (int, int), optional
        As in `resize`.

    Returns
    -------
    array
        Of the image's shape and dtype; a dask array for lazy input.

    Examples
    --------
    >>> gw.pixelate(np.array([[0, 2, 10, 20]]), (1, 2))
    array([[ 1,  1, 15, 15]])
    """
    image, settings = _prepare(image, opacity, axes)
    rows, columns = map(min, checks.shape(shape), settings.plane)
    averaging = resolve(
        settings.input_shape,
        settings.input_dtype,
        {"axes": settings.axes, "alpha": settings.alpha, "dtype": np.float64},
        "edge",
    )
    with progress.step(0, 2):
        means = execute(means_plan(averaging, (rows, columns)), image)
    spreading = resolve(
        means.shape,
        means.dtype,
        {"axes": settings.axes, "method": "nearest", "dtype": settings.dtype},
        "edge",
    )
    with progress.step(1, 2):
        result = execute(resize_plan(spreading, settings.plane, "center"), means)
    if settings.alpha:
        result[..., -1] = (as_dask(image) if is_lazy(result) else image)[..., -1]
    return result


def quantize(
    image: AnyArray,
    levels: int,
    *,
    value_range: Range | None = None,
    opacity: bool | None = None,
    axes: Axes = None,
) -> AnyArray:
    """Reduce an image to a few evenly spaced levels, from the lowest to the highest.

    Parameters
    ----------
    image : array
        Any number of dimensions. A dask or zarr array gives a dask array.
    levels : int
        Two or more.
    value_range : (low, high), optional
        The default is the dtype's for unsigned integers, and otherwise the data's own.
    opacity, axes
        As in `pixelate`.

    Returns
    -------
    array
        Of the image's shape and dtype; a dask array for lazy input.

    Examples
    --------
    >>> gw.quantize(np.array([[0, 63, 64, 200]], np.uint8), 4)
    array([[  0,   0,  85, 255]], dtype=uint8)
    """
    return _map_intensities(Levels(levels), value_range, *_prepare(image, opacity, axes))


def tone(
    image: AnyArray,
    curve: str,
    *,
    value_range: Range | None = None,
    opacity: bool | None = None,
    axes: Axes = None,
    **constants: float,
) -> AnyArray:
    """Pass each intensity through a curve. Results saturate.

    Parameters
    ----------
    image : array
        Any number of dimensions. A dask or zarr array gives a dask array.
    curve : str
        For f from 0 to 255: ``"log"`` c·log₂(f + 1), ``"exp"`` c·e^(f/100), ``"square"``
        c·f², ``"sqrt"`` c·√f, ``"gamma"`` 255·(f/255)^gamma, or ``"stretch"``, three
        joined lines. Any other range is scaled to that one and back, so the constants
        mean the same for every dtype.
    value_range, opacity, axes
        As in `quantize`.
    **constants
        ``c``, by default what maps 255 to 255. For stretch, the knees ``a=64`` and
        ``b=192``, and the slopes ``alpha=0.5``, ``beta=1.5`` and ``gamma=0.5``. The
        gamma curve has only ``gamma=1``.

    Returns
    -------
    array
        Of the image's shape and dtype; a dask array for lazy input.

    Examples
    --------
    >>> gw.tone(np.array([[0, 64, 255]], np.uint8), "sqrt")
    array([[  0, 128, 255]], dtype=uint8)
    """
    return _map_intensities(
        ToneCurve(curve, constants), value_range, *_prepare(image, opacity, axes)
    )


def own_range(image: AnyArray, opacity: bool) -> Any:
    """Return the least and the greatest finite value, lazily if the image is lazy."""
    if is_lazy(image):
        colours = as_dask(image)[..., : -1 if opacity else None]
        finite = np.isfinite(colours)
        return np.where(finite, colours, np.inf).min(), np.where(finite, colours, -np.inf).max()
    colours = image[..., : -1 if opacity else None]
    step = max(2**22 * len(colours) // colours.size, 1)
    ends = np.array([finite_ends(colours[i : i + step]) for i in range(0, len(colours), step)])
    return ends[:, 0].min(), ends[:, 1].max()


def _prepare(image: AnyArray, opacity: bool | None, axes: Axes) -> tuple[AnyArray, Settings]:
    image, stated = as_image(image), stated_options(image)
    shape = tuple(image.shape)
    axes = plane_axes(shape, stated.get("axes") if axes is None else axes, 2)
    has_channels = len(shape) - 1 not in axes
    if opacity is None:
        opacity = has_channels and stated.get("alpha", shape[-1] == 4)
    if checks.flag(opacity, "opacity") and not (has_channels and shape[-1] > 1):
        raise GeowarpError(
            f"opacity=True needs a last axis of channels, and this image of shape {shape} has "
            "none. For grey and opacity, pass axes=(0, 1)."
        )
    settings = resolve(
        shape, image.dtype, {"method": "nearest", "axes": axes, "alpha": opacity}, "edge"
    )
    if settings.dtype.kind == "c":
        raise GeowarpError("A complex image has no one intensity. Take its magnitude first.")
    return image, settings


def _map_intensities(
    intensity_map: IntensityMap, value_range: Range | None, image: AnyArray, settings: Settings
) -> AnyArray:
    ends = known_range(value_range, settings.dtype)
    if ends is None and is_lazy(image):
        # The range is part of the graph, so that nothing is read before it is needed.
        chunks = as_dask(image).rechunk({-1: -1} if settings.alpha else {})
        least, greatest = own_range(image, settings.alpha)
        return chunks.map_blocks(
            _map_chunk, least, greatest, intensity_map, settings, meta=np.empty((0,), image.dtype)
        )
    ends = ends or own_range(image, settings.alpha)
    return execute(PointwisePlan(settings, intensity_map, ends), image)


def _map_chunk(
    chunk: AnyArray, low: float, high: float, intensity_map: IntensityMap, whole: Settings
) -> AnyArray:
    chunk, settings = _prepare(chunk, whole.alpha, whole.axes)
    return execute(PointwisePlan(settings, intensity_map, (float(low), float(high))), chunk)
