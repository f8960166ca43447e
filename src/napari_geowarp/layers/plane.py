"""The plane of a layer that is transformed, and where it lies in the world."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer, Points, Shapes, Vectors
from numpy.typing import ArrayLike

from ..core import checks
from ..core.aliases import Floats
from ..core.engine.options import plane_axes
from ..core.errors import GeowarpError
from ..core.geometry.transform import Transform
from ..recipes.calibration import Calibration
from ..recipes.grid import Grid
from ..units import conversion
from .contents import image_of, lazily

RASTERS = Image, Labels
ANNOTATIONS = Points, Shapes, Vectors


def unwrapped(value: Any) -> Any:
    """Return what napari's plugin proxy stands for: the proxy is not safe in threads."""
    return getattr(value, "__wrapped__", value)


def data_to_world(layer: Layer) -> Floats:
    """Return the layer's whole homogeneous matrix, in its own units."""
    origin = np.array(layer.data_to_world(np.zeros(layer.ndim)), dtype=float)
    # Long steps, so that a far origin does not cost the differences their precision.
    step = 2.0**40
    ends = np.array([layer.data_to_world(step * unit) for unit in np.eye(layer.ndim)])
    matrix = np.eye(layer.ndim + 1)
    matrix[:-1, :-1], matrix[:-1, -1] = (ends - origin).T / step, origin
    return matrix


class Plane:
    """Two axes of a layer, in a world whose one `unit` is by default that of its rows."""

    def __init__(self, layer: Layer, axes: Sequence[int] | None = None, unit: str | None = None):
        self.layer = layer = _supported(unwrapped(layer))
        if layer.ndim < 2:
            raise GeowarpError(f"{layer.name!r} has only one dimension, so it has no plane.")
        if axes is not None and np.shape(axes) == (2,) and np.min(axes) < -layer.ndim:
            raise GeowarpError(
                f"{layer.name!r} has {layer.ndim} dimensions and does not lie in the plane of "
                f"axes {tuple(axes)}. Show the plane that it lies in."
            )
        self.axes = plane_axes((1,) * layer.ndim, (-2, -1) if axes is None else axes)
        self.matrix = data_to_world(layer)
        self._refuse_tilt()
        own_units = [str(layer.units[axis]) for axis in self.axes]
        self.unit = unit or own_units[0]
        self.from_own_units = Transform.scaling(*(conversion(u, self.unit) for u in own_units))
        kept = [*self.axes, layer.ndim]
        self.to_world = self.from_own_units @ Transform(self.matrix[np.ix_(kept, kept)])

    @property
    def axes_from_end(self) -> tuple[int, int]:
        """The axes as any other layer knows them, since napari lines layers up at the end."""
        return self.axes[0] - self.layer.ndim, self.axes[1] - self.layer.ndim

    @property
    def calibration(self) -> Calibration:
        return Calibration(self.matrix, tuple(map(str, self.layer.units)))

    @property
    def levels(self) -> list[Any]:
        """A raster's arrays, from full resolution down."""
        return list(self.layer.data) if self.layer.multiscale else [self.layer.data]

    @property
    def images(self) -> list[Any]:
        """The levels as the array verbs take them."""
        return [image_of(self.layer, level) for level in self.levels]

    @property
    def lazy_levels(self) -> list[Any]:
        return list(map(lazily, self.images))

    @property
    def has_opacity(self) -> bool:
        return bool(getattr(self.layer, "rgb", False) and self.levels[0].shape[-1] == 4)

    def grid_of(self, level: Any) -> Grid:
        """Return the grid of one pyramid level. napari stretches each over the first."""
        rows, columns = (int(level.shape[axis]) for axis in self.axes)
        return self.grid.resized((rows, columns))

    @property
    def grid(self) -> Grid:
        """A raster's pixels. For an annotation, whole pixels from its origin to its end."""
        if isinstance(self.layer, RASTERS):
            shape = self.levels[0].shape
            plane_axes(tuple(shape), self.axes)
        else:
            shape = np.maximum(np.nan_to_num(np.ceil(self.layer.extent.data[1])), 0) + 1
        return Grid((int(shape[self.axes[0]]), int(shape[self.axes[1]])), self.to_world)

    @property
    def middle(self) -> Floats:
        if isinstance(self.layer, RASTERS):
            return self.grid.middle
        return self.to_world(np.nan_to_num(self.layer.extent.data.mean(axis=0))[list(self.axes)])

    def world_points(self, points: ArrayLike | Layer, name: str, *, finite: bool = True) -> Floats:
        """Return points in this world, from an array in the layer's units or another layer."""
        points = unwrapped(points)
        if isinstance(points, Points | Shapes):
            other = Plane(points, self.axes_from_end, self.unit)
            data = points.data if isinstance(points, Points) else _vertices(points)
            return other.to_world(checks.points(data[:, other.axes], f"points of {points.name!r}"))
        if isinstance(points, Layer):
            raise GeowarpError(f"The {name} must come from a Points or a Shapes layer.")
        given = checks.floats(points, name)
        if given.ndim == 2 and given.shape[1] == self.layer.ndim > 2:
            given = given[:, self.axes]
        return self.from_own_units(checks.points(given, name, finite=finite))

    def tidy(self, point: ArrayLike) -> tuple[float, float]:
        """Return a world point in the layer's own units, to a thousandth of a pixel."""
        pixel = np.hypot(*self.matrix[np.ix_(self.axes, self.axes)]).min()
        digits = 3 - int(np.floor(np.log10(pixel)))
        row, column = self.from_own_units.inverse(point).tolist()
        return round(row, digits), round(column, digits)

    def _refuse_tilt(self) -> None:
        linear = np.abs(self.matrix[:-1, :-1])
        inside = np.isin(np.arange(len(linear)), self.axes)
        if (linear > 1e-9 * linear.max(axis=0))[inside[:, None] != inside].any():
            raise GeowarpError(
                f"{self.layer.name!r} is tilted out of the plane by its rotate, shear or affine. "
                "Reset that, or show the plane that it turns in, and try again."
            )


def picture_plane(layer: Layer, axes: Sequence[int], role: str) -> Plane:
    """Return the plane of a layer whose pixel grid is wanted."""
    plane = Plane(layer, axes)
    if not isinstance(plane.layer, RASTERS):
        raise GeowarpError(
            f"The {role} must be an Image or a Labels layer, and {plane.layer.name!r} is not."
        )
    return plane


def _supported(layer: Any) -> Layer:
    if isinstance(layer, RASTERS + ANNOTATIONS):
        return layer
    if isinstance(layer, Layer):
        raise GeowarpError(
            f"{layer.name!r} is a {type(layer).__name__} layer. GeoWarp works on Image, Labels, "
            "Points, Shapes and Vectors layers."
        )
    raise GeowarpError(
        f"Expected a napari layer, not a {type(layer).__name__}. "
        "For arrays, use the function of the same name in gw itself."
    )


def _vertices(shapes: Shapes) -> Floats:
    return np.concatenate([np.empty((0, shapes.ndim)), *shapes.data])
