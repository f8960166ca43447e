"""Scale, rotate and perspective-warp images, in napari or on plain arrays.

Coordinates are (row, column), pixel centres are at integers, and transforms map
input to output. `layers` has the same verbs for napari layers.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from .core.errors import GeowarpError
from .core.fitting import Fit, estimate
from .core.horizon import expanded_canvas
from .core.transform import Transform
from .operations import rectify, rescale, resize, rotate, warp

if TYPE_CHECKING:
    from . import layers

__version__ = "0.1.0"
__all__ = [
    "Fit",
    "GeowarpError",
    "Transform",
    "estimate",
    "expanded_canvas",
    "layers",
    "rectify",
    "rescale",
    "resize",
    "rotate",
    "warp",
]

# These load napari or scikit-image, so they wait until they are first used.
_MODULE_OF = {"layers": "layers"}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = importlib.import_module(f".{_MODULE_OF[name]}", __name__)
    return module if name == "layers" else getattr(module, name)


def __dir__() -> list[str]:
    return sorted(__all__)
