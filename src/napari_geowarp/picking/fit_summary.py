"""Put into words how well the picked pairs fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..core.checks import join_words
from ..core.fitting.diagnostics import (
    can_tell,
    cautions,
    fold_places,
    pairs_to_tell,
    spare_numbers,
    suspects,
)
from ..core.fitting.fit import Fit, fit_without
from ..core.fitting.model_selection import Advice, advise
from ..core.fitting.models import THIN_PLATE
from ..core.type_aliases import Floats
from ..recipes.grid import Grid

# An error of this many careful clicks' errors is not down to clicking.
_POOR_FIT = 10


@dataclass(frozen=True)
class Review:
    """Pairs are known by their numbers here."""

    summary: str = ""
    warnings: Sequence[str] = ()
    errors: dict[int, tuple[float, float]] = field(default_factory=dict)
    """Each used pair's residual and leave-one-out error."""
    suspects: Sequence[int] = ()
    ignored: Sequence[int] = ()
    folds: Floats = field(default_factory=lambda: np.empty((0, 2)), compare=False)
    """A point of the reference's world in each place where the fit folds."""
    advised: str | None = None
    """The model that the pairs call for, if they are enough to compare models."""
    advice: str = ""


def review(fit: Fit, numbers: Sequence[int], moving: Grid, reference: Grid, unit: str) -> Review:
    """Judge a fit to the pairs with these numbers, between images on these grids."""
    click_error = _click_error(fit, moving, reference)
    accused = suspects(fit, click_error)
    measure, error = _overall_error(fit)
    is_poor = not accused and error > _POOR_FIT * click_error
    ignored = [n for n, is_inlier in zip(numbers, fit.inliers, strict=True) if not is_inlier]
    summary = (
        f"{measure[0].upper()}{measure[1:]} {error:.3g} {unit} over {fit.inliers.sum()} pairs."
    )
    if spare_numbers(fit) == 0:
        summary = "The fit is exact, which proves nothing: any points would fit. Add more pairs."
    elif not can_tell(fit):
        summary += f" It takes {pairs_to_tell(fit)} to tell which is wrong, if any is."
    elif not (accused or is_poor):
        summary += " No pair stands out."
    if ignored:
        listed = join_words(ignored) if len(ignored) <= 6 else f"{len(ignored)} pairs"
        summary += f" Ignored as outliers: {listed}."
    warnings = cautions(fit, moving.corners, reference.corners)
    folds = fold_places(fit, reference.corners)
    if len(folds):
        warnings.insert(0, _fold_warning(folds))
    if accused:
        warnings.insert(0, _accusation(fit, accused, numbers, unit))
    if is_poor:
        cause = (
            "more are needed where it bends"
            if fit.model == THIN_PLATE
            else "the model is too simple"
        )
        warnings.insert(0, f"The fit is poor. Some pairs are wrong, or {cause}.")
    errors = dict(zip(numbers, zip(fit.residuals, fit.leave_one_out, strict=True), strict=True))
    # One wrong pair would make all models look alike.
    trusted = fit.inliers & ~np.isin(np.arange(len(fit.src)), accused[:1])
    advice = advise(fit.src[trusted], fit.dst[trusted])
    scope = f"without pair {numbers[accused[0]]}" if accused else "on these pairs"
    return Review(
        summary,
        warnings,
        errors,
        [numbers[index] for index in accused],
        ignored,
        folds,
        advised=advice.model if advice else None,
        advice=_advice(advice, fit.model, unit, scope) if advice else "",
    )


def _overall_error(fit: Fit) -> tuple[str, float]:
    """Return a measure's name and value. A plate's residuals say little: it can bend to any."""
    errors = fit.leave_one_out[fit.inliers] if fit.model == THIN_PLATE else np.empty(0)
    if np.isfinite(errors).any():
        return "mean leave-one-out error", float(errors[np.isfinite(errors)].mean())
    return "RMSE", fit.rmse


def _accusation(fit: Fit, accused: list[int], numbers: Sequence[int], unit: str) -> str:
    first, *rivals = accused
    measure, error = _overall_error(fit_without(fit, first) or fit)
    text = (
        f"Pair {numbers[first]} looks wrong: it is {fit.leave_one_out[first]:.3g} {unit} off, and "
        f"the {measure} is {error:.2g} {unit} without it. Drag it, or untick it."
    )
    if rivals:
        text += f" It could also be pair {join_words((numbers[i] for i in rivals), 'or')}."
    return text


def _fold_warning(folds: Floats) -> str:
    places = ["(" + ", ".join(f"{x:.4g}" for x in place) + ")" for place in folds[:3]]
    if len(folds) > 3:
        places.append(f"{len(folds) - 3} more")
    return (
        f"The fit folds the image over itself near {join_words(places)}. "
        "Check the pairs there, or raise the stiffness."
    )


def _advice(advice: Advice, chosen: str, unit: str, scope: str) -> str:
    model, best, errors = advice
    text = f"Best {scope}: {model}, with a leave-one-out error of {errors[model]:.3g} {unit}"
    if best != model:
        return f"{text}. It is simpler than {best}, and nearly as close ({errors[best]:.3g})."
    if chosen != model and chosen in errors:
        return f"{text}, against {errors[chosen]:.3g} for {chosen}."
    return f"{text}."


def _click_error(fit: Fit, moving: Grid, reference: Grid) -> float:
    """Return how far off a careful click is, in the reference's unit."""
    zoom = fit.dst.std(axis=0).sum() / (fit.src.std(axis=0).sum() or 1)
    # On a large image people seldom zoom in as far as its pixels.
    here, there = (max(grid.spacing.max(), grid.diagonal / 1500) for grid in (moving, reference))
    return float(max(here * zoom, there))
