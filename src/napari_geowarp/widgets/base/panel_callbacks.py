"""The calls that a panel may make on the widget that holds it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass

from napari.layers import Layer

from ...core.errors import GeowarpError
from ..canvas.picking_view import PickingView


class NotReady(GeowarpError):  # noqa: N818 - it is a next step, not a fault
    """Says what the user has yet to do."""


@dataclass(frozen=True)
class Actions:
    editing: Callable[[Callable[[], object]], Callable[[], None]]
    """Wraps an edit for a button, so that the widget shows its effect or why it failed."""
    run: Callable[..., None]
    """Does work off the GUI thread: see `BaseWidget.run`."""
    fail: Callable[[str], None]
    refresh: Callable[[], None]
    open_view: Callable[..., PickingView]
    """Rearranges the canvas for the widget. It takes the keywords of `PickingView`."""
    close_view: Callable[[], None]
    """Restores the canvas."""
    ignoring_events: Callable[[], AbstractContextManager[None]]
    undo_apply: Callable[[], bool]
    """Removes the results if nothing has been done since Apply, and returns whether it did."""
    can_undo_apply: Callable[[], bool]
    note_if_outdated: Callable[[Layer], str]
