"""How a widget sits in napari's dock: it scrolls, and it learns when it is closed."""

from __future__ import annotations

import contextlib
from typing import Any

from napari.components import ViewerModel
from psygnal import Signal
from qtpy.QtCore import QEvent, QObject, QSize, Qt, QTimer
from qtpy.QtWidgets import QFrame, QMainWindow, QScrollArea, QSizePolicy

from ..controls.basic import Form
from ..stage.canvas import views_of


class Scroller(QScrollArea):
    """As tall as its form, unless the dock is shorter."""

    def __init__(self, form: Form) -> None:
        super().__init__()
        self._form = form
        self.setWidget(form.native)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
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

    def __init__(self, widget: Any, viewer: ViewerModel) -> None:
        super().__init__(widget)
        self._widget = widget
        widget.installEventFilter(self)
        for view in views_of(viewer):
            view.installEventFilter(self)
            view.window().installEventFilter(self)

    def eventFilter(self, watched: Any, event: Any) -> bool:  # noqa: N802
        kind = event.type()
        # A script closes the view. A user closes the window, but can still call that off.
        farewell = (
            QEvent.Type.DeferredDelete if isinstance(watched, QMainWindow) else QEvent.Type.Close
        )
        if kind == farewell:
            self.closed.emit()
        elif watched is not self.parent():
            pass
        elif kind == QEvent.Type.ParentChange and not watched.parent():
            self.closed.emit()
        elif kind == QEvent.Type.Show:
            self.shown.emit()
        elif kind == QEvent.Type.Hide and not event.spontaneous():
            # Floating a dock hides it too, but only for a moment.
            QTimer.singleShot(0, self._tell_if_hidden)
        return False

    def _tell_if_hidden(self) -> None:
        with contextlib.suppress(RuntimeError):  # deleted in the meantime
            if not self._widget.isVisible():
                self.hidden.emit()
