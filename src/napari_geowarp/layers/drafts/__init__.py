"""Turn each verb's arguments into a recipe, without computing any pixels.

The widgets draft a recipe after every edit, to preview it and to tell its size.
"""

from .alignment import align
from .geometry import project, rectify, rescale, resize, rotate, warp
from .intensity import pixelate, quantize, tone
from .regridding import regrid

__all__ = [
    "align",
    "pixelate",
    "project",
    "quantize",
    "rectify",
    "regrid",
    "rescale",
    "resize",
    "rotate",
    "tone",
    "warp",
]
