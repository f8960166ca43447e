"""The table of pairs, with a tick for each and its errors."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtGui import QColor, QIcon, QPixmap
from qtpy.QtWidgets import QApplication

from ...picking.fit_summary import Review
from ...picking.pairs import Pair, PairPicking
from ..canvas.markers import colour_of
from ..controls.number_table import NumberTable

_LEAST_ROWS = 4
_NUMBER, _REMARK = 0, 3
_HEADINGS = {
    "Pair": "Its number on both images.",
    "Residual": "How far the fit puts this point from its partner.",
    "Leave-one-out": "How far a fit to all the other pairs puts this point from its partner.\n"
    "It is the truer test: a wrong pair pulls the fit toward itself, which hides its residual.",
    "": "",
}
_Order = Qt.SortOrder


class PairTable(NumberTable):
    """Its calls take a pair's index among the pairs, whichever row that is in."""

    def __init__(
        self,
        pairs: PairPicking,
        *,
        ticked: Callable[[int, bool], None],
        chosen: Callable[[int], None],
    ) -> None:
        super().__init__(
            tooltip="Click a row to look at that pair, or a heading to sort.\n"
            "Untick a pair to fit without it."
        )
        self._pairs, self._ticked, self._look_at = pairs, ticked, chosen
        self._review = Review()
        self._sorted_by, self._is_descending = _NUMBER, False
        self._indices: list[int] = []
        self._shown: object = None
        self.native.itemChanged.connect(self._item_changed)
        self.native.cellClicked.connect(self._cell_clicked)
        self.native.itemSelectionChanged.connect(self._row_chosen)
        # To ask for more would push the summary of the fit out of view. It takes what is spare.
        self.native.sizeHint = self.native.minimumSize
        header = self.native.horizontalHeader()
        header.setSortIndicatorShown(True)
        header.sectionClicked.connect(self._sort_by)

    @property
    def chosen(self) -> int | None:
        rows = self.native.selectionModel().selectedRows()
        return self._indices[rows[0].row()] if rows else None

    def show_pairs(self, review: Review) -> None:
        self._review, table = review, self.native
        self._indices = self._in_order()
        pairs = [self._pairs.state[index] for index in self._indices]
        rows = [_cells(pair, review) for pair in pairs]
        order = _Order.DescendingOrder if self._is_descending else _Order.AscendingOrder
        table.horizontalHeader().setSortIndicator(self._sorted_by, order)
        was_blocked = table.blockSignals(True)
        if rows != self._shown:
            self._shown = rows
            self._fill(pairs, rows)
        if self._pairs.chosen is None:
            table.clearSelection()
        elif self._pairs.chosen != self.chosen:
            table.selectRow(self._indices.index(self._pairs.chosen))
        table.blockSignals(was_blocked)

    def _fill(self, pairs: list[Pair], rows: list[list[str]]) -> None:
        self.fill(_HEADINGS, rows, _LEAST_ROWS, grows=True)
        for narrow in _NUMBER, _REMARK:
            self.fit_column(narrow)
        for row, pair in enumerate(pairs):
            item = self.native.item(row, _NUMBER)
            item.setIcon(_swatch(colour_of(pair)))
            item.setCheckState(Qt.CheckState.Checked if pair.enabled else Qt.CheckState.Unchecked)

    def _in_order(self) -> list[int]:
        """Return the pairs' indices in the rows' order. Those without an error come last."""
        sign = -1 if self._is_descending else 1

        def rank(index: int) -> float:
            pair = self._pairs.state[index]
            errors = self._review.errors.get(pair.number) if pair.is_used else None
            value = (pair.number, *(errors or (math.nan, math.nan)))[self._sorted_by]
            return math.inf if math.isnan(value) else sign * value

        return sorted(range(len(self._pairs.state)), key=rank)

    def _sort_by(self, column: int) -> None:
        if column != _REMARK:
            is_again = column == self._sorted_by
            self._is_descending = not self._is_descending if is_again else column != _NUMBER
            self._sorted_by = column
        self.show_pairs(self._review)
        self.native.scrollToTop()

    def _cell_clicked(self, row: int, column: int) -> None:
        if column != _NUMBER:  # that one holds the tick
            self._look_at(self._indices[row])

    def _row_chosen(self) -> None:
        self._pairs.choose(self.chosen)
        is_by_keyboard = not QApplication.mouseButtons().value
        if self.chosen is not None and is_by_keyboard:
            self._look_at(self.chosen)

    def _item_changed(self, item: Any) -> None:
        self._ticked(self._indices[item.row()], item.checkState() == Qt.CheckState.Checked)


def _swatch(colour: str) -> QIcon:
    swatch = QPixmap(10, 10)
    swatch.fill(QColor(colour))
    return QIcon(swatch)


def _cells(pair: Pair, review: Review) -> list[str]:
    errors = review.errors.get(pair.number) if pair.is_used else None
    remarks = {
        "one end": not pair.is_complete,
        "off": not pair.enabled,
        "outlier": pair.number in review.ignored,
        "suspect": pair.number in review.suspects,
    }
    texts = [review.length(error) for error in errors] if errors else ["", ""]
    return [str(pair.number), *texts, next((text for text, holds in remarks.items() if holds), "")]
