"""Tell clicks on the canvas from drags of a point and from panning."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, Protocol

from napari.layers import Layer

from ...picking.history import History
from ...picking.points import Point
from .markers import GRAB_RADIUS
from .viewport import Viewport

# A hand moves this many screen pixels during a click.
_SHAKE = 3
_LEFT, _RIGHT = 1, 2


class Target(Protocol):
    """What the pointer acts on. A `cell` is the column of the grid, from 0."""

    def grab(self, cell: int, point: Point, within: float) -> int | None: ...
    def drag(self, cell: int, index: int, point: Point, *, is_first: bool) -> None: ...
    def click(self, cell: int, point: Point, index: int | None) -> None: ...
    def right_click(self, cell: int, index: int) -> None: ...


def bind_undo(layer: Layer, history: History[Any], changed: Callable[[], None]) -> None:
    """Make the usual keys undo and redo while this helper layer is selected."""
    keys = {"Control-Z": history.undo, "Control-Shift-Z": history.redo, "Control-Y": history.redo}
    for key, step in keys.items():

        def pressed(_: Layer, step: Callable[[], None] = step) -> None:
            step()
            changed()

        layer.bind_key(key, pressed)


class Pointer:
    def __init__(self, viewport: Viewport, target: Target) -> None:
        self._viewport, self._target = viewport, target
        self._is_attached = True
        viewport.viewer.mouse_drag_callbacks.append(self._pressed)

    def detach(self) -> None:
        if self._is_attached:
            self._is_attached = False
            self._viewport.viewer.mouse_drag_callbacks.remove(self._pressed)

    def _pressed(self, viewer: Any, event: Any) -> Iterator[None]:
        if event.button not in (_LEFT, _RIGHT) or "Alt" in event.modifiers:  # Alt zooms to a box
            return
        viewport, target, button = self._viewport, self._target, event.button
        cell, start, point = event.viewbox[1], tuple(event.pos), viewport.point_at(event.position)
        index = target.grab(cell, point, GRAB_RADIUS * viewport.screen_pixel)
        holds = index is not None and button == _LEFT
        camera, has_moved = viewer.scene.camera, False
        could_pan = camera.mouse_pan
        camera.mouse_pan = could_pan and not holds
        try:
            while event.type != "mouse_release":
                yield
                if not self._is_attached:
                    return
                had_moved, has_moved = has_moved, has_moved or math.dist(event.pos, start) > _SHAKE
                if index is not None and holds and has_moved:
                    target.drag(
                        cell, index, viewport.point_at(event.position), is_first=not had_moved
                    )
        finally:
            camera.mouse_pan = could_pan
        if has_moved:
            return
        if button == _LEFT:
            target.click(cell, point, index)
        elif index is not None:
            target.right_click(cell, index)
