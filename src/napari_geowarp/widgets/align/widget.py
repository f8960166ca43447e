"""The Align by points widget."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from pathlib import Path

from magicgui.widgets import Slider
from napari.components import ViewerModel
from napari.layers import Layer
from qtpy.QtCore import QTimer

from ...arrays.inputs import letter_for
from ...core.errors import GeowarpError
from ...core.fitting.models import model_named
from ...layers.deferred_call import Call
from ...layers.functions.alignment import align
from ...layers.layer_geometry import LayerGeometry
from ...picking.pairs import MOVING, REFERENCE, PairPicking
from ...recipes.operations import Align
from ...recipes.recipe import Recipe
from ..base.panel_callbacks import NotReady
from ..base.picking_widget import PickingWidget
from ..canvas.picker import Responses
from ..canvas.point_memory import remembered
from ..canvas.qt_canvas import batched
from ..canvas.viewport import Viewport
from ..controls.basic import button, row
from ..controls.layer_choice import is_raster
from .fitter import AUTOMATIC, FittedCall, Fitter, with_model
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

_FITTING = "Fitting the pairs…"


class AlignWidget(PickingWidget):
    picker: PairPicker | None
    what_is_picked = "pairs"
    grows = True

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, is_raster, "Moving")
        self.memory = remembered(self.viewer, "pairs", PairPicking)
        self.pairs = self.memory.points
        self._images = ImageChoice(self.viewer, self.source)
        self.reference, self.volume = self._images.reference, self._images.volume
        self._fitter = Fitter(self._fit_arrived, self.fail)
        self.state = AlignState(self.pairs, self._images, self._fitter)
        self._awaited: Recipe | None = None
        self.swap_button = button("⇅", "Swap the moving layer and the reference.", self._swap)
        self.swap_button.max_width = 28
        self.fitting = fitting = ModelPanel(self.state)
        self.model, self.robust, self.threshold = fitting.model, fitting.robust, fitting.threshold
        self.pick_button = button(
            "Pick pairs",
            "Click a point on one image, then its partner on the other.\n"
            "Drag a point, or nudge it with the arrow keys; right-click to delete it.\n"
            "Esc stops, and Enter applies.",
            self.toggle_picking,
        )
        self.whole_button = button("Show all", "Zoom out to both whole images.", self._show_all)
        self.slices = SliceSliders()
        self.opacity = Slider(
            label="Overlay", value=50, max=100, tooltip="The opacity of the moved image."
        )
        viewer, state, actions = self.viewer, self.state, self.actions
        self.matching = MatchingControls(
            viewer, state, actions, self.with_prompt, lambda: fitting.is_deformable
        )
        self.panel = PairPanel(state, actions, self.show_pair)
        self.result = ResultPanel(viewer, state, actions, lambda: self.results.main)
        self.matrix = MatrixPanel(state, actions)
        self.exchange = PairImportExport(
            viewer, state, actions, self.restore, lambda: self._fitter.wait().model
        )
        state.pairs_arrived.connect(self.editing(self.start_picking))
        self.form.add(
            row(self.reference, self.swap_button, label="Reference"), self.volume, fitting
        )
        self.form.add(row(self.pick_button, self.matching.find_button, self.whole_button))
        self.form.add(self.reuse_button, self.slices, self.panel)
        refining = row(self.robust, self.matching.snaps, self.matching.refine_button)
        self.form.add(refining, self.opacity)
        self._for_pairs = refining, self.opacity, self.result, self.matrix, self.advanced
        self.form.add(self.result.comparison, self.result, self.matrix, self.exchange)
        self.advanced.body.add(self.threshold, *self.result.resampling.advanced)
        self.reference.changed.connect(self._reference_changed)
        self.volume.changed.connect(self.restart_picking)
        self.results.append(self.result.check_button)
        if earlier := self.memory.images_among(self.source.choices):
            self.source.value, self.reference.value = earlier
            self.volume.value = self.pairs.ndim == 3
            fitting.offer(self.pairs.ndim)
            fitting.restore(self.memory.choices)
        self.layer_choices.append(self.reference)
        self.finish()
        if not earlier:
            self._images.prefer_another_file()
        self.form.native.layout().setStretchFactor(self.panel.native, 1)
        self.form.native.layout().addStretch()  # takes the room while the table is hidden

    @property
    def geometry(self) -> LayerGeometry:
        return LayerGeometry(self.layer, self._images.axes)

    @property
    def others(self) -> list[Layer]:
        chosen = dict.fromkeys([*super().others, *self.result.along.value])
        return [layer for layer in chosen if layer not in self.inputs]

    def follows(self, selected: Sequence[Layer]) -> bool:
        # The pairs belong to two layers, which a stray selection must not change.
        has_pairs = self.memory.images_among(self.source.choices)
        return self.source.value in selected or not (self.picker or has_pairs)

    def source_changed(self) -> None:
        self._fitter.forget()
        self.reference.avoid(self.source.value)
        self._reference_changed()

    def reset_choices(self, *_: object) -> None:
        super().reset_choices()
        self.reference.avoid(self.source.value)
        if self._awaited:  # not at once: napari is still adding the layer
            QTimer.singleShot(0, self._restore_awaited)

    def new_picker(self, responses: Responses) -> PairPicker:
        viewport = Viewport(self.viewer, self._images.geometries()[REFERENCE].layer)
        self._ask_for_fit()
        picker = PairPicker(
            viewport, self._images.geometries(), self.state, responses, self._completed
        )
        self.slices.steer(picker.sides)
        return picker

    def detach(self) -> None:
        super().detach()
        self.panel.stop()
        self._fitter.forget()

    def view_closed(self) -> None:
        with contextlib.suppress(RuntimeError):  # Qt may have deleted the controls already
            self.slices.steer(())
        super().view_closed()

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
        self.close_view()
        with self.ignoring_events():
            self._images.choose_for(recipe)
            grids = self.geometry.grid, self._images.geometries()[REFERENCE].grid
            pairs = alignment.pairs_on(recipe, *grids)
            self.follow_images()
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
            self._ask_for_fit()
            self.show_recipe(None)

    def describe(self) -> str:
        self._ask_for_fit()
        if not self._fitter.is_busy:
            return super().describe() + self._stack_hint()
        self.update_controls()
        self.show_recipe(None)
        return self.with_prompt(_FITTING)

    def _stack_hint(self) -> str:
        """Say so if one transform will move many frames, which drift would need one each."""
        geometry = self.geometry
        sizes = zip(geometry.layer.axis_labels, geometry.levels[0].shape, strict=False)
        others = [size for axis, size in enumerate(sizes) if axis not in geometry.axes]
        if (count := math.prod(n for label, n in others if letter_for(label) != "C")) < 2:
            return ""
        return (
            f" This one transform moves all {count} frames alike. "
            "To undo drift from frame to frame, use Align stack."
        )

    def update_controls(self) -> None:
        self.pick_button.text = "Stop picking" if self.picker else "Pick pairs"
        has_pairs = bool(self.pairs.state)
        self.form.show_only_if(has_pairs, *self._for_pairs)
        self.form.show_only_if(has_pairs or self.pairs.can_undo or self.pairs.can_redo, self.panel)
        self.form.show_only_if(bool(self.memory.offer), self.reuse_button)
        self.copy_button.native.setHidden(not has_pairs)
        self.whole_button.native.setHidden(self.picker is None)
        self.matching.find_button.native.setHidden(self.pairs.ndim == 3)
        self.pick_button.enabled = self.swap_button.enabled = self._images.are_chosen
        self.form.show_only_if(self._images.shared_volume is not None, self.volume)

    def explain(self, error: GeowarpError) -> str:
        shown = Align.of(self.state.recipe).model if self.state.recipe else None
        is_simpler = self.picker and shown not in (None, self._fitter.latest.model)
        preview = f" The overlay shows the {shown} fit." if is_simpler else ""
        return self.with_prompt(f"{error}{preview}")

    def show_recipe(self, recipe: Recipe | None) -> None:
        self.state.announce_fit()
        self.memory.choices = self.fitting.choices
        self.opacity.enabled = bool(self.picker and self.state.shown_fit)
        self._draw()

    def next_step(self) -> str:
        if not self.picker:
            return "Press Apply"
        if self.pairs.state[-1].checks and not self.pairs.awaited:  # Find pairs came last
            return "Check the overlay, then press Apply"
        return f"{self.pairs.prompt} Or press Apply"

    def call(self) -> Call:
        if self._awaited and not self._images.are_chosen:
            raise NotReady(ask_for_images(self._awaited))
        self._ask_for_fit()
        call, count = self._call_without_model(), len(self.pairs.used)
        if not self.pairs.state:
            or_find = ", or Find pairs" * (self.pairs.ndim == 2)
            raise NotReady("" if self.picker else f"Press Pick pairs{or_find}.")
        if count < (needed := self._pairs_needed):
            pairs = f"{needed} pair{'s' * (needed > 1)}"
            raise NotReady(f"The {self.model.value} model needs {pairs}, and has {count}.")
        fit = self._fitter.wait()
        return FittedCall(**vars(with_model(call, fit.model)), fit=fit)

    @property
    def _pairs_needed(self) -> int:
        model = self.model.value
        return 1 if model == AUTOMATIC else model_named(model, self.pairs.ndim).pairs_needed

    def shown_beside_results(self) -> Layer | None:
        return self.reference.value

    def _call_without_model(self) -> Call:
        moving, geometries = self.layer, self._images.geometries()
        used = [pair.is_used for pair in self.pairs.state]
        src, dst = (
            geometry.tidy_all(self.pairs.points(side)) for side, geometry in enumerate(geometries)
        )
        keywords = self.result.keywords(moving) | self.fitting.keywords()
        if self._images.axes != (-2, -1):
            keywords["axes"] = self._images.axes
        if not all(used):
            keywords["enabled"] = used
        return Call(align, moving, (self.reference.value, src, dst), keywords, self.others)

    def follow_images(self) -> None:
        geometries = self._images.geometries()
        self.memory.follow(geometries, self.viewer.layers)
        self.pairs.ndim = geometries[MOVING].ndim
        self.fitting.offer(self.pairs.ndim)

    def _ask_for_fit(self) -> None:
        try:
            self.follow_images()
            call, geometries = self._call_without_model(), self._images.geometries()
            self._fitter.ask(call, self.model.value, geometries, self.pairs.checks)
        except GeowarpError:  # the status line reports it
            self._fitter.forget()

    def _fit_arrived(self) -> None:
        """Show the fit, but keep a message that the user has had no time to read."""
        message, is_error = self.status.value, self.status.is_error
        self.refresh()
        if not (message.endswith(_FITTING) or self.status.is_error):
            self.status.say(message, error=is_error)

    def _draw(self) -> None:
        if self.picker:
            model = self.model.value
            # One pair says nothing of rotation or scale, unless the model has neither.
            links = len(self.pairs.used) > 1 or (model != AUTOMATIC and self._pairs_needed == 1)
            shows_deformation = self.fitting.shows_deformation.value
            self.picker.show(
                self.opacity.value / 100, links=links, shows_deformation=shows_deformation
            )

    def _completed(self, index: int) -> None:
        if self.matching.snaps.value and self.matching.snaps.enabled:
            with self.reporting():
                self.matching.refine([self.pairs.state[index]])

    def _restore_awaited(self) -> None:
        recipe = self._awaited
        if recipe and None not in self._images.named_in(recipe):
            self.editing(lambda: self.restore(recipe))()

    def _show_all(self) -> None:
        if self.picker:
            self.picker.show_all()

    def _swap(self) -> None:
        if self._images.are_chosen:
            was_picking = self.is_picking
            with batched(self.viewer) if was_picking else contextlib.nullcontext():
                with self.ignoring_events():
                    self.close_view()
                    self.memory.hand_over()
                    self.pairs.swap_sides()
                    self.source.value, self.reference.value = self.inputs[::-1]
                self.editing(self.start_picking if was_picking else self.refresh)()

    def _reference_changed(self) -> None:
        self.result.along.reset_choices()
        self.restart_picking()
