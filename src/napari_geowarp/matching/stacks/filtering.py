"""The few filters that measuring needs, for float32 planes and volumes. NaN means unknown.

These run several times for each frame, so they trade the resampler's quality for speed. Linear
interpolation is enough for images that have been smoothed.
"""

from __future__ import annotations

import functools
import math

import numpy as np
from scipy import fft, ndimage

from ...core.type_aliases import Array, Floats, Shape

# The band that is kept, as two Gaussians' sigmas in pixels: noise lies below and shading above.
_FINEST, _COARSEST = 1.0, 6.0
_BORDER = 2
# Few planes are usually far apart, and halving them would leave nothing to measure.
_MANY_PLANES = 48


def along(axis: int, part: slice) -> tuple[slice, ...]:
    return (*[slice(None)] * axis, part)


def halving_factors(shape: Shape) -> tuple[int, ...]:
    return (*(2 if n >= _MANY_PLANES else 1 for n in shape[:-2]), 2, 2)


def halve(image: Array, factors: tuple[int, ...] | None = None) -> Array:
    """Return the means of neighbouring pixels. An odd last row or column is dropped."""
    for axis, factor in enumerate(factors or halving_factors(image.shape)):
        if factor == 2:
            end = image.shape[axis] // 2 * 2
            first, second = (image[along(axis, slice(start, end, 2))] for start in (0, 1))
            image = (first + second) * np.float32(0.5)
    return image


def from_halved(shape: Shape) -> Floats:
    """Return the matrix from the pixels of a halved image to those of the whole, of `shape`."""
    factors = np.array(halving_factors(shape), float)
    matrix = np.diag([*factors, 1])
    matrix[:-1, -1] = (factors - 1) / 2
    return matrix


def fill_small_gaps(image: Array) -> Array:
    """Return an image whose scattered unknown pixels take their neighbours' mean."""
    known = np.isfinite(image)
    if known.all():
        return image
    filled, share = _local_mean(image, known, 0.8)
    return np.where(known, image, np.where(share > 0.35, filled, np.float32(np.nan)))


def band_pass(image: Array) -> Array:
    """Return the detail of each plane, without noise and shading."""
    known = np.isfinite(image)
    if is_whole := known.all():
        image = image - image.flat[0]  # so that a constant image gives exactly zero
    elif known.any():
        image = image - image[known][0]
        image = np.where(known, image, _local_mean(image, known, _COARSEST / 2)[0])
    else:
        return image
    # What the filter guesses beyond the border must not reach across a small image.
    coarsest = min(max(min(image.shape[-2:]) / 14, 2.0), _COARSEST)
    gains = _gaussian(image.shape[-2:], _FINEST) - _gaussian(image.shape[-2:], coarsest)
    detail = _filtered(image, gains)
    _remove_creases(detail, image, coarsest)
    # The filter has guessed what lies beyond the border and in the gaps.
    border = _BORDER if min(image.shape[-2:]) >= 24 else 1
    detail[..., :border, :] = detail[..., -border:, :] = np.nan
    detail[..., :border] = detail[..., -border:] = np.nan
    if not is_whole:
        detail[ndimage.maximum_filter(~known, 2 * border + 1, axes=(-2, -1))] = np.nan
    return detail


def _remove_creases(detail: Array, image: Array, sigma: float) -> None:
    """Take out, in place, what mirroring makes of a slope that runs into the border.

    That crease lies at the same place in any shaded image, so it would match where nothing does.
    """
    to_slopes, crease = _crease(sigma)
    depth = len(crease)
    for axis in -2, -1:
        source, target = image.swapaxes(axis, -2), detail.swapaxes(axis, -2)
        first, last = (
            to_slopes @ source[..., :depth, :],
            to_slopes[:, ::-1] @ source[..., -depth:, :],
        )
        both = ndimage.uniform_filter1d(np.array([first, last]), 2 * depth + 1)
        wide, limit = both[..., :1, :], 2 * both[..., 1:, :]
        # An edge that lies near the border is no slope that crosses it.
        slopes = np.minimum(np.maximum(wide, np.minimum(limit, 0)), np.maximum(limit, 0))
        target[..., :depth, :] -= crease[:, None] * slopes[0]
        target[..., -depth:, :] -= crease[::-1, None] * slopes[1]


@functools.lru_cache(maxsize=16)
def _crease(sigma: float) -> tuple[Array, Array]:
    """Return weights that fit a slope to a wide and a narrow strip, and its band-passed crease."""
    depths = np.arange(int(3 * sigma)) + 0.5
    weights = np.exp(-0.5 * (depths / [[sigma], [max(sigma / 4, 1)]]) ** 2)
    weights *= depths - (weights @ depths / weights.sum(axis=1))[:, None]
    weights /= (weights @ depths)[:, None]
    ramp = np.arange(3 * len(depths)) + 0.5
    crease = ndimage.gaussian_filter1d(ramp, _FINEST) - ndimage.gaussian_filter1d(ramp, sigma)
    return weights.astype(np.float32), crease[: len(depths)].astype(np.float32)


def high_pass(image: Array, sigma: float) -> Array:
    return image - _local_mean(image, np.isfinite(image), sigma)[0]


def even_contrast(image: Array) -> Array:
    """Return a band-passed image in which faint texture counts nearly as much as a strong rim."""
    energy = _filtered(zero_filled(image) ** 2, _gaussian(image.shape[-2:], 2.5)).clip(0)
    result: Array = image / np.sqrt(energy + np.float32(0.005 * energy.mean() + 1e-20))
    return result


def remove_spikes(image: Array) -> bool:
    """Replace hot pixels and cosmic rays in place, and return whether there were any."""
    rises = image[..., 1:-1, 1:-1] - image[..., 1:-1, :-2]
    noise = np.median(zero_filled(np.abs(rises.ravel()[:: rises.size // 1000 | 1])))
    if not noise > 0 or not (is_high := rises > 12 * noise).any():
        return False
    places = np.flatnonzero(is_high)
    *planes, rows, columns = np.unravel_index(places, rises.shape)
    steps = [(down, right) for down in range(3) for right in range(3) if (down, right) != (1, 1)]
    around = np.sort([image[*planes, rows + down, columns + right] for down, right in steps], 0)
    # The highest neighbour may be a spike too.
    values, top = image[*planes, rows + 1, columns + 1], around[-2]
    is_spike = values - top > 5 * (top - around[0])
    image[*planes, rows + 1, columns + 1] = np.where(is_spike, around[3], values)
    return bool(is_spike.any())


def blur(image: Array, sigma: float) -> Array:
    """Return each plane blurred, and unknown wherever that would need unknown pixels."""
    known = np.pad(np.isfinite(image), [(0, 0)] * (image.ndim - 2) + [(1, 1)] * 2)
    share = _filtered(known.astype(np.float32), _gaussian(known.shape[-2:], sigma))
    blurred = _filtered(zero_filled(image), _gaussian(image.shape[-2:], sigma))
    return np.where(share[..., 1:-1, 1:-1] > 0.95, blurred, np.float32(np.nan))


def zero_filled(image: Array) -> Array:
    result = image.copy()
    np.copyto(result, 0, where=np.isnan(image))
    return result


def sample(image: Array, matrix: Floats, shape: Shape | None = None) -> Array:
    """Return the image's values where an affine `matrix` takes each pixel of `shape`."""
    shape = shape or image.shape
    if not np.array_equal(matrix[:-1, :-1], np.eye(image.ndim)):
        warped: Array = ndimage.affine_transform(
            image, matrix, output_shape=shape, order=1, cval=np.nan
        )
        return warped
    # A shift is a blend of two slices along each axis, which is many times as fast.
    result, window = np.full(shape, np.nan, np.float32), []
    for axis, shift in enumerate(matrix[:-1, -1].round(4)):
        whole = math.floor(shift)
        fraction = np.float32(shift - whole)
        start, stop = max(-whole, 0), min(image.shape[axis] - whole - bool(fraction), shape[axis])
        if stop <= start:
            return result
        low = image[along(axis, slice(start + whole, stop + whole))]
        if fraction:
            high = image[along(axis, slice(start + whole + 1, stop + whole + 1))]
            low = low + fraction * (high - low)
        image = low
        window.append(slice(start, stop))
    result[tuple(window)] = image
    return result


def _local_mean(image: Array, known: Array, sigma: float) -> tuple[Array, Array]:
    """Return the mean of the known pixels around each, and their share of its surroundings."""
    gains = _gaussian(image.shape[-2:], sigma)
    level = image[known].mean() if known.any() else np.float32(0)
    share = _filtered(known.astype(np.float32), gains)
    total = _filtered(np.where(known, image - level, np.float32(0)), gains)
    return level + total / np.maximum(share, np.float32(1e-3)), share


def _filtered(image: Array, gains: Array) -> Array:
    # A cosine transform mirrors the image at its border, where a Fourier one would wrap it.
    spectrum = fft.dctn(image, axes=(-2, -1))
    spectrum *= gains
    result: Array = fft.idctn(spectrum, axes=(-2, -1), overwrite_x=True)
    return result


@functools.lru_cache(maxsize=16)
def _gaussian(shape: Shape, sigma: float) -> Array:
    rows, columns = (np.exp(-0.5 * (sigma * np.pi * np.arange(n) / n) ** 2) for n in shape)
    gains = np.outer(rows, columns)
    return np.where(gains > 1e-9, gains, 0).astype(np.float32)  # subnormal floats are slow
