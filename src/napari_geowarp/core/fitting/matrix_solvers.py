"""Solve for the matrix that takes points to their partners, by least squares or exactly.

The functions named ``*_part`` return the linear part of an affine transform from two moments
of the centred pairs: `spread` is Σ src·srcᵀ and `cross` is Σ dst·srcᵀ. Both may be stacks.
"""

from __future__ import annotations

import numpy as np

from ..geometry.radial_basis import homogeneous
from ..type_aliases import Bools, Floats

# For points scaled to a spread of one: twice the area of the thinnest usable triangle.
_THINNEST = 1e-6


def affine_matrices(linear: Floats, src: Floats, dst: Floats) -> Floats:
    """Return for each linear part the matrix that takes the point `src` to `dst`."""
    ndim = linear.shape[-1]
    matrices = np.zeros((*linear.shape[:-2], ndim + 1, ndim + 1))
    matrices[..., :-1, :-1], matrices[..., -1, -1] = linear, 1
    matrices[..., :-1, -1] = dst - (linear @ src[..., None])[..., 0]
    return matrices


def project(matrices: Floats, points: Floats) -> Floats:
    """Transform (N, ndim) points by one matrix, or by each of a stack of matrices."""
    mapped = points @ matrices[..., :-1].swapaxes(-1, -2) + matrices[..., None, :, -1]
    with np.errstate(all="ignore"):
        result: Floats = mapped[..., :-1] / mapped[..., -1:]
    return result


def lengths(vectors: Floats) -> Floats:
    with np.errstate(over="ignore"):
        result: Floats = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
    return result


def distances(matrix: Floats, src: Floats, dst: Floats) -> Floats:
    """Return how far each transformed `src` point lands from its partner."""
    result = lengths(project(matrix, src) - dst)
    result[np.isnan(result)] = np.inf
    return result


def translation_part(spread: Floats, cross: Floats) -> Floats:
    return np.broadcast_to(np.eye(cross.shape[-1]), cross.shape)


def rigid_part(spread: Floats, cross: Floats) -> Floats:
    """Return the best rotation, which is never a reflection."""
    if cross.shape[-1] == 2:
        # As complex numbers, a rotation is one multiplication.
        gain = cross[..., 0, 0] + cross[..., 1, 1] + 1j * (cross[..., 1, 0] - cross[..., 0, 1])
        gain = np.where(gain == 0, 1, gain)
        cos, sin = gain.real / abs(gain), gain.imag / abs(gain)
        return np.stack([cos, -sin, sin, cos], axis=-1).reshape(cross.shape)
    left, _, right = np.linalg.svd(cross)  # Kabsch's solution
    left[..., -1] *= np.sign(np.linalg.det(left @ right))[..., None]
    result: Floats = left @ right
    return result


def similarity_part(spread: Floats, cross: Floats) -> Floats:
    rotation = rigid_part(spread, cross)
    scale = (rotation * cross).sum(axis=(-2, -1)) / np.trace(spread, axis1=-2, axis2=-1)
    result: Floats = scale[..., None, None] * rotation
    return result


def affine_part(spread: Floats, cross: Floats) -> Floats:
    return np.asarray(np.linalg.solve(spread, cross.swapaxes(-1, -2))).swapaxes(-1, -2)


def centred(src: Floats, dst: Floats, weights: Floats | None) -> tuple[Floats, ...]:
    """Return both sides less their weighted means, each pair's share of the weight, and the means.

    Centring keeps the precision of points far from the origin.
    """
    share = np.full(len(src), 1 / len(src)) if weights is None else weights / weights.sum()
    return src - share @ src, dst - share @ dst, share, share @ src, share @ dst


def fit_affine(src: Floats, dst: Floats, weights: Floats | None) -> Floats:
    source, target, share, *centres = centred(src, dst, weights)
    root = np.sqrt(share)[:, None]
    return affine_matrices(
        np.linalg.lstsq(source * root, target * root)[0].T.astype(float), *centres
    )


def fit_homography(src: Floats, dst: Floats, weights: Floats | None) -> Floats:
    """Start from the normalised DLT, and minimise the squared distances from there."""
    src, dst, share, src_centre, dst_centre = centred(src, dst, weights)
    src_size, dst_size = (np.sqrt(share @ (p**2).sum(axis=1) / 2) for p in (src, dst))
    source, target = src / src_size, dst / dst_size
    root = np.repeat(np.sqrt(share), 2)[:, None]
    equations = root * dlt_equations(homogeneous(source), target)
    matrix = np.linalg.svd(equations, full_matrices=len(src) < 5)[2][-1].reshape(3, 3)
    if len(src) > 4:
        # The DLT minimises an algebraic error, not the distance, and one outlier can
        # throw it far off. The affine solution is then the better start.
        starts = matrix, fit_affine(source, target, share)
        start = min(starts, key=lambda m: float(share @ distances(m, source, target) ** 2))
        matrix = _minimise_distance(start, source, target, root)
    typical_divisor = share @ (source @ matrix[2, :2] + matrix[2, 2])
    if abs(typical_divisor) > 1e-9:
        matrix = matrix / typical_divisor
    before = affine_matrices(np.eye(2) / src_size, src_centre, np.zeros(2))
    result: Floats = (
        affine_matrices(np.eye(2) * dst_size, np.zeros(2), dst_centre) @ matrix @ before
    )
    return result


def dlt_equations(points: Floats, target: Floats) -> Floats:
    """Return the (2N, 9) equations of the direct linear transformation (DLT)."""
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
        jacobian = root * dlt_equations(scaled, project(matrix, src))
        normal = jacobian.T @ jacobian
        # Damping also pins the matrix's free scale, which leaves `normal` singular.
        step = np.linalg.solve(normal + damping * np.trace(normal) * np.eye(9), jacobian.T @ error)
        candidate = matrix - step.reshape(3, 3)
        new_error = errors(candidate)
        if new_error @ new_error < error @ error:
            matrix, error, damping = candidate, new_error, max(damping / 10, 1e-12)
        else:
            damping *= 10
        if np.abs(step).max() < 1e-10:
            break
    return matrix


def four_point_homographies(src: Floats, dst: Floats) -> Floats:
    """Return the homography of each usable one of (samples, 4, 2) points.

    Each matrix has a positive divisor at its own sample.
    """
    source, target = (np.concatenate([p, np.ones_like(p[..., :1])], axis=-1) for p in (src, dst))
    # Row i of an adjugate is the line through the other two of the first three points.
    lines, target_lines = (np.cross(p[:, [1, 2, 0]], p[:, [2, 0, 1]]) for p in (source, target))
    areas, target_areas = _triangles(lines, source), _triangles(target_lines, target)
    signs = np.sign(areas * target_areas)
    # If some triangles flip and others do not, the horizon runs between the points.
    is_wide = np.minimum(abs(areas), abs(target_areas)) > _THINNEST
    usable = np.asarray((is_wide & (signs == signs[:, :1])).all(axis=1))
    areas, target_areas = areas[usable], target_areas[usable]
    gains = (np.abs(target_areas[:, 1:] / areas[:, 1:]) / areas[:, :1])[..., None]
    result: Floats = target[usable, :3].swapaxes(1, 2) @ (gains * lines[usable])
    return result


def _triangles(lines: Floats, points: Floats) -> Floats:
    """Return twice the signed area of the first triangle, then of those with the fourth point."""
    first = (lines[:, 0] * points[:, 0]).sum(axis=1, keepdims=True)
    others = lines @ points[:, 3:].swapaxes(1, 2)
    return np.hstack([first, others.reshape(len(points), -1)])


def is_nondegenerate(samples: Floats) -> Bools:
    """Return which samples span a length, an area or a volume, relative to their longest edge."""
    edges = samples[:, 1:] - samples[:, :1]
    if not edges.shape[1]:
        return np.ones(len(samples), dtype=bool)
    content = np.sqrt(np.abs(np.linalg.det(edges @ edges.swapaxes(1, 2))))
    result: Bools = (
        content / np.maximum(lengths(edges).max(axis=1), 1) ** edges.shape[1] > _THINNEST
    )
    return result
