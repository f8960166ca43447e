"""A call of a layer verb, which can be drafted, run, or written out as Python."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from napari.layers import Layer

from ..core import progress
from ..core.geometry.transform import Transform
from ..recipes.recipe import Recipe
from .results.making import RECIPE_KEY, make, replay


@dataclass(frozen=True)
class Call:
    """``gw.layers.<verb>(layer, *args, **keywords)``, then repeated on `others`."""

    verb: Callable[..., Recipe]
    """The verb's function in `drafts`."""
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

    def draft(self) -> Recipe:
        return self.verb(self.layer, *self.args, **self.keywords)

    def run(self) -> list[Layer]:
        """Return a result for each of `sources`."""
        count, repeats = len(self.sources), []
        with progress.step(0, count):
            result = make(self.draft(), self.layer)
        for index, other in enumerate(self.others, 1):
            with progress.step(index, count):
                repeats.append(replay(result.metadata[RECIPE_KEY], other))
        return self._stacked(result, repeats)

    def as_python(self) -> str:
        """Return the lines that repeat it in napari's console."""
        call = call_text(self.verb, (self.layer, *self.args), self.keywords)
        if not self.others:
            return f"viewer.add_layer({call})"
        repeats = [
            f"gw.layers.replay(result.metadata['geowarp'], {_literal(k)})" for k in self.others
        ]
        adding = (f"viewer.add_layer({text})" for text in self._stacked("result", repeats))
        return "\n".join([f"result = {call}", *adding])

    def _stacked(self, own: Any, others: Sequence[Any]) -> list[Any]:
        return [*others[: self.below], own, *others[self.below :]]


def replay_each(recipe: Mapping[str, Any], layers: Sequence[Layer]) -> list[Layer]:
    results = []
    for index, layer in enumerate(layers):
        with progress.step(index, len(layers)):
            results.append(replay(recipe, layer))
    return results


def call_text(verb: Callable[..., Any], args: Sequence[Any], keywords: Mapping[str, Any]) -> str:
    parts = [*map(_literal, args), *(f"{k}={_literal(v)}" for k, v in keywords.items())]
    return f"gw.layers.{verb.__name__}({', '.join(parts)})"


def _literal(value: Any) -> str:
    """Return Python for a value. Names go through repr, so that they stay text."""
    if isinstance(value, Layer):
        return f"viewer.layers[{value.name!r}]"
    if isinstance(value, Transform):
        return f"gw.{value!r}"
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, tuple):
        return f"({', '.join(map(_literal, value))}{',' * (len(value) == 1)})"
    if isinstance(value, float) and not math.isfinite(value):
        return f"float({str(value)!r})"
    return repr(value)
