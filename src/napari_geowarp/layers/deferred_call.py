"""A call of a layer function, which can be previewed, run, or written out as Python."""

from __future__ import annotations

import contextlib
import dataclasses
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from napari.layers import Image, Layer

from ..core import progress
from ..core.errors import GeowarpError
from ..data.grid import Grid
from ..recipes.chains import chain_of
from ..recipes.mask_detection import blends_a_mask
from ..recipes.recipe import Recipe
from .functions.shared_steps import recipe_of
from .io.acquisition import name_in_file
from .layer_data import image_data_of
from .layer_geometry import RASTERS, data_to_world
from .python_code import Code, call_text, literal
from .results.lineage import Origin, origin_of, remember_call, resampled_from
from .results.new_layers import apply_to_layer, replay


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
    among: Sequence[Layer] = ()
    """The viewer's layers. A result is resampled from its first source if that is one of them."""

    def stacked_as(self, layers: Sequence[Layer]) -> Call:
        sources = sorted(self.sources, key=layers.index)
        others = [layer for layer in sources if layer is not self.layer]
        return dataclasses.replace(
            self, others=others, below=sources.index(self.layer), among=list(layers)
        )

    @property
    def sources(self) -> list[Layer]:
        return self._stacked(self.layer, self.others)

    def recipe(self) -> Recipe:
        return recipe_of(self.function, self.layer, *self.args, **self.keywords)

    def run(self) -> list[Layer]:
        """Return a result for each of `sources`. Annotations are on their image's grid."""
        results = _make_each(
            self.recipe(), [self.layer, *self.others], self._given_image, self.among
        )
        # Without the layers that it was made on, so that those can be freed.
        bare = Call(self.function, None, self.args, self.keywords)
        remember_call(results[0], (bare, self._layers_given))
        return self._stacked(results[0], results[1:])

    def as_python(self) -> str:
        """Return the lines that repeat it in napari's console, from the first source on."""
        call = call_text(self.function, (self.layer, *self.args), self.keywords)
        given, starts = self._given_image, {layer: layer for layer in self.sources}
        image = next(filter(_is_raster, [self.layer, *self.others]), None)
        last = "recipe"
        if origin := self._origin(self.layer):
            lines, last = self._chain_lines(origin), "steps[-1].metadata['geowarp']"
            for layer in self.sources:  # those that have come the same way go by the same chain
                own = self._origin(layer)
                is_alike = own and [k.transform for k in own.steps] == [
                    k.transform for k in origin.steps
                ]
                starts[layer] = own.layer if own and is_alike else layer
            lines.append(f"result = gw.layers.replay(recipe, {literal(origin.layer)})")
        elif not self.others and (image is not None or given is None):
            return f"viewer.add_layer({call})"
        elif image is self.layer:
            lines = [f"result = {call}", "recipe = result.metadata['geowarp']"]
        else:
            lines = [f"recipe = {call}.metadata['geowarp']"]
            if image is not None:
                lines.append(f"result = gw.layers.replay(recipe, {literal(image)})")
        like = (
            {"like": Code("result")}
            if image is not None
            else {}
            if given is None
            else {"like": given}
        )
        for layer, start in starts.items():
            arguments = Code(last if start is layer else "recipe"), start
            repeat = call_text(replay, arguments, {} if _is_raster(layer) else like)
            lines.append(f"viewer.add_layer({'result' if layer is image else repeat})")
        return "\n".join(lines)

    def _origin(self, layer: Layer) -> Origin | None:
        """Return the earliest layer from which one chain gives what `run` gives."""
        recipe = self.recipe()
        is_fused = resampled_from(layer, recipe, self.among)[0] is not layer
        for whole in True, False:
            origin = origin_of(layer, self.among, whole=whole)
            if origin and (
                is_fused or any(k.operation.changes_values for k in (origin.steps[-1], recipe))
            ):
                with contextlib.suppress(GeowarpError):
                    chain_of([*origin.steps, recipe])
                    return origin
        return None

    def _chain_lines(self, origin: Origin) -> list[str]:
        lines, source = ["steps = []"], origin.layer
        calls = [*origin.calls, (self, self._layers_given)]
        for step, made_by in zip([*origin.steps, None], calls, strict=True):
            call, given = made_by or (None, [])
            if (
                call
                and all(layer in self.among for layer, _ in given)
                and call._layers_given == given
            ):
                text = call_text(call.function, (source, *call.args), call.keywords)
            else:  # it was scripted or dragged, or its reference has moved since
                text = call_text(replay, (step and step.to_json(), source), {})
            lines.append(f"steps.append({text})")
            source = Code("steps[-1]")
        return [*lines, "recipe = gw.chain(*[step.metadata['geowarp'] for step in steps])"]

    @property
    def _layers_given(self) -> list[tuple[Layer, bytes]]:
        """The layers among its arguments, each with where it lies."""
        layers = (k for k in (*self.args, *self.keywords.values()) if isinstance(k, Layer))
        return [(layer, data_to_world(layer).tobytes()) for layer in layers]

    @property
    def _given_image(self) -> Layer | None:
        """The image that annotations are put on if none is made, such as a reference."""
        if "like" in inspect.signature(self.function).parameters:  # it sees to that itself
            return None
        return next(filter(_is_raster, [*self.args, *self.keywords.values()]), None)

    def _stacked(self, own: Layer, others: Sequence[Layer]) -> list[Layer]:
        return [*others[: self.below], own, *others[self.below :]]


def replay_each(
    recipe: Recipe,
    layers: Sequence[Layer],
    earlier: Layer | None = None,
    among: Sequence[Layer] = (),
) -> list[Layer]:
    """Return a result for each layer. Annotations are on their image's grid.

    That is the first image among them, or else the `earlier` result that the recipe is from.
    """
    like = recipe.landing_grid if earlier is None else earlier if _is_raster(earlier) else None
    return _make_each(recipe, layers, like, among)


def _make_each(
    recipe: Recipe, layers: Sequence[Layer], like: Layer | Grid | None, among: Sequence[Layer]
) -> list[Layer]:
    results: dict[int, Layer] = {}
    images_first = sorted(enumerate(layers), key=lambda item: not _is_raster(item[1]))
    for step, (index, layer) in enumerate(images_first):
        with progress.step(step, len(layers)):
            results[index] = apply_to_layer(recipe, layer, like, among)
        _note_if_a_mask_is_blended(recipe, layer)
        if step == 0 and _is_raster(layer):
            like = results[index]
    return [results[index] for index in range(len(layers))]


def _note_if_a_mask_is_blended(recipe: Recipe, layer: Layer) -> None:
    name = name_in_file(layer) or layer.name
    if isinstance(layer, Image) and blends_a_mask(image_data_of(layer), recipe, name):
        progress.notify(
            f"“{name}” looks like a label mask, but is an Image layer, so its IDs are blended. "
            "If it is one, right-click it, choose Convert to Labels, and start again."
        )


def _is_raster(value: Any) -> bool:
    return isinstance(value, RASTERS)
