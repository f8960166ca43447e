"""Refuse a result that is too large, before anything is allocated."""

from __future__ import annotations

import math
import os

from .errors import GeowarpError
from .type_aliases import DType

_DEFAULT_MAX_BYTES = 8 * 2**30
# Even a lazy result needs a list of its chunks, and coordinates that float64 resolves.
_LONGEST_SIDE = 2**27


def max_bytes() -> float:
    text = os.environ.get("GEOWARP_MAX_BYTES", "").strip()
    try:
        limit = float(text or _DEFAULT_MAX_BYTES)
    except ValueError:
        limit = math.nan
    if not limit > 0:
        raise GeowarpError(f"GEOWARP_MAX_BYTES must be a number of bytes, not {text!r}.")
    return limit


def fits_memory(shape: tuple[int, ...], dtype: DType) -> bool:
    return math.prod(shape) * dtype.itemsize <= max_bytes()


def require_memory(shape: tuple[int, ...], dtype: DType) -> None:
    if not fits_memory(shape, dtype):
        raise GeowarpError(
            f"The result would be {describe(shape, dtype)}, over the limit of "
            f"{in_units(max_bytes())}. Choose a smaller shape, pass a dask array to get a "
            "lazy result, or raise GEOWARP_MAX_BYTES."
        )


def require_addressable(shape: tuple[int, ...], dtype: DType) -> None:
    if max(shape) > _LONGEST_SIDE:
        raise GeowarpError(
            f"The result would be {describe(shape, dtype)}, which is too large even for a "
            "dask array. Choose a smaller shape."
        )


def describe(shape: tuple[int, ...], dtype: DType) -> str:
    size = math.prod(map(float, shape)) * dtype.itemsize
    sides = " × ".join(str(n) if n < 10**12 else f"{float(n):.2g}" for n in shape)
    return f"{sides} {dtype.name} ({in_units(size)})"


def in_units(size: float) -> str:
    for unit in ("bytes", "KiB", "MiB", "GiB"):
        if size < 1024:
            return f"{round(size, 1):g} {unit}"
        size /= 1024
    return f"{size:.3g} TiB"
