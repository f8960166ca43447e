"""The panel that takes corners from a layer or a file, and saves them."""

from __future__ import annotations

from collections.abc import Callable

from napari.components import ViewerModel
from napari.layers import Points, Shapes

from ...core.errors import GeowarpError
from ...core.type_aliases import Floats
from ...files.disk import about
from ...files.recipe_json import load_recipe, write_json
from ...files.tables.points import read_point_table
from ...layers.layer_geometry import LayerGeometry
from ...recipes.recipe import Recipe
from ..base.panel_callbacks import Actions, NotReady
from ..controls.basic import Collapsible, button, row
from ..controls.dialogs import ask_to_open, save_as
from ..controls.layer_choice import LayerChoice


class CornerImportExport(Collapsible):
    def __init__(
        self,
        viewer: ViewerModel,
        actions: Actions,
        *,
        geometry: Callable[[], LayerGeometry],
        recipe: Callable[[], Recipe],
        show: Callable[[Floats, Recipe | None], None],
    ) -> None:
        """`show` takes corners on the `geometry`, and the recipe that they come from, if any."""
        self._geometry, self._recipe, self._show = geometry, recipe, show
        self.layer = LayerChoice(
            viewer,
            "",
            "A Points layer of four points, or a Shapes layer of one four-sided shape.",
            lambda layer: isinstance(layer, Points | Shapes),
        )
        self.take_button = button(
            "Use", "Take the corners from that layer.", actions.editing(self._take)
        )
        self.load_button = button(
            "Load…", "Open saved corners, or a table of four points.", actions.editing(self._open)
        )
        self.save_button = button(
            "Save…", "Save the corners and the choices, as a recipe.", actions.editing(self._save)
        )
        super().__init__(
            "Corners from a layer or a file",
            "Use corners that exist already, or save these.",
            row(self.layer, self.take_button, label="Layer"),
            row(self.load_button, self.save_button),
        )

    def enable(self, *, has_image: bool, has_corners: bool) -> None:
        self.take_button.enabled = has_image and self.layer.value is not None
        self.load_button.enabled, self.save_button.enabled = has_image, has_corners

    def _take(self) -> None:
        if self.layer.value is None:
            raise NotReady("There is no Points or Shapes layer to take corners from.")
        points = self._geometry().world_points(self.layer.value, "corners")
        self._show(_four(points, f"“{self.layer.value.name}”"), None)

    def _open(self) -> str | None:
        geometry = self._geometry()
        path = ask_to_open(self, "Load corners", "Recipes and tables (*.json *.csv *.txt *.tsv)")
        if path is None:
            return None
        with about(path):
            if path.suffix.lower() != ".json":
                table = read_point_table(path)
                points, remark = table.convention.in_world(
                    table.points, geometry.grid, geometry.unit
                )
                self._show(_four(points, "It"), None)
                return f"Loaded the corners. {remark}" if remark else None
            recipe = load_recipe(path)
            if not hasattr(recipe.operation, "corners_on"):
                raise GeowarpError(f"This recipe has no corners: its image was {recipe.title}.")
        self._show(recipe.operation.corners_on(recipe, geometry.grid), recipe)
        return None

    def _save(self) -> str | None:
        data, kinds = self._recipe().to_json(), ["GeoWarp recipe (*.json)"]
        return save_as(
            self, "Save the corners", kinds, lambda path: write_json(path, data), "corners"
        )


def _four(points: Floats, source: str) -> Floats:
    if len(points) != 4:
        raise GeowarpError(f"{source} has {len(points)} points, and a rectangle needs exactly 4.")
    return points
