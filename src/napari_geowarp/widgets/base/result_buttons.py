"""The next steps after Apply: save the results, or take them back."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence

from magicgui.widgets import Container, Widget
from napari.components import ViewerModel
from napari.layers import Layer
from qtpy.QtCore import QTimer

from ...layers.change_detection import Fingerprint, fingerprint
from ..canvas.connections import Connections
from ..canvas.qt_canvas import remove_together
from ..controls.basic import button, row
from ..controls.dialogs import may_remove
from .panel_callbacks import Actions
from .saving import SaveOptions, save_results
from .user_selection import Selection

_UNDO_KEY = "Control-Z"


class Results(Container[Widget]):
    """The latest Apply's layers, and a row of buttons that shows while there are any."""

    def __init__(self, viewer: ViewerModel, actions: Actions, selection: Selection) -> None:
        super().__init__(labels=False)
        self.margins = 0, 0, 0, 0
        self.native.layout().setSpacing(4)
        self._viewer, self._actions, self._selection = viewer, actions, selection
        self._source_names: Mapping[Layer, str] = {}
        self._as_made: dict[Layer, Fingerprint] = {}
        self._chosen: Sequence[Layer] = ()
        self._main: Layer | None = None
        self._undoable: Connections | None = None
        self.save_button = button(
            "Save…",
            "Save all that the latest Apply added, with its calibration.",
            actions.editing(self._save),
        )
        self.remove_button = button(
            "Remove result",
            "Delete what the latest Apply added. Straight after it, Ctrl+Z does so too.",
            actions.editing(self.remove_layers),
        )
        self.save_options = SaveOptions()
        self.extend([row(self.save_button, self.remove_button), self.save_options])
        self.native.hide()

    @property
    def layers(self) -> list[Layer]:
        return [layer for layer in self._source_names if layer in self._viewer.layers]

    @property
    def main(self) -> Layer | None:
        """The result of the widget's own layer, or if that is gone, another one."""
        return self._main if self._main in self.layers else next(iter(self.layers), None)

    @property
    def can_undo(self) -> bool:
        return self._undoable is not None

    def take(self, source_names: Mapping[Layer, str], main: Layer, chosen: Sequence[Layer]) -> None:
        """Select results that have just been added. When they go, `chosen` are selected again."""
        self.keep()
        self._source_names, self._main, self._chosen = source_names, main, chosen
        self._as_made = {layer: fingerprint(layer) for layer in source_names}
        self._selection.select(self.layers, as_chosen=False)
        self._undoable = self._offer_undo()

    def follow(self, *, is_running: bool) -> None:
        if self._source_names and not self.layers:
            # After the bin, napari goes on to select a neighbour, which is nobody's choice.
            chosen = self._forget()
            QTimer.singleShot(0, lambda: self._selection.select(chosen, as_chosen=True))
        self.remove_button.text = f"Remove result{'s' * (len(self.layers) > 1)}"
        self.enabled = bool(self.layers) and not is_running
        self.native.setVisible(bool(self.layers))

    def keep(self) -> None:
        """Leave Undo to other things, now that the user has gone on."""
        if self._undoable:
            self._undoable.close()
        self._undoable = None

    def undo(self) -> bool:
        """Remove the results if nothing has been done since, and return whether that was so."""
        could = self.can_undo
        if could:
            self._actions.editing(self.remove_layers)()
        return could

    def remove_layers(self) -> str:
        layers, said = self.layers, f"Removed {self.summary}."
        if not may_remove(self, layers, self._as_made):
            return "Nothing was removed."
        chosen = self._forget()
        with self._actions.ignoring_events():
            self._actions.close_view()
            remove_together(self._viewer, layers)
            self._selection.select(chosen, as_chosen=False)
        return said

    @property
    def summary(self) -> str:
        more = len(self.layers) - 1
        return (
            f"“{self.main.name}”{f' and {more} more' if more else ''}" if self.main else "nothing"
        )

    def _save(self) -> None:
        if self.main:
            save_results(self, self._actions, self.layers, self.main, self.save_options)

    def _forget(self) -> Sequence[Layer]:
        """Let go of the results, and return the layers that were chosen for them."""
        self.keep()
        chosen, self._source_names, self._main, self._chosen = self._chosen, {}, None, ()
        self._as_made = {}
        return chosen

    def _offer_undo(self) -> Connections:
        """Bind the key until a result is edited or others are selected. Closing unbinds it."""
        offer = Connections()
        # A selected Labels layer would take the key before the viewer sees it.
        for owner in self._viewer, *self.layers:
            with contextlib.suppress(ValueError):  # the user has a use of their own for it
                owner.bind_key(_UNDO_KEY, lambda _: self.undo())
                offer.callback(owner.bind_key, _UNDO_KEY, None, overwrite=True)
        edits = [k.events[name] for k in self.layers for name in {"data", "paint"} & {*k.events}]
        reselected = self._viewer.layers.selection.events.changed
        offer.connect(self._actions.editing(self.keep), reselected, *edits)
        return offer
