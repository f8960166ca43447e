"""Undo and redo for an immutable state."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, TypeVar

_State = TypeVar("_State")
Timeline = tuple[tuple[_State, ...], _State, tuple[_State, ...]]


class History(Generic[_State]):
    def __init__(self, state: _State) -> None:
        self.state = state
        self._past: list[_State] = []
        self._future: list[_State] = []

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    @property
    def timeline(self) -> Timeline[_State]:
        """The past, the state and the future. Setting it leaves nothing of the old ones to undo."""
        return tuple(self._past), self.state, tuple(self._future)

    @timeline.setter
    def timeline(self, timeline: Timeline[_State]) -> None:
        past, self.state, future = timeline
        self._past, self._future = list(past), list(future)

    def record(self, state: _State, *, amend: bool = False) -> None:
        """Move to a new state. `amend` joins it to the last step, as a drag's moves are."""
        if not amend and state != self.state:
            self._past.append(self.state)
            self._future.clear()
        self.state = state

    def undo(self) -> None:
        if self._past:
            self._future.append(self.state)
            self.state = self._past.pop()

    def redo(self) -> None:
        if self._future:
            self._past.append(self.state)
            self.state = self._future.pop()

    def rewrite(self, change: Callable[[_State], _State]) -> None:
        """Change every state alike, which is not a step that can be undone."""
        self.state = change(self.state)
        self._past, self._future = list(map(change, self._past)), list(map(change, self._future))
