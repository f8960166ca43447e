"""ImageJ's calibration function, which turns stored integers into the values that it shows.

Signed 16-bit images are the usual case: ImageJ stores them unsigned, with the function x - 32768.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ....arrays.inputs import AnyArray, is_lazy
from ....core import progress
from ....core.memory_limits import require_memory
from ....core.type_aliases import Array
from ....data.image import ImageData

VALUE_UNIT = "ImageJ's calibration of the values"
# By the number that ImageJ saves as "cf". The coefficients a, b, ... are saved as c0, c1, ...
_FUNCTIONS: dict[int, Callable[..., Array]] = {
    **dict.fromkeys(range(4), lambda x, *c: np.polynomial.polynomial.polyval(x, c)),
    4: lambda x, a, b: a * np.exp(b * x),
    5: lambda x, a, b: a * x**b,
    6: lambda x, a, b: a * np.log(b * np.maximum(x, 0.5)),
    7: lambda x, a, b, c, d: d + (a - d) / (1 + (x / c) ** b),  # Rodbard
    21: lambda x: np.log10(255 / np.maximum(x, 0.5)),  # uncalibrated optical density
}
_SIGNED = [-32768, 1]


def with_calibrated_values(image: ImageData) -> ImageData:
    """Return an image with the values that ImageJ shows for it."""
    extras = dict(image.metadata.extras)
    saved, dtype = extras.pop(VALUE_UNIT, {}), image.data.dtype
    coefficients = [saved[f"c{n}"] for n in range(9) if f"c{n}" in saved]
    is_signed = saved.get("cf") == 0 and coefficients == _SIGNED
    if "cf" not in saved:
        return image
    if is_signed and dtype.kind != "u":  # they are stored with their sign after all
        return image.described(extras=extras)
    if (table := _lookup_table(saved, coefficients, dtype)) is None:
        progress.notify("ImageJ's calibration function is not applied, so its values are raw.")
        return image
    if not is_signed:
        progress.notify("Its values are converted by ImageJ's calibration function.")

    def calibrated(level: AnyArray) -> AnyArray:
        if is_lazy(level):
            return level.map_blocks(table.take, dtype=table.dtype)
        require_memory(level.shape, table.dtype)
        return table[level]

    def window(ends: tuple[float, float] | None) -> Any:
        return ends and tuple(sorted(np.interp(ends, np.arange(len(table)), table).tolist()))

    channels = [dataclasses.replace(c, window=window(c.window)) for c in image.metadata.channels]
    return image.mapped(calibrated, extras=extras, channels=channels)


def _lookup_table(saved: Mapping[str, Any], coefficients: list[Any], dtype: Any) -> Array | None:
    """Return the value of each stored integer, or None if the function is not one of ours."""
    if dtype.kind != "u" or dtype.itemsize > 2:
        return None
    try:
        with np.errstate(all="ignore"):
            values = _FUNCTIONS[saved["cf"]](np.arange(256.0**dtype.itemsize), *coefficients)
            values = np.maximum(values, 0) if saved.get("zeroclip") is True else values
            whole = values.astype(np.int16)
            return whole if (whole == values).all() else values.astype(np.float32)
    except (KeyError, IndexError, TypeError):
        return None
