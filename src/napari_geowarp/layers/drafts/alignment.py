"""Turn pairs of points on two layers into a recipe."""

from __future__ import annotations

from typing import Unpack

from napari.layers import Layer
from numpy.typing import ArrayLike

from ...core.engine.options import Options
from ...recipes.operations import (
    Align,
)
from ...recipes.pairs import Pairs
from ...recipes.recipe import Recipe
from ...units import conversion
from ..plane import picture_plane
from .completing import completed, plane_for


def align(
    moving: Layer,
    reference: Layer,
    src: ArrayLike | Layer,
    dst: ArrayLike | Layer,
    model: str = "projective",
    *,
    enabled: ArrayLike | None = None,
    robust: bool = False,
    threshold: float = 3.0,
    expand: bool = False,
    resample: bool = True,
    **options: Unpack[Options],
) -> Recipe:
    """Put one layer on another's pixel grid, from matching points.

    Parameters
    ----------
    moving : Image, Labels, Points, Shapes or Vectors
    reference : Image or Labels
    src, dst : (N, 2) array-like, or Points
        Matching world points on `moving` and on `reference`, each in its layer's units.
    model : str
        As in `napari_geowarp.estimate`.
    enabled : (N,) array-like of bool, optional
        The pairs to use. The others are kept in the recipe, and may hold NaN.
    robust : bool
        Ignore the pairs that are more than `threshold` of the reference's pixels off.
    expand : bool
        Grow the reference's grid to hold both pictures.
    resample : bool
        If False, keep the pixels and set the layer's ``affine``. Not for projective.

    Examples
    --------
    >>> from napari.layers import Image
    >>> moving, reference = Image(np.eye(4), name="a"), Image(np.zeros((9, 9)), name="b")
    >>> result = gw.layers.align(moving, reference, [(0, 0)], [(2, 5)], "translation")
    >>> result.name, result.data.shape, float(result.data[2, 5])
    ('a aligned to b (bilinear)', (9, 9), 1.0)
    """
    here = plane_for(moving, options)
    there = picture_plane(reference, here.axes_from_end, "reference")
    pairs = Pairs.checked(
        here.world_points(src, "source points", finite=False),
        there.world_points(dst, "destination points", finite=False),
        enabled,
    )
    names = here.layer.name, there.layer.name
    operation = Align(pairs, there.grid, model, robust, threshold, expand, resample, names)
    recipe = operation.draft(here.grid, conversion(here.unit, there.unit))
    return completed(recipe, here, options, there)
