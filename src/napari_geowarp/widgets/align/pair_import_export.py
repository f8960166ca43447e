"""The panel that takes pairs from layers, results and files, and saves them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer, Points

from ...core.errors import GeowarpError
from ...core.type_aliases import Floats
from ...files.disk import about
from ...files.recipe_json import write_json
from ...files.tables.pairs import read_pair_table, write_pairs
from ...files.tables.points import read_point_table, write_points
from ...layers.results.history import RECIPE_KEY
from ...picking.pairs import MOVING, REFERENCE
from ...recipes.operations import Align
from ...recipes.pairs import Pairs
from ...recipes.recipe import Recipe
from ..base.panel_callbacks import Actions, NotReady
from ..controls.basic import Collapsible, button, row
from ..controls.dialogs import ask_to_open, save_as
from ..controls.layer_choice import LayerChoice
from .state import AlignState

_NAMES = "moving", "reference"


def saved_arguments(layer: Layer) -> dict[str, Any]:
    """Return the arguments in a result's recipe, without the cost of parsing it."""
    recipe = layer.metadata.get(RECIPE_KEY)
    arguments = recipe.get("arguments") if isinstance(recipe, dict) else None
    return arguments if isinstance(arguments, dict) else {}


def has_pairs(layer: Layer) -> bool:
    return "pairs" in saved_arguments(layer)


class _Offer(NamedTuple):
    """The pairs of two unequal tables, as far as both go. It lapses when the situation changes."""

    pairs: Pairs
    remark: str
    situation: object


class PairImportExport(Collapsible):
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
        self.result = LayerChoice(viewer, "", "An earlier result of Align by points.", has_pairs)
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
        self._offer: _Offer | None = None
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
        self.load_button.enabled = self.import_button.enabled = state.images.are_chosen
        self.save_button.enabled = self.export_button.enabled = state.shown_fit is not None
        self.take_button.enabled = state.images.are_chosen and one is not other
        self.reopen_button.enabled = state.images.are_chosen and self.result.value is not None
        if self._offer and self._offer.situation != self._situation:
            self._offer = None
        self.body.show_only_if(self._offer is not None, self.shorter_button)

    @property
    def _situation(self) -> object:
        return self._state.images.layers, self._state.pairs.state, self._state.pairs.ndim

    def _take(self) -> str:
        layers = [choice.value for choice in self.points]
        if layers[0] is layers[1]:
            raise NotReady("Choose two Points layers: the moving one's, then the reference's.")
        src, dst = (
            p.world_points(k, "points")
            for p, k in zip(self._state.images.geometries(), layers, strict=True)
        )
        return self._pair_up(src, dst, [layer.name for layer in layers])

    def _import(self) -> str | None:
        names, sides, remarks = [], [], []
        for name, geometry in zip(_NAMES, self._state.images.geometries(), strict=True):
            path = ask_to_open(
                self, f"The {name} layer's points", "Tables (*.csv *.txt *.tsv *.xls)"
            )
            if path is None:
                return None
            table = read_point_table(path, ndim=geometry.ndim)
            with about(path):
                points, remark = table.convention.in_world(
                    table.points, geometry.grid, geometry.unit
                )
            sides.append(points)
            names.append(path.name)
            remarks.append(remark)
        if remarks[0] != remarks[1]:
            remarks = [f"{name}: {text}" for name, text in zip(names, remarks, strict=True) if text]
        return self._pair_up(sides[0], sides[1], names, " ".join(dict.fromkeys(remarks)))

    def _pair_up(self, src: Floats, dst: Floats, names: list[str], remark: str = "") -> str:
        count = min(len(src), len(dst))
        pairs = Pairs(src[:count], dst[:count], np.ones(count, bool))
        if len(src) == len(dst):
            return self._show(pairs, remark)
        offer = ""
        if count:
            self._offer = _Offer(pairs, remark, self._situation)
            self.shorter_button.text = f"Pair the first {count}"
            offer = f" If they start in step, press {self.shorter_button.text}."
            self._enable()
        raise GeowarpError(
            f"“{names[0]}” has {len(src)} points but “{names[1]}” has {len(dst)}. "
            f"Each point needs one partner, in the same order.{offer}"
        )

    def _shorten(self) -> str | None:
        offer, self._offer = self._offer, None
        advice = "Sort by Leave-one-out to see whether any are out of step."
        return offer and self._show(offer.pairs, f"{advice} {offer.remark}")

    def _show(self, pairs: Pairs, remark: str) -> str:
        self._state.pairs.replace(pairs.src, pairs.dst, pairs.enabled)
        self._state.pairs_arrived.emit()
        return f"Loaded {len(pairs.src)} pairs. {remark}".strip()

    def _reopen(self) -> str:
        if self.result.value is None:
            raise NotReady("There is no result of Align by points to reopen.")
        return self._restore(Recipe.from_json(self.result.value.metadata[RECIPE_KEY]))

    def _open(self) -> str | None:
        self._state.images.geometries()  # says what is missing before a file is asked for
        path = ask_to_open(self, "Load pairs", "Alignments and landmarks (*.json *.csv *.points)")
        return None if path is None else self.load(path)

    def load(self, path: Path) -> str:
        found = read_pair_table(path, self._state.pairs.ndim)
        with about(path):
            if isinstance(found, Recipe):
                return self._restore(found)
            moving, fixed = (
                (geometry.grid, geometry.unit) for geometry in self._state.images.geometries()
            )
            return self._show(*found.in_worlds(moving, fixed))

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
        return save_as(self, "Save the pairs", kinds, write, "pairs")

    def _export(self) -> str | None:
        pairs = self._state.pairs
        used = [pair.is_used for pair in pairs.state]
        if not any(used):
            raise NotReady("There is nothing to export until a pair is complete and ticked.")
        for side, geometry in enumerate(self._state.images.geometries()):
            write = partial(
                write_points, points=geometry.to_world.inverse(pairs.points(side)[used])
            )
            if not save_as(
                self, f"Save the {_NAMES[side]} points", ["napari points (*.csv)"], write
            ):
                return None
        return f"Saved both ends of {sum(used)} pairs, in pixels."
