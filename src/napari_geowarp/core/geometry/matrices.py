"""Build and check the bare matrices that a transform holds."""

from __future__ import annotations

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..errors import GeowarpError
from ..type_aliases import Floats

_QUARTER_TURNS = ((1.0, 0.0), (0.0, 1.0), (-1.0, 0.0), (0.0, -1.0))


def scaling_matrix(*factors: float) -> Floats:
    checked = [checks.number(factor, "factor") for factor in factors]
    if 0 in checked:
        raise GeowarpError("A scale factor of zero would flatten the image to a line.")
    return np.diag(checked)


def rotation_matrix(degrees: float) -> Floats:
    angle = math.fmod(checks.number(degrees, "angle"), 360)
    if angle % 90 == 0:  # cos(π/2) is not zero in floating point
        cos, sin = _QUARTER_TURNS[int(angle // 90) % 4]
    else:
        cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    return np.array([[cos, -sin], [sin, cos]])


def rotation_angles(linear: Floats) -> Floats:
    """Return in radians the rotation nearest to each of some 2×2 matrices."""
    return np.arctan2(linear[:, 1, 0] - linear[:, 0, 1], linear[:, 0, 0] + linear[:, 1, 1])


def axes_reversed(matrix: Floats) -> Floats:
    order = [*reversed(range(len(matrix) - 1)), -1]
    return matrix[np.ix_(order, order)]


def checked_matrix(value: ArrayLike) -> Floats:
    matrix = checks.floats(value, "matrix") + 0.0  # adding zero turns -0.0 into 0.0
    if matrix.shape in ((2, 3), (3, 4)):
        matrix = np.vstack([matrix, np.eye(len(matrix) + 1)[-1]])
    if matrix.shape not in ((3, 3), (4, 4)):
        raise GeowarpError(
            "The matrix must be 3×3 or 2×3, or for a volume 4×4 or 3×4, "
            f"not of shape {matrix.shape}."
        )
    if not np.isfinite(matrix).all():
        raise GeowarpError(f"The matrix holds NaN or infinity: {matrix.tolist()}.")
    if len(matrix) == 4:
        if matrix[3, :3].any() or not matrix[3, 3]:
            raise GeowarpError(
                "A volume can only be given an affine matrix, whose last row is (0, 0, 0, 1), "
                f"not {checks.show_point(matrix[3])}. If the shift is in that row, transpose it."
            )
        matrix /= matrix[3, 3]
    if _is_singular(matrix[:3, :3]):  # a volume's linear part, or all of a plane's matrix
        raise GeowarpError(
            f"The matrix {matrix.tolist()} is singular: it flattens the image to a line "
            "or a point, so it has no inverse."
        )
    matrix.flags.writeable = False
    return matrix


def _is_singular(matrix: Floats) -> bool:
    # The determinant is judged against its own terms, not against a fixed
    # threshold, so that units do not matter: map coordinates and nanometres pass.
    rows = (matrix / (np.abs(matrix).max() or 1)).tolist()
    terms = [
        sign * rows[0][i] * rows[1][j] * rows[2][k]
        for sign, (i, j, k) in zip(
            (1, -1, -1, 1, 1, -1), itertools.permutations(range(3)), strict=True
        )
    ]
    return bool(abs(math.fsum(terms)) <= 1e-15 * sum(map(abs, terms)))
