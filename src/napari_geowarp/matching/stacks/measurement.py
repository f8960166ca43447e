"""Measure a stack once, and solve it again after each correction."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ...core import checks, progress
from ...core.errors import GeowarpError
from ...core.geometry.matrices import rotation_angles
from ...core.geometry.matrix_transform import Transform
from ...core.type_aliases import Floats
from .fit import StackFit
from .fixed_pattern import find_still_layer
from .frames import FrameReader
from .lucas_kanade import refine
from .manual_corrections import Corrections, corrected, frame_number
from .motion import STACK_MODELS, Motion, centre_of, shift_at
from .tracking import Track, choose_level, match_pair, track
from .transforms_to_reference import place


class StackMeasurement:
    """Making one reads every frame. `solve` reads only those next to a new correction.

    `spacing` is a pixel's size along each axis. Only its proportions matter.
    """

    def __init__(
        self,
        reader: FrameReader,
        model: str,
        fixed_pattern: bool = False,
        spacing: ArrayLike | None = None,
    ) -> None:
        ndim = len(reader.frame_shape)
        checked_stack_model(model, ndim)
        self._reader = reader
        self._motion = Motion(model, np.ones(ndim) if spacing is None else np.abs(spacing))
        self._links: dict[tuple[int, int], Floats | None] = {}
        self._level = 0
        self._track = Track(np.array([np.eye(ndim + 1)] * reader.count), np.arange(reader.count))
        if fixed_pattern:
            with progress.step(0, 2):
                reader.clean = find_still_layer(reader, self._motion)
            if reader.clean is None:
                return  # the frames would only match by the pattern
        with progress.step(fixed_pattern, 1 + fixed_pattern):
            self._level, is_noisy = choose_level(reader, self._motion)
            self._track = track(reader, self._motion, self._level, is_noisy)

    def solve(self, reference: int = 0, corrections: Corrections | None = None) -> StackFit:
        shape, motion = self._reader.frame_shape, self._motion
        reference = frame_number(reference, self._reader.count, "reference")
        found = self._track
        if corrections:
            found = corrected(found, corrections, motion, self._link, shape)
        matrices, doubtful = place(found, reference, centre_of(shape), motion.spacing)
        angles = np.zeros(len(matrices))
        if motion.rotates:
            angles = rotation_angles(matrices[:, :2, :2] * motion.spacing[:, None] / motion.spacing)
        transforms, shifts = tuple(map(Transform, matrices)), shift_at(matrices, centre_of(shape))
        return StackFit(motion.model, reference, transforms, doubtful, shifts, np.degrees(angles))

    def _link(self, frame: int, other: int, guess: Floats | None = None) -> Floats | None:
        """Return the matrix from one frame to another if they match; near `guess` if possible."""
        reader, level = self._reader, self._level
        if guess is not None:
            start = reader.from_frame_pixels(guess, level)
            fixed, moving = (reader[index].detail(level) for index in (frame, other))
            if (near := refine(fixed, moving, start, self._motion)).is_trusted():
                return reader.to_frame_pixels(near.matrix, level)
        if (frame, other) not in self._links:
            match = match_pair(reader, reader[frame], reader[other], self._motion, level)
            link = reader.to_frame_pixels(match.matrix, level) if match else None
            self._links[frame, other] = link
        return self._links[frame, other]


def checked_stack_model(model: object, ndim: int) -> str:
    name = checks.choice(model, "model", STACK_MODELS)
    if ndim == 3 and name != "translation":
        raise GeowarpError(
            f"Volumes over time can only be aligned by a translation, not by the {name} model. "
            "For that, measure on one plane of each, or on a projection."
        )
    return name
