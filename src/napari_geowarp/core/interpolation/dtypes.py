"""Which number types are used for computing, and how results get back to the user's."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from ..checks import show
from ..errors import GeowarpError
from ..type_aliases import Array, DType


def image_dtype(value: Any, name: str) -> DType:
    try:
        dtype: DType = np.dtype(value)
    except (TypeError, ValueError, SyntaxError):
        raise GeowarpError(f"The {name} {show(value)} is not a NumPy dtype.") from None
    if dtype.kind not in "biufc":
        raise GeowarpError(f"The {name} must be a number or boolean type, not {dtype}.")
    return dtype


def working_dtype(source: DType, result: DType) -> DType:
    """Return the narrowest float that loses nothing of the input or the output."""
    return np.result_type(source, result, np.float32).newbyteorder("=")


@functools.cache
def limits(dtype: DType) -> tuple[Any, Any]:
    if dtype.kind == "b":
        return 0, 1
    if dtype.kind in "iu":
        return int(np.iinfo(dtype).min), int(np.iinfo(dtype).max)
    return np.finfo(dtype).min, np.finfo(dtype).max


def opaque(dtype: DType) -> Any:
    """Return the value of full opacity, which is also that of white."""
    return limits(dtype)[1] if dtype.kind in "iu" else 1


def can_hold(dtype: DType, value: complex) -> bool:
    if isinstance(value, complex):
        return dtype.kind == "c"
    low, high = limits(dtype)
    if dtype.kind in "fc":
        return value != value or abs(value) == np.inf or float(low) <= value <= float(high)
    return bool(low <= value <= high and value == int(value))


def store(values: Array, out: Array) -> None:
    """Write values to `out`, rounded to nearest and saturated. NaN becomes an integer 0."""
    dtype = out.dtype
    if np.can_cast(values.dtype, dtype):
        _copy(values, out)
    elif dtype.kind == "b":
        np.greater_equal(values, 0.5, out=out)
    elif dtype.kind in "fc":
        with np.errstate(over="ignore"):
            out[...] = values
        if dtype.kind == "f" and np.isinf(out).any():
            np.copyto(out, np.clip(values, *limits(dtype)), "unsafe", where=np.isfinite(values))
    elif values.dtype.kind in "iu":
        (low, high), (least, most) = limits(dtype), limits(values.dtype)
        out[...] = np.clip(values, max(low, least), min(high, most))
    else:
        low, high = limits(dtype)
        wide = values.astype(working_dtype(values.dtype, dtype), copy=False)
        rounded = np.nan_to_num(np.rint(np.clip(wide, low, high)), copy=False)
        # The largest 64-bit integers round up to a float that no longer fits.
        too_high = rounded >= high
        out[...] = np.where(too_high, 0, rounded)
        out[too_high] = high


def store_finite(scratch: Array, out: Array, *, clip: bool) -> None:
    """Do as `store` for finite floats and integers of up to 32 bits, spoiling `scratch`."""
    if clip:
        np.clip(scratch, *limits(out.dtype), out=scratch)
    if out.strides[-1] == out.itemsize:
        np.rint(scratch, out=out, casting="unsafe")
    else:
        _copy(np.rint(scratch, out=np.empty(out.shape, out.dtype), casting="unsafe"), out)


def _copy(values: Array, out: Array) -> None:
    if out.ndim <= 2 or out.strides[-1] == out.itemsize or values.strides[-1] != values.itemsize:
        out[...] = values
        return
    # NumPy would loop over the few interleaved channels innermost, which is slow.
    for target, plane in zip(out, values, strict=True):
        _copy(plane, target)
