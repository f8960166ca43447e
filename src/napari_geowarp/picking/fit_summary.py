"""Put into words how well the picked pairs fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..core.checks import join_words
from ..core.fitting.diagnostics import (
    can_find_outlier,
    cautions,
    degrees_of_freedom,
    pairs_to_find_outlier,
    suspects,
)
from ..core.fitting.fit import Fit, errors_at, fit_without, model_of
from ..core.fitting.model_selection import Advice, advise
from ..core.type_aliases import Floats
from ..data.grid import Grid
from .automatic_model import click_error_of

# An error of this many careful clicks' errors is not down to clicking.
_POOR_FIT = 10


@dataclass(frozen=True)
class LengthFormat:
    """Writes an error with two significant digits, and none finer than a hundredth of a pixel."""

    unit: str = "px"
    pixel: float = 1

    def __call__(self, value: float) -> str:
        if not np.isfinite(value):
            return "∞" if value > 0 else "–"
        finest = float(f"{self.pixel / 100:.1g}")
        if value < finest:
            return f"< {np.format_float_positional(finest, trim='-')} {self.unit}"
        rounded = round(value) if value >= 10 else float(f"{value:.2g}")
        return f"{np.format_float_positional(rounded, trim='-')} {self.unit}"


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
    length: LengthFormat = field(default_factory=LengthFormat)


def review(
    fit: Fit,
    numbers: Sequence[int],
    moving: Grid,
    reference: Grid,
    unit: str,
    checks: Floats | None = None,
) -> Review:
    """Judge a fit to the pairs with these numbers, between images on these grids.

    Pairs from Find pairs agree by construction, so their error is measured at its `checks`.
    """
    click_error = click_error_of(fit.src, fit.dst, moving, reference)
    length = LengthFormat(unit, float(reference.spacing.min()))
    suspected = suspects(fit, click_error)
    measure, error = _overall_error(fit)
    is_poor = not suspected and error > _POOR_FIT * click_error
    ignored = [n for n, is_inlier in zip(numbers, fit.inliers, strict=True) if not is_inlier]
    summary = f"{measure[0].upper()}{measure[1:]} {length(error)} over {fit.inliers.sum()} pairs."
    if checks is not None:
        summary = check_summary(errors_at(fit, *checks), unit, length.pixel)
    elif degrees_of_freedom(fit) == 0:
        summary = "The fit is exact, which proves nothing: any points would fit. Add more pairs."
    elif not can_find_outlier(fit):
        summary += f" It takes {pairs_to_find_outlier(fit)} to tell which is wrong, if any is."
    elif not (suspected or is_poor):
        summary += " No pair stands out."
    if ignored:
        listed = join_words(ignored) if len(ignored) <= 6 else f"{len(ignored)} pairs"
        summary += f" Ignored as outliers: {listed}."
    warnings = cautions(fit, moving.corners, reference.corners)
    folds = fit.transform.inverse.folds(reference.corners)
    if len(folds):
        warnings.insert(0, _fold_warning(folds))
    if suspected:
        warnings.insert(0, _outlier_warning(fit, suspected, numbers, length))
    if is_poor:
        cause = (
            "more are needed where it deforms"
            if model_of(fit).is_deformable
            else "the model is too simple"
        )
        warnings.insert(0, f"The fit is poor. Some pairs are wrong, or {cause}.")
    errors = dict(zip(numbers, zip(fit.residuals, fit.leave_one_out, strict=True), strict=True))
    # One wrong pair would make all models look alike.
    trusted = fit.inliers & ~np.isin(np.arange(len(fit.src)), suspected[:1])
    advice = advise(fit.src[trusted], fit.dst[trusted], checks)
    scope = f"without pair {numbers[suspected[0]]}" if suspected else "on these pairs"
    return Review(
        summary,
        warnings,
        errors,
        [numbers[index] for index in suspected],
        ignored,
        folds,
        advised=advice.model if advice else None,
        advice=_advice(advice, fit.model, length, scope, checks is not None) if advice else "",
        length=length,
    )


def check_summary(errors: Floats, unit: str, pixel: float = 1) -> str:
    """Say how far off a fit is at the check points of Find pairs, and what that leaves out."""
    length = LengthFormat(unit, pixel)
    median, most = (length(k) for k in np.percentile(errors, (50, 90), method="nearest"))
    return (
        f"Median error {median} at {len(errors)} independent matches, and 90% within "
        f"{most}. It does not cover parts where the images differ or do not overlap."
    )


def _overall_error(fit: Fit) -> tuple[str, float]:
    """Return a measure's name and value. A spline's residuals say little: it can fit any pair."""
    errors = fit.leave_one_out[fit.inliers] if model_of(fit).is_deformable else np.empty(0)
    if np.isfinite(errors).any():
        return "mean leave-one-out error", float(errors[np.isfinite(errors)].mean())
    return "RMSE", fit.rmse


def _outlier_warning(
    fit: Fit, suspected: list[int], numbers: Sequence[int], length: LengthFormat
) -> str:
    first, *rivals = suspected
    measure, error = _overall_error(fit_without(fit, first) or fit)
    text = (
        f"Pair {numbers[first]} looks wrong: it is {length(fit.leave_one_out[first])} off, and "
        f"the {measure} is {length(error)} without it. Drag it, or untick it."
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


def _advice(advice: Advice, chosen: str, length: LengthFormat, scope: str, is_checked: bool) -> str:
    model, best, errors = advice
    measure = "check-point" if is_checked else "leave-one-out"
    text = f"Best {scope}: {model}, with a {measure} error of {length(errors[model])}"
    if best != model:
        return f"{text}. It is simpler than {best}, and nearly as close ({length(errors[best])})."
    if chosen != model and chosen in errors:
        return f"{text}, against {length(errors[chosen])} for {chosen}."
    return f"{text}."
