"""Keep picked points with the pictures that they were picked on."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...core.checks import join_words
from ...layers.plane import Plane
from ...picking.history import History
from ...recipes.grid import Grid


class PointMemory:
    """Other pictures get their own earlier points, or none.

    Pictures on the same grids, such as another channel, keep the present ones with a remark.
    """

    def __init__(self, points: History[Any]) -> None:
        self._points = points
        self._key: object = None
        self._grids: list[Grid] = []
        self._names = ""
        self._put_away: dict[object, Any] = {}
        self._borrowed: tuple[Any, str] = None, ""

    @property
    def remark(self) -> str:
        state, names = self._borrowed
        if not state or state != self._points.state:
            return ""
        return f"These points were picked on {names}. If they do not suit, press Clear. "

    def follow(self, planes: Sequence[Plane]) -> None:
        key, state = _key_of(planes), self._points.state
        if self._key is not None and key != self._key:
            self._put_away[self._key], self._borrowed = state, (None, "")
            if self._put_away.get(key):
                self._points.record(self._put_away[key])
            elif all(p.grid.matches(grid) for p, grid in zip(planes, self._grids, strict=True)):
                self._borrowed = state, self._names
            else:
                self._points.record(())
        self._key, self._grids = key, [plane.grid for plane in planes]
        self._names = join_words(f"“{plane.layer.name}”" for plane in planes)

    def hand_over(self) -> None:
        """Let the points, as they are, belong to whichever pictures come next."""
        self._key, self._borrowed = None, (None, "")


def _key_of(planes: Sequence[Plane]) -> object:
    return tuple((plane.layer.unique_id, plane.axes_from_end) for plane in planes)
