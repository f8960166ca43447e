"""Pick a few numbered points on a layer, in the viewer."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence

import numpy as np
from napari.layers import Layer

from ...core.errors import GeowarpError
from ...core.fitting.quadrilateral import order_corners
from ...picking.points import Point, PointPicking, nearest
from .markers import CHOSEN_SIZE, Lines, Mark, Markers
from .picker import Picker, Responses
from .picking_view import unrelated
from .viewport import Viewport


class PointPicker(Picker):
    """Shows a `PointPicking`. The layers `beside` it take no room until `show_beside`."""

    def __init__(
        self,
        viewport: Viewport,
        picking: PointPicking,
        responses: Responses,
        *,
        under: Sequence[Layer] = (),
        beside: Sequence[Layer] = (),
        together: Sequence[Layer] = (),
        adjust: Callable[[Point], Point] = lambda point: point,
    ) -> None:
        self._picking, self._adjust = picking, adjust
        self._markers = Markers(viewport, "Picked points")
        self._outline = Lines(viewport, "Outline")
        viewer, source = viewport.viewer, viewport.geometry.layer
        for layer in beside:
            layer.visible = False
        picking_view = responses.open_view(
            left=[*under, self._outline.layer, self._markers.layer],
            right=beside,
            hide=unrelated(source, together),
            reveal=[source],
        )
        if under or beside:
            picking_view.fit([source])
        # With a helper active, clicks cannot paint on or add to the user's layers.
        viewer.layers.selection.active = self._markers.layer
        picking_view.connections.connect(self.draw, viewer.scene.camera.events.zoom)
        super().__init__(viewport, picking, responses, picking_view, [source])
        self.draw()

    def draw(self) -> None:
        picking = self._picking
        self._markers.show(
            [
                Mark(point, str(index + 1), size=CHOSEN_SIZE if index == picking.chosen else 1)
                for index, point in enumerate(picking.state)
            ]
        )
        points = np.reshape(picking.state, (-1, 2))
        if len(points) == 4:
            with contextlib.suppress(GeowarpError):  # the widget says what is wrong
                points = order_corners(points)
        sides = slice(None if len(points) > 2 else -1)
        self._outline.show(points[sides], np.roll(points, -1, axis=0)[sides])

    def show_beside(self, is_shown: bool) -> None:
        if not self._is_dragging:  # the image must not move under the cursor
            self.picking_view.show_right(is_shown)

    @property
    def chosen(self) -> tuple[int, int, Point] | None:
        index = self._picking.chosen
        return None if index is None else (0, index, self._picking.state[index])

    def takes_click(self, cell: int) -> bool:
        return not self._picking.is_complete

    def grab(self, cell: int, point: Point, within: float) -> int | None:
        return nearest(self._picking.state, point, within)

    def click(self, cell: int, point: Point, index: int | None) -> None:
        if index is not None:
            self._edit(lambda: self._picking.choose(index))
        elif self.takes_click(cell):
            self._edit(lambda: self._picking.add(self._adjust(point)))

    def move(self, cell: int, index: int, point: Point, *, amend: bool) -> None:
        self._picking.move(index, point, amend=amend)
        self._responses.changed()

    def right_click(self, cell: int, index: int) -> None:
        self._edit(lambda: self._picking.delete(index))

    def delete_chosen(self) -> None:
        if self._picking.chosen is not None:
            self._picking.delete(self._picking.chosen)
