"""The verbs for napari layers. Each takes a layer and returns a new one.

Points and transforms are in world coordinates, in the layer's own units. The
result keeps its source's look, and its recipe is in ``metadata["geowarp"]``.
"""

from .comparing.methods import compare
from .comparing.overlays import compare_two
from .io.reading import read
from .io.writing import write
from .results.making import replay
from .verbs import (
    align,
    pixelate,
    project,
    quantize,
    rectify,
    regrid,
    rescale,
    resize,
    rotate,
    tone,
    warp,
)

__all__ = [
    "align",
    "compare",
    "compare_two",
    "pixelate",
    "project",
    "quantize",
    "read",
    "rectify",
    "regrid",
    "replay",
    "rescale",
    "resize",
    "rotate",
    "tone",
    "warp",
    "write",
]
