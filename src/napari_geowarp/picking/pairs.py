"""Pick matching points on two images, one pair after another."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..core.errors import GeowarpError
from ..core.type_aliases import Floats
from .points import Point, as_point
from .undo import History

MOVING, REFERENCE = 0, 1
Checks = tuple[tuple[Point, ...], ...]


class Pair(NamedTuple):
    """Its `number` never changes, whatever happens to the other pairs."""

    number: int
    ends: tuple[Point | None, Point | None]
    enabled: bool = True
    checks: Checks = ()
    """For a pair from Find pairs: that search's check points, on each side."""

    @property
    def is_complete(self) -> bool:
        return None not in self.ends

    @property
    def is_used(self) -> bool:
        return self.enabled and self.is_complete

    def with_end(self, side: int, point: Point | None) -> Pair:
        return self._replace(ends=(self.ends[0], point) if side else (point, self.ends[1]))


class PairPicking(History[tuple[Pair, ...]]):
    """Methods take a pair's index in `state`, and a side: MOVING or REFERENCE."""

    def __init__(self) -> None:
        super().__init__(())
        self.ndim = 2
        self.names: tuple[str, ...] = "the moving image", "the reference"
        self.places = "left", "right"
        """Where each side is on the screen."""
        self.chosen_side = REFERENCE
        self._chosen_number: int | None = None

    @property
    def chosen(self) -> int | None:
        """The index of the pair that was last clicked, in the table or on its `chosen_side`."""
        return next((i for i, p in enumerate(self.state) if p.number == self._chosen_number), None)

    def choose(self, index: int | None, side: int | None = None) -> None:
        self._chosen_number = None if index is None else self.state[index].number
        if side is not None:
            self.chosen_side = side

    @property
    def used(self) -> list[Pair]:
        return [pair for pair in self.state if pair.is_used]

    @property
    def checks(self) -> Floats | None:
        """The (2, N, 2) check points of the latest search that still has a pair in use."""
        return next((np.array(pair.checks) for pair in self.used[::-1] if pair.checks), None)

    @property
    def awaited(self) -> tuple[int, int] | None:
        """The pair and the side that the next click is for; None if it starts a new pair."""
        halves = (i for i, pair in enumerate(self.state) if pair.enabled and not pair.is_complete)
        index = next(halves, None)
        return None if index is None else (index, self.state[index].ends.index(None))

    @property
    def prompt(self) -> str:
        if self.awaited is None:
            return f"Click point {self._next_number} on {self._name(MOVING)}."
        index, side = self.awaited
        return f"Click the partner of point {self.state[index].number} on {self._name(side)}."

    def click(self, side: int, point: Point) -> int:
        """Start or complete a pair, and return its index. Either side may come first."""
        if self.awaited is None:
            self.record((*self.state, Pair(self._next_number, (None, None)).with_end(side, point)))
            self.choose(-1, side)
            return len(self.state) - 1
        index, wanted = self.awaited
        if side != wanted:
            raise GeowarpError(
                f"That click was on {self._name(side)}, which has its point already. {self.prompt}"
            )
        self.move(side, {index: point})
        self.choose(index, side)
        return index

    def drop_half(self) -> None:
        """Delete the pair that awaits its second end, if there is one."""
        if awaited := self.awaited:
            self.delete(awaited[0])

    def move(self, side: int, points: Mapping[int, Point], *, amend: bool = False) -> None:
        self._change({i: self.state[i].with_end(side, p) for i, p in points.items()}, amend)

    def delete_end(self, index: int, side: int) -> None:
        self._change({index: self.state[index].with_end(side, None)})

    def delete(self, index: int) -> None:
        self._change({index: self.state[index]._replace(ends=(None, None))})

    def set_enabled(self, index: int, enabled: bool) -> None:
        self._change({index: self.state[index]._replace(enabled=enabled)})

    def swap_sides(self) -> None:
        """Turn every pair round, in the past too, since the images have changed places."""
        self.rewrite(
            lambda state: tuple(p._replace(ends=p.ends[::-1], checks=p.checks[::-1]) for p in state)
        )

    def carry(self, side: int, move: Callable[[Point], Point]) -> None:
        """Move one side's ends, in the past too, since their image has moved."""

        @functools.cache
        def moved_checks(checks: Checks) -> Checks:
            return tuple(tuple(map(move, c)) if i == side else c for i, c in enumerate(checks))

        def moved(pair: Pair) -> Pair:
            end = pair.ends[side]
            return pair.with_end(side, end and move(end))._replace(checks=moved_checks(pair.checks))

        self.rewrite(lambda state: tuple(map(moved, state)))

    def replace(self, src: Floats, dst: Floats, enabled: Iterable[bool] | None = None) -> None:
        """Take other pairs, in one step. NaN stands for an end that is not placed."""
        self.record(_numbered(1, src, dst, enabled))
        self.choose(None)

    def extend(self, src: Floats, dst: Floats, checks: Iterable[Floats] = ()) -> None:
        shared = tuple(tuple(map(as_point, side)) for side in checks)
        added = _numbered(self._next_number, src, dst, None)
        self.record(self.state + tuple(pair._replace(checks=shared) for pair in added))

    def points(self, side: int) -> Floats:
        """Return one end of every pair, with NaN where it is not placed."""
        ends = [pair.ends[side] or (np.nan,) * self.ndim for pair in self.state]
        return np.reshape(ends, (-1, self.ndim))

    def _name(self, side: int) -> str:
        return f"{self.names[side]} ({self.places[side]})"

    @property
    def _next_number(self) -> int:
        return self.state[-1].number + 1 if self.state else 1

    def _change(self, changes: Mapping[int, Pair], amend: bool = False) -> None:
        pairs = (changes.get(index, pair) for index, pair in enumerate(self.state))
        self.record(tuple(pair for pair in pairs if any(pair.ends)), amend=amend)


def _numbered(
    first: int, src: Floats, dst: Floats, enabled: Iterable[bool] | None
) -> tuple[Pair, ...]:
    flags = itertools.repeat(True) if enabled is None else enabled
    pairs = (
        Pair(number, (_placed(source), _placed(target)), bool(flag))
        for number, source, target, flag in zip(itertools.count(first), src, dst, flags)
    )
    return tuple(pair for pair in pairs if any(pair.ends))


def _placed(point: Floats) -> Point | None:
    return as_point(point) if np.isfinite(point).all() else None
