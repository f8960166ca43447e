"""The calls that a panel may make on the widget that holds it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Protocol

from ...core.errors import GeowarpError
from ..canvas.picking_view import PickingView


class NotReady(GeowarpError):  # noqa: N818 - it is a next step, not a fault
    """Says what the user has yet to do."""


class Run(Protocol):
    def __call__(
        self,
        work: Callable[[], Any],
        done: Callable[[Any], str],
        doing: str,
        *,
        writes: bool = False,
    ) -> None:
        """Do work off the GUI thread, then pass its result on; and say what it is doing."""


@dataclass(frozen=True)
class Actions:
    editing: Callable[[Callable[[], object]], Callable[[], None]]
    """Makes a button's action of an edit, which shows its effect or why it failed."""
    run: Run
    fail: Callable[[str], None]
    refresh: Callable[[], None]
    open_stage: Callable[..., PickingView]
    """Borrows the canvas for the widget. It takes the keywords of `PickingView`."""
    leave: Callable[[], None]
    """Gives the canvas back."""
    holding_still: Callable[[], AbstractContextManager[None]]
    undo_apply: Callable[[], bool]
    """Removes the results straight after Apply, and returns whether it was that moment."""
    can_undo_apply: Callable[[], bool]
