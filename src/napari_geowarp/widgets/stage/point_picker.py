"""Pick a few numbered points on a layer, in the viewer."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence

from napari.layers import Layer

from ...core.errors import GeowarpError
from ...core.fitting.quadrilateral import order_corners
from ...picking.points import Point, PointPicking, as_point, nearest
from .arrangement import Stage, covers
from .markers import Markers, Outline
from .pointer import Pointer, bind_undo
from .viewport import Viewport


class PointPicker:
    """Shows a `PointPicking` and feeds it the mouse, until its stage closes."""

    def __init__(
        self,
        viewport: Viewport,
        picking: PointPicking,
        changed: Callable[[], None],
        ended: Callable[[], None],
        *,
        under: Sequence[Layer] = (),
        beside: Sequence[Layer] = (),
        adjust: Callable[[Point], Point] = lambda point: point,
    ) -> None:
        self.viewport, self._picking, self._changed, self._ended = viewport, picking, changed, ended
        self._adjust = adjust
        self._markers, self._outline = (
            Markers(viewport, "Picked points"),
            Outline(viewport, "Outline"),
        )
        viewer, source = viewport.viewer, viewport.plane.layer
        self.stage = Stage(
            viewer,
            left=[*under, self._outline.layer, self._markers.layer],
            right=beside,
            hide=covers(viewer.layers, source),
            reveal=[source],
            ended=self._end,
        )
        if beside:
            self.stage.fit([source])
        # With a helper active, clicks cannot paint on or add to the user's layers.
        viewer.layers.selection.active = self._markers.layer
        bind_undo(self._markers.layer, picking, changed)
        self._pointer = Pointer(viewport, self)
        viewer.scene.camera.events.zoom.connect(self.draw)
        self.draw()

    def draw(self) -> None:
        points = self._picking.state
        self._markers.show(points, [str(number + 1) for number in range(len(points))])
        if len(points) == 4:
            with contextlib.suppress(GeowarpError):  # the widget says what is wrong
                points = tuple(map(as_point, order_corners(points)))
        self._outline.show(points, closed=len(points) > 2)

    def grab(self, cell: int, point: Point, within: float) -> int | None:
        return nearest(self._picking.state, point, within) if cell == 0 else None

    def drag(self, cell: int, index: int, point: Point, *, is_first: bool) -> None:
        self._edit(lambda: self._picking.move(index, point, amend=not is_first))

    def click(self, cell: int, point: Point, index: int | None) -> None:
        if cell == 0 and index is None:
            self._edit(lambda: self._picking.add(self._adjust(point)))

    def right_click(self, cell: int, index: int) -> None:
        self._edit(lambda: self._picking.delete(index))

    def _edit(self, edit: Callable[[], None]) -> None:
        edit()
        self._changed()

    def _end(self) -> None:
        self._pointer.detach()
        self.viewport.viewer.scene.camera.events.zoom.disconnect(self.draw)
        self._ended()
