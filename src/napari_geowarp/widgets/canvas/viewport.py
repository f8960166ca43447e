"""Translate between the viewer's canvas, a layer's plane, and the helper layers drawn on it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer

from ...core.errors import GeowarpError
from ...core.geometry.matrix_transform import Transform
from ...core.type_aliases import Array, Floats
from ...data.grid import Grid
from ...layers.layer_geometry import LayerGeometry
from ...layers.slices import Slice
from ...picking.points import Point, as_point
from ...units import conversion
from .helper_layers import HELPER_KEY


def shown_axes(viewer: ViewerModel) -> tuple[int, int]:
    """Return the axes that run down and across the canvas, counted from the end."""
    if viewer.dims.ndisplay != 2:
        raise GeowarpError(
            "GeoWarp works on a plane. Switch the viewer to 2D, and show the plane to transform."
        )
    rows, columns = (axis - viewer.dims.ndim for axis in viewer.dims.displayed)
    return rows, columns


def handedness(viewer: ViewerModel) -> int:
    """Return −1 if the camera shows the world mirrored, so that rotations look reversed."""
    return int(np.prod(directions(viewer)))


def directions(viewer: ViewerModel) -> Floats:
    """Return 1 for each shown axis that runs down or to the right, and −1 for the others."""
    vertical, horizontal = map(str, viewer.scene.camera.orientation2d)
    return np.where([vertical == "down", horizontal == "right"], 1.0, -1.0)


class Viewport:
    """The plane on show, in the world of one layer."""

    def __init__(self, viewer: ViewerModel, layer: Layer) -> None:
        self.viewer, self.axes = viewer, shown_axes(viewer)
        self.geometry = LayerGeometry(layer, self.axes)
        # Helper layers have as few dimensions as can be, so they show on every slice.
        self._ndim = -min(self.axes)
        self._from_canvas = Transform.scaling(*self._factors(self._units)[list(self.axes)])

    @property
    def screen_pixel(self) -> float:
        """The length in this world of one pixel on the screen."""
        return float(self._from_canvas.matrix[0, 0] / self.viewer.scene.camera.zoom)

    def point_at(self, position: Sequence[float]) -> Point:
        """Return the point under a mouse event's position."""
        return as_point(self._from_canvas([position[axis] for axis in self.axes]))

    @property
    def middle(self) -> Point:
        """The point in the middle of every cell."""
        return as_point(self._from_canvas(self.viewer.scene.camera.center[-2:]))

    def on_screen(self, point: Point, cell: int) -> Floats:
        """Return the canvas's (row, column) at which a point is drawn in a cell."""
        canvas, layers = self.viewer.canvas, self.viewer.layers
        size = np.array(canvas.viewbox_size(layers))
        corner = cell * (canvas.size - size)
        offset = np.subtract(point, self.middle) * directions(self.viewer) / self.screen_pixel
        result: Floats = corner + size / 2 + offset
        return result

    def position_in(self, layer: Layer) -> Floats:
        """Return where the sliders are, on a layer's axes and in its units."""
        # While a layer is being added or removed, the viewer may have too few sliders.
        point = (0.0,) * layer.ndim + tuple(self.viewer.dims.point)
        result: Floats = np.multiply(point[-layer.ndim :], self._factors(layer.units))
        return result

    def slide_to(self, axis: int, position: float, unit: str) -> None:
        """Move the slider of an axis, counted from the end."""
        shown = self.viewer.layers.extent.units
        factor = conversion(unit, str((shown or self.geometry.layer.units)[axis]))
        self.viewer.dims.set_point(axis + self.viewer.dims.ndim, position * factor)

    def slice_of(self, layer: Layer) -> Slice:
        return Slice(LayerGeometry(layer, self.axes), self.position_in(layer))

    def in_view(self) -> Grid:
        """Return the screen's pixels in one cell of the canvas."""
        height, width = self.viewer.canvas.viewbox_size(self.viewer.layers)
        shape = max(int(height), 1), max(int(width), 1)
        return Grid.upright(shape, self.screen_pixel, np.array(self.middle))

    def what_is_in_view(self, other: Layer) -> dict[str, Any]:
        """Return the `region` and the `position` of a comparison of the layer with another."""
        corners = self.in_view().corners[::2]
        deepest = max(self.geometry.layer, other, key=lambda layer: layer.ndim)
        region = [self.geometry.tidy(corner) for corner in corners]
        return {"region": region, "position": tuple(self.position_in(deepest).tolist())}

    def look_at(self, point: Point, screen_pixel: float | None = None) -> None:
        camera = self.viewer.scene.camera
        camera.zoom *= self.screen_pixel / (screen_pixel or self.screen_pixel)
        camera.center = camera.center[0], *self._from_canvas.inverse(point)

    def helper_arguments(self, name: str) -> dict[str, Any]:
        """Return what every helper layer needs. Other units would turn napari's off."""
        return {
            "name": name,
            "metadata": {HELPER_KEY: True},
            "units": self._units,
            "axis_labels": self.geometry.layer.axis_labels[-self._ndim :],
        }

    def embed_points(self, points: Floats) -> Floats:
        result = np.tile(self.position_in(self.geometry.layer)[-self._ndim :], (len(points), 1))
        result[:, self.axes] = np.reshape(points, (-1, 2))
        return result

    def embed_image(self, image: Array) -> Array:
        """Return a helper layer's data for a (rows, columns[, channels]) image."""
        padded = np.expand_dims(image, tuple(range(2, self._ndim)))
        return np.moveaxis(padded, (0, 1), [axis + self._ndim for axis in self.axes])

    def embed_grid(self, grid: Grid) -> Floats:
        """Return the affine that puts such a layer on a grid, in the slice on show."""
        axes = [axis + self._ndim for axis in self.axes]
        affine = np.eye(self._ndim + 1)
        affine[:-1, :-1] = self.geometry.matrix[:-1, :-1][-self._ndim :, -self._ndim :]
        affine[:-1, -1] = self.embed_points(np.zeros((1, 2)))[0]
        affine[np.ix_(axes, [*axes, self._ndim])] = grid.to_world.matrix[:2]
        return affine

    @property
    def _units(self) -> list[str]:
        units = [str(unit) for unit in self.geometry.layer.units[-self._ndim :]]
        column = units[self.axes[1]]
        if conversion(column, self.geometry.unit) != 1:
            units[self.axes[1]] = self.geometry.unit
        return units

    def _factors(self, units: Sequence[Any]) -> Floats:
        """Return the factors that convert the viewer's coordinates into these units."""
        shown = (self.viewer.layers.extent.units or units)[-len(units) :]
        return np.array([conversion(str(a), str(b)) for a, b in zip(shown, units, strict=True)])
