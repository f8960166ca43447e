"""Let a caller watch and stop work that runs deep inside a function."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Cancelled(Exception):  # noqa: N818 - stopping on request is not an error
    """Raised inside the work once its `Progress` has been cancelled."""


class Progress:
    """Shared between the thread that works and the one that watches."""

    def __init__(self) -> None:
        self.fraction = 0.0
        self.cancelled = False
        self.notes: list[str] = []
        self.in_background = False

    def cancel(self) -> None:
        self.cancelled = True

    def checkpoint(self) -> None:
        if self.cancelled:
            raise Cancelled

    def report(self, fraction: float) -> None:
        self.checkpoint()
        start, width = _share.get()
        self.fraction = max(self.fraction, start + width * fraction)

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Follow all the work that this thread starts inside the block."""
        self.in_background = threading.current_thread() is not threading.main_thread()
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)


_current: ContextVar[Progress | None] = ContextVar("progress", default=None)
_share: ContextVar[tuple[float, float]] = ContextVar("share", default=(0.0, 1.0))


def current() -> Progress:
    return _current.get() or Progress()


def notify(note: str) -> None:
    """Tell the watcher something about the result, or warn if nobody is watching."""
    if watcher := _current.get():
        watcher.notes.append(note)
    else:
        warnings.warn(note, UserWarning, stacklevel=3)


@contextmanager
def step(index: int, count: int) -> Iterator[None]:
    """Count the work inside the block as one of `count` equal steps."""
    start, width = _share.get()
    token = _share.set((start + width * index / count, width / count))
    try:
        current().report(0)
        yield
    finally:
        _share.reset(token)
