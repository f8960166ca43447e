"""A plan for each frame of a stack."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ..core.tiling.plan import Plan


@dataclass(frozen=True)
class FramePlans:
    """Each plan is made for the whole array when it is needed, and run on its one frame."""

    axis: int
    plan_for: Callable[[int], Plan]
