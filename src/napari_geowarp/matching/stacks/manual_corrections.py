"""What a user changes by hand in a measured stack: excluded frames, and pairs of points."""

from __future__ import annotations

import contextlib
import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...core import checks
from ...core.errors import GeowarpError
from ...core.fitting.estimation import estimate
from ...core.fitting.models import with_fallbacks
from ...core.type_aliases import Bools, Floats, Shape
from .motion import Motion, separation, shift_matrix
from .tracking import BLANK, Track

PairsByFrames: TypeAlias = Mapping[tuple[int, int], tuple[ArrayLike, ArrayLike]]
MeasureLink: TypeAlias = Callable[[int, int, Floats | None], Floats | None]

_SAME = 1.5  # pixels within which a new measurement confirms the old, more precise one


@dataclass(frozen=True)
class FramePairs:
    """Points `src` in `frame`, and the same places `dst` in `neighbour`."""

    frame: int
    neighbour: int
    src: Floats
    dst: Floats

    def link(self, motion: Motion, measured: Floats) -> Floats:
        """Return the matrix from the frame to its neighbour.

        What the pairs leave open stays as `measured`: the angle, if there is one pair, or a
        volume's depth, if they are in 2D.
        """
        ndim = self.src.shape[1]
        spacing, own = motion.spacing[-ndim:], measured[-ndim - 1 :, -ndim - 1 :]
        moved = self.src @ own[:-1, :-1].T + own[:-1, -1]
        change, scale = np.eye(len(measured)), np.append(spacing, 1)
        fitted = _fitted(moved * spacing, self.dst * spacing, motion.model)
        change[-ndim - 1 :, -ndim - 1 :] = fitted * (scale / scale[:, None])
        return change @ measured


def _fitted(src: Floats, dst: Floats, model: str) -> Floats:
    for name in with_fallbacks(model, src.shape[1])[:-1]:
        with contextlib.suppress(GeowarpError):
            return np.array(estimate(src, dst, name).transform)
    return shift_matrix((dst - src).mean(axis=0))


@dataclass(frozen=True)
class Corrections:
    """`pairs` are in an order in which each frame is placed before those that hang on it."""

    excluded: tuple[int, ...] = ()
    pairs: tuple[FramePairs, ...] = ()


def frame_number(value: Any, count: int, name: str) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Integral)
        or not -count <= int(value) < count
    ):
        raise GeowarpError(
            f"The {name} must be the number of a frame, from 0 to {count - 1}, "
            f"not {checks.show(value)}."
        )
    return int(value) % count


def checked_corrections(
    exclude: Iterable[int], pairs: PairsByFrames | None, count: int, ndim: int
) -> Corrections:
    if not np.iterable(exclude):
        raise GeowarpError(f"exclude must be a list of frames, not {checks.show(exclude)}.")
    excluded = {frame_number(frame, count, "excluded frame") for frame in exclude}
    if not isinstance(pairs, Mapping | None):
        raise _not_pairs(pairs)
    by_frame: dict[int, FramePairs] = {}
    for key, value in (pairs or {}).items():
        try:
            (first, second), (src, dst) = key, value
        except (TypeError, ValueError):
            raise _not_pairs({key: value}) from None
        frame, neighbour = (frame_number(n, count, "corrected frame") for n in (first, second))
        src, dst = checks.pairs(src, dst, 2 if ndim == 2 else None)
        if frame in by_frame or frame == neighbour or not len(src):
            raise GeowarpError(f"Frame {frame} needs at least one pair with one other frame.")
        for index in excluded & {frame, neighbour}:
            raise GeowarpError(f"Frame {index} is excluded, and has pairs too. Choose one.")
        by_frame[frame] = FramePairs(frame, neighbour, src, dst)

    def depth(pair: FramePairs) -> int:
        for steps in range(len(by_frame)):
            if pair.neighbour not in by_frame:
                return steps
            pair = by_frame[pair.neighbour]
        raise GeowarpError(f"The pairs of frame {pair.frame} lead back to it. Remove some.")

    in_order = sorted(by_frame.values(), key=lambda pair: (depth(pair), pair.frame))
    return Corrections(tuple(sorted(excluded)), tuple(in_order))


def _not_pairs(value: object) -> GeowarpError:
    return GeowarpError(
        f"The pairs must be like {{(frame, neighbour): (src, dst)}}, not {checks.show(value)}."
    )


def corrected(
    track: Track, corrections: Corrections, motion: Motion, measure: MeasureLink, shape: Shape
) -> Track:
    """Return the track with these corrections.

    The frames past a corrected one may have been measured through it. So the nearest of them is
    matched again, to a frame on the other side, and the rest move with it.
    """
    editor = _TrackEditor(track, measure, shape)
    editor.groups[list(corrections.excluded)] = BLANK
    for frame in corrections.excluded:
        editor.bridge(frame)
    by_hand = np.isin(editor.frames, [pair.frame for pair in corrections.pairs])
    for pair in corrections.pairs:
        editor.attach(pair, motion, by_hand)
    return Track(editor.matrices, editor.groups)


class _TrackEditor:
    def __init__(self, track: Track, measure: MeasureLink, shape: Shape) -> None:
        self.matrices, self.groups = track.matrices.copy(), track.groups.copy()
        self.frames = np.arange(len(self.groups))
        self._measure, self._shape = measure, shape

    def bridge(self, gap: int) -> None:
        """Match the frames on the two sides of an excluded one."""
        groups, frames = self.groups, self.frames
        is_alone = np.bincount(groups - BLANK)[groups - BLANK] == 1
        usable = frames[(groups != BLANK) & (~is_alone | (np.abs(frames - gap) == 1))]
        if not ((usable < gap).any() and (usable > gap).any()):
            return
        before, after = int(usable[usable < gap][-1]), int(usable[usable > gap][0])
        link, members = self._measure(after, before, None), groups == groups[after]
        if link is None:
            return
        if members[before]:
            if separation(link, self._between(after, before), self._shape) < _SAME:
                return
            members &= frames >= after
        self._move(members, after, before, link)

    def attach(self, pair: FramePairs, motion: Motion, by_hand: Bools) -> None:
        """Place a frame by its pairs, with the frames that were only measured through it."""
        frame, neighbour, frames = pair.frame, pair.neighbour, self.frames
        for index in frame, neighbour:
            if self.groups[index] == BLANK:
                self.groups[index] = self.groups.max() + 1
        members = self.groups == self.groups[frame]
        is_joined = members[neighbour]
        measured = self._between(frame, neighbour) if is_joined else np.eye(motion.ndim + 1)
        link = pair.link(motion, measured)
        if is_joined:
            members &= (frames - frame) * (frame - neighbour) >= 0
            if (beyond := frames[members & ~by_hand]).size:
                nearest = int(beyond[np.abs(beyond - frame).argmin()])
                carried = link @ self._between(nearest, frame)
                found = self._measure(nearest, neighbour, carried)
                if found is not None:
                    kept = separation(found, self._between(nearest, neighbour), self._shape)
                    if kept <= separation(found, carried, self._shape):
                        members = frames == frame
        self._move(members, frame, neighbour, link)

    def _between(self, frame: int, other: int) -> Floats:
        result: Floats = np.linalg.inv(self.matrices[other]) @ self.matrices[frame]
        return result

    def _move(self, members: Bools, frame: int, onto: int, link: Floats) -> None:
        """Move `members` together, so that `link` takes one of them onto another frame."""
        change = self.matrices[onto] @ link @ np.linalg.inv(self.matrices[frame])
        self.matrices[members] = change @ self.matrices[members]
        self.groups[members] = self.groups[onto]
