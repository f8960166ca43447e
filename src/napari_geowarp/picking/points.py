"""Pick a fixed number of points on one picture."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from .history import History

Point = tuple[float, float]


def as_point(values: Iterable[float]) -> Point:
    row, column = values
    return float(row), float(column)


def nearest(points: Sequence[Point | None], position: Point, within: float) -> int | None:
    """Return the index of the nearest point, if it is close enough to grab."""
    gaps = [math.dist(point, position) if point else math.inf for point in points]
    return gaps.index(min(gaps)) if gaps and min(gaps) <= within else None


class PointPicking(History[tuple[Point, ...]]):
    def __init__(self, needed: int) -> None:
        super().__init__(())
        self.needed = needed

    @property
    def is_complete(self) -> bool:
        return len(self.state) == self.needed

    def add(self, point: Point) -> None:
        if not self.is_complete:
            self.record((*self.state, point))

    def move(self, index: int, point: Point, *, amend: bool = False) -> None:
        moved = (point if i == index else old for i, old in enumerate(self.state))
        self.record(tuple(moved), amend=amend)

    def delete(self, index: int) -> None:
        self.record(self.state[:index] + self.state[index + 1 :])

    def replace(self, points: Iterable[Iterable[float]]) -> None:
        self.record(tuple(map(as_point, points)))
