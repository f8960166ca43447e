"""One class for each operation: its arguments, title, JSON form and result grid."""

from .alignment import Align
from .intensity import Pixelate, Quantize, Tone
from .perspective import Project, Rectify
from .regridding import Regrid
from .rotate_and_warp import Rotate, Warp
from .scaling import Rescale, Resize
from .stack_alignment import AlignStack

__all__ = [
    "Align",
    "AlignStack",
    "Pixelate",
    "Project",
    "Quantize",
    "Rectify",
    "Regrid",
    "Rescale",
    "Resize",
    "Rotate",
    "Tone",
    "Warp",
]
