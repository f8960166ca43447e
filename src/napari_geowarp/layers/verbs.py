"""The public verbs: draft a recipe, then make its layer."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec

from napari.layers import Layer

from ..core.interpolation.options import documents_options
from ..recipes.recipe import Recipe
from . import drafts
from .results.making import make

_Arguments = ParamSpec("_Arguments")


def _verb(draft: Callable[_Arguments, Recipe]) -> Callable[_Arguments, Layer]:
    signature = inspect.signature(draft)
    first = next(iter(signature.parameters))

    @functools.wraps(draft, assigned=("__name__", "__qualname__", "__doc__"))
    def verb(*args, **kwargs):  # type: ignore[no-untyped-def]
        recipe = draft(*args, **kwargs)
        return make(recipe, args[0] if args else kwargs[first])

    verb.__signature__ = signature.replace(return_annotation="Layer")  # type: ignore[attr-defined]
    return documents_options(verb) if "options" in signature.parameters else verb


resize = _verb(drafts.resize)
rescale = _verb(drafts.rescale)
rotate = _verb(drafts.rotate)
warp = _verb(drafts.warp)
rectify = _verb(drafts.rectify)
project = _verb(drafts.project)
align = _verb(drafts.align)
regrid = _verb(drafts.regrid)
pixelate = _verb(drafts.pixelate)
quantize = _verb(drafts.quantize)
tone = _verb(drafts.tone)
