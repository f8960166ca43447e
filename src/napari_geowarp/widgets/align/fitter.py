"""Fit the pairs after each edit: off the GUI thread, unless the fit is instant."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core import progress
from ...core.errors import GeowarpError
from ...core.fitting.models import model_named, with_fallbacks
from ...core.type_aliases import Floats
from ...layers.deferred_call import Call
from ...layers.layer_geometry import LayerGeometry
from ...layers.python_code import call_text
from ...picking.automatic_model import automatic_model, click_error_of
from ...recipes.recipe import Recipe
from ...units import conversion
from ..background_work import Background

AUTOMATIC = "automatic"
# With so few pairs, RANSAC and the choice of a model take some milliseconds.
_FEW_PAIRS = 8


class PairFit(NamedTuple):
    model: str = ""
    """The chosen model, or the one that *automatic* stands for."""
    recipe: Recipe | None = None
    """Its fit, or after an `error` that of the next simpler model that has one."""
    error: GeowarpError | None = None
    notes: Sequence[str] = ()


@dataclasses.dataclass(frozen=True)
class FittedCall(Call):
    """A call of `align` that is spared fitting the pairs again."""

    fit: PairFit = dataclasses.field(default_factory=PairFit)

    def recipe(self) -> Recipe:
        if self.fit.error or not self.fit.recipe:
            raise self.fit.error or GeowarpError("There is no fit.")
        for note in self.fit.notes:
            progress.notify(note)
        return self.fit.recipe


class Fitter:
    def __init__(self, arrived: Callable[[], None], failed: Callable[[str], None]) -> None:
        self.latest = PairFit()
        """While it `is_busy`, this is the fit of the pairs as they were a moment ago."""
        self._arrived, self._background = arrived, Background(failed)
        self._images: object = None
        self._settings: object = None
        self._work: Callable[[], PairFit] | None = None

    @property
    def is_busy(self) -> bool:
        return self._work is not None

    def ask(
        self, call: Call, model: str, geometries: Sequence[LayerGeometry], checks: Floats | None
    ) -> None:
        """Start a fit, unless it is the last one again. The `call` lacks its model."""
        images = [(each.layer.unique_id, each.grid, each.unit) for each in geometries]
        if images != self._images:
            self.forget()
        settings = model, call_text(call.function, (call.layer, *call.args), call.keywords)
        if settings == self._settings:
            return
        self._images, self._settings = images, settings
        work = partial(_fit, call, model, geometries, checks)

        def done(fit: PairFit, _: list[str]) -> None:
            self.latest, self._work = fit, None if self._work is work else self._work
            self._arrived()

        self._work = work
        if _is_instant(call, model):
            self.wait()
        else:
            self._background.start(work, done)

    def wait(self) -> PairFit:
        """Return the fit that was last asked for, which is made now if need be."""
        if self._work:
            self._background.cancel()
            self.latest, self._work = self._work(), None
        return self.latest

    def forget(self) -> None:
        self._background.cancel()
        self.latest, self._images, self._settings, self._work = PairFit(), None, None, None


def with_model(call: Call, model: str) -> Call:
    keywords = dict(call.keywords)
    if not model_named(model).is_deformable:
        keywords.pop("smoothing", None)
    return dataclasses.replace(call, args=(*call.args, model), keywords=keywords)


def _used_pairs(call: Call) -> tuple[Floats, Floats]:
    src, dst = (np.array(ends, float) for ends in call.args[1:])
    used = call.keywords.get("enabled", slice(None))
    return src[used], dst[used]


def _is_instant(call: Call, model: str) -> bool:
    count = len(_used_pairs(call)[0])
    if model == AUTOMATIC:
        return count <= _FEW_PAIRS
    if model_named(model).is_deformable:
        return count <= model_named(model).pairs_needed  # too few to deform
    return count <= _FEW_PAIRS or not call.keywords.get("robust")


def _fit(
    call: Call, wanted: str, geometries: Sequence[LayerGeometry], checks: Floats | None
) -> PairFit:
    if not len(_used_pairs(call)[0]):
        return PairFit()
    chosen, error = _choose_model(call, geometries, checks) if wanted == AUTOMATIC else wanted, None
    for model in with_fallbacks(chosen, geometries[0].ndim):
        try:
            with (watcher := progress.Progress()).watching():
                recipe = with_model(call, model).recipe()
        except GeowarpError as refusal:
            error = error or refusal
            continue
        if wanted == AUTOMATIC:  # a result that is placed by its affine allows fewer models
            chosen, error = model, None
        return PairFit(chosen, recipe, error, watcher.notes)
    return PairFit(chosen, None, error)


def _choose_model(call: Call, geometries: Sequence[LayerGeometry], checks: Floats | None) -> str:
    moving, reference = geometries
    (src, dst), factor = _used_pairs(call), conversion(moving.unit, reference.unit)
    click_error = click_error_of(src * factor, dst, moving.grid.in_unit(factor), reference.grid)
    pixels = call.keywords.get("threshold")  # given only for a robust fit
    threshold = pixels and pixels * reference.grid.spacing.max()
    checks = None if checks is None else checks * [[[factor]], [[1]]]
    return automatic_model(src * factor, dst, click_error, threshold, checks)
