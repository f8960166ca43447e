"""Pick pairs of points on two layers, each in a cell of the canvas."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication

from ...core.errors import GeowarpError
from ...layers.comparing.crops import window_around
from ...layers.layer_geometry import LayerGeometry
from ...picking.fit_summary import Review
from ...picking.pairs import MOVING, REFERENCE, PairPicking
from ...picking.points import Point, as_point, nearest
from ...recipes.recipe import Recipe
from ..canvas.live_preview import LivePreview
from ..canvas.markers import CHOSEN_SIZE, Mark, Markers, colour_of, uncrowded
from ..canvas.picker import Picker, Responses
from ..canvas.viewport import Viewport
from .views.deformation_overlay import DeformationOverlay
from .views.image_views import ImageView
from .views.linked_views import LinkedViews
from .views.volume_views import VolumeView

# A close-up shows a pixel this many times as large as the screen's.
_CLOSE_UP = 3
# Moving a large image is slow, so during a drag the other side waits for a pause.
_PAUSE_MILLISECONDS = 80
# napari takes as long over the deformation grid as over all the rest, so that waits longer.
_DEFORMATION_PAUSE_MILLISECONDS = 250
_FOLD_COLOUR = "#ff3b30"


class PickedPairs(Protocol):
    """What the picker edits and shows."""

    pairs: PairPicking
    review: Review

    @property
    def shown_fit(self) -> Recipe | None: ...

    @property
    def reviewed(self) -> Any:
        """The signal of a new `review`."""


class PairPicker(Picker):
    """The cell of the canvas and the side of a pair have the same number."""

    def __init__(
        self,
        viewport: Viewport,
        geometries: Sequence[LayerGeometry],
        state: PickedPairs,
        responses: Responses,
        completed: Callable[[int], None] = lambda index: None,
    ) -> None:
        """`completed` takes the index of a pair that a click has given its second end."""
        self._state, self._pairs, self._completed = state, state.pairs, completed
        self.sides = [
            (VolumeView if geometry.ndim == 3 else ImageView)(viewport, geometry, name)
            for geometry, name in zip(geometries, ("Moving", "Reference"), strict=True)
        ]
        self._views = LinkedViews(viewport, self.sides)
        self._markers = Markers(viewport, "Moving points"), Markers(viewport, "Reference points")
        self._deformation, self._shows_deformation = DeformationOverlay(viewport, self.sides), False
        moving = self.sides[MOVING].geometry.layer
        self.overlay = LivePreview(viewport, moving, responses.failed, "Overlay")
        images = [side.layer for side in self.sides]
        picking_view = responses.open_view(
            left=[images[MOVING], self._markers[MOVING].layer],
            right=[images[REFERENCE], self._markers[REFERENCE].layer],
            hide=lambda layer: True,
        )
        for layer in images:
            layer.name_overlay.update({"font_size": 8, "visible": True})
        super().__init__(viewport, state.pairs, responses, picking_view, images)
        connections, camera = picking_view.connections, viewport.viewer.scene.camera.events
        self._timer = connections.timer(self._link)
        self._deformation_timer = connections.timer(self._draw_deformation)
        connections.callback(self.overlay.stop)
        connections.connect(self._fitted, picking_view.fitted)
        connections.connect(self._draw_markers, state.reviewed)
        self.show_all()
        connections.connect(self._camera_moved, camera.zoom, camera.center)

    def show(self, opacity: float, *, links: bool, shows_deformation: bool) -> None:
        """Draw the pairs and the fit. If it `links`, panning either image pans the other."""
        recipe, awaited = self._state.shown_fit, self._pairs.awaited
        self._views.fit, self._views.is_trusted = recipe.transform if recipe else None, links
        self._shows_deformation = shows_deformation
        for side in self.sides:
            side.follow_viewer()
        # While a click on the reference is due, the overlay would mislead the user.
        self.overlay.layer.opacity = 0 if awaited and awaited[1] == REFERENCE else opacity
        self._draw()

    def show_all(self) -> None:
        self.picking_view.fit([self.sides[REFERENCE].layer])

    def show_pair(self, index: int) -> None:
        """Bring both ends of a pair to the middle of their cells, close up."""
        closest = self.viewport.geometry.grid.spacing.max() / _CLOSE_UP
        moving, reference = self._ends_or_guess(index)
        self._views.centre(moving, reference, min(self.viewport.screen_pixel, closest))
        self._draw()

    @property
    def chosen(self) -> tuple[int, int, Point] | None:
        index, side = self._pairs.chosen, self._pairs.chosen_side
        if index is None:
            return None
        ends = self._pairs.state[index].ends
        side = side if ends[side] else 1 - side
        point = ends[side]
        assert point is not None
        return side, index, self.sides[side].shown(point)

    def takes_click(self, cell: int) -> bool:
        awaited = self._pairs.awaited
        return awaited is None or awaited[1] == cell

    def grab(self, cell: int, point: Point, within: float) -> int | None:
        side, ends = self.sides[cell], (pair.ends[cell] for pair in self._pairs.state)
        shown = [side.shown(end) if end and side.is_on_show(end) else None for end in ends]
        return nearest(shown, point, within)

    def click(self, cell: int, point: Point, index: int | None) -> None:
        awaited, side = self._pairs.awaited, self.sides[cell]
        if index is not None and not (awaited and awaited[1] == cell):
            self._edit(lambda: self._pairs.choose(index, cell))
            return
        try:
            if not side.geometry.grid.holds(side.picked(point)):
                raise GeowarpError(f"That click was outside the image. {self._pairs.prompt}")
            clicked = self._pairs.click(cell, side.picked(point))
        except GeowarpError as error:
            self._responses.failed(str(error))
            return
        self._responses.changed()
        if awaited:
            self._completed(clicked)
        else:
            self._bring_guess_into_view(clicked, 1 - cell)

    def move(self, cell: int, index: int, point: Point, *, amend: bool) -> None:
        side, end = self.sides[cell], self._pairs.state[index].ends[cell]
        assert end is not None
        side.show_slice_of(end)
        self._pairs.move(cell, {index: side.moved(end, point)}, amend=amend)
        self._pairs.choose(index, cell)
        self._responses.changed()

    def right_click(self, cell: int, index: int) -> None:
        self._edit(lambda: self._pairs.delete_end(index, cell))

    def delete_chosen(self) -> None:
        if self._pairs.chosen is not None:
            self._pairs.delete(self._pairs.chosen)

    def escape(self) -> None:
        if self._pairs.awaited:
            self._edit(self._pairs.drop_half)
        else:
            super().escape()

    def steer(self, cell: int | None) -> None:
        super().steer(cell)
        self._views.leader = REFERENCE if cell is None else cell

    def _ends_or_guess(self, index: int) -> list[Point | None]:
        """Return a pair's ends, with the fit's guess for one that is missing."""
        ends = list(self._pairs.state[index].ends)
        for side, end in enumerate(self._pairs.state[index].ends):
            if end and None in ends:
                ends[1 - side] = self._views.partner(end, side)
        return ends

    def _bring_guess_into_view(self, index: int, cell: int) -> None:
        ends, side = self._ends_or_guess(index), self.sides[cell]
        if (guess := ends[cell]) and side.geometry.grid.holds(guess):
            side.show_slice_of(guess)
            if not self.viewport.in_view().holds(side.shown(guess)):
                self._views.centre(ends[MOVING], ends[REFERENCE])
            self._draw()

    def _marks(self, cell: int) -> Iterator[Mark]:
        side, awaited, chosen = self.sides[cell], self._pairs.awaited, self._pairs.chosen
        for index, pair in enumerate(self._pairs.state):
            point, label = pair.ends[cell], str(pair.number)
            size = CHOSEN_SIZE if index == chosen else 1
            if awaited == (index, cell):
                point, label, size = self._ends_or_guess(index)[cell], f"{label}?", 2
            if point:
                is_faint = not side.is_on_show(point)
                yield Mark(side.shown(point), label, colour_of(pair), size, is_faint)
        for fold in map(as_point, self._state.review.folds):
            if point := fold if cell == REFERENCE else self._views.partner(fold, REFERENCE):
                yield Mark(side.shown(point), "!", _FOLD_COLOUR, 3, not side.is_on_show(point))

    def _draw_markers(self) -> None:
        view = self.viewport.in_view()
        for cell, markers in enumerate(self._markers):
            markers.show(uncrowded(list(self._marks(cell)), view))

    def _draw(self) -> None:
        self._draw_markers()
        self._deformation_timer.start(_DEFORMATION_PAUSE_MILLISECONDS)
        view, recipe = self.viewport.in_view(), self._state.shown_fit
        window = window_around(view, self.viewport.geometry.grid.corners)
        if recipe and window and self.overlay.layer.opacity:
            self.picking_view.add_over(self.sides[REFERENCE].layer, self.overlay.layer)
            self.overlay.show(recipe, view.on_canvas(window), self.sides[REFERENCE].depth)
        elif not recipe:
            self.overlay.show(None)

    def _draw_deformation(self) -> None:
        self._deformation.show(self._views.fit if self._shows_deformation else None)
        if len(self._deformation.layer.data):
            self.picking_view.add_over(self.sides[MOVING].layer, self._deformation.layer)

    def _camera_moved(self) -> None:
        # Not at once: napari tells of a move in the middle of drawing it.
        is_dragged = QApplication.mouseButtons() != Qt.MouseButton.NoButton
        self._timer.start(_PAUSE_MILLISECONDS if is_dragged else 0)
        self._draw()

    def _link(self) -> None:
        if not self.picking_view.is_fitted:
            self._views.follow()
            self._draw()

    def _fitted(self) -> None:
        self.sides[MOVING].go_home()
        places = ("top", "bottom") if self.picking_view.is_stacked else ("left", "right")
        if places != self._pairs.places:
            self._pairs.places = places
            self._responses.changed()
        self._draw()
