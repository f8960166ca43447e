"""Solve many minimal samples of pairs at once, and drop the degenerate ones."""

from __future__ import annotations

import numpy as np

from .checks import Floats
from .models import Model

# For points scaled to a spread of one: twice the area of the thinnest usable triangle.
_THINNEST = 1e-6


def solve_samples(model: Model, src: Floats, dst: Floats) -> Floats:
    """Return a matrix for each usable one of (samples, pairs needed, 2) points.

    Each matrix has a positive divisor at its own sample.
    """
    if model.pairs_needed <= 2:
        return _turns(model, src @ [1, 1j], dst @ [1, 1j])
    source, target = (np.concatenate([p, np.ones_like(p[..., :1])], axis=-1) for p in (src, dst))
    # Row i of an adjugate is the line through the other two of the first three points.
    lines, target_lines = (np.cross(p[:, [1, 2, 0]], p[:, [2, 0, 1]]) for p in (source, target))
    areas, target_areas = _triangles(lines, source), _triangles(target_lines, target)
    signs = np.sign(areas * target_areas)
    # If some triangles flip and others do not, the horizon runs between the points.
    usable = (np.minimum(abs(areas), abs(target_areas)) > _THINNEST).all(axis=1)
    usable &= (signs == signs[:, :1]).all(axis=1)
    areas, target_areas = areas[usable], target_areas[usable]
    gains = np.abs(target_areas[:, 1:] / areas[:, 1:]) if model.pairs_needed == 4 else 1.0
    gains = (gains / areas[:, :1])[..., None]
    result: Floats = target[usable, :3].swapaxes(1, 2) @ (gains * lines[usable])
    return result


def _triangles(lines: Floats, points: Floats) -> Floats:
    """Return twice the signed area of the first triangle, then of those with the fourth point."""
    first = (lines[:, 0] * points[:, 0]).sum(axis=1, keepdims=True)
    others = lines @ points[:, 3:].swapaxes(1, 2)
    return np.hstack([first, others.reshape(len(points), -1)])


def _turns(model: Model, src: Floats, dst: Floats) -> Floats:
    """Solve the models that are a multiplication and an addition of complex numbers."""
    gain = np.ones(len(src), complex)
    if model.pairs_needed == 2:
        before, after = src[:, 1] - src[:, 0], dst[:, 1] - dst[:, 0]
        usable = np.minimum(abs(before), abs(after)) > _THINNEST
        src, dst, gain = src[usable], dst[usable], after[usable] / before[usable]
    if model.name == "rigid":
        gain /= abs(gain)
    shift = dst.mean(axis=1) - gain * src.mean(axis=1)
    zero = np.zeros(len(gain))
    entries = gain.real, -gain.imag, shift.real, gain.imag, gain.real, shift.imag
    return np.stack([*entries, zero, zero, zero + 1], axis=1).reshape(-1, 3, 3)
