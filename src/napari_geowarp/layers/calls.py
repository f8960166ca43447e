"""A call of a layer function, which can be previewed, run, or written out as Python."""

from __future__ import annotations

import dataclasses
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from napari.layers import Layer

from ..core import progress
from ..data.grid import Grid
from ..recipes.recipe import Recipe
from .functions.shared_steps import recipe_of
from .layer_geometry import RASTERS
from .results.new_layers import apply_to_layer


@dataclass(frozen=True)
class Call:
    """``gw.layers.<function>(layer, *args, **keywords)``, then repeated on `others`."""

    function: Callable[..., Layer]
    layer: Layer
    args: tuple[Any, ...] = ()
    keywords: Mapping[str, Any] = field(default_factory=dict)
    others: Sequence[Layer] = ()
    below: int = 0
    """How many of the others lie under the layer. Results stack alike, or they blend wrongly."""

    def stacked_as(self, layers: Sequence[Layer]) -> Call:
        sources = sorted(self.sources, key=layers.index)
        others = [layer for layer in sources if layer is not self.layer]
        return dataclasses.replace(self, others=others, below=sources.index(self.layer))

    @property
    def sources(self) -> list[Layer]:
        return self._stacked(self.layer, self.others)

    def recipe(self) -> Recipe:
        return recipe_of(self.function, self.layer, *self.args, **self.keywords)

    def run(self) -> list[Layer]:
        """Return a result for each of `sources`. Annotations are on their image's grid."""
        results = _make_each(self.recipe(), [self.layer, *self.others], self._given_image)
        return self._stacked(results[0], results[1:])

    def as_python(self) -> str:
        """Return the lines that repeat it in napari's console."""
        call = call_text(self.function, (self.layer, *self.args), self.keywords)
        sources, given = [self.layer, *self.others], self._given_image
        image = next(filter(_is_raster, sources), None)
        if not self.others and (image is not None or given is None):
            return f"viewer.add_layer({call})"
        if image is self.layer:
            lines = [f"result = {call}", "recipe = result.metadata['geowarp']"]
        else:
            lines = [f"recipe = {call}.metadata['geowarp']"]
            if image is not None:
                lines.append(f"result = gw.layers.replay(recipe, {_literal(image)})")
        like = ", like=result"
        if image is None:
            like = "" if given is None else f", like={_literal(given)}"
        for layer in self.sources:
            repeat = (
                f"gw.layers.replay(recipe, {_literal(layer)}{'' if _is_raster(layer) else like})"
            )
            lines.append(f"viewer.add_layer({'result' if layer is image else repeat})")
        return "\n".join(lines)

    @property
    def _given_image(self) -> Layer | None:
        """The image that annotations are put on if none is made, such as a reference."""
        if (
            "like" in inspect.signature(self.function).parameters
        ):  # the function sees to that itself
            return None
        return next(filter(_is_raster, [*self.args, *self.keywords.values()]), None)

    def _stacked(self, own: Layer, others: Sequence[Layer]) -> list[Layer]:
        return [*others[: self.below], own, *others[self.below :]]


def replay_each(
    recipe: Mapping[str, Any], layers: Sequence[Layer], earlier: Layer | None = None
) -> list[Layer]:
    """Return a result for each layer. Annotations are on their image's grid.

    That is the first image among them, or else the `earlier` result that the recipe is from.
    """
    parsed = Recipe.from_json(recipe)
    if earlier is not None:
        return _make_each(parsed, layers, earlier if _is_raster(earlier) else None)
    if parsed.operation.resamples:
        return _make_each(parsed, layers, parsed.target)
    return _make_each(parsed, layers, parsed.source.moved(parsed.transform))


def _make_each(recipe: Recipe, layers: Sequence[Layer], like: Layer | Grid | None) -> list[Layer]:
    results: dict[int, Layer] = {}
    images_first = sorted(enumerate(layers), key=lambda item: not _is_raster(item[1]))
    for step, (index, layer) in enumerate(images_first):
        with progress.step(step, len(layers)):
            results[index] = apply_to_layer(recipe, layer, like)
        if step == 0 and _is_raster(layer):
            like = results[index]
    return [results[index] for index in range(len(layers))]


def _is_raster(value: Any) -> bool:
    return isinstance(value, RASTERS)


def call_text(
    function: Callable[..., Any], args: Sequence[Any], keywords: Mapping[str, Any]
) -> str:
    parts = [*map(_literal, args), *(f"{k}={_literal(v)}" for k, v in keywords.items())]
    return f"gw.layers.{function.__name__}({', '.join(parts)})"


def _literal(value: Any) -> str:
    """Return Python for a value. Names go through repr, so that they stay text."""
    if isinstance(value, Layer):
        return f"viewer.layers[{value.name!r}]"
    if hasattr(value, "as_python"):
        return str(value.as_python())
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, tuple):
        return f"({', '.join(map(_literal, value))}{',' * (len(value) == 1)})"
    if isinstance(value, float) and not math.isfinite(value):
        return f"float({str(value)!r})"
    return repr(value)
