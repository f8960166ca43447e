"""Find pairs between multichannel images, in the two channels that match best."""

from __future__ import annotations

import functools
import statistics
from collections.abc import Iterator, Sequence

from ...core import progress
from ...core.errors import GeowarpError
from ..greyscale import GreyImage
from ..pyramid import Pyramid
from .global_search import best_poses, equal_size_step
from .pair_search import find_pairs
from .pair_selection import FoundPairs
from .search_image import SearchImage

ChannelPair = tuple[int, int]
_COPY_SIDE = 400
# A search that fails is slow, so only this many of each group are searched in full.
_SEARCHED = 2


def find_pairs_in_channels(
    moving: Sequence[GreyImage],
    reference: Sequence[GreyImage],
    groups: Sequence[Sequence[ChannelPair]],
    *,
    bend: bool,
) -> tuple[ChannelPair, FoundPairs]:
    """Try each group of channel pairs in turn, and within a group the most promising first."""

    @functools.cache
    def pyramid(image: GreyImage) -> Pyramid:
        whole = SearchImage.of(image, _COPY_SIDE)
        cropped = whole.cropped_to_specimen()
        return (cropped if cropped.holds_all else whole).pyramid(keep_outline=True)

    def in_order() -> Iterator[ChannelPair]:
        for group in groups:
            left = [pair for pair in group if pair not in failures]
            if len(left) > 1:
                with progress.step(0, 10):
                    left.sort(
                        key=lambda p: -_promise(pyramid(moving[p[0]]), pyramid(reference[p[1]]))
                    )
            yield from left[:_SEARCHED]

    failures: dict[ChannelPair, GeowarpError] = {}
    for here, there in in_order():
        try:
            return (here, there), find_pairs(moving[here], reference[there], bend=bend)
        except GeowarpError as error:
            failures[here, there] = error
    raise next(iter(failures.values()))


def _promise(moving: Pyramid, reference: Pyramid) -> float:
    """Return how far the best pose of a quick search stands out from the others."""
    if moving.is_blank or reference.is_blank:
        return 0
    steps = {step + more for step in (0, equal_size_step(moving, reference)) for more in (-1, 0, 1)}
    scores = [pose.score for pose in best_poses(moving, reference, steps)]
    return scores[0] / (statistics.median(scores) + 1e-6) if scores else 0
