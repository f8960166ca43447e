"""Keep a no-data value out of the data around it, by letting NaN stand for it."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..arrays.inputs import AnyArray, is_lazy
from ..core.interpolation.dtypes import limits, store, working_dtype
from ..core.type_aliases import Array, DType


class _WithGaps:
    """A stored array that gives NaN for no data. Plans read it a window at a time."""

    def __init__(self, source: AnyArray, no_data: float) -> None:
        self._source, self._no_data = source, no_data
        self.shape, self.ndim = source.shape, len(source.shape)
        self.chunks = getattr(source, "chunks", None)
        self.dtype = working_dtype(source.dtype, source.dtype)

    def __getitem__(self, key: Any) -> Array:
        return _opened(np.asarray(self._source[key]), self._no_data)


def with_gaps(image: AnyArray, no_data: float) -> AnyArray:
    """Return floats with NaN where there is no data, lazily if the image is not in memory."""
    if hasattr(image, "map_blocks"):
        return image.map_blocks(_opened, no_data, dtype=working_dtype(image.dtype, image.dtype))
    is_stored = is_lazy(image) or isinstance(image, np.memmap)
    return _WithGaps(image, no_data) if is_stored else _opened(image, no_data)


def around_gaps(
    image: AnyArray, no_data: float | None, blend: Callable[[AnyArray], AnyArray]
) -> AnyArray:
    """Return ``blend(image)``, with no data wherever no data would have had a share."""
    if no_data is None or math.isnan(no_data):
        return blend(image)
    result, close = blend(with_gaps(image, no_data)), partial(_closed, no_data, image.dtype)
    return result.map_blocks(close, dtype=image.dtype) if is_lazy(result) else close(result)


def _opened(pixels: Array, no_data: float) -> Array:
    result = pixels.astype(working_dtype(pixels.dtype, pixels.dtype))
    result[pixels == pixels.dtype.type(no_data)] = np.nan
    return result


def _closed(no_data: float, dtype: DType, values: Array) -> Array:
    out, mark = np.empty(values.shape, dtype), dtype.type(no_data)
    store(values, out)
    if dtype.kind in "iu":  # data must not round or saturate into the mark
        out[out == mark] = int(mark) + (1 if mark < limits(dtype)[1] else -1)
    out[np.isnan(values)] = mark
    return out
