"""The panel that takes corners from a layer or a file, and saves them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from napari.layers import Points, Shapes

from ..core.checks import Floats
from ..core.errors import GeowarpError
from ..files.disk import about
from ..files.documents import load_recipe, write_json
from ..files.points import read_point_table
from ..recipes.aligning import carried
from .controls import Folded, button, row
from .desktop import ask_to_open, save_as
from .frame import NotReady
from .layer_choice import LayerChoice

if TYPE_CHECKING:
    from .perspective import PerspectiveWidget


class CornerExchange(Folded):
    def __init__(self, widget: PerspectiveWidget) -> None:
        self._frame = widget
        self.layer = LayerChoice(
            widget.viewer,
            "",
            "A Points layer of four points, or a Shapes layer of one four-sided shape.",
            lambda layer: isinstance(layer, Points | Shapes),
        )
        self.take_button = button(
            "Use", "Take the corners from that layer.", widget.editing(self._take)
        )
        self.load_button = button(
            "Load…", "Open saved corners, or a table of four points.", widget.editing(self._open)
        )
        self.save_button = button(
            "Save…", "Save the corners and the choices, as a recipe.", widget.editing(self._save)
        )
        super().__init__(
            "Corners from a layer or a file",
            "Use corners that exist already, or save these.",
            row(self.layer, self.take_button, label="Layer"),
            row(self.load_button, self.save_button),
        )

    def _take(self) -> None:
        if self.layer.value is None:
            raise NotReady("There is no Points or Shapes layer to take corners from.")
        points = self._frame.plane.world_points(self.layer.value, "corners")
        self._frame.show_corners(_four(points, f"“{self.layer.value.name}”"))

    def _open(self) -> None:
        widget, grid = self._frame, self._frame.plane.grid
        path = ask_to_open(self, "Load corners", "Recipes and tables (*.json *.csv *.txt *.tsv)")
        if path is None:
            return
        with about(path):
            if path.suffix.lower() != ".json":
                table = read_point_table(path)
                points = grid.to_world(table.points) if table.in_pixels else table.points
                widget.show_corners(_four(points, "It"))
                return
            recipe = load_recipe(path)
            if "corners" not in recipe.arguments:
                raise GeowarpError(f"This recipe has no corners: its picture was {recipe.title}.")
            before = recipe.target if recipe.operation == "project" else recipe.source
            corners = carried(_four(recipe.arguments["corners"], "It"), before, grid)
        widget.restore(recipe)
        widget.show_corners(corners)

    def _save(self) -> str | None:
        data, kinds = self._frame.call().draft().to_json(), ["GeoWarp recipe (*.json)"]
        return save_as(self, "Save the corners", kinds, lambda path: write_json(path, data))


def _four(points: Floats, source: str) -> Floats:
    if len(points) != 4:
        raise GeowarpError(f"{source} has {len(points)} points, and a rectangle needs exactly 4.")
    return points
