"""Improve a rough map, block by block, until it follows the tissue."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..core import progress
from ..core.errors import GeowarpError
from ..core.fitting.estimation import estimate
from ..core.fitting.models import model_named
from ..core.geometry.horizon import jacobian
from ..core.geometry.matrix_transform import Transform
from ..core.geometry.transform_protocol import CoordinateTransform
from ..core.type_aliases import Array, Floats
from .block_matching import Blocks, match_blocks
from .pyramid import Pyramid, lattice_of
from .verification import NoMatch

_TRIALS = 200
_AGREES = 1.5
_LEAST_OVERLAP = 0.2
_MOST_SQUASH = 3
# By chance about one block in seven agrees, so only a crowd of them is believed.
_CROWD = 0.35
# What a block counts in the overall fit, beside one in such a crowd.
_DOUBTED = 0.01


class RefinementLevel(NamedTuple):
    """The overlap is reduced to about `side` pixels, and blocks are two cells wide."""

    side: int
    cell: int
    bends: bool = True
    grows: bool = False


ROUGH, SUPPLE = RefinementLevel(100, 10, bends=False), RefinementLevel(100, 10, grows=True)
COARSE, FINE = RefinementLevel(160, 12, grows=True), RefinementLevel(300, 16)


@dataclass(frozen=True, eq=False)
class Track:
    """A map from the reference to the moving image, and the blocks that bear it out."""

    base: Transform
    bends: Floats | None = None
    """What is added to `base`, as (2, rows, columns) on a lattice."""
    to_lattice: Transform = field(default_factory=Transform.translation)
    pixel: float = math.inf
    """The size, in the reference's pixels, of those that the blocks were matched in."""
    agreeing: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """The centres, on the reference, of the blocks whose own best match is where the map says."""
    supported: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """Those of them among whose neighbours many agree too."""
    usable: Floats = field(default_factory=lambda: np.empty((0, 2)))
    score: float = 0
    likeness: float = 0

    def __call__(self, points: Floats) -> Floats:
        if self.bends is None:
            return self.base(points)
        places = np.moveaxis(self.to_lattice(points), -1, 0)
        bends = [ndimage.map_coordinates(b, places, order=1, mode="nearest") for b in self.bends]
        result: Floats = self.base(points) + np.stack(bends, axis=-1)
        return result

    @property
    def share(self) -> float:
        return len(self.agreeing) / max(len(self.usable), 1)

    @property
    def is_mirrored(self) -> bool:
        return bool(np.linalg.det(self.base.matrix) * self.base.side < 0)


def track_of(guess: CoordinateTransform, moving: Pyramid, reference: Pyramid) -> Track:
    """Return a track that starts from a map of the moving image onto the reference."""
    if isinstance(guess, Transform):
        return Track((guess if guess.side else guess.facing(moving.spots)).inverse)
    low, size = reference.spots.min(axis=0), np.ptp(reference.spots, axis=0) + 1
    from_lattice = Transform.translation(*low) @ Transform.scaling(*size / 23)
    nodes = from_lattice(lattice_of((24, 24)))
    landings = guess.inverse(nodes)
    is_shared = moving.holds(landings.reshape(-1, 2)).reshape(24, 24)
    try:
        base = estimate(nodes[is_shared], landings[is_shared], "affine").transform
    except GeowarpError:
        raise NoMatch("the images would not overlap") from None
    bends = np.moveaxis(np.nan_to_num(landings - base(nodes)), -1, 0)
    return Track(base, bends, from_lattice.inverse)


def shared_spots(moving: Pyramid, reference: Pyramid, base: Transform) -> tuple[Floats, float]:
    """Return the reference's points over the overlap, and its share of the smaller image."""
    here = reference.spots[moving.holds(base(reference.spots))]
    there = base.inverse(moving.spots)
    there = there[reference.holds(there)]
    shares = len(here) / len(reference.spots), len(there) / len(moving.spots)
    return (here, shares[0]) if shares[0] > shares[1] else (there, shares[1])


def follow(moving: Pyramid, reference: Pyramid, track: Track, level: RefinementLevel) -> Track:
    """Return a better track. If it is lost, or beyond belief, its score is 0."""
    progress.current().checkpoint()
    spots, share = shared_spots(moving, reference, track.base)
    if share < _LEAST_OVERLAP or len(spots) < 20:
        return Track(track.base)
    local = jacobian(track.base, spots.mean(axis=0))
    if np.linalg.cond(moving.spacing[:, None] * local / reference.spacing) > _MOST_SQUASH:
        return Track(track.base)
    zoom, cell = math.sqrt(abs(np.linalg.det(local))), level.cell
    area = share * min(reference.area, moving.area / zoom**2)
    # Enlarging shows nothing new, and would let one detail vote many times.
    pixel = max(math.sqrt(area) / level.side, 0.7 * max(reference.finest, moving.finest / zoom))
    cells = np.maximum(np.ceil(np.ptp(spots, axis=0) / (pixel * cell)).astype(int), 2)
    corner = (spots.min(axis=0) + spots.max(axis=0) - pixel * cell * cells) / 2
    from_grid = Transform.translation(*corner) @ Transform.scaling(pixel)
    nodes = from_grid(cell * lattice_of(cells + 1))
    blocks = match_blocks(
        reference.sample(_between(nodes, cell), pixel),
        moving.sample(_between(track(nodes), cell), pixel * zoom),
        cell,
    )
    if (blocks.weights > 0).sum() >= 6:
        with contextlib.suppress(GeowarpError, np.linalg.LinAlgError):
            return _moved(track, blocks, from_grid, level)
    return Track(track.base)


def _moved(track: Track, blocks: Blocks, from_grid: Transform, level: RefinementLevel) -> Track:
    # The nodes are the blocks' centres and one more all around, to the edges of the overlap.
    from_lattice = Transform([[level.cell, 0, -0.5], [0, level.cell, -0.5]])
    nodes = from_lattice(lattice_of(np.add(blocks.weights.shape, 2)))
    shifts = _smooth_shifts(blocks, nodes, level.bends)
    dst, src = from_grid(nodes), track(from_grid(nodes + shifts))
    shifts, usable = shifts[1:-1, 1:-1], blocks.is_usable
    agrees = (np.linalg.norm(blocks.shifts - shifts, axis=-1) < _AGREES) & (blocks.weights > 0)
    crowd, around = (ndimage.uniform_filter(1.0 * b, 5, mode="constant") for b in (agrees, usable))
    supported = agrees & (crowd > _CROWD * around)
    weights = np.pad(supported + _DOUBTED * usable, 1).ravel() + _DOUBTED / 5
    model = model_named("projective" if level.bends else "affine")
    base = Transform(model.fit_matrix(dst.reshape(-1, 2), src.reshape(-1, 2), weights))
    base = base.facing(dst.mean(axis=(0, 1)))
    if not base.has_image(dst).all():
        return Track(track.base)
    bends = np.moveaxis(src - base(dst), -1, 0)
    if level.grows:
        # Far from any crowd the track is only a guess, and the overall fit is a better one.
        support = np.pad(1.0 * supported, 1)
        bends = _blend(bends, _spread(bends, support, 2.0), support / 0.25)
    else:
        # There a coarser level may have seen more, so its bends are only smoothed.
        smooth = _spread(bends, 100 * np.pad(blocks.weights * agrees + 0.02, 1), 1.5)
        bends = _blend(bends, smooth, np.pad(blocks.weights * supported, 1) / 0.35)
    return Track(
        base,
        bends if level.bends else None,
        (from_grid @ from_lattice).inverse,
        pixel=float(from_grid.matrix[0, 0]),
        agreeing=from_grid(blocks.centres[agrees]),
        supported=from_grid(blocks.centres[supported & blocks.is_central]),
        usable=from_grid(blocks.centres[usable]),
        score=float(blocks.scores_at(shifts[usable], usable).sum() / math.sqrt(usable.sum())),
        likeness=blocks.likeness,
    )


def _blend(trusted: Floats, otherwise: Floats, trust: Floats) -> Floats:
    share = np.minimum(ndimage.gaussian_filter(trust, 1.0), 1)
    result: Floats = share * trusted + (1 - share) * otherwise
    return result


def _spread(values: Floats, weights: Floats, sigma: float) -> Floats:
    """Return local means of (2, rows, columns) values, which fade to 0 far from any weight."""
    total, *sums = ndimage.gaussian_filter(
        [weights, *(weights * values)], (0, sigma, sigma), mode="constant"
    )
    result: Floats = np.array(sums) / (total + 0.03)
    return result


def _between(nodes: Floats, cell: int) -> Floats:
    """Return (2, rows, columns) points, from those at the corners of the cells."""
    points = np.moveaxis(nodes, -1, 0)
    shares = np.arange(cell) / cell
    for _ in range(2):
        points = points[..., :-1, None] + np.diff(points)[..., None] * shares
        points = points.reshape(2, points.shape[1], -1).swapaxes(1, 2)
    return np.asarray(points)


def _smooth_shifts(blocks: Blocks, lattice: Floats, bend: bool) -> Floats:
    """Return a shift at each node: an affine part, and with `bend` what neighbours agree on."""
    terms = np.dstack([lattice, np.ones(lattice.shape[:2])])
    affine: Floats = terms @ _affine_shifts(blocks, terms[1:-1, 1:-1])
    if not bend:
        return affine
    rest = np.pad(blocks.shifts, [(1, 1), (1, 1), (0, 0)]) - affine
    bends = np.zeros_like(rest)
    for width, sigma in (6, 2.0), (4, 1.5), (3, 1.2):
        weights = np.pad(blocks.weights, 1) * _biweight(rest - bends, width)
        bends += np.dstack(list(_spread(np.moveaxis(rest - bends, -1, 0), weights, sigma)))
    result: Floats = affine + bends
    return result


def _affine_shifts(blocks: Blocks, terms: Floats) -> Floats:
    """Return the (3, 2) matrix of the affine shifts at which the blocks correlate best."""
    found = blocks.weights > 0
    here, shifts, weights = terms[found], blocks.shifts[found], blocks.weights[found]
    odds = weights.astype(float) ** 2
    samples = np.random.default_rng(0).choice(len(here), (_TRIALS, 3), p=odds / odds.sum())
    samples = samples[np.abs(np.linalg.det(here[samples])) > 1]
    trials = np.concatenate([np.zeros((1, 3, 2)), np.linalg.solve(here[samples], shifts[samples])])
    trials = trials[np.abs(trials[:, :2]).max(axis=(1, 2)) < 0.3]
    best: Floats = trials[blocks.scores_at(here @ trials, found).sum(axis=1).argmax()]
    # Where the blocks leave it open, as across a row of them, the map stays as it is.
    stiffness = 0.01 * weights.mean() * np.diag([*here[:, :2].var(axis=0) + 1, 0])
    for width in 4, 3, 3:
        weighted = here.T * weights * _biweight(shifts - here @ best, width)
        best = np.linalg.lstsq(weighted @ here + stiffness, weighted @ shifts)[0]
    return best


def _biweight(errors: Floats, width: float) -> Array:
    result: Array = np.maximum(1 - (errors**2).sum(axis=-1) / width**2, 0) ** 2
    return result
