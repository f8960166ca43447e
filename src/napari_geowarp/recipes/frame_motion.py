"""How far an aligned stack's frames were moved, in figures that a person can read."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.errors import GeowarpError
from ..core.geometry.matrices import rotation_angles
from ..core.type_aliases import Bools, Floats
from .operations.stack_alignment import AlignStack
from .recipe import Recipe


@dataclass(frozen=True, eq=False)
class FrameMotion:
    """One row a frame. `shifts` are of its middle, in pixels, and `angles` are in degrees.

    `matrices` take its pixels to the result's.
    """

    shifts: Floats
    angles: Floats
    doubtful: Bools
    matrices: Floats

    @classmethod
    def of(cls, recipe: Recipe) -> FrameMotion:
        aligning = [step for step in recipe.steps if step.frames]
        operation, source, target = AlignStack.of(recipe), recipe.source, recipe.target
        world = operation.matrices
        if len(recipe.steps) > 1:
            world = np.array([_affine_matrix(recipe.for_frame(k)) for k in range(len(world))])
        doubtful = [frame for step in aligning for frame in AlignStack.of(step).doubtful]
        moves = world[:, :-1] @ np.append(source.middle, 1) - source.middle
        return cls(
            moves @ source.to_world.inverse.matrix[:-1, :-1].T,
            np.degrees(rotation_angles(world[:, -3:-1, -3:-1])),
            np.isin(np.arange(len(world)), doubtful),
            target.to_world.inverse.matrix @ world @ source.to_world.matrix,
        )

    @property
    def summary(self) -> str:
        farthest, turn = np.linalg.norm(self.shifts, axis=1).max(), np.abs(self.angles).max()
        turned = f" and {turn:.1f}°" * bool(turn >= 0.05)
        in_3d = " in 3D" * (self.shifts.shape[1] == 3)
        return f"{len(self.shifts)} frames, moved{in_3d} by up to {farthest:.1f} px{turned}"


def _affine_matrix(recipe: Recipe) -> Floats:
    if not (recipe.transform.is_affine and (transform := recipe.transform.as_matrix())):
        raise GeowarpError("One of its steps is not affine. Export the stack's own recipe.")
    matrix: Floats = transform.matrix / transform.matrix[-1, -1]
    return matrix
