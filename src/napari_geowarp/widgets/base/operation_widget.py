"""A widget whose Apply is one call of a function in `gw.layers`."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from weakref import ref

from magicgui.widgets import Widget
from napari.components import ViewerModel
from napari.layers import Layer
from qtpy.QtWidgets import QApplication

from ...core.checks import join_words
from ...core.memory_limits import in_units
from ...core.progress import Progress
from ...layers.deferred_call import Call
from ...layers.io.source_file import unapplied_orientation
from ...layers.layer_data import require_image
from ...layers.layer_geometry import LayerGeometry
from ...layers.results.lineage import is_resampled, resampled_from, started_from
from ...recipes.apply_to_image import Resampling, note_if_empty
from ...recipes.recipe import Recipe
from ..canvas.helper_layers import display_copy
from ..canvas.picking_view import unrelated
from ..controls.layer_choice import is_image, is_raster, is_result, user_layers
from .base_widget import BaseWidget
from .bring_back_button import BringBackButton
from .channel_offer import ChannelOffer
from .replay_panel import ReplayPanel
from .user_selection import leader_of

_NOT_UPRIGHT = (
    "napari ignores which way up this photograph was taken. To have it upright, use "
    "File > IO Utilities > Open with calibration…"
)
_OUTDATED = "It is as of the last Apply. To include your later changes, press Apply and save again."


class OperationWidget(BaseWidget):
    """Subclasses provide `call`, and may show its recipe in `show_recipe`."""

    def __init__(
        self,
        viewer: ViewerModel,
        accepts: Callable[[Layer], bool] = lambda layer: True,
        label: str = "Layer",
    ) -> None:
        super().__init__(viewer, accepts, label)
        self._planned: Recipe | None = None
        self._applied: tuple[ref[Layer], ref[Layer], Recipe] | None = None
        """The latest Apply's source, result and recipe."""
        self.channel_offer = ChannelOffer(self._include)
        self.form.add(self.channel_offer)
        self.repeating = ReplayPanel(
            self.viewer, self.actions, lambda: [self.layer, *self.others], self.present
        )
        self.bring_back_button = BringBackButton(
            self.viewer, self.actions, self._selection, self.results
        )
        self.footer.append(self.bring_back_button)

    def call(self) -> Call:
        raise NotImplementedError

    def show_recipe(self, recipe: Recipe | None) -> None:
        """Show the recipe that the controls now describe, or that there is none."""

    def next_step(self) -> str:
        return "Press Apply"

    def finish(self, *last: Widget) -> None:
        super().finish(*last, self.repeating)

    def attach(self) -> None:
        if not self._is_attached:
            layers, connect = self.viewer.layers, self._connections.connect
            connect(self._selection_changed, layers.selection.events.changed)
            connect(self.bring_back_button.removing, layers.events.removing)
        super().attach()

    def refresh(self) -> None:
        super().refresh()
        self.repeating.follow(has_source=self.source.value is not None)
        self._offer_bring_back()

    def _selection_changed(self) -> None:
        if not self._ignores_events and self.bring_back_button.hint:
            self.refresh()
        else:
            self._offer_bring_back()

    def _offer_bring_back(self) -> None:
        if self._ignores_events:  # a selection that is only half made is nobody's choice
            self.bring_back_button.native.hide()
        else:
            self.bring_back_button.follow()
        included = [*self.inputs, *self.others]
        candidates = [k for k in user_layers(self.viewer, self._accepts) if k not in included]
        self.channel_offer.follow(self.source.value, candidates, self.viewer.layers)

    def _include(self, layers: Sequence[Layer]) -> None:
        included = [k for k in self.viewer.layers if k in (self.layer, *self._others, *layers)]
        # Under a mask's lead, the methods would be a mask's, and the recipe one for masks alone.
        self.source.value = leader = leader_of(included, self.layer)
        self._others = [layer for layer in included if layer is not leader]
        self._control_changed()

    def describe(self) -> str:
        recipe = None
        try:
            call = self.call()
            with (watcher := Progress()).watching():
                planned = call.recipe()
                note_if_empty(planned)
                if unapplied_orientation(call.layer) not in (None, 1):
                    watcher.notes.append(_NOT_UPRIGHT)
            result = _result_text(planned, call.layer)
            for other in call.others:
                _result_text(planned, other)
            recipe = planned
            start, _ = resampled_from(call.layer, planned, self.viewer.layers, quick=True)
            watcher.notes.insert(
                0, _starting_point(call.layer, start, "is") * planned.operation.resamples
            )
        finally:
            self._planned = recipe
            self.show_recipe(recipe)
        sentences = [f"{self.next_step()} for {result}.", *filter(None, watcher.notes)]
        return self.bring_back_button.hint + " ".join(sentences)

    def as_python(self) -> str:
        return self.call().stacked_as(self.viewer.layers).as_python()

    def start(self) -> None:
        call, recipe = self.call().stacked_as(self.viewer.layers), self._planned

        def done(new: Sequence[Layer]) -> str:
            self._applied = (ref(call.layer), ref(new[call.below]), recipe) if recipe else None
            said = _starting_point(call.layer, started_from(new[call.below]), "was")
            return f"{self.present(call.sources, new, call.below)} {said}".strip()

        self.run(call.run, done, "Working…")

    def note_if_outdated(self, result: Layer) -> str:
        if not self._applied:
            return ""
        source, latest, recipe = self._applied
        if latest() is not result or source() is not self.source.value:
            return ""
        is_same = self._planned is not None and self._planned.to_json() == recipe.to_json()
        return _OUTDATED * (self.is_picking or not is_same)

    def backdrop(self) -> list[Layer]:
        """Return helper layers to show under the results."""
        return []

    def shown_beside_results(self) -> Layer | None:
        """Return a layer to show alone beside the results, in place of their sources."""
        return None

    def present(
        self,
        sources: Sequence[Layer],
        results: Sequence[Layer],
        main: int = 0,
        image: Layer | None = None,
    ) -> str:
        """Add the results beside their sources, and speak of the `main` one.

        Masks and annotations that come without an image are shown on `image`, an earlier result.
        """
        self.close_view()
        for source, result in zip(sources, results, strict=True):
            # A lazy result is hidden if its source was, which may have been our own doing.
            result.visible = result.visible or source.visible
            # napari suggests the name when it saves, and takes what follows a dot for the format.
            result.name = result.name.replace(".", "·")
        backdrop = self.backdrop()
        is_at_hand = image in self.viewer.layers and is_raster(image)
        if image is not None and is_at_hand and not any(map(is_image, results)):
            backdrop = [display_copy(LayerGeometry(image), f"Under it: {image.name}")]
        if any(map(is_raster, [*backdrop, *results])):
            place = self._show_side_by_side(sources, [*backdrop, *results], results[main].visible)
        else:  # in a cell of their own, points and shapes would lie on black
            place = "over the other layers"
            self.viewer.layers.extend(results)
        self.repeating.result.value = results[main]
        names = {result: source.name for result, source in zip(results, sources, strict=True)}
        self.results.take(names, results[main], [*self.inputs[:1], *self.others])
        if self.native.isAncestorOf(QApplication.focusWidget()):
            self.native.setFocus()  # a box that was typed in would keep Ctrl+Z for itself
        return f"Added {self.results.summary}, {place}."

    def _show_side_by_side(
        self, sources: Sequence[Layer], right: Sequence[Layer], reveals_sources: bool
    ) -> str:
        beside = self.shown_beside_results()
        is_alone = beside is not None and beside not in sources
        left = [k for k in self.viewer.layers if k in ([beside] if is_alone else sources)]
        image = next(filter(is_image, left), None)
        is_unrelated = unrelated(image) if image is not None else lambda layer: False
        picking_view = self.open_view(
            right=right,
            hide=lambda k: k not in left and (is_alone or is_result(k) or is_unrelated(k)),
            reveal=left if reveals_sources else (),
        )
        picking_view.fit([*left, *right])
        return picking_view.place


def _starting_point(layer: Layer, start: Layer | None, tense: str) -> str:
    """Return a sentence on which layer a result's further step is resampled from."""
    if start is not None and start is not layer:
        return f"It {tense} resampled once, from “{start.name}”."
    if start is None or not is_resampled(layer):
        return ""
    return f"It {tense} resampled from “{layer.name}” as it is, and not from that layer's source."


def _result_text(recipe: Recipe, layer: Layer) -> str:
    """Return what a layer's result will be, or raise what stands in its way."""
    plane = LayerGeometry(layer, recipe.axes, recipe.units[0])
    if recipe.operation.changes_values:
        require_image(plane.layer)
    if not is_raster(layer):
        return f"a new {type(layer).__name__} layer"
    if not recipe.operation.resamples:
        return "a new layer of the same size"
    resampling = Resampling(recipe, plane.image, plane.axes, plane.grid, for_viewer=True)
    shape, nbytes, is_lazy = resampling.outlook()
    *depth, rows, columns = resampling.target.shape
    size = in_units(nbytes)
    count = math.prod(shape[: layer.ndim]) // math.prod(resampling.target.shape)
    details = [f"{count} {'volumes' if depth else 'planes'}"] * (count > 1)
    details += [size] + ["lazy"] * is_lazy
    sides = [f"{columns} wide", f"{rows} high", *(f"{planes} deep" for planes in depth)]
    return f"a result {join_words(sides)} ({', '.join(details)})"
