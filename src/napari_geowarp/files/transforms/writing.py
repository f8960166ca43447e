"""Write a transform or a recipe's, in the format that the file's extension names."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...core import checks, progress
from ...core.errors import GeowarpError
from ...core.geometry.conversion import TransformLike, as_coordinate_transform
from ...core.geometry.matrix_transform import Transform
from ...data.grid import Grid
from ...recipes.frame_motion import FrameMotion
from ...recipes.recipe import CONVENTION, Recipe
from ...units import symbol
from ..disk import PathLike, about, replacing, write_text
from ..recipe_json import write_json
from ..tables.frame_transforms import write_frame_transforms
from ..tables.rows import as_csv
from .displacement_fields import FIELD_IMAGES, itk_geometry, write_field
from .itk import write_affine
from .reading import FORMAT, ORDERS

_ITK_TRANSFORMS = ".tfm", ".mat", ".h5", ".hdf5"
_MATRICES = ".json", ".npy", ".csv"
_NEEDS_RECIPE = (
    "It is written as a displacement field, which needs a grid. Pass a recipe, such as a "
    'result\'s metadata["geowarp"], and a name such as field.nrrd.'
)


def write_transform(
    path: PathLike, transform: TransformLike | Mapping[str, Any], *, order: str | None = None
) -> None:
    """Save a matrix, or export a recipe's transform for ITK, ANTs or 3D Slicer.

    Parameters
    ----------
    path : str or path-like
        ``.json`` gets our format and ``.npy`` NumPy's. ``.tfm``, ``.mat`` and ``.h5`` get ITK's
        affine transform, or its displacement field for a recipe that is not affine; so does
        ``.txt`` for a recipe. ``.nrrd``, ``.mha``, ``.nii`` and ``.nii.gz`` get a recipe's
        displacement field on its result's grid. Any other name gets a matrix as affinder's text.
        For the recipe of a stack, ``.csv`` gets a table with a row for each frame.
    transform : Transform, array-like or dict
        From the moving image to the reference, in (row, column) or (plane, row, column); or a
        recipe. For a recipe, a note says which unit and origin ITK must give the images.
    order : "rc" or "xy", optional
        The order in which a bare matrix is written. The default is (row, column).

    Examples
    --------
    >>> gw.write_transform("shift.tfm", gw.Transform.translation(2, 3))
    >>> gw.read_transform("shift.tfm")([0, 0])
    array([2., 3.])
    """
    order = None if order is None else checks.choice(order, "order", ORDERS)
    if isinstance(transform, Mapping):
        return export_recipe(path, Recipe.from_json(transform), order)
    if (matrix := as_coordinate_transform(transform).as_matrix()) is None:
        raise GeowarpError(f"This transform has no matrix. {_NEEDS_RECIPE}")
    with about(path) as target:
        return _write_matrix(target, matrix, order)


def export_recipe(path: PathLike, recipe: Recipe, order: str | None = None) -> None:
    with about(path) as target:
        if recipe.frames and target.suffix.lower() == ".csv":
            _require_order(order, "rc")
            return write_frame_transforms(target, FrameMotion.of(recipe))
        name, matrix = target.name.lower(), recipe.only_transform().as_matrix()
        if recipe.operation.changes_values:
            raise GeowarpError(
                f"The recipe ({recipe.title}) changes intensities, and moves nothing."
            )
        if name.endswith(_MATRICES):
            if matrix is None:
                raise GeowarpError("A thin-plate spline has no matrix. End the name in .nrrd.")
            return _write_matrix(target, matrix, order)
        if not name.endswith(known := (*_ITK_TRANSFORMS, ".txt", *FIELD_IMAGES, *_MATRICES)):
            raise GeowarpError(f"End the name in {checks.join_words(known, 'or')}.")
        _require_order(order, "xy")
        is_field = name.endswith(FIELD_IMAGES) or not (matrix and matrix.is_affine)
        with replacing(target) as temporary:
            if matrix and not is_field:
                write_affine(temporary, matrix)
            else:
                write_field(temporary, recipe)
    moving, result = map(_placement, (recipe.source, recipe.target), recipe.units)
    is_plain = all(
        grid.matches(Grid.of_pixels(grid.shape)) for grid in (recipe.source, recipe.target)
    )
    if is_field or not is_plain:
        progress.notify(
            f"In ITK, give the moving image {moving}. Resample it onto a grid with {result}. "
            "These are in (x, y) order. Set them yourself, since ITK may not find them in a TIFF."
        )
    return None


def _write_matrix(path: Path, transform: Transform, order: str | None) -> None:
    name = path.name.lower()
    if name.endswith(FIELD_IMAGES):
        raise GeowarpError(_NEEDS_RECIPE)
    matrix = transform.to_xy() if order == "xy" else transform.matrix
    if name.endswith(_ITK_TRANSFORMS):
        _require_order(order, "xy")
        if not transform.is_affine:
            raise GeowarpError(f"ITK has no projective transform. {_NEEDS_RECIPE}")
        with replacing(path) as temporary:
            write_affine(temporary, transform)
    elif name.endswith(".json"):
        _require_order(order, "rc")
        header = {"format": FORMAT, "version": transform.ndim - 1, "convention": CONVENTION}
        write_json(path, {**header, "matrix": matrix.tolist(), "side": transform.side})
    elif name.endswith(".npy"):
        with replacing(path) as temporary, temporary.open("wb") as file:
            np.save(file, matrix)
    else:
        write_text(path, as_csv(matrix.tolist()))


def _require_order(order: str | None, own: str) -> None:
    if order not in (None, own):
        raise GeowarpError("This format has its own order of the axes, so leave out order.")


def _placement(grid: Grid, unit: str) -> str:
    spacing, origin, direction = itk_geometry(grid)
    words = [f"size {grid.shape[::-1]}", f"spacing {_listed(spacing)}", f"origin {_listed(origin)}"]
    if not np.allclose(direction, np.eye(grid.ndim).ravel(), rtol=0, atol=1e-12):
        words.append(f"direction {_listed(direction)}")
    return f"{checks.join_words(words)}, in {symbol(unit)}"


def _listed(values: list[float]) -> str:
    return f"({', '.join(f'{value + 0.0:.10g}' for value in values)})"
