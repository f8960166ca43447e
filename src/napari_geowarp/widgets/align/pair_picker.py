"""Pick pairs of points on two layers, shown side by side."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np
from napari.layers import Layer

from ...core.errors import GeowarpError
from ...core.geometry.horizon import divisors
from ...core.geometry.transform import Transform
from ...layers.comparing.excerpts import window_around
from ...layers.plane import Plane
from ...picking.pairs import MOVING, REFERENCE, PairPicking
from ...picking.points import Point, as_point, nearest
from ...recipes.recipe import Recipe
from ..stage.arrangement import Stage
from ..stage.helper_layers import display_copy
from ..stage.live_preview import LivePreview
from ..stage.markers import Markers, colour_of
from ..stage.pointer import Pointer, bind_undo
from ..stage.viewport import Viewport

# A close-up shows a pixel this many times as large as the screen's.
_CLOSE_UP = 3


class Listener(Protocol):
    def refresh(self) -> None: ...
    def fail(self, sentence: str) -> None: ...
    def stage_ended(self) -> None: ...
    def touched(self, index: int, *, is_new: bool = False) -> None: ...


class PairPicker:
    """The cells share one camera, so the moving layer is shown at the reference's place and size.

    The cell of the canvas and the side of a pair have the same number.
    """

    def __init__(
        self, viewport: Viewport, moving: Layer, pairs: PairPicking, listener: Listener
    ) -> None:
        self.viewport, self._pairs, self._listener = viewport, pairs, listener
        self._recipe: Recipe | None = None
        self._chosen: int | None = None
        self._plane, there = Plane(moving, viewport.axes), viewport.plane
        zoom = np.min(np.ptp(there.grid.corners, axis=0) / np.ptp(self._plane.grid.corners, axis=0))
        self._home = self._to_shown = (
            Transform.translation(*there.middle)
            @ Transform.scaling(zoom)
            @ Transform.translation(*-self._plane.middle)
        )
        self._pictures = [
            display_copy(self._plane, f"Moving: {moving.name}", self._home, there.unit),
            display_copy(there, f"Reference: {there.layer.name}"),
        ]
        self._home_affine = self._pictures[MOVING].affine.affine_matrix.copy()
        self._markers = Markers(viewport, "Moving points"), Markers(viewport, "Reference points")
        self.overlay = LivePreview(viewport, moving, listener.fail, "Overlay")
        self.stage = Stage(
            viewport.viewer,
            left=[self._pictures[MOVING], self._markers[MOVING].layer],
            right=[self._pictures[REFERENCE], self.overlay.layer, self._markers[REFERENCE].layer],
            hide=lambda layer: True,
            ended=self._end,
        )
        for layer in self._pictures:
            layer.name_overlay.visible = True
        for layer in *self._pictures, self.overlay.layer, *(m.layer for m in self._markers):
            bind_undo(layer, pairs, listener.refresh)
        self.show_all()
        self._pointer = Pointer(viewport, self)
        for event in self._camera_events:
            event.connect(self._draw)

    def show(self, recipe: Recipe | None, chosen: int | None, opacity: float) -> None:
        """Draw the pairs, and the moving layer where this recipe puts it."""
        self._recipe, self._chosen = recipe, chosen
        # While a click on the reference is due, a ghost of the other picture would mislead it.
        awaited = self._pairs.awaited
        self.overlay.layer.opacity = 0 if awaited and awaited[1] == REFERENCE else opacity
        self._draw()

    def show_all(self) -> None:
        self._show_moving_by(self._home)
        self.stage.fit(self._pictures)

    def show_pair(self, index: int) -> None:
        """Bring both ends of a pair to the middle of their cells, close up."""
        ends = self._ends_or_guess(index)
        closest = self.viewport.plane.grid.spacing.max() / _CLOSE_UP
        self._centre(ends, min(self.viewport.screen_pixel, closest))

    def grab(self, cell: int, point: Point, within: float) -> int | None:
        shown = [self._shown(cell, pair.ends[cell]) for pair in self._pairs.state]
        return nearest(shown, point, within)

    def drag(self, cell: int, index: int, point: Point, *, is_first: bool) -> None:
        self._pairs.move(cell, {index: self._picked(cell, point)}, amend=not is_first)
        self._listener.touched(index)

    def click(self, cell: int, point: Point, index: int | None) -> None:
        awaited = self._pairs.awaited
        if index is not None and not awaited:
            self._listener.touched(index)
            return
        picked, grid = self._picked(cell, point), (self._plane, self.viewport.plane)[cell].grid
        try:
            if not grid.holds(picked):
                raise GeowarpError(f"That click was outside the picture. {self._pairs.prompt}")
            index = self._pairs.click(cell, picked)
        except GeowarpError as error:
            self._listener.fail(str(error))
            return
        self._listener.touched(index, is_new=bool(awaited))
        if not awaited:
            self._bring_guess_into_view(index, 1 - cell)

    def right_click(self, cell: int, index: int) -> None:
        self._pairs.delete_end(index, cell)
        self._listener.refresh()

    def _shown(self, side: int, point: Point | None) -> Point | None:
        return as_point(self._to_shown(point)) if point and side == MOVING else point

    def _picked(self, side: int, point: Point) -> Point:
        return as_point(self._to_shown.inverse(point)) if side == MOVING else point

    def _ends_or_guess(self, index: int) -> list[Point | None]:
        """Return a pair's ends, with the fit's guess for one that is missing."""
        ends = list(self._pairs.state[index].ends)
        if self._recipe and None in ends:
            missing = ends.index(None)
            transform = self._recipe.transform if missing else self._recipe.transform.inverse
            known = np.array(ends[1 - missing])
            if divisors(transform, known) * transform.side > 0:
                ends[missing] = as_point(transform(known))
        return ends

    def _bring_guess_into_view(self, index: int, side: int) -> None:
        ends, view = self._ends_or_guess(index), self.viewport.in_view()
        guess, plane = ends[side], (self._plane, self.viewport.plane)[side]
        if guess and plane.grid.holds(guess) and not view.holds(self._shown(side, guess) or guess):
            self._centre(ends, None)

    def _centre(self, ends: list[Point | None], screen_pixel: float | None) -> None:
        moving, reference = ends
        if moving and reference:
            self._show_moving_by(
                Transform.translation(*reference - self._home(moving)) @ self._home
            )
        if middle := reference or self._shown(MOVING, moving):
            self.viewport.look_at(middle, screen_pixel)
        self._draw()

    def _show_moving_by(self, to_shown: Transform) -> None:
        self._to_shown, affine = to_shown, self._home_affine.copy()
        affine[list(self._plane.axes), -1] += (to_shown.matrix - self._home.matrix)[:2, 2]
        self._pictures[MOVING].affine = affine

    def _draw(self) -> None:
        awaited = self._pairs.awaited
        for side, markers in enumerate(self._markers):
            marks = [
                (point, str(pair.number), colour_of(pair), 1.4 if index == self._chosen else 1)
                for index, pair in enumerate(self._pairs.state)
                if (point := self._shown(side, pair.ends[side]))
            ]
            if awaited and awaited[1] == side:
                pair = self._pairs.state[awaited[0]]
                if guess := self._shown(side, self._ends_or_guess(awaited[0])[side]):
                    marks.append((guess, f"{pair.number}?", colour_of(pair), 2))
            markers.show(*(zip(*marks, strict=True) if marks else ((), ())))
        view = self.viewport.in_view()
        window = window_around(view, self.viewport.plane.grid.corners)
        if self._recipe and window and self.overlay.layer.opacity:
            self.overlay.show(self._recipe, view.on_canvas(window))
        elif not self._recipe:
            self.overlay.show(None)

    @property
    def _camera_events(self) -> list[Any]:
        events = self.viewport.viewer.scene.camera.events
        return [events.zoom, events.center]

    def _end(self) -> None:
        self._pointer.detach()
        self.overlay.stop()
        for event in self._camera_events:
            event.disconnect(self._draw)
        self._listener.stage_ended()
