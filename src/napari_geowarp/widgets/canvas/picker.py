"""Turn the mouse and the keys into edits of picked points, with a magnifier at the cursor."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Layer

from ...layers.layer_geometry import RASTERS, LayerGeometry
from ...picking.points import Point, as_point
from ...picking.undo import History
from .key_bindings import Keys
from .magnifier import Magnifier
from .markers import GRAB_RADIUS
from .picking_view import PickingView
from .qt_canvas import canvases_of
from .viewport import Viewport, directions

_ARROWS = {"Up": (-1, 0), "Down": (1, 0), "Left": (0, -1), "Right": (0, 1)}
_STEPS_WITH_SHIFT = 10
# A hand moves this many screen pixels during a click.
_SHAKE = 3
_LEFT, _RIGHT = 1, 2


@dataclass(frozen=True)
class Responses:
    """What a picker calls in its widget."""

    open_view: Callable[..., PickingView]
    changed: Callable[[], None]
    confirmed: Callable[[], None]
    failed: Callable[[str], None]
    dock: Any
    """A Qt widget in which the keys work as they do on the canvas."""


class Picker:
    """Passes the user's input to a state machine, until its picking view closes.

    A `cell` is the number of an image that is picked on. Points are where they are drawn.
    """

    def __init__(
        self,
        viewport: Viewport,
        history: History[Any],
        responses: Responses,
        picking_view: PickingView,
        images: Sequence[Layer],
    ) -> None:
        self.viewport, self._history, self._responses = viewport, history, responses
        self.picking_view, self._images = picking_view, images
        self._before_click = history.timeline
        self._last_click: tuple[float, ...] | None = None
        self._last_nudge: object = None
        self._is_dragging = False
        picking_view.purpose = "picking"
        viewer, canvases = viewport.viewer, canvases_of(viewport.viewer)
        self._magnifiers = [Magnifier(viewport, canvas, responses.failed) for canvas in canvases]
        around = [part for canvas in canvases for part in (canvas, canvas.window())]
        self._keys = Keys([*around, responses.dock], self._key_calls())
        picking_view.connections.callback(self._detach)
        for callbacks, callback in (
            (viewer.mouse_drag_callbacks, self._pressed),
            (viewer.mouse_move_callbacks, self._hovered),
            (viewer.mouse_wheel_callbacks, self._scrolled),
            (viewer.mouse_double_click_callbacks, self._double_clicked),
        ):
            callbacks.append(callback)
            picking_view.connections.callback(callbacks.remove, callback)
        for canvas in canvases:
            canvas.setFocus()

    def _detach(self) -> None:
        self._keys.detach()
        for magnifier in self._magnifiers:
            with contextlib.suppress(RuntimeError):  # it went with its window
                magnifier.put_away()
                magnifier.deleteLater()

    # What a subclass provides.

    @property
    def chosen(self) -> tuple[int, int, Point] | None:
        """The cell, the index and the place of the point that the keys act on."""
        raise NotImplementedError

    def takes_click(self, cell: int) -> bool:
        raise NotImplementedError

    def grab(self, cell: int, point: Point, within: float) -> int | None:
        raise NotImplementedError

    def click(self, cell: int, point: Point, index: int | None) -> None:
        raise NotImplementedError

    def move(self, cell: int, index: int, point: Point, *, amend: bool) -> None:
        raise NotImplementedError

    def right_click(self, cell: int, index: int) -> None:
        raise NotImplementedError

    def delete_chosen(self) -> None:
        raise NotImplementedError

    def escape(self) -> None:
        self.picking_view.close()

    def steer(self, cell: int | None) -> None:
        """Learn that the user is zooming or panning in this cell."""
        self._put_magnifier_away()

    # The mouse.

    def _cell_at(self, event: Any) -> int | None:
        """Return which image is under the cursor. Hiding one moves the other to its place."""
        layers, grid = self.viewport.viewer.layers, self.viewport.viewer.canvas.grid
        for cell, layer in enumerate(self._images):
            is_shown = layer.visible and layer in layers
            if is_shown and grid.position(layers.index(layer), layers) == tuple(event.viewbox):
                return cell
        return None

    def _hovered(self, viewer: Any, event: Any) -> None:
        cell = self._cell_at(event)
        if cell is not None and self.takes_click(cell) and not self._keys.holds_space:
            self._magnify(cell, self.viewport.point_at(event.position))
        else:
            self._put_magnifier_away()

    def _scrolled(self, viewer: Any, event: Any) -> None:
        self.steer(self._cell_at(event))

    def _double_clicked(self, viewer: Any, event: Any) -> None:
        """napari zooms in. The first of the two clicks has placed a point, so take that back."""
        self.steer(self._cell_at(event))
        last, self._last_click = self._last_click, None
        if last and math.dist(event.pos, last) <= 3 * _SHAKE:
            self._history.timeline = self._before_click
            self._responses.changed()

    def _pressed(self, viewer: Any, event: Any) -> Iterator[None]:
        """Tell a click from a drag of a point, and from panning."""
        viewport, button, cell = self.viewport, event.button, self._cell_at(event)
        if cell is None:
            return
        start, point = tuple(event.pos), viewport.point_at(event.position)
        navigates = "Alt" in event.modifiers or self._keys.holds_space  # zoom to a box, or pan
        edits = button in (_LEFT, _RIGHT) and not navigates
        index = self.grab(cell, point, GRAB_RADIUS * viewport.screen_pixel) if edits else None
        held = index if button == _LEFT else None
        camera, has_moved, self._last_click = viewer.scene.camera, False, None
        could_pan = camera.mouse_pan
        camera.mouse_pan, self._is_dragging = could_pan and held is None, held is not None
        try:
            while event.type != "mouse_release":
                if held is None:
                    self.steer(cell)
                yield
                if not self.picking_view.is_open:
                    return
                had_moved, has_moved = has_moved, has_moved or math.dist(event.pos, start) > _SHAKE
                if held is not None and has_moved:
                    now = viewport.point_at(event.position)
                    self.move(cell, held, now, amend=had_moved)
                    self._magnify(cell, now)
        finally:
            camera.mouse_pan, self._is_dragging = could_pan, False
        self._put_magnifier_away()
        if has_moved and held is not None:
            self._responses.changed()  # the layout may have waited for the drag to end
        elif has_moved or not edits:
            return
        elif button == _LEFT:
            self._last_click, self._before_click = start, self._history.timeline
            self.click(cell, point, index)
        elif index is not None:
            self.right_click(cell, index)

    # The keys.

    def _key_calls(self) -> dict[str, Callable[[], object]]:
        calls: dict[str, Callable[[], object]] = {
            "Esc": self.escape,
            "Return": self._responses.confirmed,
            "Del": partial(self._edit, self.delete_chosen),
            "Ctrl+Z": partial(self._edit, self._history.undo),
            "Ctrl+Shift+Z": partial(self._edit, self._history.redo),
        }
        for name, way in _ARROWS.items():
            calls[name] = partial(self._nudge, way, 1)
            calls[f"Shift+{name}"] = partial(self._nudge, way, _STEPS_WITH_SHIFT)
        return calls

    def _edit(self, edit: Callable[[], object]) -> None:
        if not self._is_dragging:  # the dragged point must not vanish from under the cursor
            self._put_magnifier_away()
            edit()
            self._responses.changed()

    def _nudge(self, way: tuple[int, int], steps: int) -> bool:
        """Move the chosen point by the image's pixels, or by the screen's if they are finer."""
        if self.chosen is None:
            return False
        (cell, index, point), viewport = self.chosen, self.viewport
        spacing = LayerGeometry(
            self._images[cell], viewport.axes, viewport.geometry.unit
        ).grid.spacing
        step = np.minimum(spacing, viewport.screen_pixel) * directions(viewport.viewer)
        point = as_point(point + steps * step * way)
        # A run of nudges is one step to undo.
        self.move(cell, index, point, amend=self._last_nudge == (cell, index, self._history.state))
        self._last_nudge = cell, index, self._history.state
        self._magnify(cell, point)
        return True

    def _magnify(self, cell: int, point: Point) -> None:
        if self.picking_view.is_open and isinstance(self._images[cell], RASTERS):
            for magnifier in self._magnifiers:
                magnifier.look(self._images[cell], point, cell)

    def _put_magnifier_away(self) -> None:
        for magnifier in self._magnifiers:
            magnifier.put_away()
