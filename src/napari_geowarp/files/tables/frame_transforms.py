"""The transforms of a stack's frames, as a CSV table."""

from __future__ import annotations

import numpy as np

from ...core.checks import AXIS_NAMES
from ...recipes.frame_motion import FrameMotion
from ..disk import PathLike, write_text
from .rows import as_csv


def write_frame_transforms(path: PathLike, motion: FrameMotion) -> None:
    """Write a row for each frame: its shift, its angle, whether it is doubtful, and its matrix."""
    count, ndim = motion.shifts.shape
    entries = [f"m{row}{column}" for row, column in np.ndindex(ndim, ndim + 1)]
    shifts = [f"shift_{axis}s" for axis in AXIS_NAMES[ndim]]
    readable = np.column_stack([motion.shifts, motion.angles]).round(6) + 0.0
    matrices = motion.matrices[:, :-1].reshape(count, -1) + 0.0
    rows = (
        [frame, *readable[frame].tolist(), int(motion.doubtful[frame]), *matrices[frame].tolist()]
        for frame in range(count)
    )
    write_text(path, as_csv([["frame", *shifts, "angle_degrees", "doubtful", *entries], *rows]))
