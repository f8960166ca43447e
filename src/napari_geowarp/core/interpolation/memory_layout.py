"""Arrays laid out so that a compiled backend can read them without a copy."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..type_aliases import Array, DType, Shape

# A SIMD vector that starts at the last value reaches this many beyond it.
_SPARE = 3


def memory_order(array: Array) -> list[int]:
    """Return the axes from the outermost in memory to the innermost."""
    steps = [(n > 1) * abs(s) or np.inf for s, n in zip(array.strides, array.shape, strict=True)]
    return sorted(range(array.ndim), key=lambda axis: -steps[axis])


def empty_with_spare(shape: Shape, dtype: DType, order: Sequence[int] | None = None) -> Array:
    """Return an array whose axes lie in memory in `order`, and after which a few zeros follow."""
    axes = list(order or range(len(shape)))
    memory = np.empty(math.prod(shape) + _SPARE, dtype)
    memory[-_SPARE:] = 0
    packed = memory[:-_SPARE].reshape([shape[axis] for axis in axes])
    return packed.transpose([axes.index(axis) for axis in range(len(axes))])


def has_spare(array: Array) -> bool:
    """Return whether an array is in C order, and ends as one from `empty_with_spare` does."""
    memory = array.base
    return (
        isinstance(memory, np.ndarray)
        and memory.shape == (array.size + _SPARE,)
        and memory.dtype == array.dtype
        and memory.flags.carray
        and array.flags.carray
        and array.ctypes.data == memory.ctypes.data
    )
