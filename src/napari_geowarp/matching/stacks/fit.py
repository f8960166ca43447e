"""The motion that was found in a stack."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...core.checks import join_words
from ...core.geometry.matrix_transform import Transform
from ...core.type_aliases import Bools, Floats

_MOST_LISTED = 8


@dataclass(frozen=True, eq=False, repr=False)
class StackFit:
    """How each frame of a stack lies on its reference frame, as `estimate_stack` found it.

    Attributes
    ----------
    model : str
    reference : int
        The frame that stays where it is.
    transforms : tuple of Transform
        One a frame: from that frame's pixels to the reference's.
    doubtful : (frames,) ndarray of bool
        The frames that are excluded, or that nothing links to the reference. Their
        transforms are interpolated from the frames around them.
    shifts : (frames, 2) or (frames, 3) ndarray
        How far each transform moves the middle of its frame, in pixels.
    angles : (frames,) ndarray
        How far it rotates the frame, in degrees counter-clockwise.

    Examples
    --------
    >>> fit = gw.estimate_stack(np.zeros((3, 32, 32)))
    >>> fit.note
    'No frame matches another, so all 3 are doubtful and none is moved.'
    """

    model: str
    reference: int
    transforms: tuple[Transform, ...]
    doubtful: Bools
    shifts: Floats
    angles: Floats

    def __post_init__(self) -> None:
        for values in self.doubtful, self.shifts, self.angles:
            values.flags.writeable = False

    @property
    def note(self) -> str:
        """Which frames are doubtful, in words; empty if none is."""
        return doubt_note(self.doubtful, self.reference)

    def __repr__(self) -> str:
        head = f"{self.model}, {len(self.transforms)} frames onto frame {self.reference}."
        return f"<StackFit: {head} {self.note or 'None is doubtful.'}>"


def doubt_note(doubtful: Bools, reference: int) -> str:
    frames = np.flatnonzero(doubtful)
    if doubtful.all():
        return f"No frame matches another, so all {len(frames)} are doubtful and none is moved."
    if not frames.size:
        return ""
    verb, whose = ("is", "its place is") if len(frames) == 1 else ("are", "their places are")
    note = f"{name_frames(frames).capitalize()} {verb} doubtful: {whose} interpolated."
    return note + " That includes the reference, so choose another." * bool(doubtful[reference])


def name_frames(frames: Iterable[int]) -> str:
    """Return such words as "frames 3 and 7–9"."""
    numbers = np.array(sorted(frames))
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    names = [f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    if len(names) > _MOST_LISTED + 1:
        names[_MOST_LISTED:] = [f"{sum(map(len, runs[_MOST_LISTED:]))} more"]
    return f"frame{'s' * (len(numbers) > 1)} {join_words(names)}"
