"""The table of pairs, with a tick for each and its errors."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtGui import QColor, QIcon, QPixmap
from qtpy.QtWidgets import QApplication

from ...picking.pairs import Pair
from ...picking.review import Review
from ..controls.figure_table import FigureTable, figure
from ..stage.markers import colour_of

_ROWS_SHOWN = 6


class PairTable(FigureTable):
    def __init__(
        self, *, ticked: Callable[[int, bool], None], chosen: Callable[[int], None]
    ) -> None:
        super().__init__(tooltip="Click a row to look at that pair. Untick one to fit without it.")
        self._ticked, self._look_at = ticked, chosen
        self.native.itemChanged.connect(self._item_changed)
        self.native.cellClicked.connect(self._cell_clicked)
        self.native.itemSelectionChanged.connect(self._row_chosen)

    @property
    def chosen(self) -> int | None:
        rows = self.native.selectionModel().selectedRows()
        return rows[0].row() if rows else None

    def choose_quietly(self, index: int) -> None:
        was_blocked = self.native.blockSignals(True)
        self.native.selectRow(index)
        self.native.blockSignals(was_blocked)

    def show_pairs(self, pairs: Sequence[Pair], review: Review, unit: str) -> None:
        headings = {
            "Pair": "Its number on both pictures.",
            "Residual": f"How far the fit puts this point from its partner, in {unit}.",
            "Left out": f"The same under a fit made without this pair, in {unit}: a truer test.",
            "": "",
        }
        self.fill(headings, [_cells(pair, review, unit) for pair in pairs], _ROWS_SHOWN)
        for narrow in 0, 3:
            self.fit_column(narrow)
        was_blocked = self.native.blockSignals(True)
        for index, pair in enumerate(pairs):
            swatch = QPixmap(10, 10)
            swatch.fill(QColor(colour_of(pair)))
            item = self.native.item(index, 0)
            item.setIcon(QIcon(swatch))
            item.setCheckState(Qt.CheckState.Checked if pair.enabled else Qt.CheckState.Unchecked)
        self.native.blockSignals(was_blocked)

    def _cell_clicked(self, index: int, column: int) -> None:
        if column:  # the first holds the tick
            self._look_at(index)

    def _row_chosen(self) -> None:
        is_by_keyboard = not QApplication.mouseButtons().value
        if self.chosen is not None and is_by_keyboard:
            self._look_at(self.chosen)

    def _item_changed(self, item: Any) -> None:
        self._ticked(item.row(), item.checkState() == Qt.CheckState.Checked)


def _cells(pair: Pair, review: Review, unit: str) -> list[str]:
    errors = review.errors.get(pair.number) if pair.is_used else None
    remarks = {
        "one end": not pair.is_complete,
        "off": not pair.enabled,
        "outlier": pair.number in review.ignored,
        "suspect": pair.number in review.suspects,
    }
    texts = [_length(error, unit) for error in errors] if errors else ["", ""]
    return [str(pair.number), *texts, next((text for text, holds in remarks.items() if holds), "")]


def _length(value: float, unit: str) -> str:
    text = figure(round(value, 9))
    return f"{text} {unit}" if text[-1].isdigit() else text
