"""The panel that shows a fitted matrix, and copies or exports the transform."""

from __future__ import annotations

from ...core.geometry.matrix_transform import Transform
from ...core.type_aliases import Floats
from ...data.grid import in_pixels
from ...files.tables.matrices import show_matrix
from ...recipes.recipe import Recipe
from ..base.panel_callbacks import Actions, NotReady
from ..controls.basic import Collapsible, Note, button, menu, row, set_quietly, use_fixed_font
from ..controls.dialogs import copy_text
from .state import AlignState
from .transform_export import export_transform

# For each library, the line to copy and whether its matrix is in (x, y).
_LIBRARIES = {
    "NumPy (row, column)": ("np.array({})", False),
    "scikit-image (x, y)": ("skimage.transform.ProjectiveTransform(np.array({}))", True),
    "OpenCV (x, y)": ("np.array({})", True),
}


class MatrixPanel(Collapsible):
    def __init__(self, state: AlignState, actions: Actions) -> None:
        self._transform: Transform | None = None
        self.library = menu("", "Whose order of the axes to use.", list(_LIBRARIES))
        self.copy_button = button(
            "Copy", "Copy the matrix, as Python.", actions.editing(self._copy)
        )
        self.export_button = button(
            "Export transform…",
            "Save the fit for ITK, ANTs, 3D Slicer or Xenium Explorer.\n"
            "A thin-plate spline or a homography becomes a displacement field.",
            actions.editing(lambda: self._export(state.recipe, actions)),
        )
        self.numbers = Note()
        use_fixed_font(self.numbers)
        super().__init__(
            "Matrix and export",
            "From the moving layer's pixels to the result's.",
            self.numbers,
            row(self.library, self.copy_button),
            self.export_button,
        )
        state.fitted.connect(self._show)

    def _show(self, recipe: Recipe | None) -> None:
        fit = in_pixels(recipe.transform, recipe.source, recipe.target) if recipe else None
        self._transform = fit.as_matrix() if fit else None
        self.export_button.enabled = recipe is not None
        self.copy_button.enabled = self._transform is not None
        self.library.enabled = self._transform is not None and self._transform.ndim == 2
        if recipe and recipe.target.ndim == 3:  # the others' matrices are for planes
            set_quietly(self.library, next(iter(_LIBRARIES)))
        if self._transform is not None:
            self.numbers.say(show_matrix(self._matrix))
        else:
            self.numbers.say("A deformation has no matrix." if recipe else "There is no fit yet.")

    @property
    def _matrix(self) -> Floats:
        if self._transform is None:
            raise NotReady("There is no matrix to copy.")
        matrix = (
            self._transform.to_xy() if _LIBRARIES[self.library.value][1] else self._transform.matrix
        )
        # Other libraries expect a last entry of one, which a matrix need not have.
        return matrix / matrix[-1, -1] if abs(matrix[-1, -1]) > 1e-9 else matrix

    def _export(self, recipe: Recipe | None, actions: Actions) -> None:
        if recipe is None:
            raise NotReady("There is nothing to export until a pair is complete and ticked.")
        export_transform(self, actions, recipe)

    def _copy(self) -> str:
        copy_text(_LIBRARIES[self.library.value][0].format(self._matrix.tolist()))
        return "Copied the matrix. It maps the moving layer's pixels to the result's."
