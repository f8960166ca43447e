"""The calls that a panel may make on the widget that holds it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from ...core.errors import GeowarpError
from ..stage.arrangement import Stage


class NotReady(GeowarpError):  # noqa: N818 - it is a next step, not a fault
    """Says what the user has yet to do."""


@dataclass(frozen=True)
class Actions:
    editing: Callable[[Callable[[], object]], Callable[[], None]]
    """Makes a button's action of an edit, which shows its effect or why it failed."""
    run: Callable[[Callable[[], Any], Callable[[Any], str], str], None]
    """Does work off the GUI thread, then passes its result on; and says what it is doing."""
    fail: Callable[[str], None]
    refresh: Callable[[], None]
    open_stage: Callable[..., Stage]
    """Borrows the canvas for the widget. It takes the keywords of `Stage`."""
    leave: Callable[[], None]
    """Gives the canvas back."""
    holding_still: Callable[[], AbstractContextManager[None]]
