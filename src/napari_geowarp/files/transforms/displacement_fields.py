"""ITK's displacement field of a recipe: at each point of the result, the step to its source."""

from __future__ import annotations

import math
import os
from pathlib import Path

import numpy as np

from ...core import progress
from ...core.memory_limits import require_memory
from ...core.type_aliases import Floats
from ...data.grid import Grid
from ...recipes.fusing import canvases_that_cut
from ...recipes.recipe import Recipe
from ...units import conversion
from .itk import simple_itk

FIELD_IMAGES = ".nrrd", ".mha", ".nii", ".nii.gz"
_POINTS_AT_ONCE = 2**16


def write_field(path: Path, recipe: Recipe) -> None:
    with simple_itk("A displacement field") as sitk:
        image = sitk.GetImageFromArray(_displacements(recipe), isVector=True)
        spacing, origin, direction = itk_geometry(recipe.target)
        image.SetSpacing(spacing)
        image.SetOrigin(origin)
        image.SetDirection(direction)
        try:
            if path.name.lower().endswith(FIELD_IMAGES):
                sitk.WriteImage(image, str(path))
            else:
                sitk.WriteTransform(sitk.DisplacementFieldTransform(image), str(path))
        finally:
            _require_room(path)


def _require_room(path: Path) -> None:
    """Raise the system's error if the file cannot grow.

    On a full disk, most of ITK's writers leave part of a file and report nothing.
    """
    with path.open("ab") as file:
        size = file.tell()
        file.write(os.urandom(2**16))  # more than a block, and of no use to a compressing disk
        file.flush()
        os.fsync(file.fileno())
    os.truncate(path, size)


def itk_geometry(grid: Grid) -> tuple[list[float], list[float], list[float]]:
    """Return the spacing, the origin and the direction of an ITK image on this grid."""
    matrix, spacing = grid.to_world.to_xy(), grid.spacing[::-1]
    return spacing.tolist(), matrix[:-1, -1].tolist(), (matrix[:-1, :-1] / spacing).ravel().tolist()


def _displacements(recipe: Recipe) -> Floats:
    shape, ndim = recipe.target.shape, recipe.target.ndim
    require_memory((2, *shape, ndim), np.dtype(float))  # SimpleITK makes a copy
    field = np.empty((count := math.prod(shape), ndim))
    # A field has no way to say "nowhere", so such pixels are sent far outside the source.
    outside = recipe.source.to_world(-1000.0 * np.array(recipe.source.shape))
    steps = [step for step in recipe.steps if not step.operation.changes_values]
    cutting = canvases_that_cut(steps)
    for start in range(0, count, _POINTS_AT_ONCE):
        pixels = np.unravel_index(np.arange(start, min(start + _POINTS_AT_ONCE, count)), shape)
        points = recipe.target.to_world(np.stack(pixels, axis=1))
        sources = _sources(steps, cutting, points)
        sources[~np.isfinite(sources).all(axis=1)] = outside
        field[start : start + len(points)] = (sources - points)[:, ::-1]
        progress.current().report(start / count)
    return field.reshape(*shape, ndim)


def _sources(steps: list[Recipe], cutting: set[int], points: Floats) -> Floats:
    """Take points back through the steps. Those that a step in `cutting` cut off become NaN."""
    unit = steps[-1].units[1]
    for index, step in reversed(list(enumerate(steps))):
        points, unit = points * conversion(unit, step.units[1]), step.units[0]
        if index in cutting:
            pixels = step.landing_grid.to_world.inverse(points) + 0.5
            points[((pixels < 0) | (pixels > step.landing_grid.shape)).any(axis=1)] = np.nan
        points = step.transform.inverse.apply_where_defined(points)
    return points
