"""Refine a rough transform by block matching, into a matrix plus a smooth deformation."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...core import progress
from ...core.errors import GeowarpError
from ...core.fitting.estimation import estimate
from ...core.fitting.models import model_named
from ...core.geometry.coordinate_transform import CoordinateTransform
from ...core.geometry.matrix_transform import Transform
from ...core.type_aliases import Array, Floats
from ..block_matching import BlockMatches, match_blocks
from ..pyramid import Pyramid, pixel_centres
from .verification import NoMatch

_TRIALS = 200
# In the pixels that the blocks are matched in.
_INLIER_THRESHOLD = 1.5
_LEAST_OVERLAP = 0.2
_MOST_ANISOTROPY = 3
# By chance about one block in seven is an inlier. So an inlier counts as supported only if
# this share of the blocks around it are inliers too.
_SUPPORT = 0.35
# A block's weight in the fit of the matrix, where a supported inlier's is 1.
_UNSUPPORTED_WEIGHT = 0.01


class RefinementLevel(NamedTuple):
    """The overlap is reduced to about `side` pixels, and blocks are two cells wide."""

    side: int
    cell: int
    deforms: bool = True
    grows: bool = False
    """Whether the match is to spread outward from the blocks that are supported."""


AFFINE, DEFORMABLE = RefinementLevel(100, 10, deforms=False), RefinementLevel(100, 10, grows=True)
COARSE, FINE = RefinementLevel(160, 12, grows=True), RefinementLevel(300, 16)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A transform from the reference to the moving image, and the blocks that support it."""

    base: Transform
    deformation: Floats | None = None
    """What is added to `base`, as (2, rows, columns) on a coarse grid."""
    to_nodes: Transform = field(default_factory=Transform.translation)
    pixel: float = math.inf
    """The size, in the reference's pixels, of those that the blocks were matched in."""
    inliers: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """The centres, on the reference, of the blocks whose own best match agrees with it."""
    supported: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """The inliers that have many inliers around them."""
    usable: Floats = field(default_factory=lambda: np.empty((0, 2)))
    matches: Floats = field(default_factory=lambda: np.empty((2, 0, 2)))
    """Unsmoothed (moving, reference) points: the best match of each block that has a clear one."""
    score: float = 0
    brightness_correlation: float = 0

    def __call__(self, points: Floats) -> Floats:
        if self.deformation is None:
            return self.base(points)
        places = np.moveaxis(self.to_nodes(points), -1, 0)
        deformation = [
            ndimage.map_coordinates(b, places, order=1, mode="nearest") for b in self.deformation
        ]
        result: Floats = self.base(points) + np.stack(deformation, axis=-1)
        return result

    @property
    def inlier_share(self) -> float:
        return len(self.inliers) / max(len(self.usable), 1)

    @property
    def is_mirrored(self) -> bool:
        return bool(np.linalg.det(self.base.matrix) * self.base.side < 0)


def candidate_from(guess: CoordinateTransform, moving: Pyramid, reference: Pyramid) -> Candidate:
    """Return the candidate for a transform from the moving image to the reference."""
    if matrix := guess.as_matrix():
        return Candidate((matrix if matrix.side else matrix.facing(moving.samples)).inverse)
    low, size = reference.samples.min(axis=0), np.ptp(reference.samples, axis=0) + 1
    from_nodes = Transform.translation(*low) @ Transform.scaling(*size / 23)
    nodes = from_nodes(pixel_centres((24, 24)))
    landings = guess.inverse(nodes)
    is_shared = moving.holds(landings.reshape(-1, 2)).reshape(24, 24)
    try:
        base = estimate(nodes[is_shared], landings[is_shared], "affine").transform
    except GeowarpError:
        raise NoMatch("the images would not overlap") from None
    deformation = np.moveaxis(np.nan_to_num(landings - base(nodes)), -1, 0)
    return Candidate(base, deformation, from_nodes.inverse)


def overlap_samples(
    moving: Pyramid, reference: Pyramid, base: Transform, stride: int = 1
) -> tuple[Floats, float]:
    """Return the reference's points over the overlap, and its share of the smaller image."""
    own, other = reference.samples[::stride], base.inverse(moving.samples[::stride])
    here, there = own[moving.holds(base(own))], other[reference.holds(other)]
    shares = len(here) / len(own), len(there) / len(other)
    return (here, shares[0]) if shares[0] > shares[1] else (there, shares[1])


def refine_by_blocks(
    moving: Pyramid, reference: Pyramid, candidate: Candidate, level: RefinementLevel
) -> Candidate:
    """Return a better candidate. Its score is 0 if the match is lost or implausible."""
    progress.current().checkpoint()
    samples, share = overlap_samples(moving, reference, candidate.base)
    if share < _LEAST_OVERLAP or len(samples) < 20:
        return Candidate(candidate.base)
    local = candidate.base.jacobians(samples.mean(axis=0))
    if np.linalg.cond(moving.spacing[:, None] * local / reference.spacing) > _MOST_ANISOTROPY:
        return Candidate(candidate.base)
    zoom, cell = math.sqrt(abs(np.linalg.det(local))), level.cell
    area = share * min(reference.area, moving.area / zoom**2)
    # Enlarging shows nothing new, and would let one detail vote many times.
    pixel = max(math.sqrt(area) / level.side, 0.7 * max(reference.finest, moving.finest / zoom))
    cells = np.maximum(np.ceil(np.ptp(samples, axis=0) / (pixel * cell)).astype(int), 2)
    corner = (samples.min(axis=0) + samples.max(axis=0) - pixel * cell * cells) / 2
    from_grid = Transform.translation(*corner) @ Transform.scaling(pixel)
    nodes = from_grid(cell * pixel_centres(cells + 1))
    blocks = match_blocks(
        reference.sample(_interpolated(nodes, cell), pixel),
        moving.sample(_interpolated(candidate(nodes), cell), pixel * zoom),
        cell,
    )
    if (blocks.weights > 0).sum() >= 6:
        with contextlib.suppress(GeowarpError, np.linalg.LinAlgError):
            return _updated(candidate, blocks, from_grid, level)
    return Candidate(candidate.base)


def _updated(
    candidate: Candidate, blocks: BlockMatches, from_grid: Transform, level: RefinementLevel
) -> Candidate:
    # The nodes are the blocks' centres and one more all around, to the edges of the overlap.
    from_nodes = Transform([[level.cell, 0, -0.5], [0, level.cell, -0.5]])
    nodes = from_nodes(pixel_centres(np.add(blocks.weights.shape, 2)))
    shifts = _smooth_shifts(blocks, nodes, level.deforms)
    dst, src = from_grid(nodes), candidate(from_grid(nodes + shifts))
    shifts, usable = shifts[1:-1, 1:-1], blocks.is_usable
    errors = np.linalg.norm(blocks.shifts - shifts, axis=-1)
    is_inlier = (errors < _INLIER_THRESHOLD) & (blocks.weights > 0)
    nearby = ndimage.uniform_filter(1.0 * np.array([is_inlier, usable]), (0, 5, 5), mode="constant")
    supported = is_inlier & (nearby[0] > _SUPPORT * nearby[1])
    weights = np.pad(supported + _UNSUPPORTED_WEIGHT * usable, 1) + _UNSUPPORTED_WEIGHT / 5
    # Some hundreds of nodes are enough for a matrix, and keep the BLAS from starting threads.
    some = (slice(None, None, math.ceil(math.sqrt(weights.size / 450))),) * 2
    pairs = dst[some].reshape(-1, 2), src[some].reshape(-1, 2)
    model = model_named("projective" if level.deforms else "affine")
    base = Transform(model.fit_matrix(*pairs, weights[some].ravel()))
    base = base.facing(dst.mean(axis=(0, 1)))
    if not base.has_image(dst).all():
        return Candidate(candidate.base)
    deformation = np.moveaxis(src - base(dst), -1, 0)
    if level.grows:
        # Far from any supported block, the matrix is a better guess than the deformation.
        support = np.pad(1.0 * supported, 1)
        deformation = _blend(deformation, _local_means(deformation, support, 2.0), support / 0.25)
    else:
        # There a coarser level may have seen more, so its deformation is only smoothed.
        smooth = _local_means(deformation, 100 * np.pad(blocks.weights * is_inlier + 0.02, 1), 1.5)
        deformation = _blend(deformation, smooth, np.pad(blocks.weights * supported, 1) / 0.35)
    # These are chosen by the height of their peak, and not by whether they agree with the fit.
    is_clear = blocks.weights > np.median(blocks.weights[usable])
    matched = blocks.centres[is_clear]
    return Candidate(
        base,
        deformation if level.deforms else None,
        (from_grid @ from_nodes).inverse,
        pixel=float(from_grid.matrix[0, 0]),
        inliers=from_grid(blocks.centres[is_inlier]),
        supported=from_grid(blocks.centres[supported & blocks.is_central]),
        usable=from_grid(blocks.centres[usable]),
        matches=np.array(
            [candidate(from_grid(matched + blocks.shifts[is_clear])), from_grid(matched)]
        ),
        score=float(blocks.scores_at(shifts[usable], usable).sum() / math.sqrt(usable.sum())),
        brightness_correlation=blocks.brightness_correlation,
    )


def _blend(trusted: Floats, otherwise: Floats, trust: Floats) -> Floats:
    share = np.minimum(ndimage.gaussian_filter(trust, 1.0), 1)
    result: Floats = share * trusted + (1 - share) * otherwise
    return result


def _local_means(values: Floats, weights: Floats, sigma: float) -> Floats:
    """Return local means of (2, rows, columns) values, which fade to 0 far from any weight."""
    total, *sums = ndimage.gaussian_filter(
        [weights, *(weights * values)], (0, sigma, sigma), mode="constant"
    )
    result: Floats = np.array(sums) / (total + 0.03)
    return result


def _interpolated(nodes: Floats, cell: int) -> Floats:
    """Return (2, rows, columns) points, from those at the corners of the cells."""
    points, shares = nodes.T, np.arange(cell)[:, None] / cell
    for _ in range(2):
        points = np.ascontiguousarray(points)
        points = points[:, :-1, None] + np.diff(points, axis=1)[:, :, None] * shares
        points = points.reshape(2, -1, points.shape[-1]).swapaxes(1, 2)
    return points.swapaxes(1, 2)


def _smooth_shifts(blocks: BlockMatches, nodes: Floats, deforms: bool) -> Floats:
    """Return a shift at each node: an affine part, and if it `deforms` a smooth local part."""
    terms = np.dstack([nodes, np.ones(nodes.shape[:2])])
    affine: Floats = terms @ _affine_shifts(blocks, terms[1:-1, 1:-1])
    if not deforms:
        return affine
    rest = np.pad(blocks.shifts, [(1, 1), (1, 1), (0, 0)]) - affine
    deformation = np.zeros_like(rest)
    for width, sigma in (6, 2.0), (4, 1.5), (3, 1.2):
        weights = np.pad(blocks.weights, 1) * _biweight(rest - deformation, width)
        means = _local_means(np.moveaxis(rest - deformation, -1, 0), weights, sigma)
        deformation += np.moveaxis(means, 0, -1)
    result: Floats = affine + deformation
    return result


def _affine_shifts(blocks: BlockMatches, terms: Floats) -> Floats:
    """Return the (3, 2) matrix of the affine shifts at which the blocks correlate best."""
    found = blocks.weights > 0
    here, shifts, weights = terms[found], blocks.shifts[found], blocks.weights[found]
    odds = weights.astype(float) ** 2
    samples = np.random.default_rng(0).choice(len(here), (_TRIALS, 3), p=odds / odds.sum())
    samples = samples[np.abs(np.linalg.det(here[samples])) > 1]
    trials = np.concatenate([np.zeros((1, 3, 2)), np.linalg.solve(here[samples], shifts[samples])])
    trials = trials[np.abs(trials[:, :2]).max(axis=(1, 2)) < 0.3]
    best: Floats = trials[blocks.scores_at(here @ trials, found).sum(axis=1).argmax()]
    # Where the blocks do not determine it, as across a single row, the transform stays as it is.
    stiffness = 0.01 * weights.mean() * np.diag([*here[:, :2].var(axis=0) + 1, 0])
    for width in 4, 3, 3:
        weighted = here.T * weights * _biweight(shifts - here @ best, width)
        best = np.linalg.lstsq(weighted @ here + stiffness, weighted @ shifts)[0]
    return best


def _biweight(errors: Floats, width: float) -> Array:
    result: Array = np.maximum(1 - (errors**2).sum(axis=-1) / width**2, 0) ** 2
    return result
