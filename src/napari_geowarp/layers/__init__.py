"""The functions for napari layers. Each takes a layer and returns a new one.

Points and transforms are in world coordinates, in the layer's own units. The
result keeps its source's look, and its recipe is in ``metadata["geowarp"]``.
"""

from .comparing.methods import compare
from .comparing.overlays import compare_two
from .functions.alignment import align
from .functions.geometry import project, rectify, rescale, resize, rotate, warp
from .functions.intensity import pixelate, quantize, tone
from .functions.regridding import regrid
from .functions.stack_alignment import align_stack
from .io.reading import read
from .io.writing import write
from .results.history import history
from .results.new_layers import replay

__all__ = [
    "align",
    "align_stack",
    "compare",
    "compare_two",
    "history",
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
