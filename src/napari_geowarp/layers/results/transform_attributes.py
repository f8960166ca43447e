"""Express where a new grid lies as a layer's scale, translate, rotate, shear and affine."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.geometry.matrix_transform import Transform
from ...core.type_aliases import Array, Floats
from ...units import tidy
from ..layer_geometry import LayerGeometry


def attributes_like_source(plane: LayerGeometry, to_world: Transform) -> dict[str, Any]:
    """Return the arguments that put the plane's data at `to_world`, in its own units.

    The other axes stay as they are. So do the source's rotate, shear and affine
    wherever they can, so that the result's scale and translate read like the source's.
    """
    layer, matrix = plane.layer, plane.placement.placing(plane.axes, to_world).matrix
    change = np.linalg.solve(plane.matrix[:-1, :-1], matrix[:-1, :-1])
    if not _is_diagonal(change):
        return attributes_for(matrix)
    affine = layer.affine.affine_matrix
    return {
        "scale": list(map(tidy, layer.scale * np.diag(change))),
        "translate": np.linalg.solve(affine, matrix[:, -1])[:-1],
        "rotate": layer.rotate,
        "shear": layer.shear,
        "affine": affine.copy(),
    }


def attributes_for(matrix: Floats) -> dict[str, Any]:
    """Return the arguments for a matrix: scale and translate alone, if it is upright."""
    linear = matrix[:-1, :-1]
    scale = np.diag(linear) if _is_diagonal(linear) else np.linalg.norm(linear, axis=0)
    rest = np.eye(len(matrix))
    if not _is_diagonal(linear):
        rest[:-1, :-1] = linear / scale
    return {
        "scale": list(map(tidy, scale)),
        "translate": np.linalg.solve(rest, matrix[:, -1])[:-1],
        "rotate": None,
        "shear": None,
        "affine": rest,
    }


def _is_diagonal(matrix: Array) -> bool:
    diagonal = np.diag(matrix)
    return bool((np.abs(matrix - np.diag(diagonal)) <= 1e-11 * np.abs(diagonal)).all())
