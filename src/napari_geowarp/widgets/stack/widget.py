"""The Align stack widget."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from magicgui.widgets import CheckBox
from napari.components import ViewerModel
from napari.layers import Layer

from ...core.errors import GeowarpError
from ...files.recipe_json import load_recipe
from ...files.tables.frame_transforms import write_frame_transforms
from ...layers.change_detection import edit_counts, fingerprint
from ...layers.deferred_call import Call
from ...layers.functions.shared_steps import with_geometry
from ...layers.functions.stack_alignment import LayerStack, align_stack
from ...matching.stacks.fit import doubt_note
from ...recipes.frame_canvases import CANVASES
from ...recipes.frame_motion import FrameMotion
from ...recipes.operations.stack_alignment import AlignStack
from ...recipes.recipe import Recipe
from ...recipes.stack_measuring import MeasuredStack
from ...units import conversion
from ..align.pair_picker import PairPicker
from ..base.operation_widget import OperationWidget
from ..base.panel_callbacks import NotReady
from ..canvas.picker import Responses
from ..canvas.viewport import Viewport, shown_axes
from ..controls.basic import Form, Note, button, integer, menu, row, set_quietly
from ..controls.dialogs import ask_to_open, save_as
from ..controls.layer_choice import is_raster
from ..controls.option_controls import OptionControls
from .frame_pairing import FramePairing
from .measuring_panel import MeasuringPanel
from .motion_plot import MotionPlot
from .state import StackState

_STILL = 0.1  # pixels


@dataclasses.dataclass(frozen=True)
class _MeasuredCall(Call):
    """A call whose recipe is at hand, so that it need not measure again."""

    known: Recipe = dataclasses.field(kw_only=True)

    def recipe(self) -> Recipe:
        return self.known


class StackWidget(OperationWidget):
    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, lambda k: is_raster(k) and k.ndim > 2, "Stack")
        self._states: WeakKeyDictionary[Layer, dict[object, StackState]] = WeakKeyDictionary()
        self._motion: FrameMotion | None = None
        self._pairing: FramePairing | None = None
        self.picker: PairPicker | None = None
        act = self.editing
        self.measuring = MeasuringPanel(self.viewer)
        self.reference = integer(
            "Reference", "The number of the frame that stays where it is.", 0, least=0
        )
        self.measure_button = button("Measure", "Find how each frame has moved.", self.measure)
        self.plot, self.summary, self.frame_note = MotionPlot(self.go_to), Note(), Note()
        self.correct_button = button(
            "Correct by hand",
            "Click the same spots in this frame and in its neighbour.\n"
            "Drag a point to move it, and right-click to delete it.",
            act(self._toggle_correcting),
        )
        self.exclude = CheckBox(
            text="Exclude", tooltip="Do not trust this frame: place it between those around it."
        )
        self.exclude.changed.connect(act(self._exclude))
        self.canvas = menu(
            "Canvas",
            "Which part of the scene the result shows.",
            {v: k for k, v in CANVASES.items()},
        )
        self.export_button = button(
            "Export table…", "Save each frame's shift, angle and matrix as CSV.", act(self._export)
        )
        self.load_button = button(
            "Load corrections…",
            "Go on from a saved recipe of this stack.",
            act(self._load_corrections),
        )
        self.resampling = OptionControls("constant", has_horizon=False)
        by_hand = row(self.correct_button, self.exclude)
        self._review = Form(self.plot, self.summary, self.frame_note, by_hand, self.canvas)
        self.form.add(self.measuring, self.reference, self.measure_button, self._review)
        self.advanced.body.add(self.measuring.fixed_pattern, self.measuring.in_plane)
        self.advanced.body.add(self.resampling.method, *self.resampling.advanced)
        self.advanced.body.add(row(self.export_button, self.load_button))
        self.finish()

    @property
    def stack(self) -> LayerStack:
        if self.source.value is None:
            raise NotReady(
                "Open an image with frames: a time-lapse, or sections. "
                "File > Open Sample > GeoWarp has Drifting cells."
            )
        return self.measuring.stack_of(self.layer, shown_axes(self.viewer))

    @property
    def state(self) -> StackState:
        frames = self.stack.frames
        of_layer = self._states.setdefault(self.layer, {})
        return of_layer.setdefault((frames.index, frames.count), StackState())

    @property
    def frame(self) -> int:
        """The frame on show."""
        stack = self.stack
        position = Viewport(self.viewer, self.layer).position_in(self.layer)[stack.axes.frames]
        number = round((position - stack.frames.origin) / stack.frames.step)
        return int(np.clip(number, 0, stack.frames.count - 1))

    @property
    def others(self) -> list[Layer]:
        # A region that is drawn once, on one frame or on none, is not part of the movie.
        return [layer for layer in super().others if layer is not self.measuring.region.value]

    @property
    def inputs(self) -> list[Layer]:
        region = self.measuring.region.value
        return [*super().inputs, *([] if region is None else [region])]

    def follows(self, selected: Sequence[Layer]) -> bool:
        # A mask that is selected to paint a region on is not the next stack to align.
        return super().follows(selected) and list(selected) != [self.measuring.region.value]

    def attach(self) -> None:
        if not self._is_attached:
            self._connections.connect(self._show_frame, self.viewer.dims.events.point)
        super().attach()

    def measure(self) -> None:
        with self.reporting():
            self.close_view()
            stack, state, subject = self.stack, self.state, self._subject()
            sampling = self.measuring.sampling

            def done(measured: MeasuredStack) -> str:
                state.measured, state.measured_for = measured, subject
                return self._described()

            self.run(lambda: stack.measure(**sampling), done, "Measuring…")

    def go_to(self, frame: int) -> None:
        if not self.picker:
            with self.reporting():
                frames = self.stack.frames
                place = frames.origin + frame * frames.step
                Viewport(self.viewer, self.layer).slide_to(frames.index, place, frames.unit)

    def describe(self) -> str:
        sentence = super().describe()
        if self._pairing and self.picker:
            self.picker.show(0.5, links=bool(self._pairing.pairs.used), shows_deformation=False)
            return f"{self._pairing.pairs.prompt} Press Done when the two lie on each other."
        outdated = "The result does not have your latest corrections or choices. "
        return outdated * self._is_outdated() + sentence

    def refresh(self) -> None:
        super().refresh()
        # One frame that lacks its correction is too easily overlooked.
        self.results.save_button.enabled = not self._is_outdated()

    def _is_outdated(self) -> bool:
        return bool(self.results.main and self.note_if_outdated(self.results.main))

    def start(self) -> None:
        self.close_view()  # which takes in the pairs that are being picked
        super().start()

    def call(self) -> Call:
        stack, state = self.stack, self.state
        self.reference.max = stack.frames.count - 1
        options: Any = self.resampling.keywords(self.layer)
        if state.measured is None or state.measured_for != self._subject():
            raise NotReady(f"Press Measure to find how the {stack.frames.count} frames have moved.")
        recipe = state.recipe(self.reference.value, self.canvas.value)
        plane = stack.plane
        chosen = {
            "reference": self.reference.value,
            "canvas": self.canvas.value * (self.canvas.value != "reference"),
            "exclude": sorted(state.excluded),
            "pairs": {
                frames: tuple(
                    (plane if len(k[0]) == 2 else stack.geometry).tidy_all(k) for k in ends
                )
                for frames, ends in state.pairs.items()
            },
        }
        keywords = self.measuring.keywords | {k: v for k, v in chosen.items() if v} | options
        known = with_geometry(recipe, stack.geometry, options)
        return _MeasuredCall(
            align_stack, self.layer, (stack.model,), keywords, self.others, known=known
        )

    def show_recipe(self, recipe: Recipe | None) -> None:
        is_measured = self._is_measured()
        self.form.show_only_if(is_measured, self._review)
        self.form.show_only_if(not is_measured, self.measure_button)
        self.measure_button.enabled = self.source.value is not None
        self.export_button.enabled = recipe is not None
        self.load_button.enabled = self.source.value is not None
        self.correct_button.text = "Done" if self.picker else "Correct by hand"
        self._motion = None
        if not is_measured:
            return
        # The motion can be shown even if the chosen canvas is refused.
        shown = recipe or self.state.recipe(self.reference.value, "reference")
        self._motion = motion = FrameMotion.of(shown)
        by_hand = [frame for frame, _ in self.state.pairs]
        self.plot.draw(motion, by_hand, has_angles=self.measuring.model.value != "translation")
        doubts = doubt_note(motion.doubtful, self.reference.value)
        if (
            not doubts
            and np.abs(motion.shifts).max() < _STILL
            and np.abs(motion.angles).max() < 0.05
        ):
            doubts = "If the scene does move, try Ignore dust on the camera, under Advanced."
        self.summary.say(f"{motion.summary}. {doubts}".strip())
        self._show_frame()

    def view_closed(self) -> None:
        pairing, self._pairing, self.picker = self._pairing, None, None
        try:
            if pairing:
                pairing.keep()
        except GeowarpError as error:
            super().view_closed()
            self.fail(str(error))
        else:
            super().view_closed()

    def _subject(self) -> object:
        """Return a value that changes with all that the measurement depends on."""
        stack, sampling = self.stack, self.measuring.sampling
        if region := sampling.get("region"):
            sampling["region"] = fingerprint(region)
        placement = stack.geometry.matrix.tobytes(), stack.geometry.unit
        return stack.model, stack.axes, sampling, placement, edit_counts(self.layer)

    def _is_measured(self) -> bool:
        try:
            return self.state.measured_for == self._subject()
        except GeowarpError:
            return False

    def _described(self) -> str:
        try:
            return self.describe()
        except NotReady as error:  # a choice was changed during the work
            return str(error)

    def _show_frame(self) -> None:
        if self._motion is None or self._ignores_events or not self._is_measured():
            return
        frame, state = self._pairing.frames[0] if self._pairing else self.frame, self.state
        self.plot.mark(frame)
        self.frame_note.say(_frame_sentence(frame, self._motion, state.neighbour_of(frame)))
        set_quietly(self.exclude, frame in state.excluded)
        # Excluding a frame would throw away the pairs that were picked on it.
        self.exclude.enabled = not (self.picker or any(frame in pair for pair in state.pairs))

    def _exclude(self) -> None:
        self.state.set_excluded(self.frame, self.exclude.value)

    def _toggle_correcting(self) -> None:
        if self.picker:
            self.close_view()
            return
        if shown_axes(self.viewer) != (-2, -1):
            raise NotReady("To correct by hand, show the last two axes in their usual order.")
        self.close_view()
        stack, state, frame = self.stack, self.state, self.frame
        alignment = AlignStack.of(state.recipe(self.reference.value, "reference"))
        doubtful = np.isin(range(stack.frames.count), alignment.doubtful)
        if (other := state.neighbour_of(frame)) is None:
            other = state.best_neighbour(frame, alignment.reference, doubtful)
        link = np.linalg.solve(alignment.matrices[other], alignment.matrices[frame])
        position = Viewport(self.viewer, self.layer).position_in(self.layer)
        pairing = FramePairing(stack, state, (frame, other), position, link)
        responses = Responses(self.open_view, self.refresh, self.close_view, self.fail, self.native)
        viewport = Viewport(self.viewer, pairing.geometries[1].layer)
        with self.ignoring_events():
            self.picker = PairPicker(viewport, pairing.geometries, pairing, responses)
        self._pairing = pairing

    def _export(self) -> str | None:
        motion = FrameMotion.of(self.call().recipe())
        return save_as(
            self,
            "Export the transforms",
            ["Table (*.csv)"],
            lambda path: write_frame_transforms(path, motion),
            "transforms",
        )

    def _load_corrections(self) -> str | None:
        if not (path := ask_to_open(self, "Load corrections", "GeoWarp recipe (*.json)")):
            return None
        recipe = load_recipe(path)
        alignment, stack = AlignStack.of(recipe), self.stack
        if alignment.axis.count != stack.frames.count:
            raise GeowarpError(
                f"{path.name} is for {alignment.axis.count} frames, and this stack has "
                f"{stack.frames.count}."
            )
        self.close_view()
        self.state.restore(alignment, conversion(recipe.units[0], stack.geometry.unit))
        if alignment.model in self.measuring.model.choices:
            self.measuring.model.value = alignment.model
        self.measuring.fixed_pattern.value = alignment.fixed_pattern
        self.reference.value, self.canvas.value = alignment.reference, alignment.canvas
        count = len(alignment.excluded) + len(alignment.pairs)
        next_step = "" if self._is_measured() else " Press Measure."
        return f"Loaded {count} correction{'s' * (count != 1)}.{next_step}"


def _frame_sentence(frame: int, motion: FrameMotion, neighbour: int | None) -> str:
    ways = (("deeper", "shallower"), ("down", "up"), ("right", "left"))[-motion.shifts.shape[1] :]
    parts = [
        f"{abs(shift):.1f} px {way[int(shift < 0)]}"
        for shift, way in zip(motion.shifts[frame], ways, strict=True)
        if abs(shift) >= 0.05
    ]
    if abs(angle := motion.angles[frame]) >= 0.05:
        parts.append(f"{abs(angle):.1f}° {'counter-' * int(angle > 0)}clockwise")
    how = f" by your pairs with frame {neighbour}" * (neighbour is not None)
    how += ", as a guess" * int(motion.doubtful[frame])
    return f"Frame {frame} {'moves ' + ', '.join(parts) if parts else 'stays'}{how}."
