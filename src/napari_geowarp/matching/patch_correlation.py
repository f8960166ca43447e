"""Template matching: find patches in slightly larger ones, to a fraction of a pixel."""

from __future__ import annotations

import numpy as np
from scipy import fft, ndimage

from ..core.type_aliases import Array, Floats
from .block_matching import peaks_of
from .gradient_orientation import BLOBS, EDGES, orientation_features
from .greyscale import unit_range

FLAT, EDGE, WEAK, OUTSIDE = "is flat", "is a lone edge", "has no clear match", "is off the image"
_WEAKEST_PEAK = 0.6
# The weaker direction's share of the gradient energy, below which a patch can slide.
_LONE_EDGE = 0.04
# A second peak must leave this many times as much unexplained as the first.
_RIVAL = 1.5
_SMOOTHING = 0.8
_SMALLEST_RADIUS = 5
# A peak of the orientation features must be this high, and this many times any other.
_WEAKEST_FEATURE_PEAK, _CLEAR = 0.15, 1.3


def locate_patches(templates: Floats, windows: Floats) -> tuple[Floats, Array]:
    """Find each template in its window by normalised cross-correlation.

    Both are stacks of squares of odd sizes, with NaN where their image has nothing. Return
    each match's offset from its window's middle, or else NaN and the reason why there is none.
    """
    full, limit = templates.shape[-1] // 2, (windows.shape[-1] - templates.shape[-1]) // 2
    offsets, refusals = np.full((len(windows), 2), np.nan), np.full(len(windows), OUTSIDE, object)
    left = np.arange(len(windows))
    for radius in range(full, _SMALLEST_RADIUS - 1, -1):  # less, near a border
        search = min(limit, max(radius // 2, limit - full + radius))
        patches, areas = _middle(templates, radius)[left], _middle(windows, radius + search)[left]
        fits = np.isfinite(patches.sum(axis=(1, 2)) + areas.sum(axis=(1, 2)))
        if fits.any():
            offsets[left[fits]], refusals[left[fits]] = _locate(patches[fits], areas[fits], search)
        left = left[~fits]
    return offsets, refusals


def locate_by_orientation(template: Floats, window: Floats, limit: float) -> Floats | None:
    """Locate a patch of another stain. The window is wide, to show what chance scores."""
    if min(np.isfinite(p).mean() for p in (template, _middle(window, len(template) // 2))) < 0.5:
        return None
    first, second = (orientation_features(unit_range(p) + 0 * p) for p in (template, window))
    products, energy = _correlate(first, second), _box_sums((second**2).sum(axis=0), len(template))
    scores = products[EDGES].sum(axis=0) + 0.5 * np.abs(products[BLOBS][0])
    scores /= np.sqrt(np.sum(first**2) * energy) + 0.01 * template.size
    offset, height = (found[0, 0] for found in peaks_of(scores[None, None]))
    away = np.hypot(*(np.indices(scores.shape).T - len(scores) // 2 - offset).T) > 4
    is_clear = height >= max(_WEAKEST_FEATURE_PEAK, _CLEAR * scores[away].max())
    return offset if is_clear and abs(offset).max() <= limit else None


def highest_peaks(scores: Floats, apart: int) -> Floats:
    """Return the highest local maximum of (..., rows, columns) scores, and the second or 0."""
    peaks = scores * (scores == ndimage.maximum_filter(scores, apart, axes=(-2, -1)))
    flat = peaks.reshape(*scores.shape[:-2], -1)
    return np.moveaxis(-np.partition(-flat, 1)[..., :2], -1, 0)


def _middle(images: Floats, radius: int) -> Floats:
    part = slice(images.shape[-1] // 2 - radius, images.shape[-1] // 2 + radius + 1)
    return images[..., part, part]


def _correlate(templates: Array, windows: Array) -> Array:
    """Return the sum of products at every shift that keeps a template inside its window."""
    shape = (fft.next_fast_len(windows.shape[-1], real=True),) * 2
    size = windows.shape[-1] - templates.shape[-1] + 1
    spectra = fft.rfft2(windows, shape) * fft.rfft2(templates, shape).conj()
    result: Array = fft.irfft2(spectra, shape)[..., :size, :size]
    return result


def _box_sums(windows: Array, side: int) -> Array:
    """Return the sum under a square template at each of those shifts."""
    size = windows.shape[-1] - side + 1, windows.shape[-1]
    band = np.tri(*size, side - 1) - np.tri(*size, -1)
    result: Array = band @ windows @ band.T
    return result


def _locate(templates: Floats, windows: Floats, search: int) -> tuple[Floats, Array]:
    (templates, is_flat), (windows, is_blank) = _standardised(templates), _standardised(windows)
    smooth = ndimage.gaussian_filter(templates, 1, axes=(1, 2))
    slopes = np.stack(np.gradient(smooth, axis=(1, 2)), axis=1).reshape(len(smooth), 2, -1)
    slopes -= slopes.mean(axis=2, keepdims=True)
    weaker, stronger = np.linalg.eigvalsh(slopes @ slopes.swapaxes(1, 2)).T
    side, centred = templates.shape[-1], templates - templates.mean(axis=(1, 2), keepdims=True)
    spreads = _box_sums(windows**2, side) - _box_sums(windows, side) ** 2 / side**2
    norms = np.sqrt(spreads.clip(1e-9) * (centred**2).sum(axis=(1, 2), keepdims=True)) + 1e-12
    # The sign is dropped, since one modality can be the negative of another.
    scores = np.abs(_correlate(centred, windows)) / norms
    peaks = np.column_stack(np.divmod(scores.reshape(len(scores), -1).argmax(1), 2 * search + 1))
    best, rival = highest_peaks(scores, 5)
    is_clear = (best >= _WEAKEST_PEAK) & (1 - rival >= _RIVAL * (1 - best) + 0.01)
    is_clear &= (np.abs(peaks - search) < search).all(axis=1)
    corners = np.full(peaks.shape, np.nan)
    if is_clear.any():
        corners[is_clear] = _refined(templates[is_clear], windows[is_clear], 1.0 * peaks[is_clear])
    is_near = np.abs(corners - peaks).max(axis=1) <= 1.5
    refusals = np.select(
        [is_flat | is_blank, weaker < _LONE_EDGE * stronger, ~is_near], [FLAT, EDGE, WEAK], ""
    )
    return np.where(refusals[:, None] == "", corners - search, np.nan), refusals


def _standardised(patches: Floats) -> tuple[Floats, Array]:
    """Return the patches with a mean of 0 and a deviation of 1, smoothed, and which are flat."""
    is_flat = np.ptp(patches, axis=(1, 2)) <= 1e-6 * np.abs(patches).max(axis=(1, 2))
    patches = patches - patches.mean(axis=(1, 2), keepdims=True)
    patches /= np.where(is_flat, np.inf, patches.std(axis=(1, 2)))[:, None, None]
    return ndimage.gaussian_filter(patches, _SMOOTHING, axes=(1, 2)), is_flat


def _refined(templates: Floats, windows: Floats, corners: Floats) -> Floats:
    """Solve for the shift, the gain and a ramp of brightness together, by Gauss–Newton."""
    count, side = templates.shape[:2]
    ramps = np.broadcast_arrays(*np.indices((side, side)), 1, templates)[:3]
    terms = np.stack([templates, *np.gradient(templates, axis=(1, 2)), *ramps], axis=1)
    terms = terms[..., 2:-2, 2:-2].reshape(count, 6, -1)  # smoothing has invented the border
    solvers = np.linalg.pinv(terms @ terms.swapaxes(1, 2), hermitian=True)[:, :3] @ terms
    for axis in 1, 2:
        windows = ndimage.spline_filter1d(windows, axis=axis, mode="mirror")
    taps, moving = np.arange(windows.shape[-1]), np.arange(count)
    for _ in range(8):
        # A shift is separable, so cubic B-spline interpolation is two matrix products.
        near = (2 - np.abs(corners[moving, :, None] - np.arange(2 - side, len(taps)))).clip(0)
        kernels = (near**3 - 4 * (near - 1).clip(0) ** 3) / 6
        weights = kernels[..., taps + side - 2 - np.arange(2, side - 2)[:, None]]
        seen = weights[:, 0] @ windows[moving] @ weights[:, 1].swapaxes(1, 2)
        gains, shifts = np.split((solvers[moving] @ seen.reshape(len(seen), -1, 1))[..., 0], [1], 1)
        steps = np.clip(shifts / np.where(gains == 0, np.inf, gains), -1, 1)
        corners[moving] -= steps
        if not len(moving := moving[np.abs(steps).max(axis=1) >= 2e-3]):
            break
    return corners
