"""Refine how an image lies on a template by Lucas–Kanade, and judge whether they match.

All sums are made for blocks of pixels. A block whose content has changed gets less weight, and
the blocks' agreement tells a match from one bright spot that happens to lie on another.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from ...core.type_aliases import Array, Floats, Shape
from .filtering import sample
from .motion import Motion, centre_of

_BLOCK_SIDE, _FEWEST_BLOCKS = 16, 6
_SETTLED, _LONGEST_STEP = 0.015, 1.5  # in pixels
_LEAST_OVERLAP = 0.08
_SIGNIFICANT = 5.6  # a z-score that chance does not reach in a whole search


@dataclass(frozen=True)
class FrameMatch:
    """`matrix` takes the template's pixels to the image's.

    `agreement` is the blocks' mean correlation, which no one strong feature can carry, and
    `significance` is its z-score.
    `error` is the standard error in pixels. `sharpness` is 1 if both are equally well focused.
    `coverage` is the share of the detail that lies in the overlap, in the one that has less there.
    """

    matrix: Floats
    correlation: float = 0.0
    agreement: float = 0.0
    significance: float = 0.0
    error: float = math.inf
    sharpness: float = 1.0
    is_settled: bool = False
    coverage: float = 0.0

    @property
    def evidence(self) -> float:
        """The significance after Fisher's transformation, which tells a fit of 0.99 from 0.9."""
        fit = min(max((self.agreement + self.correlation) / 2, 0.01), 0.995)
        return self.significance * math.atanh(fit) / fit

    @property
    def score(self) -> float:
        """Higher for the likelier of two matches of the same images."""
        return (self.agreement + self.correlation) * max(self.evidence, 1)

    @property
    def is_certain(self) -> bool:
        """Whether it is too good for a chance likeness, so that no other place need be tried."""
        return self.significance > 8 or (self.evidence > 9 and self.correlation > 0.97)

    def is_trusted(self, was_expected: bool = False) -> bool:
        """Chance has fewer tries at a place that was expected than in a search."""
        # A lone object fills too few blocks to be significant. But it must be the whole scene:
        # some corner of one image fits some corner of any other.
        is_lone_object = self.correlation > 0.88 and self.coverage > 0.7
        is_significant = (
            self.evidence > (3.8 if was_expected else _SIGNIFICANT) and self.significance > 3
        )
        return self.is_settled and (is_significant or is_lone_object)


class _Blocks:
    def __init__(self, shape: Shape, rotates: bool) -> None:
        in_plane = [min(max(n // _FEWEST_BLOCKS, 4), _BLOCK_SIDE) for n in shape[-2:]]
        sides = np.array([*(1 for _ in shape[:-2]), *in_plane])
        counts = np.array(shape) // sides
        starts = (shape - counts * sides) // 2
        # Smoothed rows repeat their neighbours, so in a large image every other one will do
        # for a shift. An angle needs them all, since its error grows toward the corners.
        self.row_step = 2 if min(shape[-2:]) >= 192 and not rotates else 1
        strides = np.array([*sides[:-2], self.row_step, 1])
        self._window = tuple(map(slice, starts, starts + counts * sides, strides))
        self._split = np.column_stack([counts, sides // strides]).ravel()
        self._order = [*range(0, 2 * len(shape), 2), *range(1, 2 * len(shape), 2)]
        self.count, self.size = int(counts.prod()), int((sides // strides).prod())
        centres = np.indices(counts).reshape(len(shape), -1).T * sides + starts + (sides - 1) / 2
        self.centres = np.column_stack([centres - centre_of(shape), np.ones(self.count)])

    def of(self, image: Array) -> Array:
        """Return a copy with one row for each block."""
        blocks = image[self._window].reshape(self._split).transpose(self._order)
        return np.array(blocks, order="C").reshape(self.count, self.size)

    def terms(self, image: Array) -> Array:
        """Return the blocks of an image, of its slope along each axis, and of its curvatures."""
        ndim = image.ndim
        padded = np.pad(image, 1, "edge")

        def beside(axis: int, step: int) -> Array:
            starts = [1 + step * (other == axis) for other in range(ndim)]
            return self.of(padded[tuple(map(slice, starts, np.add(starts, image.shape)))])

        terms = np.empty((1 + 2 * ndim, self.count, self.size), np.float32)
        terms[0] = self.of(image)
        for axis in range(ndim):
            before, after = beside(axis, -1), beside(axis, 1)
            terms[1 + axis] = (after - before) * np.float32(0.5)
            terms[1 + ndim + axis] = after + before - 2 * terms[0]
        return terms


_blocks_of = functools.lru_cache(maxsize=16)(_Blocks)


def refine(
    template: Array,
    image: Array,
    start: Floats,
    motion: Motion,
    *,
    steps: int = 12,
    warped: Array | None = None,
) -> FrameMatch:
    """Return the match nearest to `start`. `warped` is the image under it, if that is at hand."""
    blocks, ndim = _blocks_of(template.shape, motion.rotates), template.ndim
    terms = blocks.terms(template)
    is_unknown = np.isnan(terms[1 + ndim :].sum(axis=0))
    available = is_unknown.size - np.count_nonzero(is_unknown)
    np.copyto(terms, 0, where=is_unknown)
    # How each parameter moves each block: (blocks, axes, parameters).
    moves = np.einsum("paj,bj->bap", motion.generators[:, :-1], blocks.centres)
    matrix = start
    for count in range(steps):
        seen = blocks.of(
            sample(image, matrix, template.shape) if count or warped is None else warped
        )
        is_missing = np.isnan(seen) | is_unknown
        np.copyto(seen, 0, where=is_missing)
        pixels = blocks.size - np.count_nonzero(is_missing, axis=1)
        if pixels.sum() <= max(_LEAST_OVERLAP * available, 30):
            return FrameMatch(start)
        shared = terms[: 1 + ndim] * (~is_missing).astype(np.float32)
        products = np.vecdot(shared[:, None], shared).transpose(2, 0, 1).astype(float)
        with_image = np.vecdot(terms, seen).T.astype(float)
        # Near a border the band-pass leaves some shading, so each block's own mean is ignored.
        totals, seen_totals = shared.sum(axis=-1).T, seen.sum(axis=-1)
        means = totals / np.maximum(pixels, 1)[:, None]
        products[:, 0, 1:] -= means[:, 1:] * totals[:, :1]
        with_image[:, 1 : 1 + ndim] -= means[:, 1:] * seen_totals[:, None]
        sums = _BlockSums(products, with_image, np.vecdot(seen, seen), pixels * blocks.row_step)
        if not sums.correlation > 0:
            return FrameMatch(start)
        step, error = sums.step(moves)
        length = float(np.abs(moves @ step).max())
        matrix = matrix @ motion.matrix(
            step * min(1, _LONGEST_STEP * (1 + motion.rotates) / (length or 1)),
            centre_of(template.shape),
        )
        if count >= 2 and sums.correlation < 0.5 and sums.significance() < 2:
            return FrameMatch(start)
        # A step leaves some of itself undone, which must vanish in the noise. That is about a
        # twentieth with large blocks, and more with small ones.
        noise = min(3 * error, 0.08) if blocks.row_step > 1 else 0.3 * min(error, 0.3)
        if length < max(_SETTLED, noise):
            break
    else:
        error = max(error, 2 * length)
    # Each further parameter lets unrelated images fit a little better.
    significance = sums.significance() - 0.3 * (len(step) - ndim) - 0.3 * motion.rotates
    is_settled = error < max(1.5, 0.02 * max(template.shape))
    coverage = 1.0
    if significance < _SIGNIFICANT:  # only then is it asked for
        coverage = min(
            products[:, 0, 0].sum() / np.square(terms[0]).sum(),
            np.square(seen).sum() / (np.nansum(blocks.of(image) ** 2) or np.inf),
        )
    return FrameMatch(
        matrix,
        sums.correlation,
        sums.agreement,
        significance,
        error,
        sums.sharpness,
        is_settled,
        float(coverage),
    )


class _BlockSums:
    """Each block's products of the template and its derivatives, with each other and the image."""

    def __init__(self, products: Floats, with_image: Floats, energy: Array, pixels: Array) -> None:
        self._products, self._with_image, self._pixels = products, with_image, pixels
        self._template, self._cross, self._image = products[:, 0, 0], with_image[:, 0], energy
        scale = math.sqrt(self._template.sum() * float(energy.sum()))
        self.correlation = float(self._cross.sum() / scale) if scale else 0.0
        strengths = np.sqrt(self._template * self._image)
        scales = 1 / (strengths + 0.1 * strengths.mean() + 1e-30)
        self._votes, self._most_votes = self._cross * scales, strengths * scales
        scales = 1 / (strengths + 0.003 * strengths.mean() + 1e-30)
        self.agreement = float(self._cross @ scales / (strengths @ scales or 1))
        self.sharpness = 1.0

    def significance(self) -> float:
        """Return the z-score of the blocks' correlations, if the images were unrelated."""
        # Smooth content has fewer independent pixels, and a straight edge fewer still.
        tensors = self._products[:, -2:, -2:] / (self._template[:, None, None] + 1e-20)
        bends = tensors[:, 0, 0] * tensors[:, 1, 1] - tensors[:, 0, 1] ** 2
        samples = self._pixels * np.sqrt(bends.clip(1e-4, 1)) / np.pi + 1
        spreads = self._most_votes**2 / samples
        return float(self._votes.sum() / math.sqrt(spreads.sum()))

    def step(self, moves: Floats) -> tuple[Floats, float]:
        """Return the Newton step in the parameters, and the standard error that it leaves."""
        ndim = moves.shape[1]
        weights = self._weights(self._cross.sum() / self._template.sum())
        gain = max(weights @ self._cross, 0.1 * self._cross.sum() * weights.min())
        gain /= weights @ self._template
        residuals = self._with_image[:, 1 : 1 + ndim] - gain * self._products[:, 0, 1:]
        pulls = np.einsum("bap,ba->bp", moves, weights[:, None] * residuals)
        # Noise steepens the template's own slopes, which would make each step too short.
        # Its curvature times the image counts only the detail that both have.
        tensors = self._products[:, 1:, 1:] * weights[:, None, None]
        own = gain * np.einsum("baa->a", tensors) + 1e-30
        shares = -(weights @ self._with_image[:, 1 + ndim :]) / own
        self.sharpness = float(shares[-2:].mean())
        root = np.sqrt(gain * shares.clip(0.15, 4))
        hessian = np.einsum("bap,baq->pq", moves, (tensors * np.outer(root, root)) @ moves)
        # What the images leave open, such as a shift along stripes, stays as it is.
        reach = np.einsum("bap,bap->p", moves, moves) / len(moves)
        ridge = 1e-4 * np.trace(hessian[:ndim, :ndim]) + 1e-30
        inverse = np.linalg.inv(hessian + np.diag(ridge * reach))
        variances = (((pulls - pulls.mean(axis=0)) @ inverse) ** 2).sum(axis=0)
        return -inverse @ pulls.sum(axis=0), math.sqrt(variances @ reach)

    def _weights(self, gain: float) -> Floats:
        misfit = self._image - 2 * gain * self._cross + gain**2 * self._template
        misfit = misfit.clip(0) / np.maximum(self._pixels, 1)
        # The typical misfit is a median over the blocks that have content.
        order = np.argsort(misfit)
        content = np.cumsum(np.sqrt(self._template[order]))
        typical = misfit[order[np.searchsorted(content, content[-1] / 2)]]
        result: Floats = 1 / (misfit + 2 * typical + 1e-4)
        return result
