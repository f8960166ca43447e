"""What all the widgets share: the source, the status line, Apply, and cleaning up."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from magicgui.widgets import Container, Widget
from napari.components import ViewerModel
from napari.layers import Layer
from qtpy.QtCore import Qt

from ...layers.layer_geometry import LayerGeometry, unwrapped
from ..background_work import sentence_for
from ..canvas.connections import Connections
from ..canvas.picking_view import PickingView
from ..canvas.viewport import shown_axes
from ..controls.basic import Collapsible, Form, Note, StatusLine, button, row, value_controls
from ..controls.dialogs import copy_text
from ..controls.layer_choice import LayerChoice, short_names, user_layers
from .background_job import Job
from .console_namespace import offer_gw
from .docking import DockWatcher, Scroller
from .panel_callbacks import Actions, NotReady
from .result_buttons import Results
from .user_selection import Selection, leader_of

_GEOMETRY = "data", "scale", "translate", "rotate", "shear", "affine", "units"


class BaseWidget(Container[Widget]):
    """A dock widget. Subclasses fill `form` and `advanced`, then call `finish`."""

    grows = False
    """Whether the form takes all the height of the dock, for the sake of a table in it."""

    def __init__(
        self, viewer: ViewerModel, accepts: Callable[[Layer], bool], label: str = "Layer"
    ) -> None:
        super().__init__(labels=False)
        self.viewer: ViewerModel = unwrapped(viewer)
        self.picking_view: PickingView | None = None
        self._accepts = accepts
        self._others: list[Layer] = []
        self._connections = Connections()
        self._sliders = _sliders_of(self.viewer)
        self._is_attached = self._ignores_events = self._is_ready = False
        self._selection = Selection(self.viewer)
        tooltip = "The layer to work on. It follows the layer that you select."
        self.source = LayerChoice(self.viewer, label, tooltip, accepts)
        self.layer_choices = [self.source]
        """The drop-downs of all the layers that Apply reads."""
        self.companions, self.status = Note(), StatusLine()
        self.form = Form(self.source, self.companions)
        self.advanced = Collapsible("Advanced", "Show or hide the less common choices.")
        self.apply_button = button("Apply", "Add the result as a new layer.", self.apply)
        self.copy_button = button(
            "Copy as Python", "Copy the line that does the same in napari's console.", self.copy
        )
        self.restore_button = button(
            "Single view", "End the side-by-side view. All layers stay.", self.close_view
        )
        self._job = Job(self.status, self.refresh)
        self.progress_bar, self.cancel_button = self._job.progress_bar, self._job.cancel_button
        self.actions = Actions(
            self.editing,
            self.run,
            self.fail,
            self.refresh,
            self.open_view,
            self.close_view,
            self.ignoring_events,
            lambda: self.results.undo(),
            lambda: self.results.can_undo,
            self.note_if_outdated,
        )
        self.results = Results(self.viewer, self.actions, self._selection)
        self.footer: list[Widget] = [self.results]
        """The rows between Apply and the status line."""
        self._watcher = DockWatcher(self.native, self.viewer)
        self._watcher.shown.connect(self.attach)
        self._watcher.hidden.connect(self.stop_picking)
        self._watcher.closed.connect(self.detach)
        self._watcher.entered.connect(self.apply)
        offer_gw(self.viewer)

    # What a subclass provides.

    def describe(self) -> str:
        """Bring the controls up to date, and return what Apply would do; or raise why not."""
        raise NotImplementedError

    def start(self) -> None:
        """Begin what Apply does, through `run`."""
        raise NotImplementedError

    def as_python(self) -> str:
        raise NotImplementedError

    def source_changed(self) -> None:
        """React to another source, before the status is refreshed."""

    def note_if_outdated(self, result: Layer) -> str:
        """Return what to say on saving a result, if Apply would now give another."""
        return ""

    @property
    def inputs(self) -> list[Layer]:
        """The layers whose edits count as a change of source."""
        chosen = (choice.value for choice in self.layer_choices)
        return [layer for layer in chosen if layer is not None]

    def follows(self, selected: Sequence[Layer]) -> bool:
        """Return whether the source should become one of these newly selected layers."""
        return not self.is_picking or self.source.value in selected

    # What a subclass can use.

    def finish(self, *last: Widget) -> None:
        """Complete the layout, and start following the viewer."""
        self.form.add(*([self.advanced] if len(self.advanced.body) else []), *last)
        self._lay_out()
        self.source.changed.connect(self._source_chosen)
        for control in value_controls(self.form):
            if control is not self.source:
                control.changed.connect(self._control_changed)
        self.attach()

    @property
    def layer(self) -> Layer:
        if self.source.value is None:
            raise NotReady("Open an image to begin. File > Open Sample > GeoWarp has some.")
        return self.source.value

    @property
    def is_picking(self) -> bool:
        """Whether the canvas is arranged for picking points, or for a preview."""
        return self.picking_view is not None and self.picking_view.is_picking

    @property
    def others(self) -> list[Layer]:
        """The layers that were selected together with the source."""
        return [layer for layer in self._others if layer in self.viewer.layers]

    @property
    def geometry(self) -> LayerGeometry:
        return LayerGeometry(self.layer, shown_axes(self.viewer))

    def editing(self, edit: Callable[[], object]) -> Callable[[], None]:
        """Return a button's action: make an edit, and show its effect or why it failed."""

        def pressed() -> None:
            with self.reporting():
                said = edit()
                self.results.keep()
                self.refresh()
                if isinstance(said, str):
                    self.status.say(said)

        return pressed

    def axes_keyword(self) -> dict[str, Any]:
        axes = shown_axes(self.viewer)
        return {} if axes == (-2, -1) else {"axes": axes}

    @contextlib.contextmanager
    def reporting(self) -> Iterator[None]:
        """Turn any failure in the block into a sentence on the status line."""
        try:
            yield
        except Exception as error:
            self.status.say(sentence_for(error), error=not isinstance(error, NotReady))

    @contextlib.contextmanager
    def ignoring_events(self) -> Iterator[None]:
        """Ignore the viewer's events while the widget itself rearranges it."""
        did_ignore, self._ignores_events = self._ignores_events, True
        try:
            yield
        finally:
            self._ignores_events = did_ignore

    def run(
        self, work: Callable[[], Any], done: Callable[[Any], str], doing: str, writes: bool = False
    ) -> None:
        """Do `work` off the GUI thread. `done` takes its result and says what happened."""
        self._job.start(work, self.ignoring_events()(done), doing, writes=writes)

    def fail(self, sentence: str) -> None:
        self.status.say(sentence, error=True)

    def open_view(self, **arrangement: Any) -> PickingView:
        self.close_view()
        with self.ignoring_events():
            self.picking_view = PickingView(self.viewer, ended=self.view_closed, **arrangement)
        return self.picking_view

    # What the user does.

    @property
    def is_running(self) -> bool:
        return self._job.is_busy

    def apply(self) -> None:
        if not self.is_running:
            with self.reporting():
                self.start()

    def copy(self) -> None:
        with self.reporting():
            copy_text(self.as_python())
            self.status.say("Copied. Paste it into napari's console.")

    def close_view(self) -> None:
        """Restore the viewer to how it was before `open_view`."""
        if self.picking_view:
            with self.ignoring_events():
                self.picking_view.close()
            self.refresh()

    def stop_picking(self) -> None:
        if self.is_picking:
            self.close_view()

    def view_closed(self) -> None:
        picking_view, self.picking_view = self.picking_view, None
        self.refresh()
        if picking_view and picking_view.closing_message:
            self.status.say(picking_view.closing_message)

    def refresh(self) -> None:
        if self._ignores_events or not self._is_attached:
            return
        names = ", ".join(short_names([k for k in self.others if k in self._others]))
        self.companions.say(f"Together with: {names}" if names else "")
        self.restore_button.visible = self.picking_view is not None and not self.is_picking
        if not self.is_running:
            self._is_ready = False
            with self.reporting():
                self.status.say(self.describe())
                self._is_ready = True
        self.apply_button.enabled = self._is_ready and not self.is_running
        self.copy_button.enabled = self._is_ready
        self.results.follow(is_running=self.is_running)

    # Following the viewer.

    def attach(self) -> None:
        if self._is_attached:
            return
        self._is_attached, self._job.is_orphaned = True, False
        layers, dims = self.viewer.layers.events, self.viewer.dims.events
        connect = self._connections.connect
        connect(self._layers_changed, layers.inserted, layers.removed)
        connect(self._layers_changed, layers.reordered, layers.renamed)
        connect(self._layer_edited, layers)
        connect(self._follow_selection, self.viewer.layers.selection.events.changed)
        connect(self._plane_changed, dims.ndisplay, dims.order)
        connect(self._slice_changed, dims.point)
        with self.ignoring_events():
            self.reset_choices()
        self._follow_selection()
        self.source_changed()
        self.refresh()

    def detach(self) -> None:
        """Stop all work, and take this widget's previews and callbacks out of the viewer."""
        if not self._is_attached:
            return
        self._is_attached = False
        self._job.abandon()
        self.results.keep()
        self.close_view()
        self._connections.close()
        with contextlib.suppress(RuntimeError):  # Qt may have deleted the controls already
            self.apply_button.enabled = self._is_ready

    def reset_choices(self, *_: Any) -> None:
        if self._is_attached:  # napari goes on calling this after the dock has gone
            super().reset_choices()

    def _control_changed(self) -> None:
        self.results.keep()
        self.refresh()

    def _layers_changed(self) -> None:
        self.reset_choices()
        self.refresh()

    def _layer_edited(self, event: Any) -> None:
        if event.type not in _GEOMETRY:
            return
        if any(layer in event.sources for layer in self.inputs):
            self.source_changed()
            self.refresh()
        elif any(layer in event.sources for layer in self.others):
            self.refresh()

    def _follow_selection(self) -> None:
        if self._ignores_events or (
            self.picking_view and not self.picking_view.is_open
        ):  # it is being put back
            return
        selected = self._selection.chosen()
        usable = [layer for layer in user_layers(self.viewer, self._accepts) if layer in selected]
        if not usable or not self.follows(usable):
            return
        self.reset_choices()
        self.source.value = leader = leader_of(usable[::-1], self.source.value)
        self._others = [layer for layer in selected if layer is not leader]
        self.refresh()

    def _source_chosen(self) -> None:
        self._others = []
        self.stop_picking()
        self.source_changed()
        self.refresh()

    def _plane_changed(self) -> None:
        self._sliders = _sliders_of(self.viewer)
        if not self._ignores_events:
            self.stop_picking()
        self.source_changed()
        self.refresh()

    def _slice_changed(self) -> None:
        # napari also sends this when a preview grows, and a refresh would wipe the last message.
        before, self._sliders = self._sliders, _sliders_of(self.viewer)
        if self.is_picking and before != self._sliders:
            self.refresh()

    def _lay_out(self) -> None:
        buttons = row(self.apply_button, self.copy_button, self.restore_button)
        self.extend([buttons, *self.footer, self._job, self.status, self.form])
        layout = self.native.layout()
        layout.setContentsMargins(6, 4, 6, 6)
        # Only the choices scroll, so that the status and Apply are always in view.
        layout.insertWidget(0, Scroller(self.form, grows=self.grows))
        if not self.grows:
            self.form.native.layout().addStretch()
            layout.addStretch()
        self.apply_button.native.setStyleSheet("font-weight: bold;")
        # A click on a button leaves the focus here, from where keys go on to the viewer.
        self.native.setFocusPolicy(Qt.FocusPolicy.ClickFocus)


def _sliders_of(viewer: ViewerModel) -> list[float]:
    return [viewer.dims.point[axis] for axis in viewer.dims.not_displayed]
