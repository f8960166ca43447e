"""Read a linear transform from a file, whose content tells its format."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core import checks
from ...core.errors import GeowarpError
from ...core.geometry.matrix_transform import Transform, with_side
from ...core.type_aliases import Floats
from ...recipes.recipe import Recipe, require_version
from ..disk import PathLike, about, read_text
from ..recipe_json import json_object
from ..tables.coordinate_conventions import CALIBRATED, PIXELS, CoordinateConvention
from ..tables.matrices import parse_matrix
from ..tables.number_parsing import is_number
from . import elastix, itk
from .displacement_fields import FIELD_IMAGES

FORMAT = "napari-geowarp transform"
ORDERS = "rc", "xy"
_IN_PIXELS, _ITK = CoordinateConvention(unit=PIXELS), CoordinateConvention("ITK", CALIBRATED)
_LARGEST_FILE = 2**28


class SavedMatrix(NamedTuple):
    """A file's matrix, and what the file tells of its coordinates."""

    transform: Transform
    convention: CoordinateConvention = _IN_PIXELS
    order: str | None = None
    """The order of the axes in a file that states it. `transform` is then in ours already."""
    is_recipe: bool = False

    def in_order(self, order: str | None, option: str) -> SavedMatrix:
        """Return the matrix of a file that the user says, by this option, is in this order."""
        if order is not None and self.order not in (None, checks.choice(order, "order", ORDERS)):
            raise GeowarpError(f"It states its own order of the axes, so leave out {option}.")
        if self.order or order != "xy":
            return self
        # affinder's matrices are never in (x, y), so the layout no longer suggests a unit.
        convention = CoordinateConvention(unit=self.convention.unit and PIXELS)
        return SavedMatrix(Transform.from_xy(self.transform.matrix), convention, "xy")


def read_transform(path: PathLike, *, order: str | None = None) -> Transform:
    """Read a matrix, or a linear transform of ITK, ANTs, 3D Slicer or elastix.

    Parameters
    ----------
    path : str or path-like
        A matrix as text or ``.npy``; a JSON file of ours; ITK's ``.tfm``, ``.txt``, ``.mat``
        or ``.h5``; or elastix's ``TransformParameters`` file.
    order : "rc" or "xy", optional
        The order of the axes of a bare matrix, which does not state it. The default is
        (row, column). Xenium Explorer's and OpenCV's matrices are ``"xy"``.

    Returns
    -------
    Transform
        From the moving image to the reference, in (row, column) or (plane, row, column), and
        in the file's own unit. ITK's transforms run the other way, and are inverted.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("matrix.txt").write_text("1,0,5\\n0,1,7\\n0,0,1\\n")
    >>> gw.read_transform("matrix.txt")([0, 0]), gw.read_transform("matrix.txt", order="xy")([0, 0])
    (array([5., 7.]), array([7., 5.]))
    """
    with about(path):
        return read_matrix(path).in_order(order, "order").transform


def read_matrix(path: PathLike) -> SavedMatrix:
    with about(path) as source:
        with source.open("rb") as file:
            start = file.read(32)
        if start.startswith(b"\x93NUMPY"):
            return SavedMatrix(Transform(_from_npy(source)))
        if start.startswith(b"\x89HDF"):
            return SavedMatrix(itk.from_hdf5(source), _ITK, "xy")
        # MATLAB 4 has no signature, but starts with small 32-bit numbers and then a name.
        if start.startswith(b"MATLAB") or re.fullmatch(rb".{12}\0{4}.{4}\w{12}", start, re.DOTALL):
            return SavedMatrix(itk.from_mat(source), _ITK, "xy")
        if source.name.lower().endswith(FIELD_IMAGES) and not re.match(rb"[-\d]", start):
            itk.require_linear("DisplacementField")
        return matrix_in_text(read_text(source, _LARGEST_FILE), source)


def matrix_in_text(text: str, path: Path | None = None) -> SavedMatrix:
    if path and (data := json_object(path, text)) is not None:
        return SavedMatrix(_from_json(data), order="rc", is_recipe="operation" in data)
    text = re.sub(r"\r\n?", "\n", text)
    if itk.is_itk_text(text):
        return SavedMatrix(itk.from_text(text), _ITK, "xy")
    if elastix.is_elastix_text(text):
        convention = CoordinateConvention("elastix", PIXELS) if elastix.is_in_pixels(text) else _ITK
        return SavedMatrix(elastix.from_elastix(text, path), convention, "xy")
    transform, rows = Transform(parse_matrix(text, None)), [k.split(",") for k in text.split()]
    if path is None:
        return SavedMatrix(transform, CoordinateConvention())
    if not all(len(row) == len(rows) and all(map(is_number, row)) for row in rows):
        return SavedMatrix(transform)
    # `write_transform` has affinder's layout, but not the 18 decimals of np.savetxt.
    tool = "affinder" if re.search(r"\.\d{18}e", text) else ""
    return SavedMatrix(transform, CoordinateConvention(tool, CALIBRATED))


def _from_npy(path: Path) -> Floats:
    try:
        matrix = np.load(path, mmap_mode="r")
    except (ValueError, EOFError):
        raise GeowarpError("It is damaged, or does not hold an array of numbers.") from None
    if matrix.size > 16:
        raise GeowarpError(f"It holds an array of shape {matrix.shape}, which is no matrix.")
    return np.array(matrix)


def _from_json(data: Mapping[str, Any]) -> Transform:
    if data.get("format") != FORMAT:
        matrix: Transform | None = Recipe.from_json(data).only_transform().as_matrix()
        if matrix is None:
            raise GeowarpError("It is a recipe with a thin-plate spline, which has no matrix.")
        return matrix
    require_version(data, "transform")
    if "matrix" not in data or data.get("side") not in (-1, 0, 1):
        raise GeowarpError("The transform is damaged: it needs a matrix, and a side of −1, 0 or 1.")
    return with_side(data["matrix"], int(data["side"]))
