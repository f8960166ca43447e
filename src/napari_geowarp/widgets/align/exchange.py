"""The panel that takes pairs from layers, results and files, and saves them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

from napari.components import ViewerModel
from napari.layers import Layer, Points

from ...core.aliases import Floats
from ...core.errors import GeowarpError
from ...files.disk import about
from ...files.documents import write_json
from ...files.tables.pairs import read_alignment, write_pairs
from ...files.tables.points import read_point_table, write_points
from ...layers.results.making import RECIPE_KEY
from ...picking.pairs import MOVING, REFERENCE
from ...recipes.operations import Align
from ...recipes.recipe import Recipe
from ..controls.basic import Folded, button, row
from ..controls.dialogs import ask_to_open, save_as
from ..controls.layer_choice import LayerChoice
from ..frame.actions import Actions, NotReady
from .state import AlignState

_NAMES = "moving", "reference"


def is_alignment(layer: Layer) -> bool:
    recipe = layer.metadata.get(RECIPE_KEY)
    return isinstance(recipe, dict) and recipe.get("operation") == Align.name


class PairExchange(Folded):
    def __init__(
        self,
        viewer: ViewerModel,
        state: AlignState,
        actions: Actions,
        restore: Callable[[Recipe], str],
        model: Callable[[], str],
    ) -> None:
        self._state, self._restore, self._model, act = state, restore, model, actions.editing
        self.points = [
            LayerChoice(viewer, "", f"Points on the {name} layer.", lambda k: isinstance(k, Points))
            for name in _NAMES
        ]
        self.points[MOVING].label = "Moving points"
        self.result = LayerChoice(viewer, "", "An earlier result of Align by points.", is_alignment)
        self.take_button = button(
            "Use", "Pair those two layers' points, in order.", act(self._take)
        )
        self.reopen_button = button("Reopen", "Edit that result's pairs.", act(self._reopen))
        self.load_button = button(
            "Load…", "Open an alignment, BigWarp landmarks or QGIS points.", act(self._open)
        )
        self.save_button = button(
            "Save…", "Save the alignment, or export BigWarp landmarks.", act(self._save)
        )
        self.import_button = button(
            "Import two tables…",
            "Pair two tables of points, from napari, ImageJ or a spreadsheet.",
            act(self._import),
        )
        self.export_button = button(
            "Export two…", "Save each side's points for napari to open.", act(self._export)
        )
        self.shorter_button = button("", "Pair the points as far as both go.", act(self._shorten))
        self._unequal: tuple[Floats, Floats, object] | None = None
        super().__init__(
            "Load and save pairs",
            "Use pairs from files, Points layers or an earlier result, or save these.",
            row(self.load_button, self.save_button),
            row(self.import_button, self.export_button),
            self.shorter_button,
            self.points[MOVING],
            row(self.points[REFERENCE], self.take_button, label="Their partners"),
            row(self.result, self.reopen_button, label="Result"),
        )
        self.points[MOVING].changed.connect(self.points[REFERENCE].avoid)
        state.fitted.connect(self._enable)

    def reset_choices(self, *_: object) -> None:
        super().reset_choices()
        self.points[REFERENCE].avoid(self.points[MOVING].value)

    def _enable(self) -> None:
        state, (one, other) = self._state, (choice.value for choice in self.points)
        self.load_button.enabled = self.import_button.enabled = state.has_pictures
        self.save_button.enabled = self.export_button.enabled = state.recipe is not None
        self.take_button.enabled = state.has_pictures and one is not other
        self.reopen_button.enabled = state.has_pictures and self.result.value is not None
        if self._unequal and self._unequal[2] != self._situation:
            self._unequal = None
        self.body.show_only_if(self._unequal is not None, self.shorter_button)

    @property
    def _situation(self) -> object:
        """What an offer to pair unequal tables was made for."""
        return self._state.inputs(), self._state.pairs.state, self._state.pairs.ndim

    def _take(self) -> None:
        layers = [choice.value for choice in self.points]
        if layers[0] is layers[1]:
            raise NotReady("Choose two Points layers: the moving one's, then the reference's.")
        src, dst = (
            p.world_points(k, "points") for p, k in zip(self._state.planes(), layers, strict=True)
        )
        self._pair_up(src, dst, [layer.name for layer in layers])

    def _import(self) -> None:
        names, sides = [], []
        for name, plane in zip(_NAMES, self._state.planes(), strict=True):
            path = ask_to_open(
                self, f"The {name} layer's points", "Tables (*.csv *.txt *.tsv *.xls)"
            )
            if path is None:
                return
            table = read_point_table(path)
            sides.append(plane.to_world(table.points) if table.in_pixels else table.points)
            names.append(path.name)
        self._pair_up(sides[0], sides[1], names)

    def _pair_up(self, src: Floats, dst: Floats, names: list[str]) -> None:
        if len(src) != len(dst):
            count = min(len(src), len(dst))
            self._unequal = (src[:count], dst[:count], self._situation) if count else None
            self.shorter_button.text = f"Pair the first {count}"
            self._enable()
            offer = f" If the first {count} are in step, press Pair the first {count}."
            raise GeowarpError(
                f"“{names[0]}” has {len(src)} points but “{names[1]}” has {len(dst)}. "
                f"Each point needs one partner, in the same order.{offer if count else ''}"
            )
        self._state.pairs.replace(src, dst)
        self._state.pairs_arrived.emit()

    def _shorten(self) -> str | None:
        if self._unequal is None:
            return None
        src, dst, _ = self._unequal
        self._pair_up(src, dst, [])
        self._unequal = None
        return (
            f"Paired the first {len(src)} points. Sort by Left out to see any that are out of step."
        )

    def _reopen(self) -> str:
        if self.result.value is None:
            raise NotReady("There is no result of Align by points to reopen.")
        return self._restore(Recipe.from_json(self.result.value.metadata[RECIPE_KEY]))

    def _open(self) -> str | None:
        self._state.planes()  # says what is missing before a file is asked for
        path = ask_to_open(self, "Load pairs", "Alignments and landmarks (*.json *.csv *.points)")
        return None if path is None else self.load(path)

    def load(self, path: Path) -> str:
        found = read_alignment(path)
        if isinstance(found, Recipe):
            with about(path):
                return self._restore(found)
        self._state.pairs.replace(found.src, found.dst, found.enabled)
        self._state.pairs_arrived.emit()
        return f"Loaded {len(found.src)} pairs."

    def _save(self) -> str | None:
        recipe, pairs = self._state.recipe, self._state.pairs
        if recipe is None:
            raise NotReady("There is nothing to save until a pair is complete and ticked.")

        fitted, chosen = Align.of(recipe).model, self._model()

        def write(path: Path) -> str | None:
            if path.suffix.lower() != ".json":
                used = [pair.is_used for pair in pairs.state]
                write_pairs(path, pairs.points(MOVING), pairs.points(REFERENCE), used)
                return None
            write_json(path, recipe.to_json())
            if fitted == chosen:
                return None
            return f"It holds the {fitted} fit, as these pairs give no {chosen} one."

        kinds = "GeoWarp alignment (*.geowarp.json)", "BigWarp landmarks (*.csv)"
        return save_as(self, "Save the pairs", kinds, write)

    def _export(self) -> str | None:
        pairs = self._state.pairs
        used = [pair.is_used for pair in pairs.state]
        if not any(used):
            raise NotReady("There is nothing to export until a pair is complete and ticked.")
        for side, plane in enumerate(self._state.planes()):
            write = partial(write_points, points=plane.to_world.inverse(pairs.points(side)[used]))
            if not save_as(
                self, f"Save the {_NAMES[side]} points", ["napari points (*.csv)"], write
            ):
                return None
        return f"Saved both ends of {sum(used)} pairs, in pixels."
