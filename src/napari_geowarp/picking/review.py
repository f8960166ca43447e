"""Put into words how well the picked pairs fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..core.checks import join_words
from ..core.fitting.diagnosis import can_tell, cautions, spare_numbers, suspects
from ..core.fitting.estimation import Fit
from ..core.fitting.models import MODELS
from ..recipes.grid import Grid

# An RMSE of this many careful clicks' errors is not down to clicking.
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


def review(fit: Fit, numbers: Sequence[int], moving: Grid, reference: Grid, unit: str) -> Review:
    """Judge a fit to the pairs with these numbers, between pictures on these grids."""
    click_error = _click_error(fit, moving, reference)
    accused = suspects(fit, click_error)
    is_poor = not accused and fit.rmse > _POOR_FIT * click_error
    ignored = [n for n, is_inlier in zip(numbers, fit.inliers, strict=True) if not is_inlier]
    count, enough = int(fit.inliers.sum()), MODELS[fit.model].pairs_needed + 2
    summary = f"RMSE {fit.rmse:.3g} {unit} over {count} pairs."
    if spare_numbers(fit) == 0:
        summary = "The fit is exact, which proves nothing: any points would fit. Add more pairs."
    elif not can_tell(fit):
        summary += f" It takes {enough} to tell which is wrong, if any is."
    elif not (accused or is_poor):
        summary += " No pair stands out."
    if ignored:
        listed = join_words(ignored) if len(ignored) <= 6 else f"{len(ignored)} pairs"
        summary += f" Ignored as outliers: {listed}."
    warnings = cautions(fit, moving.corners, reference.corners)
    if accused:
        warnings.insert(0, _accusation(fit, accused, numbers, unit))
    if is_poor:
        warnings.insert(0, "The fit is poor. Some pairs are wrong, or the model is too simple.")
    errors = dict(zip(numbers, zip(fit.residuals, fit.leave_one_out, strict=True), strict=True))
    return Review(summary, warnings, errors, [numbers[index] for index in accused], ignored)


def _accusation(fit: Fit, accused: list[int], numbers: Sequence[int], unit: str) -> str:
    first, *rivals = accused
    without = fit.refits[first]
    assert without is not None
    text = (
        f"Pair {numbers[first]} looks wrong: it is {fit.leave_one_out[first]:.3g} {unit} off, and "
        f"the RMSE is {without.rmse:.2g} {unit} without it. Drag it, or untick it."
    )
    if rivals:
        text += f" It could also be pair {join_words((numbers[i] for i in rivals), 'or')}."
    return text


def _click_error(fit: Fit, moving: Grid, reference: Grid) -> float:
    """Return how far off a careful click is, in the reference's unit."""
    zoom = fit.dst.std(axis=0).sum() / (fit.src.std(axis=0).sum() or 1)
    # On a large picture people seldom zoom in as far as its pixels.
    here, there = (max(grid.spacing.max(), grid.diagonal / 1500) for grid in (moving, reference))
    return float(max(here * zoom, there))
