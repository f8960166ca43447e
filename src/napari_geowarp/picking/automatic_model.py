"""Choose a model for the user: the simplest that the picked pairs support."""

from __future__ import annotations

import contextlib

import numpy as np

from ..core.errors import GeowarpError
from ..core.fitting.diagnostics import suspects
from ..core.fitting.estimation import estimate
from ..core.fitting.fit import Fit, fit_without
from ..core.fitting.model_selection import advise
from ..core.fitting.models import MODELS, model_named
from ..core.type_aliases import Array, Floats
from ..data.grid import Grid

# A model is too simple if its RMSE is over this many errors of a careful click.
_TOO_SIMPLE = 2


def click_error_of(src: Floats, dst: Floats, moving: Grid, reference: Grid) -> float:
    """Return how far off a careful click is, in the reference's unit."""
    zoom = dst.std(axis=0).sum() / (src.std(axis=0).sum() or 1)
    # On a large image people seldom zoom in as far as its pixels.
    here, there = (max(grid.spacing.max(), grid.diagonal / 1500) for grid in (moving, reference))
    return float(max(here * zoom, there))


def automatic_model(
    src: Floats,
    dst: Floats,
    click_error: float,
    inlier_threshold: float | None = None,
    checks: Floats | None = None,
) -> str:
    """Return the simplest model whose leave-one-out error is about the lowest.

    A model that needs every pair has no such error. It is taken only if the others miss the
    pairs by more than clicking explains. A spline is taken only if every matrix does so.
    With an `inlier_threshold`, RANSAC sets the outliers aside first. With the `checks` of
    Find pairs, the errors are measured there.
    """
    fits = _matrix_fits(src, dst)
    if not fits:
        return MODELS[src.shape[1]][0].name
    # Wrong pairs would make all models look alike.
    trusted = _trusted(fits, click_error, inlier_threshold)
    if not trusted.all():
        fits = _matrix_fits(src[trusted], dst[trusted]) or fits
    close = [fit.model for fit in fits if fit.rmse <= _TOO_SIMPLE * click_error]
    advice = advise(src[trusted], dst[trusted], checks)
    if advice is None:
        return close[0] if close else fits[-1].model
    if not close or advice.model in close:
        return advice.model
    is_deformed = model_named(advice.model).is_deformable and all(
        advice.errors.get(model, 0) > click_error for model in close
    )
    return advice.model if is_deformed else close[0]


def _trusted(fits: list[Fit], click_error: float, inlier_threshold: float | None) -> Array:
    """Return which pairs to choose by: RANSAC's inliers, or else all but one that is wrong."""
    general = fits[-1]
    trusted = np.ones(len(general.src), bool)
    if inlier_threshold is not None:
        with contextlib.suppress(GeowarpError):  # the fit itself will say why
            src, dst, model = general.src, general.dst, general.model
            trusted = estimate(src, dst, model, robust=True, threshold=inlier_threshold).inliers
        return trusted
    for fit in reversed(fits):
        for index in suspects(fit, click_error)[:1]:
            # A model that is too simple blames good pairs, and fits badly without them too.
            refit = fit_without(fit, index)
            if fit is general or (refit and refit.rmse <= _TOO_SIMPLE * click_error):
                trusted[index] = False
                return trusted
    return trusted


def _matrix_fits(src: Floats, dst: Floats) -> list[Fit]:
    """Return the fits of the matrix models that the pairs determine, the simplest first."""
    fits = []
    for model in MODELS[src.shape[1]]:
        with contextlib.suppress(GeowarpError):
            if not model.is_deformable:
                fits.append(estimate(src, dst, model.name))
    return fits
