"""Find pairs of points between two images, unaided or from a rough start."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ..arrays.inputs import Image
from ..core import checks, progress
from ..core.errors import GeowarpError
from ..core.fitting.estimation import estimate
from ..core.geometry.matrix_transform import Transform
from ..core.geometry.transform_protocol import CoordinateTransform, TransformLike, as_map
from ..core.type_aliases import Floats
from .background_mask import without_surround
from .block_refinement import Track, track_of
from .candidate_ranking import CandidateRanking, Finalist
from .global_search import best_poses, same_field
from .greyscale import Grey
from .pair_selection import Pairs, confirmed_pairs, followed_pairs
from .pyramid import Pyramid
from .sift import detect, proposals
from .verification import Confirmed, NoMatch, confirm

# The sides of the squares whose areas are searched for features: quickly, then closely.
_SEARCH_SIDES = 560, 900
_COPY_SIDE = 1400
_SCALE_STEP = 1.12
# The correlation of brightness from which images are worth comparing by brightness alone.
_ALIKE = 0.5
# The share of agreeing blocks from which an alignment holds for the whole overlap.
_WHOLE = 0.5


def match(
    moving: Image, reference: Image, guess: TransformLike | None = None, *, bend: bool = False
) -> Pairs:
    """Return matching points, ``(src, dst)``, spread over what two images share.

    The images may differ in stain or modality, angle and scale. One may be mirrored, and
    a warning then says so. Unless one alignment clearly beats all others, it raises a
    `GeowarpError` rather than guess.

    Parameters
    ----------
    moving, reference : array
        Grey or colour planes of any dtype. Large and lazy ones are searched at a reduced
        size, and the pairs are then refined towards full resolution.
    guess : Transform or ThinPlate, optional
        A rough map to start from, such as the fit to four picked pairs.
    bend : bool
        Return up to 150 pairs, for a thin plate to follow. Otherwise there are up to 36.

    Examples
    --------
    >>> from skimage import data
    >>> photo = data.camera()[:256, 100:356]
    >>> src, dst = gw.match(photo, 255 - np.rot90(photo))
    >>> gw.estimate(src, dst, "rigid").transform([0, 0]).round() + 0
    array([255.,   0.])
    """
    images = Grey([moving], "moving image"), Grey([reference], "reference")
    start = None if guess is None else as_map(guess)
    return find_pairs(*images, start, bend=checks.flag(bend, "bend"))


def find_pairs(
    moving: Grey, reference: Grey, guess: CoordinateTransform | None = None, *, bend: bool = False
) -> Pairs:
    """Return pairs in each image's own pixels, by the first way that leaves no doubt."""
    if guess is not None and guess.ndim != 2:
        raise GeowarpError("The guess must be a map of the plane, not of a volume.")
    with progress.step(0, 8):
        search = _Search(moving, reference, bend)
    ways = search.ways(guess)
    doubts = [NoMatch("an image is blank, or too small", -2)]
    for count, way in enumerate(ways, 1):
        try:
            with progress.step(count, len(ways) + 1):
                src, dst = way()
        except NoMatch as doubt:
            doubts.append(doubt)
            continue
        turn = np.linalg.det(estimate(src, dst, "affine").transform.matrix)
        expected = np.prod(moving.spacing * reference.spacing)
        if guess is not None:
            expected = np.linalg.det(guess.jacobians(src.mean(axis=0)))
        if turn * expected < 0:
            progress.notify(
                "The images match only with one of them mirrored, as when a section is mounted "
                "face down. A rigid or similarity model cannot follow that."
            )
        return src, dst
    advice = "Pick four pairs by hand, and search again from those."
    raise GeowarpError(
        f"No pairs can be trusted: {max(doubts, key=lambda d: d.agreeing)}. "
        + ("Go on by hand." if guess else advice)
    )


class _Search:
    """The ways to find pairs. Each returns them, or raises a `NoMatch`."""

    def __init__(self, moving: Grey, reference: Grey, bend: bool) -> None:
        self._bend, self._copies = bend, [_search_copy(moving), _search_copy(reference)]
        (first, _), (second, _) = self._copies
        self._images = moving.with_copies(first), reference.with_copies(second)
        self._contest = self._new_contest(keep_outline=True)
        self._tried: list[Floats] = []
        self._picked: Finalist | None = None

    def ways(self, guess: CoordinateTransform | None) -> list[Callable[[], Pairs]]:
        """Return the ways in turn: the likely and quick ones first."""
        first = [] if guess is None else [lambda: self._from_guess(guess)]
        if any(image.is_blank for image in self._contest.images):
            return []
        # Scales are counted in steps from the calibration's.
        field = round(math.log(same_field(*self._contest.images), _SCALE_STEP))
        near = set(range(-2, 3))
        close, wide, far = (near.union(range(field - n, field + n + 1)) for n in (4, 6, 14))
        return [
            *first,
            # Before other scales have had their turn, a fit to one part could pass for the whole.
            lambda: self._by_structure(near, caution=1.25),
            lambda: self._by_structure(wide - near),
            self._by_features,
            lambda: self._by_structure(far - wide),
            lambda: self._by_fine_structure(close),
        ]

    def _from_guess(self, guess: CoordinateTransform) -> Pairs:
        start = track_of(guess, *self._contest.images)
        if not self._bend and isinstance(guess, Transform):
            with contextlib.suppress(NoMatch):
                found = self._confirmed([start.base.inverse], is_picked=True)
                return confirmed_pairs(*self._images, found, self._bend)
        self._picked = self._contest.picked(start)
        if self._picked.share < _WHOLE:
            raise NoMatch("too few spots look alike")
        return self._followed(self._picked, is_picked=True)

    def _by_structure(
        self, steps: set[int], caution: float = 1, side: int = 56, turns: int = 30
    ) -> Pairs:
        if not self._contest.is_tied:
            scales = [_SCALE_STEP**step for step in sorted(steps)]
            with progress.step(0, 3):
                poses = best_poses(*self._contest.images, scales, side, turns)
            with progress.step(1, 3):
                self._contest.enter(pose.transform for pose in poses)
        try:
            winner = self._contest.winner(caution)
        except GeowarpError:
            # A start that was borne out, if weakly, stands unless something beats it.
            if self._picked is None or caution > 1:
                raise
            winner = self._picked
        with progress.step(2, 3):
            return self._followed(winner, is_picked=winner is self._picked)

    def _by_fine_structure(self, steps: set[int]) -> Pairs:
        """Search by thin detail, such as vessels, and without outlines that may be a field's."""
        earlier, self._contest = self._contest, self._new_contest(keep_outline=False)
        self._contest.admit(finalist.coarse for finalist in earlier.finalists[:4])
        return self._by_structure(steps, side=96, turns=45)

    def _by_features(self) -> Pairs:
        found = self._confirmed(self._proposed())
        if self._bend:
            with contextlib.suppress(NoMatch):
                contest = CandidateRanking(*self._contest.images)
                return self._followed(contest.picked(Track(found.fit.transform.inverse)), True)
        return confirmed_pairs(*self._images, found, self._bend)

    def _followed(self, winner: Finalist, is_picked: bool) -> Pairs:
        # Where brightness agrees, it places a pair more exactly than structure does. And
        # features see through a steep perspective, in which structure holds only a part.
        is_whole = winner.share > _WHOLE
        if not self._bend and (not is_whole or max(abs(t.likeness) for t in winner) > _ALIKE):
            starts = [winner.fine.base.inverse]
            is_settled = is_picked or (is_whole and winner.fine.is_mirrored)
            with contextlib.suppress(NoMatch):
                more = [] if is_settled else self._proposed(_SEARCH_SIDES[:1])
                found = self._confirmed(
                    itertools.chain(starts, more), is_picked, 0.1 if is_whole else 0.02
                )
                return confirmed_pairs(*self._images, found, self._bend)
        return followed_pairs(self._images, self._contest.images, winner, self._bend)

    def _confirmed(
        self, transforms: Iterable[Transform], is_picked: bool = False, apart: float = 0.02
    ) -> Confirmed:
        doubts = [NoMatch("the images share no features", -1)]
        corners = self._images[0].corners
        for transform in transforms:
            landing = transform((corners + corners.mean(axis=0)) / 2)
            if any(np.abs(landing - other).max() < apart * np.ptp(other) for other in self._tried):
                continue
            self._tried.append(landing)
            # Coarser pixels search farther, and see through blur and noise.
            for shrink in 1, 2, 4:
                try:
                    with progress.step(0, 4):
                        return confirm(*self._images, transform, shrink, is_picked)
                except NoMatch as doubt:
                    doubts.append(doubt)
        raise max(doubts, key=lambda doubt: doubt.agreeing)

    def _proposed(self, sides: Iterable[int] = _SEARCH_SIDES) -> Iterator[Transform]:
        (_, from_moving), (_, from_reference) = self._copies
        for turn, side in enumerate(sides, 1):
            with progress.step(turn, 4):
                features = [
                    detect(image, min(side / math.sqrt(image.size), 1.5 * turn))
                    for image, _ in self._copies
                ]
            for proposal in proposals(*features):
                yield from_reference.inverse @ proposal @ from_moving

    def _new_contest(self, keep_outline: bool) -> CandidateRanking:
        moving, reference = (
            Pyramid(without_surround(copy, keep_outline), to_copy, image.spacing)
            for (copy, to_copy), image in zip(self._copies, self._images, strict=True)
        )
        return CandidateRanking(moving, reference)


def _search_copy(image: Grey) -> tuple[Floats, Transform]:
    return image.reduced(min(_COPY_SIDE / math.sqrt(math.prod(image.shape)), 1))
