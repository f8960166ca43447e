"""Try a recipe with several methods, and measure what each loses there and back."""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core import checks, progress
from ..core.errors import GeowarpError
from ..core.interpolation.kernels import KERNELS
from ..core.interpolation.options import Options
from ..core.tiling.plan import run
from ..core.tiling.window_reader import planes_last
from ..core.type_aliases import Array
from ..data.grid import Grid
from ..metrics import errors, peak_of, rmse
from .apply_to_image import plan_for
from .operations import Rescale
from .recipe import Recipe

ROUND_TRIP = (
    "Restored is the error in enlarging a half-size copy back to the original; lower is better. "
    "RMSE, PSNR and SSIM are those of the operation's round trip, which a method can win by "
    "undoing itself, as nearest does."
)


class RoundTrip(NamedTuple):
    method: str
    result: Array
    row: dict[str, Any]


def require_comparable(recipe: Recipe) -> None:
    if recipe.operation.changes_values:
        raise GeowarpError(f"An image that is {recipe.title} is not resampled, so has no method.")
    if len(recipe.steps) > 1:
        raise GeowarpError("Methods are compared on one step, and this recipe has several.")
    if recipe.source.ndim == 3:
        raise GeowarpError(
            "Methods are compared plane by plane, and this operation is in 3D. "
            "Compare a scaling or a rotation of the same layer."
        )


def try_methods(
    recipe: Recipe, image: Array, grid: Grid, target: Grid, options: Options, methods: Sequence[str]
) -> list[RoundTrip]:
    require_comparable(recipe)
    if image.dtype.kind == "c":
        raise GeowarpError("A complex image has no SSIM. Compare its magnitude.")
    names = [methods] if isinstance(methods, str) else list(methods)
    names = list(dict.fromkeys(checks.choice(name, "method", KERNELS) for name in names))
    if not names:
        raise GeowarpError("Choose at least one method to compare.")
    choices: list[Options] = [{**options, "method": method} for method in names]
    # One set of pixels for all, or a wide kernel would be spared those near the border.
    counted, trips = np.ones(grid.shape, bool), []
    count = len(names)
    for index, choice in enumerate(choices):
        with progress.step(index, 3 * count):
            counted &= _clear_of_fill(recipe, grid, target, choice)
    with progress.step(1, 3):
        restored = _errors_in_restoring(image, grid, options, names)
    for index, (name, choice) in enumerate(zip(names, choices, strict=True)):
        with progress.step(2 * count + index, 3 * count):
            result, figures = _round_trip(recipe, image, grid, target, choice, counted)
        row = {"method": name, "restored": restored[index], **figures}
        trips.append(RoundTrip(name, result, row))
    return trips


def _errors_in_restoring(
    image: Array, grid: Grid, options: Options, methods: Sequence[str]
) -> list[float]:
    """Return each method's RMSE in enlarging one copy of half the size, which none of them made."""
    halving, found = Rescale(0.5).recipe_for(grid), []
    plain: Options = {"axes": options.get("axes"), "alpha": options.get("alpha", False)}
    plan = plan_for(halving, image, grid, halving.target, {**plain, "method": "area"})
    with progress.step(0, len(methods) + 1):
        half, axes = run(plan, image), plan.settings.axes
    for index, method in enumerate(methods, 1):
        plan = plan_for(_reversed(halving), half, halving.target, grid, {**plain, "method": method})
        with progress.step(index, len(methods) + 1):
            found.append(rmse(planes_last(image, axes), planes_last(run(plan, half), axes)))
    return found


def _reversed(recipe: Recipe) -> Recipe:
    return dataclasses.replace(recipe, transform=recipe.transform.inverse)


def _clear_of_fill(recipe: Recipe, grid: Grid, target: Grid, options: Options) -> Array:
    """Return the pixels that a fill of NaN does not reach, on the way there or back."""
    tracing: Options = {**options, "fill": np.nan, "axes": None, "alpha": False, "dtype": None}
    tracer = np.ones(grid.shape, np.float32)
    with progress.step(0, 2):
        tracer = run(plan_for(recipe, tracer, grid, target, tracing), tracer)
    if not recipe.operation.keeps_field_of_view:
        tracing["edge"] = "constant"  # what was cut off does not come back
    with progress.step(1, 2):
        tracer = run(plan_for(_reversed(recipe), tracer, target, grid, tracing), tracer)
    clear: Array = np.isfinite(tracer)
    return clear


def _round_trip(
    recipe: Recipe, image: Array, grid: Grid, target: Grid, options: Options, counted: Array
) -> tuple[Array, dict[str, float]]:
    plan = plan_for(recipe, image, grid, target, options)
    with progress.step(0, 2):
        start = time.perf_counter()
        result = run(plan, image)
        seconds = time.perf_counter() - start
    with progress.step(1, 2):
        returned = run(plan_for(_reversed(recipe), result, target, grid, options), result)
    before, after = (planes_last(pixels, plan.settings.axes) for pixels in (image, returned))
    measured = errors(before, after, counted, peak_of(image))
    return result, {"seconds": seconds, **measured._asdict()}
