"""Export the fitted transform for other programs."""

from __future__ import annotations

from pathlib import Path

from magicgui.widgets import Widget

from ...data.grid import in_pixels
from ...files.transforms.writing import export_recipe, write_transform
from ...recipes.recipe import Recipe
from ...units import symbol
from ..base.panel_callbacks import Actions
from ..controls.dialogs import ask_for_file_and_kind

_ITK = "ITK transform, for ANTs and 3D Slicer (*.tfm *.h5 *.mat *.txt)"
_FIELD = "Displacement field, for ITK, ANTs and 3D Slicer (*.nrrd *.nii.gz *.nii *.mha)"
_ROW_COLUMN = "Matrix in (row, column) and world units, as affinder's (*.csv)"
_XY = "Matrix in (x, y) and pixels, as Xenium Explorer's (*.csv)"


def export_transform(parent: Widget, actions: Actions, recipe: Recipe) -> None:
    """Ask for a file, in one of the formats that can hold this fit, and write it."""
    kinds = [_ITK, _FIELD] if recipe.transform.is_affine else [_FIELD, _ITK]
    kinds += [_ROW_COLUMN, _XY] if recipe.transform.as_matrix() else []
    path, kind = ask_for_file_and_kind(parent, "Export the transform", kinds, also=[".csv"])
    if path is not None:
        actions.run(lambda: _export(path, recipe, kind == _XY), str, "Exporting…", writes=True)


def _export(path: Path, recipe: Recipe, is_xy: bool) -> str:
    said, is_matrix = f"Saved {path.name}.", path.suffix.lower() == ".csv"
    if is_matrix and is_xy:
        write_transform(path, in_pixels(recipe.transform, recipe.source, recipe.target), order="xy")
        return f"{said} It takes the moving layer's pixels to the result's, in (x, y)."
    export_recipe(path, recipe)
    if is_matrix:
        source, target = map(symbol, recipe.units)
        return f"{said} It takes the moving layer's world ({source}) to the result's ({target})."
    return said
