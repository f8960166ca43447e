"""Keep picked points, and their undo, with the images that they were picked on."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer

from ...core.checks import join_words
from ...layers.layer_geometry import LayerGeometry
from ...picking.pairs import PairPicking
from ...picking.points import Point, PointPicking, as_point
from ...picking.undo import Timeline
from ...recipes.grid import Grid, carried

_Points = TypeVar("_Points", PointPicking, PairPicking)
_Key = tuple[tuple[object, tuple[int, ...]], ...]


class _Work(NamedTuple):
    timeline: Timeline[Any] = ((), (), ())
    grids: Sequence[Grid] = ()
    loan: tuple[Any, str] = (None, "")
    """The points as they were borrowed, and the names of the images that lent them."""


class PointMemory(Generic[_Points]):
    """Other images get their own earlier points, or none.

    Images on the same grids, such as another channel, keep the present ones with a remark.
    Points stay on their pixels when an image is given another place or scale.
    """

    def __init__(self, points: _Points) -> None:
        self.points: _Points = points
        self.choices: dict[str, Any] = {}
        """What else a widget wants back when it is opened again."""
        self._key: _Key = ()
        _, self._grids, self._loan = _Work()
        self._lender = ""
        self._put_away: dict[_Key, _Work] = {}

    @property
    def remark(self) -> str:
        state, names = self._loan
        if not state or state != self.points.state:
            return ""
        return f"These points were picked on {names}. If they do not suit, press Clear. "

    def images_among(self, layers: Sequence[Layer]) -> list[Layer]:
        """Return the layers that the present points are on, if there are any and all are here."""
        found = [k for wanted, _ in self._key for k in layers if k.unique_id == wanted]
        return found if self.points.state and len(found) == len(self._key) else []

    def follow(self, planes: Sequence[LayerGeometry]) -> None:
        key = tuple((plane.layer.unique_id, plane.axes_from_end) for plane in planes)
        grids = [plane.grid for plane in planes]
        if self._key and key != self._key:
            work = self._put_away.pop(key, _Work())
            if work.timeline == _Work().timeline and self._may_lend(key, grids):
                state = self.points.state
                work = _Work(((), state, ()), grids, (state, self._lender))
            self.hand_over()
            self.points.timeline, self._grids, self._loan = work
        for side, (before, now) in enumerate(zip(self._grids, grids, strict=False)):
            if before != now:
                self.points.carry(side, partial(_carried, before, now))
        self._key, self._grids = key, grids
        self._lender = join_words(f"“{plane.layer.name}”" for plane in planes)

    def stop_lending(self) -> None:
        """Let the next images start afresh, whatever their grids."""
        self._lender = ""

    def hand_over(self) -> None:
        """Let the points belong to whichever images come next."""
        self._put_away[self._key] = _Work(self.points.timeline, self._grids, self._loan)
        self._key, (_, self._grids, self._loan) = (), _Work()

    def _may_lend(self, key: _Key, grids: Sequence[Grid]) -> bool:
        changes_sides = any(k in self._key and k != self._key[i] for i, k in enumerate(key))
        return (
            bool(self._lender) and not changes_sides and all(map(Grid.matches, grids, self._grids))
        )


def _carried(before: Grid, now: Grid, point: Point) -> Point:
    return as_point(carried(np.array(point), before, now))


_memories: WeakKeyDictionary[ViewerModel, dict[str, PointMemory[Any]]] = WeakKeyDictionary()


def remembered(viewer: ViewerModel, name: str, new: Callable[[], _Points]) -> PointMemory[_Points]:
    """Return the viewer's memory of this name, which outlives the widget that uses it."""
    memory = _memories.setdefault(viewer, {}).setdefault(name, PointMemory(new()))
    memory.stop_lending()
    return memory
