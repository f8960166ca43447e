"""The user's choice of engine: NumPy alone, or NumPy with the numba backend."""

from __future__ import annotations

import contextlib
import os
from contextlib import AbstractContextManager

import numpy as np

from ..core import checks
from ..core.interpolation.backend import Backend
from ..core.type_aliases import DType
from . import compilation
from .numba_backend import NumbaBackend

ENGINES = "numpy", "numba"
_VARIABLE = "GEOWARP_ENGINE"
_COVERED = np.uint8, np.uint16, np.float32

# Not a context variable, which a new thread would not see.
_chosen: str | None = None


def use_engine(name: str) -> AbstractContextManager[object]:
    """Choose the engine for the warps that any thread starts from now on.

    In a ``with`` statement, the choice ends with the block. A lazy result keeps the
    engine that it was made with, wherever and whenever it is computed.

    Parameters
    ----------
    name : str
        ``"numpy"``, or the faster ``"numba"``, which needs ``napari-geowarp[fast]``.
        Their results agree to within rounding. Until this is called, the environment
        variable ``GEOWARP_ENGINE`` decides, and without that it is NumPy.

    Returns
    -------
    context manager
        It restores the earlier choice on exit. A plain call can ignore it.

    Examples
    --------
    >>> with gw.use_engine("numpy"):
    ...     gw.rotate(np.ones((4, 6), np.uint8), 10, expand=False).shape
    (4, 6)
    """
    if checks.choice(name, "engine", ENGINES) == "numba":
        compilation.require_numba()
        if compilation.is_gui_running():
            compilation.start()
    undo = contextlib.ExitStack()
    undo.callback(_choose, _chosen)
    _choose(name)
    return undo


def engine_name() -> str:
    """Return the name of the engine in use."""
    name = _chosen or os.environ.get(_VARIABLE, "").strip().lower() or "numpy"
    return checks.choice(name, _VARIABLE, ENGINES)


def backend_for(dtype: DType) -> Backend | None:
    """Return the backend that replaces NumPy's loop for such an image, if there is one."""
    if engine_name() == "numpy":
        return None
    compilation.require_numba()
    return NumbaBackend() if dtype.type in _COVERED else None


def _choose(name: str | None) -> None:
    global _chosen
    _chosen = name
