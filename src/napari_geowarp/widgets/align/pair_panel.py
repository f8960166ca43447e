"""The table of pairs, the buttons that edit it, and the summary of the fit."""

from __future__ import annotations

from collections.abc import Callable

from qtpy.QtCore import QTimer

from ...picking.fit_summary import Review, review
from ...recipes.operations import Align
from ...recipes.recipe import Recipe
from ...units import conversion, symbol
from ..background_work import Background
from ..base.panel_callbacks import Actions, NotReady
from ..canvas.key_bindings import Keys
from ..controls.basic import Form, Note, button, row
from .pair_table import PairTable
from .state import AlignState

# The leave-one-out errors wait for a pause, so that they do not slow a drag.
_PAUSE_MILLISECONDS = 250


class PairPanel(Form):
    def __init__(
        self, state: AlignState, actions: Actions, show_pair: Callable[[int], None]
    ) -> None:
        self._actions, self._pairs, act = actions, state.pairs, actions.editing
        self._state = state
        self._recipe: Recipe | None = None
        self._reviewed: object = None
        self.table = PairTable(self._pairs, ticked=self._ticked, chosen=show_pair)
        self.undo_button = button("Undo", "Take back the last change (Ctrl+Z).", act(self._undo))
        self.redo_button = button("Redo", "Make it again (Ctrl+Shift+Z).", act(self._pairs.redo))
        self.delete_button = button("Delete", "Delete the chosen pair (Delete).", act(self._delete))
        self.clear_button = button(
            "Clear", "Delete all pairs.", act(lambda: self._pairs.record(()))
        )
        self.summary, self.warnings = Note(), Note()
        self.summary.tooltip = "RMSE is the root mean square of the residuals: their typical size."
        buttons = row(self.undo_button, self.redo_button, self.delete_button, self.clear_button)
        super().__init__(buttons, self.table, self.warnings, self.summary)
        self._keys = Keys([self.table.native], {"Del": act(self._delete)})
        self._background = Background(actions.fail)
        self._timer = QTimer(self.native)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._start_review)
        state.fitted.connect(self._show_fit)
        state.reviewed.connect(self._show)

    def _show_fit(self, recipe: Recipe | None) -> None:
        pairs = self._pairs
        self.undo_button.enabled = pairs.can_undo or self._actions.can_undo_apply()
        self.redo_button.enabled, self.clear_button.enabled = pairs.can_redo, bool(pairs.state)
        self.delete_button.enabled = pairs.chosen is not None
        subject = recipe and (recipe.source, recipe.operation.to_json(), recipe.units, pairs.state)
        if subject != self._reviewed:
            self._recipe, self._reviewed = recipe, subject
            self._background.cancel()
            self._timer.start(_PAUSE_MILLISECONDS)
        self._show()

    def stop(self) -> None:
        self._background.cancel()
        self._recipe = self._reviewed = None

    def _start_review(self) -> None:
        recipe = self._recipe
        if recipe is None:
            return
        numbers, checks = [pair.number for pair in self._pairs.used], self._pairs.checks
        unit = symbol(recipe.units[1])

        def work() -> tuple[Review, float | None]:
            alignment, factor = Align.of(recipe), conversion(*recipe.units)
            fit, moving = alignment.fit(factor), recipe.source.in_unit(factor)
            scaled = None if checks is None else checks * [[[factor]], [[1]]]
            return review(fit, numbers, moving, alignment.reference, unit, scaled), fit.smoothing

        self._background.start(work, lambda found, _: self._state.set_review(*found))

    def _show(self) -> None:
        found = self._state.review
        self.table.show_pairs(found)
        self.summary.say(found.summary)
        self.warnings.say(" ".join(found.warnings), error=True)

    def _ticked(self, index: int, is_on: bool) -> None:
        self._pairs.set_enabled(index, is_on)
        self._actions.refresh()

    def _undo(self) -> None:
        if not self._actions.undo_apply():
            self._pairs.undo()

    def _delete(self) -> None:
        if self._pairs.chosen is None:
            raise NotReady("Click the pair to delete, in the table or on an image.")
        self._pairs.delete(self._pairs.chosen)
