"""Refine many candidate transforms, and choose one only if it clearly beats all the others.

No score tells a true pair from an unrelated one by itself. The losers show what chance
achieves on these very images.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...core import progress
from ...core.errors import GeowarpError
from ...core.fitting.matrix_solvers import lengths
from ...core.geometry.matrix_transform import Transform
from ..pyramid import Pyramid
from .block_refinement import (
    AFFINE,
    COARSE,
    DEFORMABLE,
    FINE,
    Candidate,
    RefinementLevel,
    overlap_samples,
    refine_by_blocks,
)
from .global_search import Pose, shifted_rivals
from .verification import NoMatch, hull_area

# How many candidates go into the first round of block matching, the second, and the last.
_FIRST_ROUND, _SECOND_ROUND, _FINALISTS = 24, 8, 4
# Once a candidate scores _STRONG, those with under _FAR_BEHIND of its score cannot catch up. A
# few are kept all the same, to show what chance scores.
_STRONG, _FAR_BEHIND, _FEWEST_KEPT = 3.0, 0.5, 3
# Poses after the first batch are then skipped if they scored under this share of its pose.
_FIRST_BATCH, _POSE_BEHIND = 6, 0.75
# A winner needs this many times its rival's score, and this much more. Chance scores about 1.
_FACTOR, _LEAD, _CHANCE = 1.45, 0.3, 0.8
_LEAST_SHARE, _FEWEST_BLOCKS, _LEAST_SPREAD = 0.28, 16, 0.3
# With a lower share of inliers the match may hold for one part only, and must lead by more.
_AMPLE_SHARE, _PARTIAL_FACTOR = 0.4, 1.8
# From this score on, a mirror image is the same specimen, so it does not show what chance scores.
_SURE = 2.0
# The mirror image's score over the plain one's: where a tie starts and ends, and a win starts.
_TIE, _MIRROR_WINS = (0.92, 1.03), 1.15
_DECOY_ANGLES = 37, 103, 157, 229, 311


class Finalist(NamedTuple):
    """A candidate after block matching at the COARSE level, and then at the FINE one."""

    coarse: Candidate
    fine: Candidate

    @property
    def score(self) -> float:
        return (self.coarse.score + self.fine.score) / 2

    @property
    def inlier_share(self) -> float:
        return max(candidate.inlier_share for candidate in self)


class CandidateRanking:
    def __init__(self, moving: Pyramid, reference: Pyramid) -> None:
        self.images = moving, reference
        self.finalists: list[Finalist] = []

    def enter(self, poses: Iterable[Pose]) -> None:
        """Refine the first few distinct poses, which come best first."""
        starts = (Candidate(pose.onto_moving, score=pose.score) for pose in poses)
        with progress.step(0, 2):
            candidates = self._first_round(self._distinct(starts, _FIRST_ROUND, 0.2))
        with progress.step(1, 2):
            candidates = self._round(_contenders(candidates, _SECOND_ROUND), DEFORMABLE)
            candidates = self._round(_contenders(candidates, _SECOND_ROUND), COARSE)
        self.admit(_contenders(candidates, _FINALISTS))
        if self.finalists and self.finalists[0].score > _FACTOR * _CHANCE:
            best = self.finalists[0].coarse
            self.admit(map(Candidate, shifted_rivals(*self.images, best.base, best.usable)))

    def admit(self, candidates: Iterable[Candidate]) -> None:
        finalists = [
            *self.finalists,
            *(f for f in map(self._finalist, candidates) if f.fine.score > 0),
        ]
        finalists.sort(key=lambda finalist: -finalist.score)
        kept = self._distinct((f.fine for f in finalists), len(finalists), 0.1)
        self.finalists = [f for f in finalists if f.fine in kept]

    def winner(self, margin: float = 1) -> Finalist:
        """Return the one finalist that can be trusted, with `margin` times the usual lead."""
        if not self.finalists:
            raise NoMatch("the images share no structure")
        best = self.finalists[0]
        plain, mirrored = (
            [f for f in self.finalists if f.fine.is_mirrored == side] for side in (False, True)
        )
        if not (plain and mirrored and best.score >= _SURE):
            return self._checked(best, self.finalists[1:], margin)
        ratio = mirrored[0].score / max(plain[0].score, _CHANCE)
        best, *rivals = mirrored if ratio > _TIE[1] else plain
        self._checked(best, rivals + (plain if ratio > _TIE[1] else mirrored)[1:], margin)
        if _TIE[1] < ratio < _MIRROR_WINS:
            raise GeowarpError(
                "No pairs can be trusted: the images match a little better with one of them "
                "mirrored, but not clearly. Pick four pairs by hand, and search again from those."
            )
        if _TIE[0] < ratio <= _TIE[1]:
            progress.notify("The images match as well mirrored. These pairs are not mirrored.")
        return best

    @property
    def is_tied(self) -> bool:
        """Whether two alignments fit all over, so that no further search can settle it."""
        return sum(f.inlier_share > 0.8 and f.score > 2 * _SURE for f in self.finalists[:2]) == 2

    def from_guess(self, start: Candidate) -> Finalist:
        """Refine the user's guess. It settles any symmetry, so need only beat rotated decoys."""
        middle = self.images[1].samples.mean(axis=0)
        decoys = [Candidate(start.base @ Transform.rotation(a, middle)) for a in _DECOY_ANGLES]
        # The first round is affine, and would discard the deformation of a spline.
        rough = [start] if start.deformation is not None else self._round([start], AFFINE)
        self.admit(self._round(rough, COARSE))
        if not self.finalists:
            raise NoMatch("the images share no structure")
        decoys = self._round(self._round(decoys, AFFINE), COARSE)
        return self._checked(self.finalists[0], [*map(self._finalist, decoys[:2])], 1.1)

    def _checked(self, best: Finalist, rivals: Sequence[Finalist], margin: float) -> Finalist:
        rival = max([_CHANCE, *(finalist.score for finalist in rivals)])
        inliers = np.vstack([candidate.supported for candidate in best])
        is_few = (
            best.inlier_share < _LEAST_SHARE or max(len(t.inliers) for t in best) < _FEWEST_BLOCKS
        )
        if is_few or best.score < _FACTOR * _CHANCE + _LEAD:
            raise NoMatch("too few patches match")
        needed = max(
            _FACTOR * rival + _LEAD, _PARTIAL_FACTOR * rival * (best.inlier_share < _AMPLE_SHARE)
        )
        if best.score < margin * needed:
            raise NoMatch("the images fit about as well in more than one way", 1)
        if hull_area(inliers) < _LEAST_SPREAD * hull_area(best.coarse.usable):
            raise NoMatch("the matches are all in one part of the image", 1)
        return best

    def _finalist(self, candidate: Candidate) -> Finalist:
        # A candidate that is right in one part grows from there.
        for _ in range(6):
            coarse = refine_by_blocks(*self.images, candidate, COARSE)
            if coarse.score < 1.04 * candidate.score:
                break
            candidate = coarse
        return Finalist(coarse, refine_by_blocks(*self.images, coarse, FINE))

    def _first_round(self, starts: Sequence[Candidate]) -> list[Candidate]:
        """Refine the best poses. If one of them is far ahead, skip the rest that scored poorly."""
        first, rest = self._refined(starts[:_FIRST_BATCH], AFFINE), starts[_FIRST_BATCH:]
        scores = [candidate.score for candidate in first]
        if rest and max(scores) >= max(_STRONG, sorted(scores)[-_FEWEST_KEPT] / _FAR_BEHIND):
            least = _POSE_BEHIND * starts[int(np.argmax(scores))].score
            rest = [start for start in rest if start.score >= least]
        return self._ranked(first + self._refined(rest, AFFINE))

    def _round(self, candidates: Sequence[Candidate], level: RefinementLevel) -> list[Candidate]:
        return self._ranked(self._refined(candidates, level))

    def _refined(self, candidates: Sequence[Candidate], level: RefinementLevel) -> list[Candidate]:
        # One at a time: the arrays are so small that threads would only wait for each other.
        refined = []
        for count, candidate in enumerate(candidates):
            with progress.step(count, len(candidates)):
                refined.append(refine_by_blocks(*self.images, candidate, level))
        return refined

    def _ranked(self, candidates: Iterable[Candidate]) -> list[Candidate]:
        ranked = sorted((c for c in candidates if c.score > 0), key=lambda c: -c.score)
        return self._distinct(ranked, len(ranked), 0.1)

    def _distinct(
        self, candidates: Iterable[Candidate], count: int, apart: float
    ) -> list[Candidate]:
        """Return the first candidates that differ by `apart` of the overlap's radius, or more."""
        kept: list[Candidate] = []
        for candidate in candidates:
            samples = overlap_samples(*self.images, candidate.base, stride=23)[0]
            if len(samples) < 3:
                continue
            here = candidate(samples)
            gap = apart * np.sqrt(here.var(axis=0).sum())
            others = np.reshape([other(samples) for other in kept], (-1, *here.shape))
            if (np.median(lengths(others - here), axis=1) > gap).all():
                kept.append(candidate)
            if len(kept) == count:
                break
        return kept


def _contenders(ranked: list[Candidate], count: int) -> list[Candidate]:
    """Return up to `count` of the best candidates, for the next round."""
    if ranked and ranked[0].score >= _STRONG:
        close = sum(candidate.score >= _FAR_BEHIND * ranked[0].score for candidate in ranked)
        count = min(count, max(close, _FEWEST_KEPT))
    return ranked[:count]
