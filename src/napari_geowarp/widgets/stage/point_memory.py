"""Keep picked points, and their undo, with the pictures that they were picked on."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar
from weakref import WeakKeyDictionary

from napari.components import ViewerModel
from napari.layers import Layer

from ...core.checks import join_words
from ...layers.plane import Plane
from ...picking.history import History, Timeline
from ...recipes.grid import Grid

_Points = TypeVar("_Points", bound=History[Any])
_Key = tuple[tuple[object, tuple[int, ...]], ...]
_Loan = tuple[Any, str]
_BLANK: Timeline[Any] = (), (), ()
_NO_LOAN: _Loan = None, ""


class PointMemory(Generic[_Points]):
    """Other pictures get their own earlier points, or none.

    Pictures on the same grids, such as another channel, keep the present ones with a remark.
    """

    def __init__(self, points: _Points) -> None:
        self.points = points
        self.choices: dict[str, Any] = {}
        """What else a widget wants back when it is opened again."""
        self._key: _Key = ()
        self._grids: list[Grid] = []
        self._names = ""
        self._put_away: dict[_Key, tuple[Timeline[Any], _Loan]] = {}
        self._loan = _NO_LOAN

    @property
    def remark(self) -> str:
        state, names = self._loan
        if not state or state != self.points.state:
            return ""
        return f"These points were picked on {names}. If they do not suit, press Clear. "

    def pictures_among(self, layers: Sequence[Layer]) -> list[Layer]:
        """Return the layers that the present points are on, if there are any and all are here."""
        found = [k for wanted, _ in self._key for k in layers if k.unique_id == wanted]
        return found if self.points.state and len(found) == len(self._key) else []

    def follow(self, planes: Sequence[Plane]) -> None:
        key = tuple((plane.layer.unique_id, plane.axes_from_end) for plane in planes)
        grids, state = [plane.grid for plane in planes], self.points.state
        if self._key and key != self._key:
            self._put_away[self._key] = self.points.timeline, self._loan
            self.points.timeline, self._loan = self._put_away.pop(key, (_BLANK, _NO_LOAN))
            are_alike = self._grids and all(map(Grid.matches, grids, self._grids))
            changes_sides = any(k in self._key and k != self._key[i] for i, k in enumerate(key))
            if are_alike and not changes_sides and self.points.timeline == _BLANK:
                self.points.timeline, self._loan = ((), state, ()), (state, self._names)
        self._key, self._grids = key, grids
        self._names = join_words(f"“{plane.layer.name}”" for plane in planes)

    def stop_lending(self) -> None:
        """Let the next pictures start afresh, whatever their grids."""
        self._grids = []

    def hand_over(self) -> None:
        """Let the points belong to whichever pictures come next."""
        self._put_away[self._key] = self.points.timeline, self._loan
        self._key, self._loan = (), _NO_LOAN


_memories: WeakKeyDictionary[ViewerModel, dict[str, PointMemory[Any]]] = WeakKeyDictionary()


def remembered(viewer: ViewerModel, name: str, new: Callable[[], _Points]) -> PointMemory[_Points]:
    """Return the viewer's memory of this name, which outlives the widget that uses it."""
    memory = _memories.setdefault(viewer, {}).setdefault(name, PointMemory(new()))
    memory.stop_lending()
    return memory
