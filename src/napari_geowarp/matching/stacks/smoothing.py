"""Take measuring noise out of a slow drift, and leave real shaking as it is."""

from __future__ import annotations

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from ...core.type_aliases import Floats

_FEWEST_FRAMES = 12
_STIFFNESSES = np.geomspace(1e-4, 1e5, 19)
_MOST_ERRORS = 3


def smooth_shifts(shifts: Floats, errors: Floats, frames: Floats) -> Floats:
    """Return the (frames, axes) `shifts` of these frames under a Whittaker smoother.

    Its stiffness is the likeliest, given each shift's standard error. So motion that is
    rougher than those errors is hardly smoothed, and no shift changes by more than three of them.
    """
    errors = np.maximum(errors, 1e-4)
    result = shifts.copy()
    # A jump is no sign that the rest is rough, so the stretches between jumps are taken alone.
    speeds = np.diff(shifts, axis=0) / np.diff(frames)[:, None]
    surprises = np.abs(speeds - np.median(speeds, axis=0)).max(axis=1)
    jumps = np.flatnonzero(surprises > 8 * np.median(surprises) + 3 * (errors[1:] + errors[:-1]))
    for part in np.split(np.arange(len(frames)), jumps + 1):
        if len(part) >= _FEWEST_FRAMES:
            for axis in range(shifts.shape[1]):
                result[part, axis] = _smooth(shifts[part, axis], errors[part], frames[part])
    return result


def _smooth(values: Floats, errors: Floats, times: Floats) -> Floats:
    weights, rates = errors**-2.0, 1 / np.diff(times)
    # Each row of `taps` gives the change of speed at one inner frame.
    taps = np.array([rates[:-1], -rates[:-1] - rates[1:], rates[1:]])
    count, centred = taps.shape[1], values - values.mean()
    penalty = np.zeros((3, len(values)))
    for first in range(3):
        for second in range(first, 3):
            penalty[second - first, first : first + count] += taps[first] * taps[second]
    best, least = centred, np.inf
    for stiffness in _STIFFNESSES * np.median(weights):
        bands = stiffness * penalty
        bands[0] += weights
        root = cholesky_banded(bands, lower=True)
        fitted = cho_solve_banded((root, True), weights * centred)
        changes = sum(taps[i] * fitted[i : i + count] for i in range(3))
        misfit = weights @ (centred - fitted) ** 2 + stiffness * np.sum(changes**2)
        deviance = misfit + 2 * np.log(root[0]).sum() - count * np.log(stiffness)
        if deviance < least:
            best, least = fitted, deviance
    result: Floats = values + (best - centred).clip(-_MOST_ERRORS * errors, _MOST_ERRORS * errors)
    return result
