"""The verbs for napari layers. Each takes a layer and returns a new one.

Points and transforms are in world coordinates, in the layer's own units. The
result keeps its source's look, and its recipe is in ``metadata["geowarp"]``.
"""

from .results import replay
from .verbs import project, rectify, rescale, resize, rotate, warp

__all__ = ["project", "rectify", "replay", "rescale", "resize", "rotate", "warp"]
