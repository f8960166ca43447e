"""Run work off the GUI thread, and hand its outcome back on it."""

from __future__ import annotations

import contextlib
import logging
import threading
from collections.abc import Callable
from typing import Any

from qtpy.QtCore import QObject, Qt, Signal  # type: ignore[attr-defined]

from ..core.errors import GeowarpError
from ..core.progress import Cancelled, Progress

_Task = tuple[Callable[[], Any], Callable[[Any, list[str]], None]]


def sentence_for(error: Exception) -> str:
    """Return what to tell the user. The traceback of an unexpected error goes to the log."""
    if isinstance(error, GeowarpError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for this. Choose a smaller result."
    if isinstance(error, OSError):
        return f"{error.filename or 'A file'} could not be used: {error.strerror or error}."
    logging.getLogger("napari_geowarp").error("Unexpected failure", exc_info=error)
    return f"That failed unexpectedly ({type(error).__name__}: {error}). The log has the details."


class Background(QObject):
    """One piece of work at a time. Of those asked for meanwhile, the newest runs next.

    napari's own workers swap the process's warning filters while they run, which
    is not safe when a preview and an Apply overlap; so this uses a plain thread.
    """

    _ended = Signal(object, object, object)  # type: ignore[call-arg]

    def __init__(
        self,
        failed: Callable[[str], None],
        head_start: float = 0,
        stopped: Callable[[], None] = lambda: None,
    ) -> None:
        """The GUI waits up to `head_start` seconds for each piece before it goes on."""
        super().__init__()
        self.progress: Progress | None = None
        self._failed, self._head_start, self._stopped = failed, head_start, stopped
        self._waiting: _Task | None = None
        self._ended.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def is_busy(self) -> bool:
        return self.progress is not None

    def start(
        self,
        work: Callable[[], Any],
        done: Callable[[Any, list[str]], None],
        *,
        lasting: bool = False,
    ) -> None:
        """Call ``done(work(), notes)`` later, unless it fails or is cancelled.

        Python waits for `lasting` work before it exits.
        """
        if self.is_busy:
            self._waiting = work, done
            return
        self.progress = progress = Progress()
        thread = threading.Thread(target=self._run, args=(work, done, progress), daemon=not lasting)
        thread.start()
        thread.join(self._head_start)

    def interrupt(self) -> None:
        """Stop at the next checkpoint and call `stopped`; or if there is none left, finish."""
        if self.progress:
            self.progress.cancel()

    def cancel(self) -> None:
        """Stop at the next checkpoint, and drop the outcome whenever it comes."""
        self.interrupt()
        self.progress = self._waiting = None

    def _run(self, work: Callable[[], Any], done: Callable[..., None], progress: Progress) -> None:
        try:
            with progress.watching():
                outcome = work()
        except Exception as error:
            outcome = error
        if progress is self.progress:
            with contextlib.suppress(RuntimeError):  # the application has quit meanwhile
                self._ended.emit(progress, done, outcome)

    def _deliver(self, progress: Progress, done: Callable[..., None], outcome: Any) -> None:
        if progress is not self.progress:
            return
        self.progress, waiting, self._waiting = None, self._waiting, None
        if waiting:
            self.start(*waiting)
        try:
            if isinstance(outcome, Exception):
                raise outcome
            done(outcome, progress.notes)
        except Cancelled:
            self._stopped()
        except Exception as error:
            self._failed(sentence_for(error))
