"""GeoWarp's widgets share one place in the window, as tabs."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator
from typing import Any, TypeVar

from napari import Viewer
from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import QDockWidget, QMainWindow, QTabBar

_Widget = TypeVar("_Widget")
# napari names a dock after the plugin's title if a menu opens it, and else after its package.
_BY_MENU = " (GeoWarp)"
_PLUGIN = re.compile(r" \((GeoWarp|napari-geowarp)\)$")
_MARK = "geowarp_title"
_SHORT_TITLES = {
    "Correct perspective": "Perspective",
    "Resample to a grid": "Resample",
    "Align by points": "Align",
    "Align stack": "Stack",
    "Levels and resolution": "Levels",
}


def bring_forward(dock: QDockWidget) -> None:
    dock.show()
    dock.raise_()


def join_tabs(dock: Any) -> None:
    """Put a new dock on top of GeoWarp's others, or give way to one of the same widget."""
    window = dock.parent()
    if not isinstance(window, QMainWindow):
        return
    title = _PLUGIN.sub("", dock.objectName())
    ours = [d for d in window.findChildren(QDockWidget) if d.property(_MARK) and d.widget()]
    twin = next((other for other in ours if other.property(_MARK) == title), None)
    dock.setProperty(_MARK, title)
    dock.setWindowTitle(_SHORT_TITLES.get(title, title))  # the tab's, where there is little room
    docked = [other for other in ours if not other.isFloating() and not other.isHidden()]
    if docked and not dock.isFloating():
        window.tabifyDockWidget(docked[-1], dock)
        QTimer.singleShot(0, lambda: _spell_out_tabs(window))
    if twin and dock.objectName().endswith(_BY_MENU):
        QTimer.singleShot(0, dock.destroyOnClose)
        twin.show()
        dock = twin
    QTimer.singleShot(0, dock.raise_)


def _spell_out_tabs(window: QMainWindow) -> None:
    """Let the tabs scroll if they lack room. Qt would cut their titles down to one letter."""
    with contextlib.suppress(RuntimeError):  # the window has closed meanwhile
        for bar in window.findChildren(QTabBar, options=Qt.FindChildOption.FindDirectChildrenOnly):
            bar.setElideMode(Qt.TextElideMode.ElideNone)
            bar.setUsesScrollButtons(True)


def menu_entries(dock: Any) -> list[Any]:
    """Return the entries of the menu bar that open the dock's widget."""

    def within(menu: Any) -> Iterator[Any]:
        for entry in menu.actions():
            yield from within(entry.menu()) if entry.menu() else [entry]

    window = dock.parent()
    entries = within(window.menuBar()) if isinstance(window, QMainWindow) else ()
    return [entry for entry in entries if entry.text() == dock.objectName()]


def open_widget(viewer: Viewer, kind: type[_Widget], title: str) -> _Widget:
    """Return the viewer's widget of this kind, in front; opened as its menu would, if need be."""
    widget: Any = next((w for w in viewer.window.dock_widgets.values() if type(w) is kind), None)
    if widget is None:
        widget = kind(viewer)  # type: ignore[call-arg]
        viewer.window.add_dock_widget(widget, name=title + _BY_MENU)
    bring_forward(widget.native.parent())
    return widget  # type: ignore[no-any-return]
