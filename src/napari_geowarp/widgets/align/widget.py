"""The Align by points widget."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from pathlib import Path

from magicgui.widgets import CheckBox, Slider
from napari.components import ViewerModel
from napari.layers import Layer
from qtpy.QtCore import QTimer

from ...core.errors import GeowarpError
from ...core.fitting.models import MODELS
from ...core.progress import Progress
from ...layers import drafts
from ...layers.calls import Call
from ...layers.plane import Plane
from ...picking.pairs import MOVING, REFERENCE, PairPicking
from ...recipes.operations import (
    Align,
)
from ...recipes.recipe import Recipe
from ..controls.basic import button, decimal, menu, row
from ..controls.layer_choice import LayerChoice, is_raster
from ..frame.actions import NotReady
from ..frame.verb_frame import VerbFrame
from ..stage.picker import Responses
from ..stage.point_memory import remembered
from ..stage.viewport import Viewport, shown_axes
from .exchange import PairExchange
from .matching import MatchingControls
from .matrix_panel import MatrixPanel
from .pair_panel import PairPanel
from .pair_picker import PairPicker
from .result_panel import ResultPanel
from .saved_pictures import ask_for_pictures, pictures_for
from .state import AlignState


class AlignWidget(VerbFrame):
    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, is_raster, "Moving")
        self._memory = remembered(self.viewer, "pairs", PairPicking)
        self.pairs = self._memory.points
        self.state = AlignState(
            self.pairs, lambda: (self.plane, self.reference_plane), lambda: self.inputs
        )
        self._awaited: Recipe | None = None
        self.picker: PairPicker | None = None
        self.reference = LayerChoice(self.viewer, "", "The layer that stays still.", is_raster)
        self.swap_button = button("⇅", "Swap the moving layer and the reference.", self._swap)
        self.swap_button.max_width = 28
        self.model = menu(
            "Model",
            "Each model adds to the one before: a shift, a turn, a zoom, shear, and perspective.",
            {f"{name} ({model.pairs_needed}+ pairs)": name for name, model in MODELS.items()},
        )
        self.model.value = self._memory.choices.get("model", "projective")
        self.pick_button = button(
            "Pick pairs",
            "Click a point on one picture, then its partner on the other.\n"
            "Drag a point, or nudge it with the arrow keys; right-click to delete it.\n"
            "Esc stops, and Enter applies.",
            self.editing(lambda: self.leave() if self.picker else self.start_picking()),
        )
        self.whole_button = button("Show all", "Zoom out to both whole pictures.", self._show_all)
        self.robust = CheckBox(text="Ignore outliers", tooltip="Fit only the pairs that agree.")
        self.threshold = decimal(
            "Outlier beyond", "In the reference's pixels.", 3, limits=(0.01, 1e4), suffix=" px"
        )
        self.opacity = Slider(
            label="Overlay",
            value=50,
            max=100,
            tooltip="The moved picture's opacity on the reference.",
        )
        viewer, state, actions = self.viewer, self.state, self.actions
        self.matching = MatchingControls(viewer, state, actions, self.with_prompt)
        self.panel = PairPanel(state, actions, self.show_pair)
        self.result = ResultPanel(viewer, state, actions, lambda: self.results.main)
        self.matrix = MatrixPanel(state, actions)
        self.exchange = PairExchange(viewer, state, actions, self.restore, lambda: self.model.value)
        state.pairs_arrived.connect(self._show_arrived)
        self.form.add(row(self.reference, self.swap_button, label="Reference"), self.model)
        self.form.add(
            row(self.pick_button, self.matching.find_button, self.whole_button), self.panel
        )
        self.form.add(
            row(self.robust, self.matching.snaps, self.matching.refine_button), self.opacity
        )
        self.form.add(self.result.comparison, self.result, self.matrix, self.exchange)
        self.advanced.body.add(self.threshold, *self.result.resampling.advanced)
        self.reference.changed.connect(self._reference_changed)
        self.results.append(self.result.check_button)
        if earlier := self._memory.pictures_among(self.source.choices):
            self.source.value, self.reference.value = earlier
        self.grows = True
        self.finish()

    @property
    def is_picking(self) -> bool:
        return self.picker is not None

    @property
    def preview_recipe(self) -> Recipe | None:
        return self.state.recipe

    @property
    def reference_layer(self) -> Layer:
        if self.reference.value is self.layer:
            raise NotReady("Open a second picture, and choose it as the reference.")
        return self.reference.value

    @property
    def reference_plane(self) -> Plane:
        return Plane(self.reference_layer, shown_axes(self.viewer))

    @property
    def inputs(self) -> list[Layer]:
        return [k for k in (self.source.value, self.reference.value) if k is not None]

    @property
    def others(self) -> list[Layer]:
        chosen = dict.fromkeys([*super().others, *self.result.along.value])
        return [layer for layer in chosen if layer not in self.inputs]

    def follows(self, selected: Sequence[Layer]) -> bool:
        # The pairs belong to two layers, which a stray selection must not change.
        has_pairs = self._memory.pictures_among(self.source.choices)
        return self.source.value in selected or not (self.picker or has_pairs)

    def source_changed(self) -> None:
        self.reference.avoid(self.source.value)
        self._reference_changed()

    def reset_choices(self, *_: object) -> None:
        super().reset_choices()
        self.reference.avoid(self.source.value)
        if self._awaited:  # not at once: napari is still adding the layer
            QTimer.singleShot(0, self._restore_awaited)

    def start_picking(self) -> None:
        if self.picker:
            return
        viewport = Viewport(self.viewer, self.reference_layer)
        responses = Responses(self.refresh, self.stage_ended, self.apply, self.fail, self.native)
        self.leave()
        with self.holding_still():
            self.picker = PairPicker(viewport, self.state, responses, self._completed)
            self.stage = self.picker.stage

    def detach(self) -> None:
        super().detach()
        self.panel.stop()

    def stage_ended(self) -> None:
        self.picker = None
        super().stage_ended()

    def show_pair(self, index: int) -> None:
        self.pairs.choose(index)
        self.refresh()
        if self.picker:
            self.picker.show_pair(index)

    def open_alignment(self, path: Path) -> None:
        """Show a file's pairs, now or as soon as their pictures are open."""
        self.editing(lambda: self.exchange.load(Path(path)))()

    def restore(self, recipe: Recipe) -> str:
        """Show a saved alignment: on the layers that it names, or else on the chosen ones."""
        alignment = Align.of(recipe)
        saved = recipe.source.shape, alignment.reference.shape
        named = pictures_for(recipe, self.source.choices)
        if not self.state.has_pictures:
            self._awaited = recipe
            return ask_for_pictures(recipe)
        with self.holding_still():
            if named[MOVING] is not None:
                self.source.value = named[MOVING]
            if named[REFERENCE] is not None:
                self.source.avoid(named[REFERENCE])
                self.reference.value = named[REFERENCE]
        grids = self.plane.grid, self.reference_plane.grid
        pairs = alignment.pairs_on(recipe, *grids)
        self._awaited = None
        self._memory.stop_lending()
        self._memory.follow(self.state.planes())
        self.pairs.replace(pairs.src, pairs.dst, pairs.enabled)
        self.model.value, self.robust.value = alignment.model, alignment.robust
        self.threshold.native.setValue(alignment.threshold)
        self.result.restore(recipe)
        self.start_picking()
        if saved != (grids[0].shape, grids[1].shape):
            return "These pairs were picked on pictures of other sizes. Check the two layers."
        return f"Loaded {len(pairs.src)} pairs."

    def with_prompt(self, sentence: str) -> str:
        return f"{self.pairs.prompt} {sentence}".strip() if self.picker else sentence

    def refresh(self) -> None:
        super().refresh()
        if self.is_running:  # the status line is busy, but the points must follow
            self._refit()

    def describe(self) -> str:
        self.pick_button.text = "Stop picking" if self.picker else "Pick pairs"
        self._refit()
        self.whole_button.enabled = self.picker is not None
        self.pick_button.enabled = self.swap_button.enabled = self.state.has_pictures
        self.opacity.enabled = bool(self.picker and self.preview_recipe)
        self.threshold.enabled = self.robust.value
        if self._awaited and not self.state.has_pictures:
            raise NotReady(ask_for_pictures(self._awaited))
        try:
            return self._memory.remark + super().describe()
        except GeowarpError as error:
            shown = Align.of(self.preview_recipe).model if self.preview_recipe else None
            is_simpler = self.picker and shown not in (None, self.model.value)
            preview = f" The overlay shows the {shown} fit." if is_simpler else ""
            raise type(error)(self.with_prompt(f"{error}{preview}")) from None

    def next_step(self) -> str:
        return f"{self.pairs.prompt} Or press Apply" if self.picker else "Press Apply"

    def call(self) -> Call:
        call, model = self._call(self.model.value), MODELS[self.model.value]
        count = len(self.pairs.used)
        if not self.pairs.state:
            raise NotReady("" if self.picker else "Press Pick pairs, or Find pairs.")
        if count < model.pairs_needed:
            raise NotReady(
                f"The {model.name} model needs {model.pairs_needed} pairs, and has {count}."
            )
        return call

    def yardstick(self) -> Layer | None:
        return self.reference.value

    def _call(self, model: str) -> Call:
        planes, used = (self.plane, self.reference_plane), [p.is_used for p in self.pairs.state]
        src, dst = (
            [plane.tidy(p.ends[side] or (math.nan, math.nan)) for p in self.pairs.state]
            for side, plane in zip((MOVING, REFERENCE), planes, strict=True)
        )
        keywords = self.result.keywords(self.layer) | self.axes_keyword()
        if not all(used):
            keywords["enabled"] = used
        if self.robust.value:
            keywords.update(robust=True, threshold=self.threshold.value)
        return Call(
            drafts.align, self.layer, (self.reference_layer, src, dst, model), keywords, self.others
        )

    def _refit(self) -> None:
        """Fit the chosen model, or else the richest that the pairs allow, and show it."""
        with contextlib.suppress(GeowarpError):
            self._memory.follow([self.plane, self.reference_plane])
        recipe, names = None, list(MODELS)
        for model in reversed(names[: names.index(self.model.value) + 1]):
            with contextlib.suppress(GeowarpError), Progress().watching():
                recipe = self._call(model).draft()
                break
        self._memory.choices["model"] = self.model.value
        self.state.set_fit(recipe)
        self._draw()

    def _draw(self) -> None:
        if self.picker:
            # One pair says nothing of a turn or a zoom, unless there is to be none.
            links = len(self.pairs.used) > 1 or self.model.value == "translation"
            self.picker.show(self.opacity.value / 100, links=links)

    def _completed(self, index: int) -> None:
        if self.matching.snaps.value:
            with self.reporting():
                self.matching.refine([self.pairs.state[index]])

    def _restore_awaited(self) -> None:
        recipe = self._awaited
        if recipe and None not in pictures_for(recipe, self.source.choices):
            self.editing(lambda: self.restore(recipe))()

    def _show_arrived(self) -> None:
        with self.reporting():
            self.start_picking()

    def _show_all(self) -> None:
        if self.picker:
            self.picker.show_all()

    def _swap(self) -> None:
        if len(self.inputs) == 2 and self.source.value is not self.reference.value:
            was_picking = self.is_picking
            self.leave()
            self._memory.hand_over()
            self.pairs.swap_sides()
            with self.holding_still():
                self.source.value, self.reference.value = self.reference.value, self.source.value
            self.editing(self.start_picking if was_picking else self.refresh)()

    def _reference_changed(self) -> None:
        self.result.along.reset_choices()
        self._restart_picking()

    def _restart_picking(self) -> None:
        if self.picker:
            self.leave()
            self.editing(self.start_picking)()
