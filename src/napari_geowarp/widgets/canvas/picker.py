"""What picking corners and picking pairs share: the mouse, the keys and the magnifier."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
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
from .picking_view import PickingView
from .pointer import Pointer
from .qt_canvas import canvases_of
from .viewport import Viewport, directions

_ARROWS = {"Up": (-1, 0), "Down": (1, 0), "Left": (0, -1), "Right": (0, 1)}
_STEPS_WITH_SHIFT = 10


@dataclass(frozen=True)
class Responses:
    """What a picker calls in its widget."""

    changed: Callable[[], None]
    ended: Callable[[], None]
    confirmed: Callable[[], None] = lambda: None
    failed: Callable[[str], None] = lambda sentence: None
    dock: Any = None
    """A Qt widget in which the keys work as they do on the canvas."""


class Picker:
    """Feeds a state machine the user's input, until its stage closes.

    Subclasses open a stage and call `begin`. Their points are where they are drawn.
    """

    def __init__(self, viewport: Viewport, history: History[Any], responses: Responses) -> None:
        self.viewport, self._history, self._responses = viewport, history, responses
        self._before_click = history.timeline
        self._last_nudge: object = None

    def begin(self, stage: PickingView, images: Sequence[Layer]) -> None:
        """Start to listen. `images` are the layers that are picked on, one for each cell."""
        self.stage, self._images = stage, images
        stage.purpose = "picking"
        canvases, responses = canvases_of(self.viewport.viewer), self._responses
        self._magnifiers = [Magnifier(self.viewport, c, responses.failed) for c in canvases]
        around = [part for canvas in canvases for part in (canvas, canvas.window())]
        self._keys = Keys(around + [responses.dock] * bool(responses.dock), self._key_calls())
        self._pointer = Pointer(self.viewport, self, lambda: self._keys.holds_space)
        for canvas in canvases:
            canvas.setFocus()

    def end(self) -> None:
        self._pointer.detach()
        self._keys.detach()
        for magnifier in self._magnifiers:
            with contextlib.suppress(RuntimeError):  # it went with its window
                magnifier.put_away()
                magnifier.deleteLater()
        self._responses.ended()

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
        self.stage.close()

    # What the pointer calls.

    def cell_at(self, viewbox: tuple[int, int]) -> int | None:
        """Return which image is in view there. Hiding one moves the other to its place."""
        layers, grid = self.viewport.viewer.layers, self.viewport.viewer.canvas.grid
        for cell, layer in enumerate(self._images):
            is_shown = layer.visible and layer in layers
            if is_shown and grid.position(layers.index(layer), layers) == tuple(viewbox):
                return cell
        return None

    def hover(self, cell: int | None, point: Point) -> None:
        if cell is not None and self.takes_click(cell) and not self._keys.holds_space:
            self._magnify(cell, point)
        else:
            self._put_magnifier_away()

    def clicked(self, cell: int, point: Point, index: int | None) -> None:
        self._before_click = self._history.timeline
        self._put_magnifier_away()
        self.click(cell, point, index)

    def take_back_click(self) -> None:
        self._history.timeline = self._before_click
        self._responses.changed()

    def dragged(self, cell: int, index: int, point: Point, *, is_first: bool) -> None:
        self.move(cell, index, point, amend=not is_first)
        self._magnify(cell, point)

    def dropped(self) -> None:
        self._put_magnifier_away()

    def steer(self, cell: int | None) -> None:
        """Learn that the user is zooming or panning in this cell."""
        self._put_magnifier_away()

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
        if not self._pointer.is_dragging:  # the hand holds a point, which must stay where it is
            self._put_magnifier_away()
            edit()
            self._responses.changed()

    def _nudge(self, way: tuple[int, int], steps: int) -> bool:
        """Move the chosen point by the image's pixels, or by the screen's if they are finer."""
        if self.chosen is None:
            return False
        (cell, index, point), viewport = self.chosen, self.viewport
        spacing = LayerGeometry(self._images[cell], viewport.axes, viewport.plane.unit).grid.spacing
        step = np.minimum(spacing, viewport.screen_pixel) * directions(viewport.viewer)
        point = as_point(point + steps * step * way)
        # A run of nudges is one step to undo.
        self.move(cell, index, point, amend=self._last_nudge == (cell, index, self._history.state))
        self._last_nudge = cell, index, self._history.state
        self._magnify(cell, point)
        return True

    def _magnify(self, cell: int, point: Point) -> None:
        if self.stage.is_open and isinstance(self._images[cell], RASTERS):
            for magnifier in self._magnifiers:
                magnifier.look(self._images[cell], point, cell)

    def _put_magnifier_away(self) -> None:
        for magnifier in self._magnifiers:
            magnifier.put_away()
