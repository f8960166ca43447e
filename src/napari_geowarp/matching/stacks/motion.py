"""The motion models of a stack, as small changes to an affine matrix."""

from __future__ import annotations

import itertools

import numpy as np
from numpy.typing import ArrayLike

from ...core.type_aliases import Floats, Shape

_TURN, _ZOOM = [[0, -1], [1, 0]], [[1, 0], [0, 1]]
_LINEAR_PARTS = {
    "translation": [],
    "rigid": [_TURN],
    "similarity": [_TURN, _ZOOM],
    "affine": [_TURN, _ZOOM, [[1, 0], [0, -1]], [[0, 1], [1, 0]]],
}
STACK_MODELS = tuple(_LINEAR_PARTS)


class Motion:
    """A model's matrices in pixels. They are rigid in the world, where pixels have `spacing`."""

    def __init__(self, model: str, spacing: ArrayLike) -> None:
        self.model, self.spacing = model, np.array(spacing, float)
        self.ndim = ndim = len(self.spacing)
        parts = _LINEAR_PARTS[model]
        self.rotates, self.scales = _TURN in parts, _ZOOM in parts
        # Each parameter's matrix takes a point to how fast that parameter moves it.
        self.generators = np.zeros((ndim + len(parts), ndim + 1, ndim + 1))
        self.generators[range(ndim), range(ndim), -1] = 1
        for generator, part in zip(self.generators[ndim:], parts, strict=True):
            generator[:-1, :-1] = part * self.spacing / self.spacing[:, None]

    def matrix(self, parameters: ArrayLike, centre: Floats) -> Floats:
        """Return the matrix of a shift, then an angle, the log of a scale, and two shears."""
        if not self.rotates:
            return shift_matrix(parameters)
        values = np.asarray(parameters, float)
        change = np.tensordot(values, self.generators[: len(values)], 1)
        result: Floats = shift_matrix(centre) @ _exponential(change) @ shift_matrix(-centre)
        result[-1] = 0, 0, 1
        return result


def _exponential(matrix: Floats) -> Floats:
    """Return the matrix exponential. SciPy's wakes its threads, which takes longer than this."""
    small, identity = matrix / 2**10, np.eye(len(matrix))
    series = identity + small @ (
        identity + small / 2 @ (identity + small / 3 @ (identity + small / 4))
    )
    power: Floats = np.linalg.matrix_power(series, 2**10).astype(float)
    return power


def shift_matrix(shift: ArrayLike) -> Floats:
    matrix = np.eye(np.size(shift) + 1)
    matrix[:-1, -1] = shift
    return matrix


def centre_of(shape: Shape) -> Floats:
    centre: Floats = (np.array(shape, float) - 1) / 2
    return centre


def shift_at(matrix: Floats, point: Floats) -> Floats:
    """Return how far a matrix, or each of several, moves a point."""
    shift: Floats = matrix[..., :-1, :-1] @ point + matrix[..., :-1, -1] - point
    return shift


def separation(first: Floats, second: Floats, shape: Shape) -> float:
    """Return the farthest apart that two matrices take a corner of an image."""
    corners = np.array(list(itertools.product(*((0, n - 1) for n in shape), [1])))
    return float(np.sqrt(((corners @ (first - second).T) ** 2).sum(axis=1).max()))
