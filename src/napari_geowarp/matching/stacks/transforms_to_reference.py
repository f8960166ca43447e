"""Turn groups of matched frames into one matrix a frame, onto the reference."""

from __future__ import annotations

import numpy as np

from ...core.geometry.matrices import rotation_angles
from ...core.type_aliases import Bools, Floats
from .motion import shift_at
from .tracking import BLANK, Track


def place(track: Track, reference: int, centre: Floats, spacing: Floats) -> tuple[Floats, Bools]:
    """Return each frame's matrix, and whether it is doubtful.

    Only the reference's group is known to lie right. If the reference matches nothing, the
    largest group stands in for its group. Every other frame is interpolated.
    """
    groups, frames = track.groups, np.arange(len(track.groups))
    sizes = np.where(groups == BLANK, 0, np.bincount(groups + 1)[groups + 1])
    if sizes.max() < 2:
        return np.array([np.eye(len(centre) + 1)] * len(frames)), np.ones(len(frames), bool)
    main = groups[reference if sizes[reference] > 1 else sizes.argmax()]
    is_placed = groups == main
    matrices = track.matrices.copy()
    others = np.unique(groups[(sizes > 1) & ~is_placed])
    distances = np.abs(frames - reference)
    # Another group keeps its own motion, and carries on from the frames next to it.
    for group in sorted(others, key=lambda group: distances[groups == group].min()):
        members = frames[groups == group]
        nearest = members[distances[members].argmin()]
        guess = _interpolated(matrices, is_placed, centre, spacing)[nearest]
        matrices[members] = guess @ np.linalg.inv(matrices[nearest]) @ matrices[members]
        is_placed[members] = True
    matrices[~is_placed] = _interpolated(matrices, is_placed, centre, spacing)[~is_placed]
    matrices = np.linalg.inv(matrices[reference]) @ matrices
    matrices[reference], matrices[:, -1] = np.eye(len(centre) + 1), np.eye(len(centre) + 1)[-1]
    return matrices, groups != main


def _interpolated(matrices: Floats, is_known: Bools, centre: Floats, spacing: Floats) -> Floats:
    """Interpolate the shift, the angle and the rest apart, so that rigid matrices stay rigid."""

    def spread(values: Floats) -> Floats:
        frames, columns = np.arange(len(matrices)), values.reshape(len(values), -1).T
        filled = [np.interp(frames, frames[is_known], column) for column in columns]
        return np.transpose(filled).reshape(len(frames), *values.shape[1:])

    known, result = matrices[is_known], matrices.copy()
    to_world = spacing[:, None] / spacing
    linear = known[:, :-1, :-1] * to_world
    if len(centre) == 2:
        angles = np.unwrap(rotation_angles(linear))
        linear = _rotations(spread(angles)) @ spread(_rotations(-angles) @ linear)
    else:
        linear = spread(linear)
    result[:, :-1, :-1] = linear / to_world
    result[:, :-1, -1] = spread(shift_at(known, centre)) + centre - result[:, :-1, :-1] @ centre
    return result


def _rotations(angles: Floats) -> Floats:
    cos, sin = np.cos(angles), np.sin(angles)
    return np.stack([cos, -sin, sin, cos], axis=-1).reshape(-1, 2, 2)
