"""How far two images on one grid differ, over the pixels that count."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from skimage import metrics

from .arrays.intensity import own_range
from .core import progress
from .core.intensity.pointwise import known_range
from .core.type_aliases import Array

_WINDOW = 7


class Errors(NamedTuple):
    rmse: float
    psnr: float
    ssim: float
    pixels: int


def peak_of(image: Array) -> float:
    """Return the range that PSNR and SSIM refer to: the dtype's if unsigned, else the data's."""
    low, high = known_range(None, image.dtype) or own_range(image, False)
    return float(high - low) if low < high else 1.0


def rmse(first: Array, second: Array, counted: Array | bool = True) -> float:
    """Return the root mean square difference, over the pixels that `errors` compares."""
    squares, count = 0.0, 0
    for a, b, valid in _planes(first, second, counted):
        squares, count = squares + np.sum((a - b) ** 2), count + int(valid.sum())
    return math.sqrt(squares / count) if count else math.nan


def errors(first: Array, second: Array, counted: Array, peak: float) -> Errors:
    """Compare (..., rows, columns) images where `counted` is set and both are finite."""
    count, similarity, windows = 0, 0.0, 0
    for a, b, valid in _planes(first, second, counted):
        count += int(valid.sum())
        # SSIM looks at a window around each pixel, and all of that must count.
        whole = ndimage.minimum_filter(valid, _WINDOW, mode="constant")
        if whole.any():
            _, local = metrics.structural_similarity(a, b, data_range=peak, full=True)
            similarity, windows = similarity + local[whole].sum(), windows + int(whole.sum())
    error = rmse(first, second, counted)
    psnr = 20 * math.log10(peak / error) if error else math.inf
    ssim = float(similarity / windows) if windows else math.nan
    return Errors(error, psnr, ssim, count // math.prod(first.shape[:-2]))


def _planes(first: Array, second: Array, counted: Array | bool) -> Iterator[tuple[Array, ...]]:
    """Yield each plane of both as floats, with zeros where it does not count, and where it does."""
    for index in np.ndindex(first.shape[:-2]):
        progress.current().checkpoint()
        valid = counted & np.isfinite(first[index]) & np.isfinite(second[index])
        a, b = (np.where(valid, image[index], 0).astype(float) for image in (first, second))
        yield a, b, valid
