"""Remember the layer that a result came from, so that a further step can resample from there."""

from __future__ import annotations

import contextlib
import weakref
from collections.abc import Container, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from napari.layers import Layer

from ...core.errors import GeowarpError
from ...recipes.chains import chain_of
from ...recipes.recipe import Recipe
from ..change_detection import Fingerprint, edit_counts, fingerprint
from ..layer_geometry import data_to_world
from .history import earlier_steps


@dataclass(frozen=True)
class _Snapshot:
    """A layer as it was, without keeping it alive."""

    layer: weakref.ref[Layer]
    fingerprint: Fingerprint
    edits: object
    step_count: int
    """How many steps of a history lie before it."""

    @classmethod
    def of(cls, layer: Layer) -> _Snapshot:
        return cls(
            weakref.ref(layer), fingerprint(layer), edit_counts(layer), len(earlier_steps(layer))
        )

    def has_same_pixels(self, layer: Layer, quick: bool) -> bool:
        if quick:
            return edit_counts(layer) == self.edits
        return fingerprint(layer).content == self.fingerprint.content

    def find(self, layers: Container[Layer], quick: bool) -> Layer | None:
        """Return the layer if it is among these, and is still as it was."""
        if (layer := self.layer()) is None or layer not in layers:
            return None
        placement = data_to_world(layer).tobytes(), tuple(map(str, layer.units))
        is_same = placement == self.fingerprint.placement and self.has_same_pixels(layer, quick)
        return layer if is_same else None


class _Lineage(NamedTuple):
    own: _Snapshot
    start: _Snapshot | None
    """Where its last run of geometric steps began. None after an intensity step."""
    root: _Snapshot
    """The earliest layer from which a chain gives it again, intensity steps included."""
    first_source: weakref.ref[Layer]
    calls: dict[int, Any]
    """The widgets' calls that made its steps, by their place in its history."""


class Origin(NamedTuple):
    """An earlier layer, and the steps from there to a result as it lies now."""

    layer: Layer
    steps: Sequence[Recipe]
    calls: Sequence[Any]
    """For each step, the call that a widget made, or None."""


_lineages: weakref.WeakKeyDictionary[Layer, _Lineage] = weakref.WeakKeyDictionary()


def remember(result: Layer, source: Layer, recipe: Recipe, *, starts_anew: bool) -> None:
    """Record a raster's source. With `starts_anew`, later steps go no further back than that."""
    now, before = _Snapshot.of(source), _lineages.get(source)
    first = before.first_source if before and now.step_count else now.layer
    if before and before.own.fingerprint.content != now.fingerprint.content:
        before = None
    is_geometric = not any(step.operation.changes_values for step in recipe.steps)
    if before and before.start and is_geometric and starts_anew:
        before = None
    start = (before and before.start) or now
    root, calls = (before.root, dict(before.calls)) if before else (now, {})
    _lineages[result] = _Lineage(
        _Snapshot.of(result), start if is_geometric else None, root, first, calls
    )


def remember_call(result: Layer, call: Any) -> None:
    if lineage := _lineages.get(result):
        lineage.calls[lineage.own.step_count - 1] = call


def first_source_of(result: Layer) -> Layer | None:
    """Return the layer that a result's history starts from, whatever has happened to either."""
    return _lineages[result].first_source() if result in _lineages else None


def started_from(result: Layer) -> Layer | None:
    """Return the layer that a result's last run of geometric steps began with."""
    start = _lineages[result].start if result in _lineages else None
    return start.layer() if start else None


def is_resampled(layer: Layer) -> bool:
    """Return whether a layer is the result of a geometric step."""
    return layer in _lineages and _lineages[layer].start is not None


def origin_of(
    result: Layer, layers: Container[Layer], *, quick: bool = False, whole: bool = False
) -> Origin | None:
    """Return the layer to resample from, unless it or the result has been edited, or it is gone.

    With `quick`, edits are told by napari's events and no pixel is read. With `whole`, it goes
    back past intensity steps.
    """
    lineage = _lineages.get(result)
    if not lineage or not (start := lineage.root if whole else lineage.start):
        return None
    if (
        not lineage.own.has_same_pixels(result, quick)
        or (layer := start.find(layers, quick)) is None
    ):
        return None
    saved = earlier_steps(result)[start.step_count :]
    try:
        steps = list(map(Recipe.from_json, saved))
    except GeowarpError:  # a transform from outside the package was not kept
        return None
    calls = [lineage.calls.get(start.step_count + index) for index in range(len(steps))]
    return Origin(layer, steps, calls) if steps else None


def resampled_from(
    layer: Layer, recipe: Recipe, layers: Container[Layer], *, quick: bool = False
) -> tuple[Layer, Recipe]:
    """Return the layer and the recipe that do a step to `layer` with the fewest resamplings."""
    if recipe.operation.resamples and (origin := origin_of(layer, layers, quick=quick)):
        with contextlib.suppress(GeowarpError):  # it is in another plane, or has too many steps
            whole = chain_of([*origin.steps, recipe])
            if len(whole.passes(whole.source)) == 1:
                return origin.layer, whole
    return layer, recipe
