"""Compile the loops, or fetch them from numba's cache, on a thread of its own."""

from __future__ import annotations

import importlib
import sys
import threading
from collections.abc import Callable
from typing import Any

from ..core import progress
from ..core.errors import GeowarpError

_lock = threading.Lock()
_thread: threading.Thread | None = None
_outcome: dict[str, Callable[..., None]] | Exception | None = None


def require_numba() -> None:
    try:
        numba = importlib.import_module("numba")
    except (ImportError, OSError) as error:
        is_absent = isinstance(error, ModuleNotFoundError) and error.name == "numba"
        fault = "is not installed" if is_absent else f"does not load ({error})"
        raise GeowarpError(
            f"The numba engine needs numba, which {fault}. "
            "Install napari-geowarp[fast], or use the numpy engine."
        ) from None
    if numba.config.DISABLE_JIT:
        raise GeowarpError(
            "The numba engine cannot compile while NUMBA_DISABLE_JIT is set. "
            "Unset it, or use the numpy engine."
        )


def is_gui_running() -> bool:
    """Return whether this process is a Qt application, without importing Qt."""
    application = getattr(sys.modules.get("qtpy.QtCore"), "QCoreApplication", None)
    return application is not None and application.instance() is not None


def start() -> threading.Thread:
    global _thread
    with _lock:
        if _thread is None:
            # Not a daemon: Python must not be torn down under the compiler.
            _thread = threading.Thread(target=_load, name="geowarp-compiler", daemon=False)
            _thread.start()
        return _thread


def prepare() -> None:
    """Have the loops loaded, and wait for them unless that could freeze a window.

    The GUI thread may be waiting for any other, as it does for dask's when it shows a lazy
    result. Only work that reports its progress to it is known to be in the background.
    """
    if _outcome is None:
        require_numba()
        thread, watcher = start(), progress.current()
        while thread.is_alive() and (watcher.in_background or not is_gui_running()):
            watcher.checkpoint()
            thread.join(0.05)
    if isinstance(_outcome, Exception):
        raise GeowarpError(
            f"numba could not compile the engine ({type(_outcome).__name__}). "
            "Upgrade numba, or use the numpy engine."
        ) from _outcome


def loops() -> dict[str, Callable[..., None]] | None:
    """Return the compiled functions by name, if they are there yet."""
    return None if isinstance(_outcome, Exception) else _outcome


def _load() -> None:
    global _outcome
    try:
        _outcome = _compiled()
    except Exception as error:
        _outcome = error


def _compiled() -> dict[str, Any]:
    import numba  # noqa: PLC0415 - it is an extra

    from . import filtering_loop, sampling_loop, simd  # noqa: PLC0415

    def build(cache: bool) -> dict[str, Any]:
        options = {"nogil": True, "cache": cache, **simd.OPTIONS}
        return {
            name: numba.njit(module.SIGNATURE, **options)(getattr(module, name))
            for name, module in (("sample", sampling_loop), ("filter_lines", filtering_loop))
        }

    try:
        # Beside the package, or if that is read-only, in the user's cache folder. numba's cache
        # does not tell code with bounds checks from code without.
        return build(cache=not numba.config.BOUNDSCHECK)
    except Exception:  # no folder takes it, the disk is full, or what is there is damaged
        return build(cache=False)
