"""A measured stack, the user's corrections to it, and the recipe that they give."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core.progress import Progress
from ...core.type_aliases import Bools
from ...matching.stacks.manual_corrections import checked_corrections
from ...recipes.operations.stack_alignment import AlignStack
from ...recipes.recipe import Recipe
from ...recipes.stack_measuring import MeasuredStack

Ends = tuple[list[Any], list[Any]]


@dataclass
class StackState:
    """The corrections outlast the measurement, so another model can be tried with them."""

    excluded: set[int] = field(default_factory=set)
    pairs: dict[tuple[int, int], Ends] = field(default_factory=dict)
    measured: MeasuredStack | None = None
    measured_for: object = None
    _solved: tuple[object, Recipe] | None = None

    def recipe(self, reference: int, canvas: str) -> Recipe:
        assert self.measured is not None
        key = self.measured, reference, canvas, sorted(self.excluded), dict(self.pairs)
        if self._solved is None or self._solved[0] != key:
            with Progress().watching():  # the plot tells of doubtful frames
                self._solved = (
                    key,
                    self.measured.recipe(reference, canvas, self.excluded, self.pairs),
                )
        return self._solved[1]

    def neighbour_of(self, frame: int) -> int | None:
        """Return the frame that this one has pairs with."""
        return next((other for own, other in self.pairs if own == frame), None)

    def best_neighbour(self, frame: int, reference: int, doubtful: Bools) -> int:
        """Return the nearest frame that lies right, preferring the reference's side."""

        def hangs_on_frame(other: int | None) -> bool:
            while other is not None and other != frame:
                other = self.neighbour_of(other)
            return other is not None

        def cost(other: int) -> tuple[bool, bool, bool, int]:
            is_beyond = (other - frame) * (reference - frame) < 0
            is_unfit = other in self.excluded or hangs_on_frame(other)
            return is_unfit, bool(doubtful[other]), is_beyond, abs(other - frame)

        return min((k for k in range(len(doubtful)) if k != frame), key=cost)

    def set_pairs(self, frames: tuple[int, int], ends: Ends, count: int) -> None:
        """Replace a frame's pairs. With none, it is measured again."""
        pairs = {key: value for key, value in self.pairs.items() if key[0] != frames[0]}
        if ends[0]:
            pairs[frames] = ends
            checked_corrections((), pairs, count, 2)
            self.excluded -= set(frames)
        self.pairs = pairs

    def set_excluded(self, frame: int, is_excluded: bool) -> None:
        self.excluded = self.excluded | {frame} if is_excluded else self.excluded - {frame}

    def restore(self, alignment: AlignStack, factor: float) -> None:
        """Take a saved alignment's corrections. Their unit is `factor` times ours."""
        self.excluded = set(alignment.excluded)
        self.pairs = {
            (frame, neighbour): (
                np.multiply(src, factor).tolist(),
                np.multiply(dst, factor).tolist(),
            )
            for frame, neighbour, src, dst in alignment.pairs
        }
