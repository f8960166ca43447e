"""Template matching: find a patch in a slightly larger one, to a fraction of a pixel."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal
from skimage.feature import match_template

from ..core.type_aliases import Floats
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


class PatchMatch(NamedTuple):
    """The `offset` from the window's middle, or else the reason why there is none."""

    offset: Floats | None = None
    refusal: str = ""


def locate_patch(template: Floats, window: Floats) -> PatchMatch:
    """Locate a patch by normalised cross-correlation.

    Both are square, of odd sizes, and NaN where their image has nothing.
    """
    limit = (len(window) - len(template)) // 2
    for radius in range(len(template) // 2, _SMALLEST_RADIUS - 1, -1):  # less, near a border
        search = min(limit, max(radius // 2, limit - len(template) // 2 + radius))
        patch, area = _middle(template, radius), _middle(window, radius + search)
        if np.isfinite(patch).all() and np.isfinite(area).all():
            return _locate(patch, area, search)
    return PatchMatch(refusal=OUTSIDE)


def locate_by_orientation(template: Floats, window: Floats, limit: float) -> PatchMatch:
    """Locate a patch of another stain. The window is wide, to show what chance scores."""
    first, second = (orientation_features(unit_range(p) + 0 * p) for p in (template, window))
    if min(np.isfinite(p).mean() for p in (template, _middle(window, len(template) // 2))) < 0.5:
        return PatchMatch(refusal=OUTSIDE)
    products = signal.fftconvolve(second, first[:, ::-1, ::-1], "valid", axes=(1, 2))
    energy = signal.fftconvolve((second**2).sum(axis=0), np.ones(template.shape), "valid")
    scores = products[EDGES].sum(axis=0) + 0.5 * np.abs(products[BLOBS][0])
    scores /= np.sqrt(np.sum(first**2) * energy.clip(0)) + 0.01 * template.size
    offset, height = (found[0, 0] for found in peaks_of(scores[None, None]))
    away = np.hypot(*(np.indices(scores.shape).T - len(scores) // 2 - offset).T) > 4
    if (
        height < max(_WEAKEST_FEATURE_PEAK, _CLEAR * scores[away].max())
        or abs(offset).max() > limit
    ):
        return PatchMatch(refusal=WEAK)
    return PatchMatch(offset)


def highest_peaks(scores: Floats, apart: int) -> tuple[float, float]:
    """Return the two highest local maxima; 0 for a second if there is none."""
    peaks = scores[scores == ndimage.maximum_filter(scores, apart)]
    rival, best = sorted([0.0, *peaks.tolist()])[-2:]
    return best, rival


def _middle(image: Floats, radius: int) -> Floats:
    part = slice(len(image) // 2 - radius, len(image) // 2 + radius + 1)
    return image[part, part]


def _locate(template: Floats, window: Floats, limit: int) -> PatchMatch:
    if any(np.ptp(p) <= 1e-6 * np.abs(p).max() for p in (template, window)):
        return PatchMatch(refusal=FLAT)
    template, window = (
        ndimage.gaussian_filter((p - p.mean()) / p.std(), _SMOOTHING) for p in (template, window)
    )
    slopes = np.reshape(np.gradient(ndimage.gaussian_filter(template, 1)), (2, -1))
    weaker, stronger = np.linalg.eigvalsh(np.cov(slopes))
    if weaker < _LONE_EDGE * stronger:
        return PatchMatch(refusal=EDGE)
    # The sign is dropped, since one modality can be the negative of another.
    scores = np.abs(match_template(window, template))
    peak = np.array(np.unravel_index(scores.argmax(), scores.shape))
    best, rival = highest_peaks(scores, 5)
    is_on_border = (np.abs(peak - limit) == limit).any()
    if best < _WEAKEST_PEAK or is_on_border or 1 - rival < _RIVAL * (1 - best) + 0.01:
        return PatchMatch(refusal=WEAK)
    corner = _refined(template, window, peak.astype(float))
    return (
        PatchMatch(corner - limit)
        if np.abs(corner - peak).max() <= 1.5
        else PatchMatch(refusal=WEAK)
    )


def _refined(template: Floats, window: Floats, corner: Floats) -> Floats:
    """Solve for the shift, the gain and a ramp of brightness together, by Gauss–Newton."""
    inner = (slice(2, -2),) * 2  # smoothing has invented the border
    grid = 2 + np.argwhere(np.ones(template[inner].shape)).T
    columns = [
        template[inner].ravel(),
        *(s[inner].ravel() for s in np.array(np.gradient(template))),
    ]
    solver = np.linalg.pinv(np.column_stack([*columns, *grid, np.ones(grid.shape[1])]))
    spline = ndimage.spline_filter(window, mode="mirror")
    for _ in range(8):
        seen = ndimage.map_coordinates(
            spline, grid + corner[:, None], prefilter=False, mode="mirror"
        )
        gain, *shift = (solver @ seen)[:3]
        step = np.clip(np.divide(shift, gain or np.inf), -1, 1)
        corner = corner - step
        if np.abs(step).max() < 2e-3:
            break
    return corner
