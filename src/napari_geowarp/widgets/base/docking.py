"""How a widget sits in napari's dock: it scrolls, and it learns when it is shown or closed."""

from __future__ import annotations

import contextlib
from typing import Any

from napari.components import ViewerModel
from psygnal import Signal
from qtpy.QtCore import QEvent, QObject, QSize, Qt, QTimer
from qtpy.QtWidgets import QDockWidget, QFrame, QMainWindow, QScrollArea, QSizePolicy

from ..canvas.qt_canvas import views_of
from ..controls.basic import Form
from .dock_tabs import bring_forward, join_tabs, menu_entries

_ENTER_KEYS = Qt.Key.Key_Return, Qt.Key.Key_Enter


class Scroller(QScrollArea):
    """As tall as its form, unless the dock is shorter or it `grows`."""

    def __init__(self, form: Form, *, grows: bool) -> None:
        super().__init__()
        self._form = form
        self.setWidget(form.native)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        policy = QSizePolicy.Policy
        self.setSizePolicy(policy.Preferred, policy.Expanding if grows else policy.Maximum)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMinimumWidth(310)

    def sizeHint(self) -> QSize:  # noqa: N802
        form = self._form.native  # wrapped text is as tall as its width makes it
        return QSize(
            325, max(form.heightForWidth(form.width()), form.minimumSizeHint().height()) + 2
        )

    def eventFilter(self, watched: Any, event: Any) -> bool:  # noqa: N802
        if event.type() == QEvent.Type.LayoutRequest:
            self.updateGeometry()
        return super().eventFilter(watched, event)


class DockWatcher(QObject):
    """Tells when a widget is shown, hidden, or closed, alone or with its viewer's window."""

    shown, hidden, closed = Signal(), Signal(), Signal()
    entered = Signal()
    """The Enter key was pressed in the widget, and no control had a use for it."""

    def __init__(self, widget: Any, viewer: ViewerModel) -> None:
        super().__init__(widget)
        self._widget = widget
        self._dock: Any = None
        self._is_behind = False
        widget.installEventFilter(self)
        for view in views_of(viewer):
            view.installEventFilter(self)
            view.window().installEventFilter(self)

    def eventFilter(self, watched: Any, event: Any) -> bool:  # noqa: N802
        kind = event.type()
        # A script closes the view. A user closes the window, but can still call that off.
        closing = (
            QEvent.Type.DeferredDelete if isinstance(watched, QMainWindow) else QEvent.Type.Close
        )
        if kind == closing:
            self.closed.emit()
        elif watched is not self.parent():
            pass
        elif kind == QEvent.Type.ParentChange and not watched.parent():
            self.closed.emit()
        elif kind == QEvent.Type.KeyPress and event.key() in _ENTER_KEYS:
            if not event.isAutoRepeat():
                self.entered.emit()
            return True
        elif kind == QEvent.Type.Show:
            self._find_dock()
            self.shown.emit()
        elif kind == QEvent.Type.Hide and not event.spontaneous():
            # Floating a dock hides it too, but only for a moment.
            QTimer.singleShot(0, self._tell_if_hidden)
        return False

    def _tell_if_hidden(self) -> None:
        with contextlib.suppress(RuntimeError):  # deleted in the meantime
            if self._is_behind or not self._widget.isVisible():
                self.hidden.emit()

    def _find_dock(self) -> None:
        dock: Any = self._widget.parent()
        if dock is self._dock or not isinstance(dock, QDockWidget):
            return
        self._dock = dock
        join_tabs(dock)
        self._dock.visibilityChanged.connect(self._dock_moved)
        self._dock.toggleViewAction().toggled.connect(self._dock_toggled)
        for entry in menu_entries(dock):
            entry.triggered.connect(self._bring_forward)

    def _dock_moved(self, is_in_view: bool) -> None:
        if self._dock.isVisible():  # a tab that is behind another still counts as visible
            self._is_behind = not is_in_view
            QTimer.singleShot(0, self._tell_if_hidden)

    # napari's command for a widget that is open hides it, where the user wanted to see it.

    def _dock_toggled(self, is_on: bool) -> None:
        if is_on or self._is_behind:
            QTimer.singleShot(0, self._bring_forward)

    def _bring_forward(self) -> None:
        with contextlib.suppress(RuntimeError):
            if self._widget.parent() is self._dock:
                bring_forward(self._dock)
