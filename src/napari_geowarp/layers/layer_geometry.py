"""The plane or the volume of a layer that is transformed, and where it lies in the world."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer, Points, Shapes, Vectors
from numpy.typing import ArrayLike

from ..arrays.inputs import letter_for
from ..core import checks
from ..core.errors import GeowarpError
from ..core.geometry.matrix_transform import scale_by
from ..core.interpolation.options import plane_axes
from ..core.type_aliases import Floats
from ..data.grid import Grid
from ..data.image import ImageData
from ..data.placement import Placement
from ..units import conversion
from .layer_data import image_data_of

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


class LayerGeometry:
    """Two axes of a layer, or the three of a volume, in a world of one `unit`.

    That is by default the unit of its rows.
    """

    def __init__(self, layer: Layer, axes: Sequence[int] | None = None, unit: str | None = None):
        self.layer = layer = supported(layer)
        self.axes = checked_axes(layer, axes)
        self.matrix = data_to_world(layer)
        if tilted_toward(self.matrix, self.axes):
            raise GeowarpError(
                f"{layer.name!r} is tilted out of the plane by its rotate, shear or affine. Make "
                "it upright with regrid (Resample to a grid), or show the plane that it turns in."
            )
        own_units = [str(layer.units[axis]) for axis in self.axes]
        self.unit = unit or own_units[-2]
        self.from_own_units = scale_by([conversion(own, self.unit) for own in own_units])
        self.to_world = self.from_own_units @ self.placement.of_axes(self.axes)

    @property
    def placement(self) -> Placement:
        return Placement(self.matrix, tuple(map(str, self.layer.units)))

    @property
    def ndim(self) -> int:
        return len(self.axes)

    @property
    def axes_from_end(self) -> tuple[int, ...]:
        """The axes as any other layer knows them, since napari lines layers up at the end."""
        return tuple(axis - self.layer.ndim for axis in self.axes)

    @property
    def levels(self) -> list[Any]:
        """A raster's arrays, from full resolution down."""
        return list(self.layer.data) if self.layer.multiscale else [self.layer.data]

    @property
    def image(self) -> ImageData:
        return image_data_of(self.layer)

    @property
    def grid(self) -> Grid:
        """A raster's pixels. For an annotation, whole pixels from its origin to its end."""
        if isinstance(self.layer, RASTERS):
            shape = self.levels[0].shape
            plane_axes(tuple(shape), self.axes)
        else:
            shape = np.maximum(np.nan_to_num(np.ceil(self.layer.extent.data[1])), 0) + 1
        return Grid(tuple(int(shape[axis]) for axis in self.axes), self.to_world)

    @property
    def middle(self) -> Floats:
        if isinstance(self.layer, RASTERS):
            return self.grid.middle
        return self.to_world(np.nan_to_num(self.layer.extent.data.mean(axis=0))[list(self.axes)])

    def world_points(self, points: ArrayLike | Layer, name: str, *, finite: bool = True) -> Floats:
        """Return points in this world, from an array in the layer's units or another layer."""
        points = unwrapped(points)
        if isinstance(points, Points | Shapes):
            other = LayerGeometry(points, self.axes_from_end, self.unit)
            data = points.data if isinstance(points, Points) else _vertices(points)
            name = f"points of {points.name!r}"
            return other.to_world(checks.points(data[:, other.axes], name, ndim=self.ndim))
        if isinstance(points, Layer):
            raise GeowarpError(f"The {name} must come from a Points or a Shapes layer.")
        given = checks.floats(points, name)
        if given.ndim == 2 and given.shape[1] == self.layer.ndim > self.ndim:
            given = given[:, self.axes]
        return self.from_own_units(checks.points(given, name, finite=finite, ndim=self.ndim))

    def tidy(self, point: ArrayLike) -> tuple[Any, ...]:
        return self.tidy_all(np.atleast_2d(point))[0]

    def tidy_all(self, points: ArrayLike) -> list[tuple[Any, ...]]:
        """Return world points in the layer's own units, to a thousandth of a pixel."""
        pixel = np.hypot.reduce(self.matrix[np.ix_(self.axes, self.axes)]).min()
        digits = 3 - int(np.floor(np.log10(pixel)))
        own = self.from_own_units.inverse(np.reshape(points, (-1, self.ndim)))
        return list(map(tuple, own.round(digits).tolist()))


def usual_volume(layer: Layer) -> tuple[int, ...]:
    """Return the last three axes, passing over channels and time that lie after the depth."""
    letters = [letter_for(label) for label in supported(layer).axis_labels]
    depths = (axis for axis in range(-3, -len(letters) - 1, -1) if letters[axis] not in ("C", "T"))
    return next(depths, -3), -2, -1


def tilted_toward(matrix: Floats, axes: Sequence[int]) -> list[int]:
    """Return the other axes, from the end, that a layer's matrix mixes with these."""
    linear = np.abs(matrix[:-1, :-1])
    mixes = linear > 1e-9 * linear.max(axis=0)
    touched = (mixes | mixes.T)[list(axes)].any(axis=0)
    touched[list(axes)] = False
    return [int(axis) - len(linear) for axis in np.flatnonzero(touched)]


def image_plane(layer: Layer, axes: Sequence[int], role: str) -> LayerGeometry:
    """Return the plane of a layer whose pixel grid is wanted."""
    plane = LayerGeometry(layer, axes)
    if not isinstance(plane.layer, RASTERS):
        raise GeowarpError(
            f"The {role} must be an Image or a Labels layer, and {plane.layer.name!r} is not."
        )
    return plane


def checked_axes(layer: Layer, axes: Sequence[int] | None) -> tuple[int, ...]:
    """Return the non-negative axes of any planes, the rows and the columns."""
    if layer.ndim < 2:
        raise GeowarpError(f"{layer.name!r} has only one dimension, so it has no plane.")
    given = [-2, -1] if axes is None else list(axes) if np.iterable(axes) else []
    if len(given) not in (2, 3) or not all(isinstance(axis, int | np.integer) for axis in given):
        raise GeowarpError(
            "The axes must be two numbers, those of the rows and the columns, or three for a "
            f"volume, not {checks.show(axes)}."
        )
    if len(given) > layer.ndim:
        raise GeowarpError(
            f"{layer.name!r} is flat, and this works in 3D. Choose a layer with three dimensions."
        )
    if len(given) == 3 and isinstance(layer, Shapes):
        raise GeowarpError(
            f"{layer.name!r} is a Shapes layer, and napari's shapes must lie flat in a plane, so "
            "they cannot be used in 3D. Convert them to Labels or Points first."
        )
    if min(given) < -layer.ndim:
        raise GeowarpError(
            f"{layer.name!r} has {layer.ndim} dimensions and does not lie in the plane of "
            f"axes {tuple(given)}. Show the plane that it lies in."
        )
    checked = tuple(int(axis) % layer.ndim for axis in given)
    if max(given) >= layer.ndim or len(set(checked)) < len(given):
        raise GeowarpError(
            f"axes={checks.show(axes)} must name {'two' if len(given) == 2 else 'three'} "
            f"different axes of {layer.name!r}, which has {layer.ndim}."
        )
    return checked


def supported(layer: Any) -> Layer:
    layer = unwrapped(layer)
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
