"""The work that a widget does off the GUI thread, with its progress bar and Cancel."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any

from magicgui.widgets import ProgressBar
from napari.utils.notifications import show_info, show_warning
from qtpy.QtCore import QTimer

from ..background_work import Background
from ..controls.basic import Form, Note, button, row
from .panel_callbacks import NotReady

_CANCELLED = "Cancelled. Nothing was changed."


class Job(Form):
    """Work that makes layers can be dropped at any time. Work that writes files is awaited."""

    def __init__(self, status: Note, refresh: Callable[[], None]) -> None:
        self._status, self._refresh = status, refresh
        self._background = Background(self._failed, stopped=lambda: self._end(_CANCELLED))
        self._writes = self.is_orphaned = False
        self.progress_bar = ProgressBar(min=0, max=100, tooltip="How much of the work is done.")
        self.cancel_button = button("Cancel", "Stop, and change nothing.", self.cancel)
        super().__init__(row(self.progress_bar, self.cancel_button))
        self._ticker = QTimer(self.native)
        self._ticker.setInterval(50)
        self._ticker.timeout.connect(self._show_progress)
        self.native.hide()

    @property
    def is_busy(self) -> bool:
        return self._background.is_busy

    def start(
        self, work: Callable[[], Any], done: Callable[[Any], str], doing: str, *, writes: bool
    ) -> None:
        if self.is_busy and self._writes:
            raise NotReady("Wait until the files are saved, or press Cancel.")

        def finished(result: Any, notes: list[str]) -> None:
            self._end(" ".join([done(result), *dict.fromkeys(notes)]))

        self._writes = writes
        self._background.cancel()
        self._background.start(work, finished, lasting=writes)
        self._show()
        self._refresh()
        self._status.say(doing)

    def cancel(self) -> None:
        if self.is_busy and self._writes:
            # The files may be in place already, and only the work itself knows.
            self._background.interrupt()
            self.cancel_button.enabled = False
            self._status.say("Cancelling…")
        elif self.is_busy:
            self._background.cancel()
            self._end(_CANCELLED)

    def abandon(self) -> None:
        """Stop, since the widget is closed. Saving goes on, and napari tells how it ends."""
        self.is_orphaned = True
        if not self._writes:
            self._background.cancel()
        with contextlib.suppress(RuntimeError):  # Qt may have deleted the controls already
            self._show()

    def _failed(self, sentence: str) -> None:
        self._end(sentence, error=True)

    def _end(self, sentence: str, *, error: bool = False) -> None:
        if self.is_orphaned:
            (show_warning if error else show_info)(sentence)
            return
        self._show()
        self._refresh()
        self._status.say(sentence, error=error)

    def _show(self) -> None:
        self.progress_bar.value, self.cancel_button.enabled = 0, True
        self.native.setVisible(self.is_busy)
        (self._ticker.start if self.is_busy else self._ticker.stop)()

    def _show_progress(self) -> None:
        if progress := self._background.progress:
            self.progress_bar.value = min(int(100 * progress.fraction), 100)
