"""One class for each operation: its arguments, title, JSON form and result grid."""

from .alignment import Align
from .corners import Project, Rectify
from .intensity import Adjustment, Pixelate, Quantize, Tone, ValueAdjustment
from .moves import Rotate, Warp
from .regridding import Regrid
from .scaling import Rescale, Resize, Scaling

__all__ = [
    "Adjustment",
    "Align",
    "Pixelate",
    "Project",
    "Quantize",
    "Rectify",
    "Regrid",
    "Rescale",
    "Resize",
    "Rotate",
    "Scaling",
    "Tone",
    "ValueAdjustment",
    "Warp",
]
