"""A widget that picks points on the canvas, and remembers them with their images."""

from __future__ import annotations

import contextlib
from typing import Any

from napari.components import ViewerModel

from ...core.errors import GeowarpError
from ..canvas.picker import Picker, Responses
from ..canvas.point_memory import PointMemory
from ..controls.basic import button
from .operation_widget import OperationWidget


class PickingWidget(OperationWidget):
    """Subclasses provide `new_picker`, set `memory`, and put `reuse_button` in their form."""

    memory: PointMemory[Any]
    what_is_picked = "points"

    def __init__(self, viewer: ViewerModel, *arguments: Any) -> None:
        super().__init__(viewer, *arguments)
        self.picker: Picker | None = None
        self.reuse_button = button(
            f"Reuse the earlier {self.what_is_picked}",
            "Take what was picked on another image of the same size.",
            self.editing(self.reuse),
        )

    def new_picker(self, responses: Responses) -> Picker:
        raise NotImplementedError

    def update_controls(self) -> None:
        """Bring the controls up to date with the points."""

    def points_changed(self) -> None:
        self.refresh()

    def follow_images(self) -> None:
        """Show the points that belong to the chosen images."""
        self.memory.follow([self.geometry], self.viewer.layers)

    def reuse(self) -> None:
        self.memory.reuse()
        self.start_picking()  # so that the user sees whether they fit

    def explain(self, error: GeowarpError) -> str:
        return str(error)

    @property
    def remark(self) -> str:
        return self.memory.remark

    def describe(self) -> str:
        with contextlib.suppress(GeowarpError):  # reported below
            self.follow_images()
        self.form.show_only_if(bool(self.remark and self.memory.offer), self.reuse_button)
        self.update_controls()
        try:
            return self.remark + super().describe()
        except GeowarpError as error:
            raise type(error)(self.remark + self.explain(error)) from None

    def start_picking(self) -> None:
        if not self.picker:
            self.close_view()
            calls = self.open_view, self.points_changed, self.apply, self.fail
            with self.ignoring_events():
                self.picker = self.new_picker(Responses(*calls, dock=self.native))

    def toggle_picking(self) -> None:
        self.editing(self.close_view if self.picker else self.start_picking)()

    def restart_picking(self) -> None:
        if self.picker:
            self.close_view()
            self.toggle_picking()

    def view_closed(self) -> None:
        self.picker = None
        super().view_closed()
