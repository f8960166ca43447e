"""The smoothing of a thin-plate spline: chosen by cross-validation, or set by a slider."""

from __future__ import annotations

import numpy as np

from .. import checks, progress
from ..errors import GeowarpError
from ..geometry.radial_basis import homogeneous
from .matrix_solvers import lengths
from .spline_solver import SplineSystem

# As good as infinite, and still a number that a recipe can hold.
_STIFFEST = 1e9
# The smoothing in the middle of the slider, and how fast it changes from there.
_MIDDLE, _STEEPNESS = 0.003, 3
_CANDIDATES = (
    0.0,
    *(float(f"{step}e{power}") for power in range(-7, 2) for step in (1, 2, 5)),
    100.0,
)
# Of the smoothings within this share of the lowest error, the least is chosen: it keeps
# closest to the pairs.
_AS_GOOD = 0.002


def checked_smoothing(value: object) -> float | None:
    """Return a smoothing, or None for "auto"."""
    if isinstance(value, str) and value == "auto":
        return None
    try:
        if not isinstance(value, bool) and (number := checks.number(value, "smoothing")) >= 0:
            return min(number, _STIFFEST)
    except GeowarpError:
        pass
    raise GeowarpError(
        f'The smoothing must be "auto" or a finite number from 0 up, not {checks.show(value)}.'
    )


def smoothing_at(stiffness: float) -> float:
    """Return the smoothing for a slider that runs from 0, exact, to 1, affine."""
    if stiffness >= 1:
        return _STIFFEST
    return float(f"{min(_MIDDLE * (stiffness / (1 - stiffness)) ** _STEEPNESS, _STIFFEST):.3g}")


def stiffness_of(smoothing: float) -> float:
    """Return where a smoothing lies on the slider."""
    odds: float = (smoothing / _MIDDLE) ** (1 / _STEEPNESS)
    return odds / (1 + odds) if smoothing < _STIFFEST else 1.0


def cross_validated(system: SplineSystem) -> float:
    """Return the smoothing with the lowest mean leave-one-out error."""
    judged, trend = ~system.is_indispensable, np.linalg.qr(homogeneous(system.centres))[0]
    if not judged.any():
        return 0.0
    # One eigendecomposition serves every smoothing. The kernel matrix is projected off the
    # affine terms, which get the eigenvalue −1, below all others, and are dropped.
    bending = system.kernels - trend @ (trend.T @ system.kernels)
    bending -= (bending @ trend + trend) @ trend.T
    progress.current().checkpoint()
    energies, modes = (part[..., trend.shape[1] :] for part in np.linalg.eigh(bending))
    gains = 1 / np.add.outer(
        np.maximum(energies, 1e-16), np.multiply(_CANDIDATES, system.smoothing_unit)
    )
    amounts = gains[:, :, None] * (modes.T @ system.values)[:, None]
    weights = np.tensordot(modes[judged], amounts, axes=1)
    errors = (lengths(weights) / (modes[judged] ** 2 @ gains)).mean(axis=0)
    return _CANDIDATES[int(np.argmax(errors <= (1 + _AS_GOOD) * errors.min() + 1e-12))]
