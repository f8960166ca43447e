"""The five families of transforms, and the least-squares solution of each."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..aliases import Floats


@dataclass(frozen=True)
class Model:
    """A family of transforms. `solve` takes centred points and a weight for each pair."""

    name: str
    pairs_needed: int
    parameters: int
    solve: Callable[[Floats, Floats, Floats], Floats]

    def fit(self, src: Floats, dst: Floats, weights: Floats | None = None) -> Floats:
        """Return the matrix that minimises the weighted squared distances in `dst`."""
        share = np.full(len(src), 1 / len(src)) if weights is None else weights / weights.sum()
        src_centre, dst_centre = share @ src, share @ dst
        # Centring first keeps the precision of points far from the origin.
        centred = self.solve(src - src_centre, dst - dst_centre, share)
        return _shift(dst_centre) @ centred @ _shift(-src_centre)


def project(matrices: Floats, points: Floats) -> Floats:
    """Map (N, 2) points by one matrix, or by each of a stack of matrices."""
    mapped = points @ matrices[..., :2].swapaxes(-1, -2) + matrices[..., None, :, 2]
    with np.errstate(all="ignore"):
        result: Floats = mapped[..., :2] / mapped[..., 2:]
    return result


def distances(matrix: Floats, src: Floats, dst: Floats) -> Floats:
    """Return how far each mapped `src` point lands from its partner."""
    result: Floats = np.hypot(*(project(matrix, src) - dst).T)
    result[np.isnan(result)] = np.inf
    return result


def _shift(offset: Floats) -> Floats:
    return np.array([[1, 0, offset[0]], [0, 1, offset[1]], [0, 0, 1]])


def _translation(src: Floats, dst: Floats, share: Floats) -> Floats:
    return np.eye(3)


def _similarity(src: Floats, dst: Floats, share: Floats) -> Floats:
    # As complex numbers, a turn with a zoom is one multiplication.
    source, target = src @ [1, 1j], dst @ [1, 1j]
    gain = share @ (source.conj() * target) / (share @ np.abs(source) ** 2)
    return np.array([[gain.real, -gain.imag, 0], [gain.imag, gain.real, 0], [0, 0, 1]])


def _rigid(src: Floats, dst: Floats, share: Floats) -> Floats:
    matrix = _similarity(src, dst, share)
    zoom = np.hypot(*matrix[0, :2])
    matrix[:2, :2] = matrix[:2, :2] / zoom if zoom else np.eye(2)
    return matrix


def _affine(src: Floats, dst: Floats, share: Floats) -> Floats:
    root = np.sqrt(share)[:, None]
    matrix = np.eye(3)
    matrix[:2, :2] = np.linalg.lstsq(src * root, dst * root, rcond=None)[0].T
    return matrix


def _projective(src: Floats, dst: Floats, share: Floats) -> Floats:
    src_size, dst_size = (np.sqrt(share @ (p**2).sum(axis=1) / 2) for p in (src, dst))
    source, target = src / src_size, dst / dst_size
    root = np.repeat(np.sqrt(share), 2)[:, None]
    equations = root * _linear_equations(np.column_stack([source, np.ones(len(src))]), target)
    matrix = np.linalg.svd(equations, full_matrices=len(src) < 5)[2][-1].reshape(3, 3)
    if len(src) > 4:
        # The linear solution minimises an algebraic error, not the distance, and one
        # wild pair can lead it astray; the affine solution is then the better start.
        starts = matrix, _affine(source, target, share)
        start = min(starts, key=lambda m: float(share @ distances(m, source, target) ** 2))
        matrix = _minimise_distance(start, source, target, root)
    typical_divisor = share @ (source @ matrix[2, :2] + matrix[2, 2])
    if abs(typical_divisor) > 1e-9:
        matrix = matrix / typical_divisor
    result: Floats = np.diag([dst_size, dst_size, 1]) @ matrix
    result /= src_size, src_size, 1
    return result


def _linear_equations(homogeneous: Floats, target: Floats) -> Floats:
    """Return the (2N, 9) rows that a matrix taking the points to `target` makes zero."""
    rows = np.zeros((len(target), 2, 9))
    rows[:, 0, 0:3] = rows[:, 1, 3:6] = homogeneous
    rows[:, :, 6:9] = -target[:, :, None] * homogeneous[:, None, :]
    return rows.reshape(-1, 9)


def _minimise_distance(matrix: Floats, src: Floats, dst: Floats, root: Floats) -> Floats:
    """Refine a homography by Levenberg–Marquardt."""
    homogeneous = np.column_stack([src, np.ones(len(src))])

    def errors(candidate: Floats) -> Floats:
        return root[:, 0] * (project(candidate, src) - dst).ravel()

    error, damping = errors(matrix), 1e-6
    for _ in range(100):
        scaled = homogeneous / (homogeneous @ matrix[2])[:, None]
        slopes = root * _linear_equations(scaled, project(matrix, src))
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


MODELS = {
    model.name: model
    for model in (
        Model("translation", 1, 2, _translation),
        Model("rigid", 2, 3, _rigid),
        Model("similarity", 2, 4, _similarity),
        Model("affine", 3, 6, _affine),
        Model("projective", 4, 8, _projective),
    )
}
