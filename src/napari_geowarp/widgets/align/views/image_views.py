"""Each of the two images as it is shown in its cell."""

from __future__ import annotations

import numpy as np
from napari.layers import Layer

from ....core.geometry.matrix_transform import Transform
from ....core.type_aliases import Floats
from ....data.grid import Grid
from ....layers.layer_geometry import LayerGeometry
from ....picking.points import Point, as_point
from ...canvas.helper_layers import display_copy
from ...canvas.viewport import Viewport


class ImageView:
    """Converts points of an image's world into where they are drawn, and back.

    The cells share one camera, so an image is drawn at the reference's place and size, and is
    then shifted and zoomed to show another part.
    """

    def __init__(self, viewport: Viewport, geometry: LayerGeometry, name: str) -> None:
        self.geometry, self._viewport = geometry, viewport
        self._flat, there = self._flat_grid(), viewport.geometry.grid
        sides = np.ptp(there.corners, axis=0) / np.ptp(self._flat.corners, axis=0)
        self._home = self._to_shown = _zoomed(sides.min(), self._flat.middle, there.middle)
        self.layer = self._display_layer(f"{name}: {geometry.layer.name}")
        self._home_affine = self.layer.affine.affine_matrix.copy()

    @property
    def zoom(self) -> float:
        return float(self._to_shown.matrix[0, 0])

    @property
    def depth(self) -> float | None:
        return None

    def shown(self, point: Point) -> Point:
        return as_point(self.all_shown(np.array(point)))

    def all_shown(self, points: Floats) -> Floats:
        return self._to_shown(self._flattened(points))

    def picked(self, shown: Point) -> Point:
        return as_point(self.all_picked(np.array(shown)))

    def all_picked(self, shown: Floats) -> Floats:
        return self._lifted(self._to_shown.inverse(shown))

    def moved(self, point: Point, shown: Point) -> Point:
        """Return a point dragged to where it is `shown`. Between slices, it keeps its depth."""
        return as_point(np.add(self.picked(shown), point) - self.picked(self.shown(point)))

    def is_on_show(self, point: Point) -> bool:
        """Return whether a point is on the slice that is drawn."""
        return True

    def show_slice_of(self, point: Point) -> None:
        """Show the slice that a point is on."""

    def follow_viewer(self) -> None:
        """Keep up with napari's sliders."""

    def go_home(self) -> None:
        self._show_by(self._home)

    def put(self, point: Point, at: Point, zoom: float) -> None:
        """Draw a point of the image `at` a place, with this many shown units to its own."""
        self._show_by(_zoomed(zoom, self._flattened(point), np.array(at)))

    def _flat_grid(self) -> Grid:
        """Return the pixels on show, in a plane whose points `_flattened` gives."""
        return self.geometry.grid

    def _flattened(self, points: Point | Floats) -> Floats:
        return np.array(points)

    def _lifted(self, flat: Floats) -> Floats:
        return flat

    def _display_layer(self, name: str) -> Layer:
        there = self._viewport.geometry
        move = None if self.geometry.layer is there.layer else self._home
        return display_copy(self.geometry, name, move, there.unit)

    def _show_by(self, to_shown: Transform) -> None:
        if to_shown != self._to_shown:
            self._to_shown = to_shown
            self.layer.affine = self._affine()

    def _affine(self) -> Floats:
        kept = [*self.geometry.axes, -1]
        move = np.eye(len(self._home_affine))
        move[np.ix_(kept, kept)] = (self._to_shown @ self._home.inverse).matrix
        result: Floats = move @ self._home_affine
        return result


def _zoomed(zoom: float, point: Floats, at: Floats) -> Transform:
    return Transform.translation(*at - zoom * point) @ Transform.scaling(zoom)
