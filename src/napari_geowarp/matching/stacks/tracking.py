"""Go through the frames once, and match each to a template of those before it.

Frames that match each other form a group. A frame that matches nothing starts a new group, so a
blank or ruined frame leaves the template of the others as it was.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...core import progress
from ...core.type_aliases import Array, Floats, Indices
from .filtering import blur, sample, zero_filled
from .frames import FramePyramid, FrameReader
from .lucas_kanade import FrameMatch, refine
from .motion import Motion, centre_of, separation, shift_at
from .searching import likely_shifts, search
from .smoothing import smooth_shifts
from .template import RunningTemplate

BLANK = -1
_OPEN_GROUPS = 3
_ESTABLISHED = 16  # frames in a group, after which the groups before it are given up
_CLEAR = 0.9  # a correlation that no other angle will beat
_NOISY = 0.6  # a correlation of neighbours below which averaging pays
_WARM_UP = 8
_LOOSE = 1.5  # a standard error in pixels, for each 256 of a frame's side
_NEARBY = 3  # pixels from the latest frame, within which the next is expected
_DEFOCUSED = 0.75


@dataclass(frozen=True)
class Track:
    """For each frame, its group or `BLANK`, and the matrix from its pixels to its group's."""

    matrices: Floats
    groups: Indices


def track(reader: FrameReader, motion: Motion, level: int, is_noisy: bool) -> Track:
    """Follow the frames at one `level` of their pyramids."""
    matrices = np.array([np.eye(motion.ndim + 1)] * reader.count)
    labels, errors = np.full(reader.count, BLANK), np.zeros(reader.count)
    groups: list[_Group] = []
    # The first frames would have no mean to be matched to, so they are passed twice.
    warm_up = range(min(_WARM_UP, reader.count - 1) if is_noisy else 0, 0, -1)
    order = [*warm_up, *range(reader.count)]
    for count, place in enumerate(order):
        progress.current().report(count / len(order))
        if count == len(warm_up):
            # A frame that matched nothing would now match itself.
            groups = [group for group in groups if group.size > max(len(warm_up) // 2, 1)]
        frame = reader[place]
        if frame.is_blank(level):
            continue
        matched = [group for group in groups if group.take(frame)]
        if not matched:
            matched = [_Group(count, frame, reader, motion, level)]
            groups += matched
        home = max(matched, key=lambda group: group.size)
        matrices[place], labels[place] = home.latest_to_first(), home.label
        errors[place] = home.error
        for other in matched:
            if other is not home:  # the frame shows that the two are one
                members = labels == other.label
                link = matrices[place] @ np.linalg.inv(other.latest_to_first())
                matrices[members], labels[members] = link @ matrices[members], home.label
                groups.remove(other)
        groups = _still_open(groups, home)
    centre = centre_of(reader.shapes[level])
    for label in np.flatnonzero(np.bincount(labels - BLANK)[1:] > 2):
        frames = np.flatnonzero(labels == label)
        # A group's first frame was not measured, but is as noisy as any.
        spread = np.where(errors[frames], errors[frames], np.median(errors[frames]))
        shifts = shift_at(matrices[frames], centre)
        smoothed = smooth_shifts(
            shifts, spread / len(motion.generators) ** 0.5, frames.astype(float)
        )
        matrices[frames, :-1, -1] += smoothed - shifts
    return Track(reader.to_frame_pixels(matrices, level), labels)


def choose_level(reader: FrameReader, motion: Motion) -> tuple[int, bool]:
    """Return the level at which neighbours match most precisely, and whether they are noisy."""
    firsts = sorted({int(share * (reader.count - 1)) for share in (0.15, 0.5, 0.85)})
    errors = np.full((len(firsts), min(len(reader.shapes), 4)), np.inf)
    correlations = np.zeros_like(errors)
    for row, first in enumerate(firsts):
        pair = reader[first], reader[first + 1]
        for level in range(errors.shape[1]):
            progress.current().checkpoint()
            if match := match_pair(reader, *pair, motion, level):
                errors[row, level] = match.error * 2**level
                correlations[row, level] = match.correlation
                if match.correlation > _CLEAR and not level:
                    return 0, False
                if match.correlation > _NOISY:
                    errors[row, level + 1 :] = 2 * errors[row, level]
                    break
    if reader.removes_spikes and reader.has_spikes and not correlations.any():
        reader.removes_spikes = False  # they may be all that there is to see
        if (choice := choose_level(reader, motion)) != (0, True):
            return choice
        reader.removes_spikes = True
    # A template has less noise than a neighbour, so a coarser level must be clearly better.
    errors *= 1.3 ** np.arange(errors.shape[1])
    level = int(np.argmin(np.log(errors.clip(1e-6, 20)).sum(axis=0)))
    return level, bool(np.median(correlations[:, level]) < _CLEAR)


def match_pair(
    reader: FrameReader, fixed: FramePyramid, moving: FramePyramid, motion: Motion, level: int
) -> FrameMatch | None:
    """Return a trusted match of two frames, or None."""
    if fixed.is_blank(level) or moving.is_blank(level):
        return None
    return _Group(0, fixed, reader, motion, level).match(moving)


def _still_open(groups: list[_Group], home: _Group) -> list[_Group]:
    if home.size >= _ESTABLISHED and home is groups[-1]:
        return [home]
    groups = [group for group in groups if group is home or group.size > 1 or group.misses < 3]
    largest = max(groups, key=lambda group: group.size)
    others = [g for g in groups if g is not largest and g.misses < _ESTABLISHED]
    return [g for g in groups if g is largest or g in others[1 - _OPEN_GROUPS :]]


class _Group:
    def __init__(
        self, label: int, frame: FramePyramid, reader: FrameReader, motion: Motion, level: int
    ) -> None:
        self._reader, self._motion, self._level = reader, motion, level
        self._template, self._latest = RunningTemplate(frame.detail(level)), frame
        self.label, self.size, self.misses = label, 1, 0
        self._agreement, self.error = 0.0, 0.0
        self._calm = 0  # frames in a row that have not turned far

    def latest_to_first(self) -> Floats:
        return self._template.to_first @ np.linalg.inv(self._template.to_latest)

    def take(self, frame: FramePyramid) -> bool:
        """Add a frame to the template if it matches."""
        match = self.match(frame)
        self.misses = 0 if match else self.misses + 1
        if match:
            self._template.add(frame.detail(self._level), match.matrix)
            self.error = match.error
            self._latest, self._agreement, self.size = frame, match.agreement, self.size + 1
        return match is not None

    def match(self, frame: FramePyramid) -> FrameMatch | None:
        detail, last = frame.detail(self._level), self._template.to_latest
        is_tumbling = self._calm < 0  # as sections do, each at its own angle
        near = None if is_tumbling else self._match_by_shifting(detail)
        # A round outline matches at any angle, so a fair match is not yet the right one.
        usual = self._agreement - min(0.15 * self._agreement, 0.02 + 0.5 * (1 - self._agreement))
        enough = usual if self._calm >= 3 else max(usual, _CLEAR)
        is_fair = near and (not self._motion.rotates or near.agreement > enough)
        if near and is_fair and (near.is_certain or self._is_as_usual(near)):
            self._calm += 1
            return near
        enough = usual * (0.9 if is_tumbling else 1) * self._motion.rotates
        found = search(self._reader, self._latest, frame, self._motion, self._level, enough)
        if not found:
            near = self._match_by_shifting(detail) if is_tumbling else near
            near = self._unconfirmed(near)
            self._calm += near is not None and not is_tumbling
            return near
        start = found.matrix @ last
        if near and separation(near.matrix, start, detail.shape) < 2:
            self._calm += 1
            return near
        far = self._refined(detail, start)
        if near and near.score >= 0.97 * far.score:
            return self._unconfirmed(near)
        # Outlines that are merely alike fit loosely at several angles.
        is_loose = min(found.error, far.error) > _LOOSE * max(*detail.shape, 256) / 256
        if is_loose and not (found.is_certain or far.is_certain):
            return self._unconfirmed(near)
        self._calm = -1 if np.abs(found.matrix - np.eye(len(last)))[:-1, :-1].max() > 0.05 else 0
        return far if far.is_trusted(was_expected=True) else replace(found, matrix=start)

    def _is_nearby(self, match: FrameMatch) -> bool:
        return separation(match.matrix, self._template.to_latest, self._template.shape) < _NEARBY

    def _is_as_usual(self, match: FrameMatch) -> bool:
        fits_as_well = match.agreement > 0.8 * self._agreement
        return self._calm >= 3 and fits_as_well and self._is_nearby(match)

    def _unconfirmed(self, match: FrameMatch | None) -> FrameMatch | None:
        """Return a match if it stands although the search has not found it."""
        if match is None or match.is_certain or self._is_nearby(match):
            return match
        # The search sees only the latest frame, which is noisier than a mean of several.
        return match if self.size > 2 and match.correlation < _NOISY else None

    def _match_by_shifting(self, detail: Array) -> FrameMatch | None:
        """Return a trusted match at the angle and the scale of the latest frame."""
        last = self._template.to_latest
        turned = last if self._motion.rotates else np.eye(len(last))
        shifts = likely_shifts(self._template.prediction(), sample(detail, turned))
        matches = [self._refined(detail, turned @ shift) for shift in shifts]
        best = max(matches, key=lambda match: match.score)
        moved = separation(best.matrix, last, detail.shape)
        is_trusted = best.is_trusted(moved < _NEARBY)
        # In deep noise, or in a pattern that repeats, the highest peak may be the wrong one.
        if moved > _NEARBY and (not is_trusted or self._fits_in_place(detail, best.correlation)):
            stayed = self._refined(detail, last)
            is_close = separation(stayed.matrix, last, detail.shape) < 2 * _NEARBY
            if stayed.is_trusted(is_close) and (
                not is_trusted or stayed.correlation > 0.97 * best.correlation
            ):
                return stayed
        return best if is_trusted else None

    def _fits_in_place(self, detail: Array, rival: float) -> bool:
        warped = sample(detail, self._template.to_latest)
        return _correlation(self._template.prediction(), warped) > 0.3 * rival

    def _refined(self, detail: Array, start: Floats) -> FrameMatch:
        warped = sample(detail, start)
        template = self._template.prediction(warped)
        match = refine(template, detail, start, self._motion, warped=warped)
        if match.significance < 2 or match.sharpness > _DEFOCUSED or match.correlation > 0.95:
            return match
        # A blurred frame on a sharp template is pulled aside wherever the overlap ends.
        warped, best, chosen = sample(detail, match.matrix), 1.05 * match.correlation, None
        for sigma in 1.5, 2.2, 3.2, 4.5, 6.5, 9:
            blurred = blur(template, sigma)
            if (correlation := _correlation(blurred, warped)) <= best:
                break
            best, chosen = correlation, blurred
        if chosen is None:
            return match
        return refine(chosen, detail, match.matrix, self._motion, warped=warped)


def _correlation(first: Array, second: Array) -> float:
    a, b = zero_filled(first + 0 * second).ravel(), zero_filled(second + 0 * first).ravel()
    return float(a @ b) / math.sqrt(float(a @ a) * float(b @ b) + 1e-30)
