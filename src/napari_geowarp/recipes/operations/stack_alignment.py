"""The operation that moves each frame of a stack by its own matrix."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...core import checks
from ...core.errors import GeowarpError
from ...core.geometry.coordinate_transform import CoordinateTransform
from ...core.geometry.matrix_transform import Transform, identity
from ...core.type_aliases import Floats
from ...data.frame_axis import FrameAxis
from ...data.grid import Grid
from ..frame_canvases import CANVASES, canvas_for
from ..json_values import plain
from ..recipe import Operation, Recipe
from .rotate_and_warp import Warp

Correction = tuple[int, int, Floats, Floats]
"""A frame, its neighbour, and matching world points in the two."""


@dataclass(frozen=True, eq=False)
class AlignStack(Operation):
    """`matrices` take each frame's world to the reference's. The recipe's own transform is the
    reference's, which stays still. The other arguments record how the matrices came about.
    """

    name = "align_stack"
    version = 3
    axis: FrameAxis
    matrices: Floats
    model: str = "translation"
    reference: int = 0
    canvas: str = "reference"
    fixed_pattern: bool = False
    doubtful: tuple[int, ...] = ()
    excluded: tuple[int, ...] = ()
    pairs: tuple[Correction, ...] = ()
    is_inverse: bool = False

    def __post_init__(self) -> None:
        checks.choice(self.canvas, "canvas", CANVASES)
        self._keep(
            frames=self.axis,
            model=checks.text(self.model),
            matrices=_checked_matrices(self.matrices, self.axis.count),
            reference=self._frame(self.reference),
            fixed_pattern=checks.flag(self.fixed_pattern, "fixed_pattern"),
            doubtful=tuple(map(self._frame, self.doubtful)),
            excluded=tuple(map(self._frame, self.excluded)),
            pairs=tuple(
                (self._frame(frame), self._frame(neighbour), *checks.pairs(src, dst, None))
                for frame, neighbour, src, dst in self.pairs
            ),
            is_inverse=checks.flag(self.is_inverse, "is_inverse"),
        )

    @classmethod
    def of(cls, recipe: Recipe) -> Self:
        """Return the last of a recipe's steps that aligns a stack."""
        for step in reversed(recipe.steps):
            if isinstance(step.operation, cls):
                return step.operation
        raise GeowarpError(f"This recipe aligns no stack: its image was {recipe.title}.")

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        pairs = [(k["frame"], k["neighbour"], k["src"], k["dst"]) for k in data["pairs"]]
        parts = {"axis": FrameAxis.from_json(data["axis"]), "pairs": pairs}
        return super().from_json({**data, **parts})

    def to_json(self) -> dict[str, Any]:
        names = "model reference canvas fixed_pattern is_inverse doubtful excluded".split()  # noqa: SIM905
        keys = "frame", "neighbour", "src", "dst"
        return {name: plain(getattr(self, name)) for name in names} | {
            "axis": self.axis.to_json(),
            "pairs": [dict(zip(keys, plain(pair), strict=True)) for pair in self.pairs],
            "matrices": self.matrices[:, :-1].tolist(),
        }

    def recipe_for(self, grid: Grid) -> Recipe:
        return Recipe(self, identity(grid.ndim), grid, canvas_for(self.canvas, grid, self.matrices))

    def for_frame(self, recipe: Recipe, frame: int) -> Recipe:
        transform = Transform(self.matrices[frame])
        return dataclasses.replace(recipe, operation=Warp(), transform=transform)

    def undone(self) -> Self:
        matrices = np.linalg.inv(self.matrices).astype(float)
        return dataclasses.replace(self, matrices=matrices, is_inverse=not self.is_inverse)

    def suits(self, transform: CoordinateTransform) -> bool:
        return transform == identity(self.matrices.shape[-1] - 1)

    def title(self, target: Grid) -> str:
        return "brought back" if self.is_inverse else "aligned"

    def _frame(self, value: Any) -> int:
        if (frame := checks.whole(value, "number of a frame", 0)) >= self.axis.count:
            raise GeowarpError(f"There is no frame {frame} among {self.axis.count}.")
        return frame


def _checked_matrices(value: Any, count: int) -> Floats:
    """Return square affine matrices, from those or from all but their last rows."""
    given = checks.floats(value, "matrices")
    ndim = given.shape[-1] - 1 if given.ndim == 3 else 0
    if ndim not in (2, 3) or given.shape[:2] not in ((count, ndim), (count, ndim + 1)):
        raise GeowarpError(f"It needs one affine matrix for each of its {count} frames.")
    matrices = np.array([np.eye(ndim + 1)] * count)
    matrices[:, :-1] = given[:, :ndim]
    with np.errstate(all="ignore"):
        sizes = np.abs(np.linalg.det(matrices))
    for frame in np.flatnonzero(~(np.isfinite(matrices).all(axis=(1, 2)) & (sizes > 1e-9))):
        raise GeowarpError(f"The matrix of frame {frame} has no inverse.")
    return matrices
