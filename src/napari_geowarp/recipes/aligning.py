"""Fit pairs between two worlds, and record them in a recipe."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core import checks
from ..core.checks import Floats
from ..core.errors import GeowarpError
from ..core.fitting import Fit, estimate
from ..core.transform import Transform
from .geometry import surrounding
from .grid import Grid, grid_from_json, grid_to_json
from .recipe import Recipe


@dataclass(frozen=True, eq=False)
class Pairs:
    """Matching (row, column) points. An end that is not placed yet is NaN."""

    src: Floats
    dst: Floats
    enabled: NDArray[np.bool_]
    names: tuple[str, ...] = ()

    @classmethod
    def checked(cls, src: Floats, dst: Floats, enabled: Any = None) -> Pairs:
        """Require equal counts, and that every enabled pair has both its ends."""
        flags = np.ones(len(src), bool) if enabled is None else np.asarray(enabled)
        if flags.shape != (len(src),) or (flags.size and flags.dtype != bool):
            raise GeowarpError(f"enabled must be True or False for each of the {len(src)} pairs.")
        if len(src) != len(dst):
            checks.pairs(np.zeros_like(src), np.zeros_like(dst))
        checks.pairs(np.where(flags[:, None], src, 0), np.where(flags[:, None], dst, 0))
        return cls(src, dst, flags.astype(bool))

    @classmethod
    def of(cls, recipe: Recipe) -> Pairs:
        if recipe.operation != "align":
            raise GeowarpError(f"This recipe has no pairs: its picture was {recipe.title}.")
        rows = recipe.arguments["pairs"]
        src, dst = (
            np.reshape([row[end] or (np.nan, np.nan) for row in rows], (-1, 2)).astype(float)
            for end in ("src", "dst")
        )
        return cls(src, dst, np.array([row["enabled"] for row in rows], bool))

    def to_json(self) -> list[dict[str, Any]]:
        def placed(point: Floats) -> Any:
            return point.tolist() if np.isfinite(point).all() else None

        return [
            {"src": placed(source), "dst": placed(target), "enabled": bool(flag)}
            for source, target, flag in zip(self.src, self.dst, self.enabled, strict=True)
        ]


@dataclass(frozen=True)
class Fitting:
    """How pairs are fitted. `threshold` is in the reference's pixels."""

    model: str = "projective"
    robust: bool = False
    threshold: float = 3.0

    @classmethod
    def of(cls, recipe: Recipe, model: str | None = None, robust: bool = False) -> Fitting:
        """Return how an alignment was fitted, or would be with this model or robustly."""
        saved = recipe.arguments
        return cls(model or saved["model"], robust or saved["robust"], saved["threshold"])

    def fit(self, pairs: Pairs, reference: Grid, to_reference_unit: float = 1) -> Fit:
        """Fit the enabled pairs with both sides in one unit, so that rigid means rigid."""
        reach = checks.positive(self.threshold, "threshold") * reference.spacing.max()
        src, dst = pairs.src[pairs.enabled] * to_reference_unit, pairs.dst[pairs.enabled]
        return estimate(src, dst, self.model, robust=self.robust, threshold=reach)


def align(
    moving: Grid,
    reference: Grid,
    pairs: Pairs,
    fitting: Fitting,
    *,
    expand: bool = False,
    resample: bool = True,
    to_reference_unit: float = 1,
    names: tuple[str, str] = ("", ""),
) -> Recipe:
    fit = fitting.fit(pairs, reference, to_reference_unit)
    transform = fit.transform @ Transform.scaling(to_reference_unit)
    if not checks.flag(resample, "resample") and fitting.model == "projective":
        raise GeowarpError(
            "napari cannot place a layer by a projective transform. Resample it, or choose the "
            "affine model."
        )
    target = (
        surrounding(reference, moving, transform) if checks.flag(expand, "expand") else reference
    )
    arguments = {
        **vars(fitting),
        "expand": expand,
        "resample": resample,
        "names": names,
        "reference": grid_to_json(reference),
        "pairs": pairs.to_json(),
    }
    return Recipe("align", arguments, transform, moving, target)


def reference_of(recipe: Recipe) -> Grid:
    Pairs.of(recipe)  # refuses a recipe that is no alignment
    return grid_from_json(recipe.arguments["reference"])


def pairs_on(recipe: Recipe, moving: Grid, reference: Grid) -> Pairs:
    """Return a recipe's pairs on the same pixels of pictures that may have been moved since."""
    pairs, saved = Pairs.of(recipe), reference_of(recipe)
    src, dst = carried(pairs.src, recipe.source, moving), carried(pairs.dst, saved, reference)
    return Pairs(src, dst, pairs.enabled)


def carried(points: Floats, before: Grid, now: Grid) -> Floats:
    """Keep points on their pixels, if a picture has only been given another place or scale."""
    if before.shape != now.shape or before.matches(now):
        return points
    return (now.to_world @ before.to_world.inverse)(points)
