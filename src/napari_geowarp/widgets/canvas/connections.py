"""Callbacks that are connected one by one, and disconnected together."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from qtpy.QtCore import QTimer


class Connections(ExitStack):
    """`close` disconnects them all. After that it can be used again."""

    def connect(self, callback: Callable[..., object], *events: Any) -> None:
        for event in events:
            event.connect(callback)
            self.callback(event.disconnect, callback)

    def timer(self, callback: Callable[[], object]) -> QTimer:
        """Return a timer that calls back once, however often it is started meanwhile."""
        timer = QTimer()
        timer.setSingleShot(True)
        timer.timeout.connect(callback)
        self.callback(timer.stop)
        return timer
