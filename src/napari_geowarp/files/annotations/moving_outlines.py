"""Apply a recipe to a file of outlines, and write the result."""

from __future__ import annotations

from pathlib import Path

from ...core.errors import GeowarpError
from ...recipes.apply_to_annotations import apply_to_annotations
from ...recipes.recipe import Recipe
from ..disk import about, replacing
from .formats import read_outlines, write_outlines


def move_outlines(source: Path, output: Path, recipe: Recipe) -> int:
    """Return how many objects were written. Their coordinates are pixels, before and after."""
    if recipe.source.ndim != 2:
        raise GeowarpError("Its objects lie in single planes, which a recipe in 3D does not keep.")
    if recipe.axes != (-2, -1):
        raise GeowarpError(f"The recipe is for the axes {recipe.axes}, and not for x and y.")
    moved = apply_to_annotations(recipe, read_outlines(source), source.stem)
    with about(output), replacing(output) as temporary:
        write_outlines(temporary, moved)
    return len(moved.objects)
