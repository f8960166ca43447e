"""The Align by points widget."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from pathlib import Path

from magicgui.widgets import Slider
from napari.components import ViewerModel
from napari.layers import Layer
from qtpy.QtCore import QTimer

from ...core.errors import GeowarpError
from ...core.fitting.models import model_named, with_fallbacks
from ...core.progress import Progress
from ...layers import drafts
from ...layers.calls import Call
from ...layers.layer_geometry import LayerGeometry
from ...picking.pairs import MOVING, REFERENCE, PairPicking
from ...recipes.operations import Align
from ...recipes.recipe import Recipe
from ..base.actions import NotReady
from ..base.operation_widget import OperationWidget
from ..canvas.picker import Responses
from ..canvas.point_memory import remembered
from ..canvas.viewport import Viewport
from ..controls.basic import button, row
from ..controls.layer_choice import is_raster
from .image_choice import ImageChoice, ask_for_images
from .matching_controls import MatchingControls
from .matrix_panel import MatrixPanel
from .model_panel import ModelPanel
from .pair_import_export import PairImportExport
from .pair_panel import PairPanel
from .pair_picker import PairPicker
from .result_panel import ResultPanel
from .slice_sliders import SliceSliders
from .state import AlignState


class AlignWidget(OperationWidget):
    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, is_raster, "Moving")
        self._memory = remembered(self.viewer, "pairs", PairPicking)
        self.pairs = self._memory.points
        self._images = ImageChoice(self.viewer, self.source)
        self.reference, self.volume = self._images.reference, self._images.volume
        self.state = AlignState(self.pairs, self._images)
        self._awaited: Recipe | None = None
        self.picker: PairPicker | None = None
        self.swap_button = button("⇅", "Swap the moving layer and the reference.", self._swap)
        self.swap_button.max_width = 28
        self.fitting = fitting = ModelPanel(self.state)
        self.model, self.robust, self.threshold = fitting.model, fitting.robust, fitting.threshold
        self.pick_button = button(
            "Pick pairs",
            "Click a point on one image, then its partner on the other.\n"
            "Drag a point, or nudge it with the arrow keys; right-click to delete it.\n"
            "Esc stops, and Enter applies.",
            self.editing(lambda: self.leave() if self.picker else self.start_picking()),
        )
        self.whole_button = button("Show all", "Zoom out to both whole images.", self._show_all)
        self.reuse_button = button(
            "Reuse the earlier pairs",
            "Take the pairs that were picked on other images of the same size.",
            self.editing(self._reuse),
        )
        self.slices = SliceSliders()
        self.opacity = Slider(
            label="Overlay",
            value=50,
            max=100,
            tooltip="The moved image's opacity on the reference.",
        )
        viewer, state, actions = self.viewer, self.state, self.actions
        self.matching = MatchingControls(
            viewer, state, actions, self.with_prompt, lambda: fitting.bends
        )
        self.panel = PairPanel(state, actions, self.show_pair)
        self.result = ResultPanel(viewer, state, actions, lambda: self.results.main)
        self.matrix = MatrixPanel(state, actions)
        self.exchange = PairImportExport(
            viewer, state, actions, self.restore, lambda: self.model.value
        )
        state.pairs_arrived.connect(self._show_arrived)
        self.form.add(
            row(self.reference, self.swap_button, label="Reference"), self.volume, fitting
        )
        self.form.add(row(self.pick_button, self.matching.find_button, self.whole_button))
        self.form.add(self.reuse_button, self.slices, self.panel)
        self.form.add(
            row(self.robust, self.matching.snaps, self.matching.refine_button), self.opacity
        )
        self.form.add(self.result.comparison, self.result, self.matrix, self.exchange)
        self.advanced.body.add(self.threshold, *self.result.resampling.advanced)
        self.reference.changed.connect(self._reference_changed)
        self.volume.changed.connect(self._restart_picking)
        self.results.append(self.result.check_button)
        if earlier := self._memory.images_among(self.source.choices):
            self.source.value, self.reference.value = earlier
            self.volume.value = self.pairs.ndim == 3
            fitting.offer(self.pairs.ndim)
            fitting.restore(self._memory.choices)
        self.grows = True
        self.finish()

    @property
    def is_picking(self) -> bool:
        return self.picker is not None

    @property
    def preview_recipe(self) -> Recipe | None:
        return self.state.recipe

    @property
    def plane(self) -> LayerGeometry:
        return LayerGeometry(self.layer, self._images.axes)

    @property
    def reference_plane(self) -> LayerGeometry:
        return self._images.planes()[REFERENCE]

    @property
    def reference_layer(self) -> Layer:
        return self.reference_plane.layer

    @property
    def inputs(self) -> list[Layer]:
        return self._images.layers

    @property
    def others(self) -> list[Layer]:
        chosen = dict.fromkeys([*super().others, *self.result.along.value])
        return [layer for layer in chosen if layer not in self.inputs]

    def follows(self, selected: Sequence[Layer]) -> bool:
        # The pairs belong to two layers, which a stray selection must not change.
        has_pairs = self._memory.images_among(self.source.choices)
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
        self._follow_images()
        self.state.set_fit(None)  # it may be the fit of other images
        with self.holding_still():
            self.picker = PairPicker(viewport, self.state, responses, self._completed)
            self.stage = self.picker.stage
            self.slices.steer(self.picker.sides)

    def detach(self) -> None:
        super().detach()
        self.panel.stop()

    def stage_ended(self) -> None:
        self.picker = None
        with contextlib.suppress(RuntimeError):  # Qt may have deleted the controls already
            self.slices.steer(())
        super().stage_ended()

    def show_pair(self, index: int) -> None:
        self.pairs.choose(index)
        self.refresh()
        if self.picker:
            self.picker.show_pair(index)

    def open_alignment(self, path: Path) -> None:
        """Show a file's pairs, now or as soon as their images are open."""
        self.editing(lambda: self.exchange.load(Path(path)))()

    def restore(self, recipe: Recipe) -> str:
        """Show a saved alignment: on the layers that it names, or else on the chosen ones."""
        alignment = Align.of(recipe)
        self._awaited = None if self._images.are_chosen else recipe
        if self._awaited:
            return ask_for_images(recipe)
        self.leave()
        with self.holding_still():
            self._images.choose_for(recipe)
            grids = self.plane.grid, self.reference_plane.grid
            pairs = alignment.pairs_on(recipe, *grids)
            self._follow_images()
            self.pairs.replace(pairs.src, pairs.dst, pairs.enabled)
            self.fitting.restore(vars(alignment))
            self.result.restore(recipe)
        self.start_picking()
        if (recipe.source.shape, alignment.reference.shape) != (grids[0].shape, grids[1].shape):
            return "These pairs were picked on images of other sizes. Check the two layers."
        return f"Loaded {len(pairs.src)} pairs."

    def with_prompt(self, sentence: str) -> str:
        return f"{self.pairs.prompt} {sentence}".strip() if self.picker else sentence

    def refresh(self) -> None:
        super().refresh()
        if self.is_running:  # the status line is busy, but the points must follow
            self._follow_images()
            self.drafted(None)

    def describe(self) -> str:
        self.pick_button.text = "Stop picking" if self.picker else "Pick pairs"
        self._follow_images()
        self.whole_button.enabled = self.picker is not None
        self.pick_button.enabled = self.swap_button.enabled = self._images.are_chosen
        self.form.show_only_if(self._images.shared_volume is not None, self.volume)
        self.form.show_only_if(bool(self._memory.offer), self.reuse_button)
        try:
            return self._memory.remark + super().describe()
        except GeowarpError as error:
            shown = Align.of(self.preview_recipe).model if self.preview_recipe else None
            is_simpler = self.picker and shown not in (None, self.model.value)
            preview = f" The overlay shows the {shown} fit." if is_simpler else ""
            sentence = self._memory.remark + self.with_prompt(f"{error}{preview}")
            raise type(error)(sentence) from None

    def drafted(self, recipe: Recipe | None) -> None:
        self.state.set_fit(recipe or self._richest_fit())
        self._memory.choices = self.fitting.choices
        self.opacity.enabled = bool(self.picker and self.preview_recipe)
        self._draw()

    def next_step(self) -> str:
        return f"{self.pairs.prompt} Or press Apply" if self.picker else "Press Apply"

    def call(self) -> Call:
        if self._awaited and not self._images.are_chosen:
            raise NotReady(ask_for_images(self._awaited))
        model, count = self.model.value, len(self.pairs.used)
        call, needed = self._call(model), model_named(model, self.pairs.ndim).pairs_needed
        if not self.pairs.state:
            or_find = ", or Find pairs" * (self.pairs.ndim == 2)
            raise NotReady("" if self.picker else f"Press Pick pairs{or_find}.")
        if count < needed:
            raise NotReady(f"The {model} model needs {needed} pairs, and has {count}.")
        return call

    def yardstick(self) -> Layer | None:
        return self.reference.value

    def _call(self, model: str) -> Call:
        planes = self.plane, self.reference_plane
        used = [pair.is_used for pair in self.pairs.state]
        src, dst = (plane.tidy_all(self.pairs.points(side)) for side, plane in enumerate(planes))
        keywords = self.result.keywords(self.layer) | self.fitting.keywords(model)
        if self._images.axes != (-2, -1):
            keywords["axes"] = self._images.axes
        if not all(used):
            keywords["enabled"] = used
        arguments = self.reference.value, src, dst, model
        return Call(drafts.align, self.layer, arguments, keywords, self.others)

    def _follow_images(self) -> None:
        with contextlib.suppress(GeowarpError):  # the status line reports it
            planes = self._images.planes()
            self._memory.follow(planes, self.viewer.layers)
            self.pairs.ndim = planes[MOVING].ndim
            self.fitting.offer(self.pairs.ndim)

    def _richest_fit(self) -> Recipe | None:
        """Return the chosen model's fit, or else the richest that the pairs allow."""
        for model in with_fallbacks(self.model.value, self.pairs.ndim):
            with contextlib.suppress(GeowarpError), Progress().watching():
                return self._call(model).draft()
        return None

    def _draw(self) -> None:
        if self.picker:
            # One pair says nothing of a turn or a zoom, unless there is to be none.
            links = len(self.pairs.used) > 1 or model_named(self.model.value).pairs_needed == 1
            shows_bend = self.fitting.shows_bend.value
            self.picker.show(self.opacity.value / 100, links=links, shows_bend=shows_bend)

    def _completed(self, index: int) -> None:
        if self.matching.snaps.value and self.matching.snaps.enabled:
            with self.reporting():
                self.matching.refine([self.pairs.state[index]])

    def _restore_awaited(self) -> None:
        recipe = self._awaited
        if recipe and None not in self._images.named_in(recipe):
            self.editing(lambda: self.restore(recipe))()

    def _reuse(self) -> None:
        self._memory.reuse()
        self.start_picking()  # so that the user sees whether they fit

    def _show_arrived(self) -> None:
        with self.reporting():
            self.start_picking()

    def _show_all(self) -> None:
        if self.picker:
            self.picker.show_all()

    def _swap(self) -> None:
        if self._images.are_chosen:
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
