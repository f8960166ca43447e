"""Scale, rotate and perspective-warp images, in napari or on plain arrays.

Coordinates are (row, column), pixel centres are at integers, and transforms map
input to output. `layers` has the same verbs for napari layers.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from .arrays.geometry import rectify, rescale, resize, rotate, warp
from .arrays.intensity import pixelate, quantize, tone
from .compiled.engine_choice import use_engine
from .core.errors import GeowarpError
from .core.fitting.estimation import Fit, estimate
from .core.geometry.horizon import expanded_canvas
from .core.geometry.matrix_transform import Transform
from .core.geometry.thin_plate_spline import ThinPlate

if TYPE_CHECKING:
    from . import layers
    from .files.recipe_json import read_recipe, write_recipe
    from .files.tables.matrices import read_transform, write_transform
    from .files.tables.pairs import read_pairs, write_pairs
    from .files.tables.points import read_points, write_points
    from .matching import match, snap

__version__ = "0.2.0"
__all__ = [
    "Fit",
    "GeowarpError",
    "ThinPlate",
    "Transform",
    "estimate",
    "expanded_canvas",
    "layers",
    "match",
    "pixelate",
    "quantize",
    "read_pairs",
    "read_points",
    "read_recipe",
    "read_transform",
    "rectify",
    "rescale",
    "resize",
    "rotate",
    "snap",
    "tone",
    "use_engine",
    "warp",
    "write_pairs",
    "write_points",
    "write_recipe",
    "write_transform",
]

# Some of these load napari or scikit-image, so they wait until they are first used.
_MODULE_OF = {
    "layers": "layers",
    "match": "matching",
    "snap": "matching",
    "read_pairs": "files.tables.pairs",
    "write_pairs": "files.tables.pairs",
    "read_points": "files.tables.points",
    "write_points": "files.tables.points",
    "read_recipe": "files.recipe_json",
    "write_recipe": "files.recipe_json",
    "read_transform": "files.tables.matrices",
    "write_transform": "files.tables.matrices",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = importlib.import_module(f".{_MODULE_OF[name]}", __name__)
    return module if name == "layers" else getattr(module, name)


def __dir__() -> list[str]:
    return sorted(__all__)
