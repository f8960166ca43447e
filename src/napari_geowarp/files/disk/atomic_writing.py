"""Write a file or a store whole or not at all, by way of a temporary one beside it."""

from __future__ import annotations

import contextlib
import os
import re
import shutil
import signal
import threading
import uuid
import weakref
from collections.abc import Collection, Iterator
from pathlib import Path

import psutil

from ...core import progress
from ...core.checks import join_words
from ...core.errors import GeowarpError
from ...core.memory_limits import in_units
from .paths import PathLike, about
from .text import LARGEST_TEXT
from .zarr_folders import is_store, other_contents, readers_of

_TEMPORARY = re.compile(r"\.geowarp-[0-9a-f]{12}(?:-(?P<process>\d{1,9}))?")
_EARLIER = "replaced~"
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGHUP", "SIGTERM") if hasattr(signal, name)]
_MOST_ENTRIES = 100
_reported: set[Path] = set()
_crowded: set[Path] = set()


def write_text(path: PathLike, text: str, limit: int = LARGEST_TEXT) -> None:
    with about(path) as target, replacing(target) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")
        if temporary.stat().st_size > limit:
            raise GeowarpError(
                f"It would be larger than {in_units(limit)}, and could not be read back."
            )


@contextlib.contextmanager
def replacing(path: Path, parts: Collection[str] = ()) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `path` only if the block succeeds.

    `parts` are the images within a store that are written anew, such as ``labels/cells``.
    """
    path = path.resolve()
    _require_replaceable(path, parts)
    _report_leftovers(path.parent)
    with scratch_folder(path) as folder:
        temporary = folder / path.name
        yield temporary
        try:
            if path.exists() and (temporary.is_dir() or path.is_dir()):
                _swap(temporary, path)
                return
            if path.exists():
                shutil.copymode(path, temporary)
            temporary.replace(path)
        except PermissionError:  # Windows does not replace a file that is open
            raise GeowarpError(
                "It cannot be replaced, and is unchanged. It may be read-only, or open in another "
                "program or as a lazy layer. Close it, or choose another name."
            ) from None


@contextlib.contextmanager
def scratch_folder(beside: Path) -> Iterator[Path]:
    """Yield a hidden folder next to a path, and remove it afterwards."""
    with _unwinding_on_signals(), contextlib.closing(_HiddenFolder(beside)) as folder:
        yield folder.path


class _HiddenFolder:
    """It is removed when it is closed or no longer referred to, or at the latest on exit."""

    def __init__(self, beside: Path) -> None:
        # Not mkdtemp: on Windows, a file made inside would inherit its owner-only rights.
        self.path = beside.with_name(f".geowarp-{uuid.uuid4().hex[:12]}-{os.getpid()}")
        self._remove = weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)
        self.path.mkdir()

    def close(self) -> None:
        self._remove()


def _require_replaceable(path: Path, parts: Collection[str]) -> None:
    if not path.parent.is_dir():
        raise GeowarpError(f"The folder {path.parent} does not exist.")
    if path.is_dir() and not is_store(path):
        raise GeowarpError("It is a folder. Give the name of a file.")
    if path.is_dir() and (others := other_contents(path, parts)):
        listed = others if len(others) <= 4 else [*others[:3], f"{len(others) - 3} more"]
        raise GeowarpError(
            f"Writing over it would delete {join_words(listed)}, which it also holds. "
            "Choose another name."
        )


def _swap(new: Path, path: Path) -> None:
    """Put `new` in the place of `path`. A folder cannot be renamed over, so it takes two steps."""
    readers, folder = readers_of(path), _HiddenFolder(path)
    earlier = folder.path / _EARLIER
    try:
        path.rename(earlier)
        new.rename(path)
    except BaseException:
        if earlier.exists() and not path.exists():
            earlier.rename(path)
        folder.close()
        raise
    # Lazy arrays find their chunks by name, and would otherwise read the new store's.
    for store in readers:
        store.root = earlier / store.root.relative_to(path)
        weakref.finalize(store, lambda kept_alive: None, folder)


@contextlib.contextmanager
def _unwinding_on_signals() -> Iterator[None]:
    """Let the block clean up before a closed terminal or ``kill`` ends the process."""
    caught: list[int] = []

    def unwind(number: int, frame: object) -> None:
        caught.append(number)
        if len(caught) == 1:  # a terminal sends several, which must not interrupt the clean-up
            raise KeyboardInterrupt

    is_main = threading.current_thread() is threading.main_thread()
    fatal = [n for n in _STOP_SIGNALS if is_main and signal.getsignal(n) == signal.SIG_DFL]
    for number in fatal:
        signal.signal(number, unwind)
    try:
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)
        if caught:
            signal.raise_signal(caught[0])


def _report_leftovers(folder: Path) -> None:
    """Name the temporary folders of processes that were killed.

    They are not deleted, since a process on another computer may share this folder.
    """
    entries = set() if folder in _crowded else set(folder.glob("*"))
    if len(entries) > _MOST_ENTRIES:  # listing it at each write would make a batch quadratic
        _crowded.add(folder)
    for path in entries - _reported:
        found = _TEMPORARY.fullmatch(path.name)
        if found and not (found["process"] and psutil.pid_exists(int(found["process"]))):
            _reported.add(path)
            holds = "a store's earlier version" if (path / _EARLIER).exists() else "its remains"
            progress.notify(
                f"A write was stopped, and the hidden folder {path} holds {holds}. "
                "It can be deleted, unless GeoWarp is using it on another computer."
            )
