"""Turn pairs of points on two layers into a recipe."""

from __future__ import annotations

import dataclasses
from typing import Unpack

from napari.layers import Layer
from numpy.typing import ArrayLike

from ...core.errors import GeowarpError
from ...core.options import Options
from ...recipes import aligning
from ...recipes.aligning import Fitting, Pairs
from ...recipes.recipe import Recipe
from ..plane import RASTERS, Plane
from ..rasters import check_label_options
from ..units import conversion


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
    here = Plane(moving, options.pop("axes", None))
    there = Plane(reference, here.axes_from_end)
    if not isinstance(there.layer, RASTERS):
        raise GeowarpError(
            f"The reference must be an Image or a Labels layer, and {there.layer.name!r} is not."
        )
    check_label_options(here, options)
    pairs = Pairs.checked(
        here.world_points(src, "source points", finite=False),
        there.world_points(dst, "destination points", finite=False),
        enabled,
    )
    recipe = aligning.align(
        here.grid,
        there.grid,
        pairs,
        Fitting(model, robust, threshold),
        expand=expand,
        resample=resample,
        to_reference_unit=conversion(here.unit, there.unit),
        names=(here.layer.name, there.layer.name),
    )
    return dataclasses.replace(
        recipe, options=options, axes=here.axes_from_end, units=(here.unit, there.unit)
    )
