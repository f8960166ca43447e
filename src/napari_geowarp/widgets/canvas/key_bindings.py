"""Take some keys for ourselves, whichever layer is selected."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtGui import QKeySequence

_Type = QEvent.Type
_SAME_KEYS = {"Enter": "Return", "Backspace": "Del", "Ctrl+Y": "Ctrl+Shift+Z"}


class Keys(QObject):
    """Acts on keys that are pressed in some widgets, or that their children pass over.

    Keys have Qt's names. A call that returns False leaves its key to napari.
    """

    def __init__(self, widgets: Sequence[Any], calls: Mapping[str, Callable[[], object]]) -> None:
        super().__init__()
        self.holds_space = False
        self._calls = calls
        # A window's handle sees the space bar wherever the focus is.
        handles = {widget.window().windowHandle() for widget in widgets} - {None}
        self._watched = [*widgets, *handles]
        for watched in self._watched:
            watched.installEventFilter(self)

    def detach(self) -> None:
        for watched in self._watched:
            with contextlib.suppress(RuntimeError):  # Qt has deleted it
                watched.removeEventFilter(self)

    def eventFilter(self, watched: Any, event: Any) -> bool:  # noqa: N802
        kind = event.type()
        if kind == _Type.WindowDeactivate:
            self.holds_space = False
        if kind not in (_Type.KeyPress, _Type.KeyRelease, _Type.ShortcutOverride):
            return False
        if event.key() == Qt.Key.Key_Space and not event.isAutoRepeat():
            self.holds_space = kind != _Type.KeyRelease
        call = self._calls.get(_name(event))
        if call is None or kind == _Type.KeyRelease or not watched.isWidgetType():
            return False
        event.accept()
        return kind == _Type.ShortcutOverride or call() is not False


def _name(event: Any) -> str:
    modifiers = event.modifiers() & ~Qt.KeyboardModifier.KeypadModifier
    name = QKeySequence(getattr(modifiers, "value", modifiers) | event.key()).toString()
    return _SAME_KEYS.get(name, name)
