"""A table that shows figures and cannot be typed into."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from magicgui.widgets import Table
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QAbstractItemView, QHeaderView, QStyledItemDelegate, QTableWidgetItem

_ROW_HEIGHT, _HEADER_HEIGHT = 20, 26


def figure(value: float) -> str:
    if not math.isfinite(value):
        return "∞" if value > 0 else "–"
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"


class NumberTable(Table):
    def __init__(self, *, tooltip: str) -> None:
        super().__init__(tooltip=tooltip)
        table = self.native
        table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        table.horizontalHeader().setFixedHeight(_HEADER_HEIGHT)
        table.verticalHeader().hide()
        table.verticalHeader().setMinimumSectionSize(_ROW_HEIGHT)
        table.verticalHeader().setDefaultSectionSize(_ROW_HEIGHT)
        table.setItemDelegate(QStyledItemDelegate(table))  # magicgui's would reformat the figures

    def fill(
        self,
        headings: Mapping[str, str],
        rows: Sequence[Sequence[str]],
        shown: int,
        *,
        grows: bool = False,
    ) -> None:
        """Show rows under headings with tooltips: `shown` at a time, or more if it `grows`."""
        table = self.native
        was_blocked = table.blockSignals(True)
        table.setColumnCount(len(headings))
        table.setHorizontalHeaderLabels(list(headings))
        table.setRowCount(len(rows))
        for column, tooltip in enumerate(headings.values()):
            table.horizontalHeaderItem(column).setToolTip(tooltip)
            for index, row in enumerate(rows):
                if table.item(index, column) is None:
                    table.setItem(index, column, QTableWidgetItem())
                    table.item(index, column).setTextAlignment(Qt.AlignmentFlag.AlignCenter)
                table.item(index, column).setText(row[column])
        table.blockSignals(was_blocked)
        height = _HEADER_HEIGHT + shown * _ROW_HEIGHT + 4
        (table.setMinimumHeight if grows else table.setFixedHeight)(height)

    def fit_column(self, column: int) -> None:
        header = self.native.horizontalHeader()
        header.setSectionResizeMode(column, QHeaderView.ResizeMode.ResizeToContents)
