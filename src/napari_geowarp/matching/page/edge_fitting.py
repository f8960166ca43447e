"""Fit a side to the photograph's own pixels, to a fraction of one."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...core.type_aliases import Array, Bools, Floats
from .sides import Side, outward_normal
from .thumbnail import opponent_colours

# The edge is measured at stations along the side, each from the mean of a few profiles.
_STATIONS = 64
_PROFILES = np.linspace(0.015, 0.985, 4 * _STATIONS).reshape(_STATIONS, -1)
_SHARES = _PROFILES.mean(axis=1)
_END_PART = 0.25
# These are in the thumbnail's pixels.
_REACH, _PEAK_REACH, _TOLERANCE = 3, 1.2, 0.5


def fit_side(photo: Array, side: Side, zoom: Floats) -> Floats:
    """Return the two ends of a thumbnail's side, in a photograph that is `zoom` times as large."""
    scale = float(zoom.mean())
    start, end = (side.knots[[0, -1]] + 0.5) * zoom - 0.5
    normal = outward_normal(start, end)
    # From here on, a place is its share of the way along the chord, and its distance outside it.
    expected = ((side.points(_SHARES) + 0.5) * zoom - 0.5 - start) @ normal
    step, reach = max(0.5, scale / 8), np.abs(expected).max() + (_REACH + 3) * scale
    offsets = np.arange(-reach, reach, step)
    chord = start + _PROFILES[..., None] * (end - start)
    slopes = _slopes_across(photo, chord, normal, offsets, max(0.8, scale / 5) / step)
    points = chord.mean(axis=1) + np.outer(expected, normal)
    is_visible = ((points > 1) & (points < np.subtract(photo.shape[:2], 2))).all(axis=1)
    is_near = np.abs(offsets - expected[:, None]) <= _REACH * scale
    responses = _responses(slopes, side, is_near) * is_visible[:, None]
    moves = _end_distances(responses, offsets, expected, scale)
    ends: Floats = np.array([start, end]) + np.outer(moves, normal)
    return ends


def _slopes_across(
    photo: Array, chord: Floats, normal: Floats, offsets: Floats, sigma: float
) -> Array:
    """Return the (channels, stations, offsets) derivative of the colours, going outward."""
    at = np.moveaxis(chord[..., None, :] + np.outer(offsets, normal), -1, 0)
    samples = np.array(
        [
            ndimage.map_coordinates(channel, at, float, order=1, mode="nearest")
            for channel in np.moveaxis(photo, -1, 0)
        ]
    )
    samples[~np.isfinite(samples)] = 0
    colours = opponent_colours(samples.mean(axis=2))
    colours[1:] *= 0.4  # cameras and JPEG blur colour more than brightness
    slopes: Array = ndimage.gaussian_filter1d(colours, sigma, order=1, mode="nearest")
    return slopes


def _responses(slopes: Array, side: Side, is_near: Bools) -> Array:
    """Return how much each place looks like the step from the page to what lies around it.

    The step's sign tells it from the edge of print close by. Where the two are alike in colour,
    the step is that into the page's shadow.
    """
    steps = ndimage.median_filter(side.outside - side.inside, (1, 7), mode="nearest")
    steps = steps[: len(slopes), np.linspace(0, steps.shape[1] - 1, _STATIONS).astype(np.intp)]
    steps[0] -= 0.02
    steps /= np.linalg.norm(steps, axis=0) + 1e-9
    responses = np.maximum((slopes * steps[..., None]).sum(axis=0), 0)
    # So that a finger, or a stretch of high contrast, counts no more than the rest.
    peaks = (responses * is_near).max(axis=1, keepdims=True)
    result: Array = responses / np.maximum(peaks, np.median(peaks) / 2 + 1e-30)
    return result


def _end_distances(responses: Array, offsets: Floats, expected: Floats, scale: float) -> Floats:
    """Return where the edge lies at each end of the chord."""

    def edge_near(curve: Floats, reach: float) -> Floats:
        return _peaks(responses, offsets, np.abs(offsets - curve[:, None]) <= reach * scale + 0.5)

    shifts = np.linspace(-_REACH, _REACH, 25) * scale
    tried = expected + (shifts[:, None, None] * (1 - _SHARES) + shifts[:, None] * _SHARES)
    places = np.rint((tried - offsets[0]) / (offsets[1] - offsets[0])).astype(np.intp)
    totals = responses[np.arange(_STATIONS), places].sum(axis=-1)
    found = edge_near(tried.reshape(-1, _STATIONS)[totals.argmax()], _PEAK_REACH)
    if np.isfinite(found).sum() < _STATIONS / 4:
        return np.zeros(2)
    (line, line_error), (parabola, error) = (_robust_fit(found, n, scale) for n in (1, 2))
    is_curved = line_error > 1.5 * error and np.ptp(_SHARES[np.isfinite(found)]) > 0.7
    curve = parabola if is_curved else line
    distances = np.polyval(curve, np.array([0.0, 1.0]))
    is_on_curve = np.isfinite(edge_near(np.polyval(curve, _SHARES), _TOLERANCE))
    # Folded paper leaves that curve, so each end is also fitted on its own.
    for end in (0, 1):
        part = np.abs(_SHARES - end) < _END_PART
        own = np.where(part, found, np.nan)
        if np.isfinite(own).sum() > part.sum() / 2:
            line, _ = _robust_fit(own, 1, scale)
            held = (np.abs(np.polyval(line, _SHARES) - own) < 1.5 * _TOLERANCE * scale).sum()
            if held > max(part.sum() / 2, (0.9 if is_curved else 1.4) * is_on_curve[part].sum()):
                distances[end] = np.polyval(line, end)
    return np.asarray(distances, float)


def _peaks(responses: Array, offsets: Floats, is_allowed: Bools) -> Floats:
    """Return the offset of each station's highest allowed peak, or NaN if it has no clear one."""
    peaks = (responses * is_allowed).argmax(axis=1).clip(1, len(offsets) - 2)
    before, at, after = (responses[np.arange(_STATIONS), peaks + k] for k in (-1, 0, 1))
    is_clear = (at > 0.2) & (at >= before) & (at > after) & (peaks > 1)
    fractions = (before - after) / np.where(is_clear, 2 * (before - 2 * at + after), np.nan)
    found: Floats = offsets[peaks] + fractions * (offsets[1] - offsets[0])
    return found


def _robust_fit(distances: Floats, degree: int, scale: float) -> tuple[Floats, float]:
    """Fit a polynomial to the stations that are not NaN. Return the median residual too."""
    x, y = _SHARES[np.isfinite(distances)], distances[np.isfinite(distances)]
    # It starts from the median slope, since a run of outliers at one end would tilt a mean.
    slope = np.median(np.diff(y) / np.diff(x))
    residuals = np.abs(y - slope * x - np.median(y - slope * x))
    for _ in range(6):
        error = float(np.median(residuals)) + 0.02 * scale
        coefficients = np.polyfit(x, y, degree, w=1 / (1 + (residuals / (3 * error)) ** 2))
        residuals = np.abs(np.polyval(coefficients, x) - y)
    return coefficients, error
