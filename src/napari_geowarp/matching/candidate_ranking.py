"""Follow many rough transforms, and trust one only if it clearly beats all the others.

No score tells a true pair from an unrelated one by itself. The losers show what chance
achieves on these very images.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..core import progress
from ..core.errors import GeowarpError
from ..core.geometry.matrix_transform import Transform
from .block_refinement import (
    COARSE,
    FINE,
    ROUGH,
    SUPPLE,
    RefinementLevel,
    Track,
    follow,
    shared_spots,
)
from .global_search import echoes
from .pyramid import Pyramid
from .verification import NoMatch, hull_area

_ENTRANTS, _SEMIFINALISTS, _FINALISTS = 24, 8, 4
# A winner needs this many times its rival's score, and this much more. Chance scores about 1.
_FACTOR, _LEAD, _CHANCE = 1.45, 0.3, 0.8
_LEAST_SHARE, _FEWEST_BLOCKS, _LEAST_SPREAD = 0.28, 16, 0.3
# Where fewer blocks than this agree, the fit may hold for a part only, and must lead by more.
_AMPLE_SHARE, _PARTIAL_FACTOR = 0.4, 1.8
# From this score on, a mirror image is the same specimen, and no sample of chance.
_SURE = 2.0
# The mirror image's score over the plain one's: where a tie starts and ends, and a win starts.
_TIE, _MIRROR_WINS = (0.92, 1.03), 1.15
_DECOY_ANGLES = 37, 103, 157, 229, 311


class Finalist(NamedTuple):
    coarse: Track
    fine: Track

    @property
    def score(self) -> float:
        return (self.coarse.score + self.fine.score) / 2

    @property
    def share(self) -> float:
        return max(track.share for track in self)


class CandidateRanking:
    def __init__(self, moving: Pyramid, reference: Pyramid) -> None:
        self.images = moving, reference
        self.finalists: list[Finalist] = []

    def enter(self, transforms: Iterable[Transform]) -> None:
        """Try the first few distinct transforms, each from the moving image to the reference."""
        tracks = self._distinct((Track(t.inverse) for t in transforms), _ENTRANTS, 0.2)
        with progress.step(0, 2):
            tracks = self._round(tracks, ROUGH)[:_SEMIFINALISTS]
        with progress.step(1, 2):
            tracks = self._round(self._round(tracks, SUPPLE), COARSE)
        self.admit(tracks[:_FINALISTS])
        if self.finalists and self.finalists[0].score > _FACTOR * _CHANCE:
            best = self.finalists[0].coarse
            self.admit(map(Track, echoes(*self.images, best.base, best.usable)))

    def admit(self, tracks: Iterable[Track]) -> None:
        finalists = [*self.finalists, *(f for f in map(self._finalist, tracks) if f.fine.score > 0)]
        finalists.sort(key=lambda finalist: -finalist.score)
        kept = self._distinct((f.fine for f in finalists), len(finalists), 0.1)
        self.finalists = [f for f in finalists if f.fine in kept]

    def winner(self, caution: float = 1) -> Finalist:
        """Return the one finalist that can be trusted, with `caution` times the usual lead."""
        if not self.finalists:
            raise NoMatch("the images share no structure")
        best = self.finalists[0]
        plain, mirrored = (
            [f for f in self.finalists if f.fine.is_mirrored == side] for side in (False, True)
        )
        if not (plain and mirrored and best.score >= _SURE):
            return self._checked(best, self.finalists[1:], caution)
        ratio = mirrored[0].score / max(plain[0].score, _CHANCE)
        best, *rivals = mirrored if ratio > _TIE[1] else plain
        self._checked(best, rivals + (plain if ratio > _TIE[1] else mirrored)[1:], caution)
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
        return sum(f.share > 0.8 and f.score > 2 * _SURE for f in self.finalists[:2]) == 2

    def picked(self, start: Track) -> Finalist:
        """Follow a start that settles any symmetry, so that it need only beat turned decoys."""
        middle = self.images[1].spots.mean(axis=0)
        decoys = [Track(start.base @ Transform.rotation(a, middle)) for a in _DECOY_ANGLES]
        # A start that bends already knows more than a first, stiff round would keep.
        rough = [start] if start.bends is not None else self._round([start], ROUGH)
        self.admit(self._round(rough, COARSE))
        if not self.finalists:
            raise NoMatch("the images share no structure")
        decoys = self._round(self._round(decoys, ROUGH), COARSE)
        return self._checked(self.finalists[0], [self._finalist(d) for d in decoys[:2]], 1.1)

    def _checked(self, best: Finalist, rivals: Sequence[Finalist], caution: float) -> Finalist:
        rival = max([_CHANCE, *(finalist.score for finalist in rivals)])
        agreeing = np.vstack([track.supported for track in best])
        is_few = best.share < _LEAST_SHARE or max(len(t.agreeing) for t in best) < _FEWEST_BLOCKS
        if is_few or best.score < _FACTOR * _CHANCE + _LEAD:
            raise NoMatch("too few spots look alike")
        needed = max(_FACTOR * rival + _LEAD, _PARTIAL_FACTOR * rival * (best.share < _AMPLE_SHARE))
        if best.score < caution * needed:
            raise NoMatch("the images fit about as well in more than one way", 1)
        if hull_area(agreeing) < _LEAST_SPREAD * hull_area(best.coarse.usable):
            raise NoMatch("the spots that agree are all in one part of the image", 1)
        return best

    def _finalist(self, track: Track) -> Finalist:
        # A track that is right in one part grows from there.
        for _ in range(6):
            coarse = follow(*self.images, track, COARSE)
            if coarse.score < 1.04 * track.score:
                break
            track = coarse
        return Finalist(coarse, follow(*self.images, coarse, FINE))

    def _round(self, tracks: Sequence[Track], level: RefinementLevel) -> list[Track]:
        followed = []
        for count, track in enumerate(tracks):
            with progress.step(count, len(tracks)):
                followed.append(follow(*self.images, track, level))
        followed = sorted((t for t in followed if t.score > 0), key=lambda track: -track.score)
        return self._distinct(followed, len(followed), 0.1)

    def _distinct(self, tracks: Iterable[Track], count: int, apart: float) -> list[Track]:
        """Return the first tracks that differ by `apart` of the overlap's radius, or more."""
        kept: list[Track] = []
        for track in tracks:
            spots = shared_spots(*self.images, track.base)[0][::23]
            if len(spots) < 3:
                continue
            here = track(spots)
            gap = apart * np.sqrt(here.var(axis=0).sum())
            if all(np.median(np.hypot(*(other(spots) - here).T)) > gap for other in kept):
                kept.append(track)
            if len(kept) == count:
                break
        return kept
