"""Tell clicks on the canvas from drags of a point, from panning and from double clicks."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, Protocol

from ...picking.points import Point
from .markers import GRAB_RADIUS
from .viewport import Viewport

# A hand moves this many screen pixels during a click.
_SHAKE = 3
_LEFT, _RIGHT = 1, 2


class Target(Protocol):
    """What the pointer acts on. A `cell` is the number of an image that is picked on."""

    def cell_at(self, viewbox: tuple[int, int]) -> int | None: ...
    def grab(self, cell: int, point: Point, within: float) -> int | None: ...
    def hover(self, cell: int | None, point: Point) -> None: ...
    def dragged(self, cell: int, index: int, point: Point, *, is_first: bool) -> None: ...
    def dropped(self) -> None: ...
    def clicked(self, cell: int, point: Point, index: int | None) -> None: ...
    def take_back_click(self) -> None: ...
    def right_click(self, cell: int, index: int) -> None: ...
    def steer(self, cell: int | None) -> None: ...


class Pointer:
    def __init__(self, viewport: Viewport, target: Target, only_pans: Callable[[], bool]) -> None:
        self._viewport, self._target, self._only_pans = viewport, target, only_pans
        self._is_attached = True
        self.is_dragging = False
        self._last_click: tuple[float, ...] | None = None
        for callbacks, callback in self._callbacks():
            callbacks.append(callback)

    def detach(self) -> None:
        if self._is_attached:
            self._is_attached = False
            for callbacks, callback in self._callbacks():
                callbacks.remove(callback)

    def _callbacks(self) -> list[tuple[list[Any], Callable[..., Any]]]:
        viewer = self._viewport.viewer
        return [
            (viewer.mouse_drag_callbacks, self._pressed),
            (viewer.mouse_move_callbacks, self._moved),
            (viewer.mouse_wheel_callbacks, self._scrolled),
            (viewer.mouse_double_click_callbacks, self._double_clicked),
        ]

    def _moved(self, viewer: Any, event: Any) -> None:
        self._target.hover(
            self._target.cell_at(event.viewbox), self._viewport.point_at(event.position)
        )

    def _scrolled(self, viewer: Any, event: Any) -> None:
        self._target.steer(self._target.cell_at(event.viewbox))

    def _double_clicked(self, viewer: Any, event: Any) -> None:
        """napari zooms in. The first of the two clicks has been taken for a point already."""
        self._target.steer(self._target.cell_at(event.viewbox))
        last, self._last_click = self._last_click, None
        if last and math.dist(event.pos, last) <= 3 * _SHAKE:
            self._target.take_back_click()

    def _pressed(self, viewer: Any, event: Any) -> Iterator[None]:
        viewport, target, button = self._viewport, self._target, event.button
        cell = target.cell_at(event.viewbox)
        if cell is None:
            return
        start, point = tuple(event.pos), viewport.point_at(event.position)
        # Alt zooms to a box.
        edits = button in (_LEFT, _RIGHT) and "Alt" not in event.modifiers and not self._only_pans()
        index = target.grab(cell, point, GRAB_RADIUS * viewport.screen_pixel) if edits else None
        held = index if button == _LEFT else None
        camera, has_moved, self._last_click = viewer.scene.camera, False, None
        could_pan = camera.mouse_pan
        camera.mouse_pan, self.is_dragging = could_pan and held is None, held is not None
        try:
            while event.type != "mouse_release":
                if held is None:
                    target.steer(cell)
                yield
                if not self._is_attached:
                    return
                had_moved, has_moved = has_moved, has_moved or math.dist(event.pos, start) > _SHAKE
                if held is not None and has_moved:
                    now = viewport.point_at(event.position)
                    target.dragged(cell, held, now, is_first=not had_moved)
        finally:
            camera.mouse_pan, self.is_dragging = could_pan, False
        if has_moved and held is not None:
            target.dropped()
        elif has_moved or not edits:
            return
        elif button == _LEFT:
            self._last_click = start
            target.clicked(cell, point, index)
        elif index is not None:
            target.right_click(cell, index)
