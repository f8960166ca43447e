"""The families of maps, and the least-squares solution of each that has a matrix."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import checks
from ..errors import GeowarpError
from ..geometry.radial_basis import homogeneous
from ..type_aliases import Floats

THIN_PLATE = "thin-plate"


@dataclass(frozen=True)
class Model:
    """A family of matrices.

    An affine family's best linear part follows from two moments of the centred pairs,
    Σ src·srcᵀ and Σ dst·srcᵀ. `from_moments` takes stacks of them.
    """

    name: str
    pairs_needed: int
    parameters: int
    from_moments: Callable[[Floats, Floats], Floats] | None

    def fit(self, src: Floats, dst: Floats, weights: Floats | None = None) -> Floats:
        """Return the matrix that minimises the weighted squared distances in `dst`."""
        share = np.full(len(src), 1 / len(src)) if weights is None else weights / weights.sum()
        src_centre, dst_centre = share @ src, share @ dst
        # Centring first keeps the precision of points far from the origin.
        source, target = src - src_centre, dst - dst_centre
        if self.from_moments is None:
            return _shift(dst_centre) @ _projective(source, target, share) @ _shift(-src_centre)
        if self.from_moments is _affine:  # moments would square a thin set's rounding errors
            linear = _least_squares(source, target, share)
        else:
            linear = self.from_moments(share * source.T @ source, share * target.T @ source)
        return affine_matrices(linear, src_centre, dst_centre)


def model_names(ndim: int = 2) -> list[str]:
    """Return the models for points of this many axes, from the simplest to the richest."""
    return [*_MATRIX_MODELS[ndim], THIN_PLATE]


def checked_model(name: object, ndim: int = 2) -> str:
    if ndim == 3 and checks.choice(name, "model", model_names()) not in model_names(3):
        known = checks.join_words(map(repr, model_names(3)), "or")
        raise GeowarpError(
            f"The {name} model is a camera's view of a plane, and these points are in 3D. "
            f"Choose {known}."
        )
    return checks.choice(name, "model", model_names(ndim))


def matrix_model(name: str, ndim: int = 2) -> Model:
    """Return a model's family of matrices; for a thin plate, that of its affine part."""
    return _MATRIX_MODELS[ndim]["affine" if name == THIN_PLATE else checked_model(name, ndim)]


def pairs_needed(name: str, ndim: int = 2) -> int:
    return matrix_model(name, ndim).pairs_needed


def stepping_down(name: str, ndim: int = 2) -> list[str]:
    """Return a model, and then those to fall back on while the pairs cannot fix it."""
    names = model_names(ndim)
    simpler = names[: names.index(checked_model(name, ndim))]
    return [name, *(n for n in simpler[::-1] if pairs_needed(n, ndim) <= pairs_needed(name, ndim))]


def affine_matrices(linear: Floats, src: Floats, dst: Floats) -> Floats:
    """Return for each linear part the matrix that takes the point `src` to `dst`."""
    ndim = linear.shape[-1]
    matrices = np.zeros((*linear.shape[:-2], ndim + 1, ndim + 1))
    matrices[..., :-1, :-1], matrices[..., -1, -1] = linear, 1
    matrices[..., :-1, -1] = dst - (linear @ src[..., None])[..., 0]
    return matrices


def project(matrices: Floats, points: Floats) -> Floats:
    """Map (N, ndim) points by one matrix, or by each of a stack of matrices."""
    mapped = points @ matrices[..., :-1].swapaxes(-1, -2) + matrices[..., None, :, -1]
    with np.errstate(all="ignore"):
        result: Floats = mapped[..., :-1] / mapped[..., -1:]
    return result


def lengths(vectors: Floats) -> Floats:
    with np.errstate(over="ignore"):
        result: Floats = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
    return result


def distances(matrix: Floats, src: Floats, dst: Floats) -> Floats:
    """Return how far each mapped `src` point lands from its partner."""
    result = lengths(project(matrix, src) - dst)
    result[np.isnan(result)] = np.inf
    return result


def _shift(offset: Floats) -> Floats:
    return np.array([[1, 0, offset[0]], [0, 1, offset[1]], [0, 0, 1]])


def _translation(spread: Floats, cross: Floats) -> Floats:
    return np.broadcast_to(np.eye(cross.shape[-1]), cross.shape)


def _rigid(spread: Floats, cross: Floats) -> Floats:
    """Return the turn, never a mirror, that best lines the pairs up."""
    if cross.shape[-1] == 2:
        # As complex numbers, a turn is one multiplication.
        gain = cross[..., 0, 0] + cross[..., 1, 1] + 1j * (cross[..., 1, 0] - cross[..., 0, 1])
        gain = np.where(gain == 0, 1, gain)
        cos, sin = gain.real / abs(gain), gain.imag / abs(gain)
        return np.stack([cos, -sin, sin, cos], axis=-1).reshape(cross.shape)
    left, _, right = np.linalg.svd(cross)  # Kabsch's solution
    left[..., -1] *= np.sign(np.linalg.det(left @ right))[..., None]
    result: Floats = left @ right
    return result


def _similarity(spread: Floats, cross: Floats) -> Floats:
    turn = _rigid(spread, cross)
    zoom = (turn * cross).sum(axis=(-2, -1)) / np.trace(spread, axis1=-2, axis2=-1)
    result: Floats = zoom[..., None, None] * turn
    return result


def _affine(spread: Floats, cross: Floats) -> Floats:
    return np.asarray(np.linalg.solve(spread, cross.swapaxes(-1, -2))).swapaxes(-1, -2)


def _least_squares(src: Floats, dst: Floats, share: Floats) -> Floats:
    root = np.sqrt(share)[:, None]
    return np.asarray(np.linalg.lstsq(src * root, dst * root, rcond=None)[0]).T


def _projective(src: Floats, dst: Floats, share: Floats) -> Floats:
    src_size, dst_size = (np.sqrt(share @ (p**2).sum(axis=1) / 2) for p in (src, dst))
    source, target = src / src_size, dst / dst_size
    root = np.repeat(np.sqrt(share), 2)[:, None]
    equations = root * linear_equations(homogeneous(source), target)
    matrix = np.linalg.svd(equations, full_matrices=len(src) < 5)[2][-1].reshape(3, 3)
    if len(src) > 4:
        # The linear solution minimises an algebraic error, not the distance, and one
        # wild pair can lead it astray; the affine solution is then the better start.
        starts = matrix, affine_matrices(_least_squares(source, target, share), *np.zeros((2, 2)))
        start = min(starts, key=lambda m: float(share @ distances(m, source, target) ** 2))
        matrix = _minimise_distance(start, source, target, root)
    typical_divisor = share @ (source @ matrix[2, :2] + matrix[2, 2])
    if abs(typical_divisor) > 1e-9:
        matrix = matrix / typical_divisor
    result: Floats = np.diag([dst_size, dst_size, 1]) @ matrix
    result /= src_size, src_size, 1
    return result


def linear_equations(points: Floats, target: Floats) -> Floats:
    """Return the (2N, 9) rows that a matrix taking homogeneous points to `target` zeroes."""
    rows = np.zeros((len(target), 2, 9))
    rows[:, 0, 0:3] = rows[:, 1, 3:6] = points
    rows[:, :, 6:9] = -target[:, :, None] * points[:, None, :]
    return rows.reshape(-1, 9)


def _minimise_distance(matrix: Floats, src: Floats, dst: Floats, root: Floats) -> Floats:
    """Refine a homography by Levenberg–Marquardt."""
    points = homogeneous(src)

    def errors(candidate: Floats) -> Floats:
        return root[:, 0] * (project(candidate, src) - dst).ravel()

    error, damping = errors(matrix), 1e-6
    for _ in range(100):
        scaled = points / (points @ matrix[2])[:, None]
        slopes = root * linear_equations(scaled, project(matrix, src))
        normal = slopes.T @ slopes
        # Damping also pins the matrix's free scale, which leaves `normal` singular.
        step = np.linalg.solve(normal + damping * np.trace(normal) * np.eye(9), slopes.T @ error)
        candidate = matrix - step.reshape(3, 3)
        new_error = errors(candidate)
        if new_error @ new_error < error @ error:
            matrix, error, damping = candidate, new_error, max(damping / 10, 1e-12)
        else:
            damping *= 10
        if np.abs(step).max() < 1e-10:
            break
    return matrix


def _by_name(*models: Model) -> dict[str, Model]:
    return {model.name: model for model in models}


MODELS = _by_name(
    Model("translation", 1, 2, _translation),
    Model("rigid", 2, 3, _rigid),
    Model("similarity", 2, 4, _similarity),
    Model("affine", 3, 6, _affine),
    Model("projective", 4, 8, None),
)
_MATRIX_MODELS = {
    2: MODELS,
    3: _by_name(
        Model("translation", 1, 3, _translation),
        Model("rigid", 3, 6, _rigid),
        Model("similarity", 3, 7, _similarity),
        Model("affine", 4, 12, _affine),
    ),
}
