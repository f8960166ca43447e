"""Pick a fixed number of points on one image."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence

from .undo import History

Point = tuple[float, ...]


def as_point(values: Iterable[float]) -> Point:
    return tuple(map(float, values))


def nearest(points: Sequence[Point | None], position: Point, within: float) -> int | None:
    """Return the index of the nearest point, if it is close enough to grab."""
    gaps = [math.dist(point, position) if point else math.inf for point in points]
    return gaps.index(min(gaps)) if gaps and min(gaps) <= within else None


class PointPicking(History[tuple[Point, ...]]):
    def __init__(self, needed: int) -> None:
        super().__init__(())
        self.needed = needed
        self._chosen: int | None = None

    @property
    def chosen(self) -> int | None:
        """The index of the point that was last placed, moved or clicked."""
        return self._chosen if self._chosen in range(len(self.state)) else None

    def choose(self, index: int | None) -> None:
        self._chosen = index

    @property
    def is_complete(self) -> bool:
        return len(self.state) == self.needed

    def add(self, point: Point) -> None:
        if not self.is_complete:
            self.choose(len(self.state))
            self.record((*self.state, point))

    def move(self, index: int, point: Point, *, amend: bool = False) -> None:
        moved = (point if i == index else old for i, old in enumerate(self.state))
        self.record(tuple(moved), amend=amend)
        self.choose(index)

    def delete(self, index: int) -> None:
        self.record(self.state[:index] + self.state[index + 1 :])
        self.choose(None)

    def carry(self, side: int, move: Callable[[Point], Point]) -> None:
        """Move the points, in the past too, since their image has moved. It is side 0."""
        self.rewrite(lambda state: tuple(map(move, state)))

    def replace(self, points: Iterable[Iterable[float]]) -> None:
        self.record(tuple(map(as_point, points)))
        self.choose(None)
