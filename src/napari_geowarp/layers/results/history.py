"""The steps that led from a first source to a result, kept in the result's metadata."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

from napari.layers import Image, Layer

from ...core import progress
from ...core.errors import GeowarpError
from ...core.geometry.matrix_transform import Transform
from ...data.grid import Grid, grid_from_json
from ...data.placement import Placement
from ...recipes.chains import MOST_STEPS, chain, chain_of
from ...recipes.operations.inverse import move_between
from ...recipes.recipe import Recipe
from ...units import conversion, convertible
from ..io.acquisition import inherited
from ..layer_geometry import RASTERS, LayerGeometry, supported

RECIPE_KEY = "geowarp"
HISTORY_KEY = "geowarp_history"
"""The recipes of all the steps, where the last one alone does not tell them."""
_STILL = Transform.translation().matrix.tolist()
# An annotation has no grid by which to tell that it has been moved since it was made.
_placed_at: WeakKeyDictionary[Layer, Placement] = WeakKeyDictionary()


def history(result: Layer) -> dict[str, Any]:
    """Return one recipe of all the steps from the first source to this result.

    A move of a result with napari's transform tool counts as a step.

    Parameters
    ----------
    result : Layer
        A layer that GeoWarp made.

    Returns
    -------
    dict
        A recipe for `replay`, `napari_geowarp.write_recipe` and `napari_geowarp.invert`.

    Examples
    --------
    >>> from napari.layers import Image
    >>> result = gw.layers.rescale(gw.layers.rotate(Image(np.eye(8)), 20), 0.5)
    >>> [step["operation"] for step in gw.layers.history(result)["steps"]]
    ['rotate', 'rescale']
    """
    result = supported(result)
    if not (steps := steps_to(result)):
        raise GeowarpError(f"{result.name!r} was not made by GeoWarp, so it has no history.")
    return chain(*steps)


def steps_to(layer: Layer) -> list[dict[str, Any]]:
    """Return the recipes that lead to a layer as it lies now. They may not fit together."""
    if RECIPE_KEY not in layer.metadata:
        return []
    steps = list(layer.metadata.get(HISTORY_KEY) or [layer.metadata[RECIPE_KEY]])
    if "external" in steps[-1]:
        return steps
    last = Recipe.from_json(steps[-1])
    now = LayerGeometry(layer, last.axes)
    if isinstance(layer, RASTERS):
        grid = now.grid
        if grid.shape != last.landing_grid.shape:
            raise GeowarpError(f"{layer.name!r} has another size than when it was made.")
    elif layer in _placed_at:
        before = _placed_at[layer]
        to_data = before.of_axes(now.axes).inverse @ before.from_unit(last.units[1], now.axes)
        grid = last.landing_grid.moved(now.to_world @ to_data)
    else:
        return steps
    move = move_between(last, grid, now.unit)
    return [*steps, move.to_json()] if move else steps


def longest_history(layer: Layer) -> tuple[Recipe, str]:
    """Return as many of the last steps as fit together, and a sentence if that is not all."""
    steps = steps_to(layer)
    for start in range(max(len(steps) - MOST_STEPS, 0), len(steps) - 1):
        try:
            recipe = chain_of(map(Recipe.from_json, steps[start:]))
            break
        except GeowarpError:
            continue
    else:
        start, recipe = len(steps) - 1, Recipe.from_json(steps[-1])
    left = f"It starts at step {start + 1} of {len(steps)}, since the earlier ones do not join it."
    return recipe, left if start else ""


def recorded(recipe: Recipe, source: LayerGeometry) -> dict[str, Any]:
    """Return the metadata for a recipe's result: its last step, and all the steps."""
    own = recipe.for_grid(source.grid) if isinstance(source.layer, RASTERS) else recipe
    unit, (before, after) = str(source.layer.units[source.axes[-2]]), own.units
    if len(own.steps) == 1 and not convertible(unit, before):  # it was taken at face value
        own = dataclasses.replace(own, units=(unit, unit if after == before else after))
    saved = dataclasses.replace(own, first_source=None).to_json()
    steps = earlier_steps(source.layer) + saved.get("steps", [saved])
    last = recipe.steps[-1]
    first_source = _first_source(steps[:-1], last)
    saved = dataclasses.replace(last, labels=recipe.labels, first_source=first_source).to_json()
    history = {} if steps == [saved] else {HISTORY_KEY: steps}
    return {RECIPE_KEY: saved} | history | inherited(source.layer, recipe)


def _first_source(earlier: Sequence[dict[str, Any]], last: Recipe) -> Grid | None:
    """Return the grid before the first step that moved anything, in the last step's world."""
    first = next(
        (k for k in earlier if k["source"] != k["target"] or k.get("matrix") != _STILL), None
    )
    if not first or first["axes"] != list(last.axes):
        return None
    return grid_from_json(first["source"]).in_unit(
        conversion(first["source"]["unit"], last.units[0])
    )


def earlier_steps(layer: Layer) -> list[dict[str, Any]]:
    """Return `steps_to`, or none if the layer has been changed past recognition."""
    try:
        return steps_to(layer)
    except (GeowarpError, TypeError, KeyError):  # metadata is open to everybody
        return []


def remember_placement(annotation: Layer, placement: Placement) -> None:
    _placed_at[annotation] = placement


def lies_at_start(layer: Layer, recipe: Recipe) -> bool:
    """Return whether a layer is no result, and has the grid of a recipe's source."""
    if not isinstance(layer, RASTERS) or RECIPE_KEY in layer.metadata:
        return False
    return LayerGeometry(layer, recipe.axes, recipe.units[0]).grid.matches(recipe.source)


def note_if_steps_are_missing(recipe: Recipe, geometry: LayerGeometry) -> None:
    """Warn if the last of several steps is run alone on what looks like their first source."""
    layer, first = geometry.layer, recipe.first_source
    if first is None or not isinstance(layer, RASTERS) or RECIPE_KEY in layer.metadata:
        return
    # A mask on a grid that suits both may have been painted on the step's own source.
    is_on_own_grid = geometry.grid.matches(recipe.source)
    if geometry.grid.matches(first) and (isinstance(layer, Image) or not is_on_own_grid):
        progress.notify(
            f"This recipe is only the last of several steps, and {layer.name!r} looks like the "
            "image that they started from. For all of them, replay gw.layers.history(result)."
        )
