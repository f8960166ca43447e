"""Find pairs of points between two images, unaided or from a rough initial transform."""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from ...arrays.inputs import AnyArray
from ...core import checks, progress
from ...core.errors import GeowarpError
from ...core.fitting.estimation import estimate
from ...core.geometry.conversion import TransformLike, as_coordinate_transform
from ...core.geometry.coordinate_transform import CoordinateTransform
from ...core.geometry.matrix_transform import Transform
from ...core.type_aliases import Floats
from ..greyscale import GreyImage
from ..parallel import parallel_map
from .block_refinement import Candidate, candidate_from
from .candidate_ranking import CandidateRanking, Finalist
from .global_search import best_poses, equal_size_step
from .pair_selection import FoundPairs, block_pairs, verified_pairs
from .search_image import SearchImage
from .sift import detect, proposals
from .verification import NoMatch, Verified, verify

# SIFT looks at copies with the area of a square of these sides: quickly, then closely.
_SIFT_SIDES = 560, 900
# Images whose brightness correlates this well are worth matching by brightness alone.
_ALIKE = 0.5
# With this share of its blocks as inliers, a candidate holds for the whole overlap.
_WHOLE = 0.5
# With this share, SIFT is not asked for a second opinion.
_CERTAIN = 0.7


def match(
    moving: AnyArray, reference: AnyArray, guess: TransformLike | None = None, *, bend: bool = False
) -> tuple[Floats, Floats]:
    """Return matching points, ``(src, dst)``, spread over what two images share.

    This is automatic image registration. The images may differ in stain or modality, angle
    and scale. One may be mirrored, and a warning then says so. Their gradient orientations
    are correlated [1]_ at every angle and scale, and the best candidates are refined by block
    matching [2]_. If that fails, SIFT features [3]_ are tried.

    Parameters
    ----------
    moving, reference : array
        Grey or colour planes of any dtype. Large and lazy ones are searched at a reduced
        size, and the pairs are then refined towards full resolution.
    guess : Transform or ThinPlate, optional
        A rough transform to start from, such as the fit to four picked pairs.
    bend : bool
        Return up to 150 pairs, for a thin-plate spline. Otherwise there are up to 36.

    Returns
    -------
    src, dst : (N, 2) arrays
        The (row, column) points on `moving`, and their partners on `reference`, for `estimate`.

    Raises
    ------
    GeowarpError
        Unless one alignment clearly beats all others.

    References
    ----------
    .. [1] G. Tzimiropoulos, V. Argyriou, S. Zafeiriou and T. Stathaki, "Robust FFT-based
           scale-invariant image registration with image gradients", IEEE PAMI 32(10), 2010.
    .. [2] S. Ourselin, A. Roche, S. Prima and N. Ayache, "Block matching: a general framework
           to improve robustness of rigid registration of medical images", MICCAI 2000.
    .. [3] D. G. Lowe, "Distinctive image features from scale-invariant keypoints",
           IJCV 60(2), 2004.

    Examples
    --------
    >>> from skimage import data
    >>> photo = data.camera()[:256, 100:356]
    >>> src, dst = gw.match(photo, 255 - np.rot90(photo))
    >>> gw.estimate(src, dst, "rigid").transform([0, 0]).round() + 0
    array([255.,   0.])
    """
    images = GreyImage([moving], "moving image"), GreyImage([reference], "reference")
    start = None if guess is None else as_coordinate_transform(guess)
    return find_pairs(*images, start, bend=checks.flag(bend, "bend"))[:2]


def find_pairs(
    moving: GreyImage,
    reference: GreyImage,
    guess: CoordinateTransform | None = None,
    *,
    bend: bool = False,
) -> FoundPairs:
    """Return pairs in each image's own pixels, from the first strategy that finds a clear match."""
    if guess is not None and guess.ndim != 2:
        raise GeowarpError("The guess must be a transform of the plane, not of a volume.")
    failures = [NoMatch("an image is blank, or too small", -2)]
    with progress.step(0, 8):
        searches = _searches(moving, reference)
    for number, images in enumerate(searches):
        strategies = _PairSearch(images, bend).strategies(guess)
        for count, strategy in enumerate(strategies, 1):
            try:
                with progress.step(number, len(searches)), progress.step(count, 8):
                    found = strategy()
            except NoMatch as failure:
                failures.append(failure)
            else:
                _note_any_mirror(found, math.prod(moving.spacing * reference.spacing), guess)
                return found
    advice = "Pick four pairs by hand, and search again from those."
    raise GeowarpError(
        f"No pairs can be trusted: {max(failures, key=lambda d: d.inliers)}. "
        + ("Go on by hand." if guess else advice)
    )


def _note_any_mirror(found: FoundPairs, expected: float, guess: CoordinateTransform | None) -> None:
    """Tell the user if the sign of the pairs' determinant is not the `expected` one."""
    if guess is not None:
        expected = np.linalg.det(guess.jacobians(found.src.mean(axis=0)))
    if expected * np.linalg.det(estimate(found.src, found.dst, "affine").transform.matrix) < 0:
        progress.notify(
            "The images match only with one of them mirrored, as when a section is mounted "
            "face down. A rigid or similarity model cannot follow that."
        )


def _searches(moving: GreyImage, reference: GreyImage) -> list[Sequence[SearchImage]]:
    """Return what to search in turn: the whole images, and any small specimens by themselves."""
    whole = parallel_map(SearchImage.of, (moving, reference))
    cropped = parallel_map(SearchImage.cropped_to_specimen, whole)
    if not any(image.full.is_cropped for image in cropped):
        return [whole]
    return [cropped, whole] if all(image.holds_all for image in cropped) else [whole, cropped]


class _PairSearch:
    """The strategies for finding pairs. Each returns them, or raises a `NoMatch`."""

    def __init__(self, images: Sequence[SearchImage], bend: bool) -> None:
        self._bend, self._copies, self._images = bend, images, (images[0].full, images[1].full)
        self._ranking = self._new_ranking(keep_outline=True)
        self._tried: list[Floats] = []
        self._guessed: Finalist | None = None

    def strategies(self, guess: CoordinateTransform | None) -> list[Callable[[], FoundPairs]]:
        """Return the strategies in the order to try them: the likely and quick ones first."""
        first = [] if guess is None else [lambda: self._from_guess(guess)]
        if any(image.is_blank for image in self._ranking.images):
            return []
        near, field = set(range(-2, 3)), equal_size_step(*self._ranking.images)
        close, wide, far = (near.union(range(field - n, field + n + 1)) for n in (4, 6, 14))
        return [
            *first,
            # Until other scales are tried, a match of one part could pass for the whole.
            lambda: self._by_orientation(near, margin=1.25),
            lambda: self._by_orientation(wide - near),
            self._by_sift,
            lambda: self._by_orientation(far - wide),
            lambda: self._by_fine_orientation(close),
        ]

    def _from_guess(self, guess: CoordinateTransform) -> FoundPairs:
        start = candidate_from(guess, *self._ranking.images)
        if not self._bend and guess.as_matrix():
            with contextlib.suppress(NoMatch):
                found = self._first_verified([start.base.inverse], is_guessed=True)
                return verified_pairs(*self._images, found, self._bend)
        self._guessed = self._ranking.from_guess(start)
        if self._guessed.inlier_share < _WHOLE:
            raise NoMatch("too few patches match")
        return self._pairs_from(self._guessed, is_guessed=True)

    def _by_orientation(
        self, steps: set[int], margin: float = 1, side: int = 56, angles: int = 30
    ) -> FoundPairs:
        if not self._ranking.is_tied:
            with progress.step(0, 3):
                poses = best_poses(*self._ranking.images, steps, side, angles)
            with progress.step(1, 3):
                self._ranking.enter(poses)
        try:
            winner = self._ranking.winner(margin)
        except GeowarpError:
            # The user's guess, if the blocks support it even weakly, stands unless it is beaten.
            if self._guessed is None or margin > 1:
                raise
            winner = self._guessed
        with progress.step(2, 3):
            return self._pairs_from(winner, is_guessed=winner is self._guessed)

    def _by_fine_orientation(self, steps: set[int]) -> FoundPairs:
        """Search by thin detail, such as vessels, without outlines that may be field stops."""
        earlier, self._ranking = self._ranking, self._new_ranking(keep_outline=False)
        self._ranking.admit(finalist.coarse for finalist in earlier.finalists[:4])
        return self._by_orientation(steps, side=96, angles=45)

    def _by_sift(self) -> FoundPairs:
        found = self._first_verified(self._sift_transforms())
        if self._bend:
            with contextlib.suppress(NoMatch):
                ranking = CandidateRanking(*self._ranking.images)
                return self._pairs_from(
                    ranking.from_guess(Candidate(found.fit.transform.inverse)), True
                )
        return verified_pairs(*self._images, found, self._bend)

    def _pairs_from(self, winner: Finalist, is_guessed: bool) -> FoundPairs:
        # Where brightness agrees, it places a pair more exactly than orientations do. And SIFT
        # copes with a steep perspective, under which the blocks match in one part only.
        is_whole = winner.inlier_share > _WHOLE
        if not self._bend and (
            not is_whole or max(abs(t.brightness_correlation) for t in winner) > _ALIKE
        ):
            starts = [winner.fine.base.inverse]
            is_settled = is_guessed or winner.inlier_share > _CERTAIN
            is_settled |= is_whole and winner.fine.is_mirrored  # SIFT finds no mirror image
            with contextlib.suppress(NoMatch):
                more = [] if is_settled else self._sift_transforms(_SIFT_SIDES[:1])
                found = self._first_verified(
                    itertools.chain(starts, more), is_guessed, 0.1 if is_whole else 0.02
                )
                return verified_pairs(*self._images, found, self._bend)
        return block_pairs(self._images, self._ranking.images, winner, self._bend)

    def _first_verified(
        self, transforms: Iterable[Transform], is_guessed: bool = False, apart: float = 0.02
    ) -> Verified:
        failures = [NoMatch("the images share no features", -1)]
        corners = self._images[0].corners
        for transform in transforms:
            landing = transform((corners + corners.mean(axis=0)) / 2)
            if any(np.abs(landing - other).max() < apart * np.ptp(other) for other in self._tried):
                continue
            self._tried.append(landing)
            # Coarser pixels search farther, and suffer less from blur and noise.
            for shrink in 1, 2, 4:
                try:
                    with progress.step(0, 4):
                        return verify(*self._images, transform, shrink, is_guessed)
                except NoMatch as failure:
                    failures.append(failure)
        raise max(failures, key=lambda failure: failure.inliers)

    def _sift_transforms(self, sides: Iterable[int] = _SIFT_SIDES) -> Iterator[Transform]:
        moving, reference = self._copies
        for attempt, side in enumerate(sides, 1):
            with progress.step(attempt, 4):
                detector = functools.partial(detect, side=side, most_zoom=1.5 * attempt)
                features = parallel_map(detector, (moving.copy, reference.copy))
            for proposal in proposals(*features):
                yield reference.to_copy.inverse @ proposal @ moving.to_copy

    def _new_ranking(self, keep_outline: bool) -> CandidateRanking:
        return CandidateRanking(*parallel_map(lambda i: i.pyramid(keep_outline), self._copies))
