"""Register one layer to another, from pairs of points."""

from __future__ import annotations

from typing import Unpack

import numpy as np
from napari.layers import Layer
from numpy.typing import ArrayLike

from ...arrays.inputs import letter_for
from ...core import progress
from ...core.errors import GeowarpError
from ...core.fitting.models import model_named
from ...core.interpolation.options import Options, documents_options
from ...core.type_aliases import Bools, Floats
from ...recipes.operations import Align
from ...recipes.pairs import Pairs
from ...units import conversion
from ..layer_geometry import LayerGeometry, image_plane, tilted_toward, usual_volume
from .shared_steps import applied, geometry_for

_SAME_DEPTH = 1e-6  # of a slice


@documents_options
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
    smoothing: float | str = "auto",
    **options: Unpack[Options],
) -> Layer:
    """Register one layer to another from matching points, and put it on that layer's grid.

    Parameters
    ----------
    moving : Image, Labels, Points, Shapes or Vectors
    reference : Image or Labels
    src, dst : (N, 2) or (N, 3) array-like, or Points
        Matching world points on `moving` and on `reference`, each in its layer's units.
        The fit is in 3D if `axes` names three, or if it is left out and the points span
        several depths and lie at other depths than their partners.
    model, smoothing
        As in `napari_geowarp.estimate`.
    enabled : (N,) array-like of bool, optional
        The pairs to use. The others are kept in the recipe, and may hold NaN.
    robust : bool
        Use RANSAC to ignore outliers: pairs more than `threshold` of the reference's pixels off.
    expand : bool
        Grow the reference's grid to hold both images.
    resample : bool
        If False, keep the pixels and set the layer's ``affine``. Not for a projective
        transform or a thin-plate spline.

    Returns
    -------
    Layer
        A new layer of the same kind, with its recipe in ``metadata["geowarp"]``.

    Examples
    --------
    >>> from napari.layers import Image
    >>> moving, reference = Image(np.eye(4), name="a"), Image(np.zeros((9, 9)), name="b")
    >>> result = gw.layers.align(moving, reference, [(0, 0)], [(2, 5)], "translation")
    >>> result.name, result.data.shape, float(result.data[2, 5])
    ('a aligned to b (bilinear)', (9, 9), 1.0)
    """
    is_open = options.get("axes") is None
    ndim = _ndim_of_fit(moving, reference, src, dst, model, enabled) if is_open else 2
    here = geometry_for(moving, options, ndim)
    axes = usual_volume(reference) if is_open and ndim == 3 else here.axes_from_end
    there = image_plane(reference, axes, "reference")
    pairs = _pairs(here, there, src, dst, enabled)
    names = here.layer.name, there.layer.name
    operation = Align(
        pairs, there.grid, model, robust, threshold, expand, resample, names, smoothing
    )
    try:
        recipe = operation.recipe_for(here.grid, conversion(here.unit, there.unit))
    except GeowarpError as error:
        if ndim == 2:
            raise
        raise GeowarpError(
            f"{error} The points were taken to be in 3D; axes=(-2, -1) fits the plane."
        ) from None
    return applied(recipe, moving, here, options, there)


def _pairs(
    here: LayerGeometry,
    there: LayerGeometry,
    src: ArrayLike | Layer,
    dst: ArrayLike | Layer,
    enabled: ArrayLike | None,
) -> Pairs:
    return Pairs.checked(
        here.world_points(src, "source points", finite=False),
        there.world_points(dst, "destination points", finite=False),
        enabled,
    )


def _ndim_of_fit(
    moving: Layer,
    reference: Layer,
    src: ArrayLike | Layer,
    dst: ArrayLike | Layer,
    model: str,
    enabled: ArrayLike | None,
) -> int:
    """Return 3 for pairs that a fit of the plane cannot explain. A stack otherwise stays 2D."""
    try:
        here, there = (LayerGeometry(layer, usual_volume(layer)) for layer in (moving, reference))
        pairs = _pairs(here, there, src, dst, enabled)
    except GeowarpError:  # they are not points of two volumes
        return 2
    if any(tilted_toward(plane.matrix, (-2, -1)) for plane in (here, there)):
        return 3
    if here.layer.ndim > 3 and not isinstance(src, Layer) and np.shape(src)[1:] == (3,):
        return 3
    if any(letter_for(p.layer.axis_labels[p.axes[0]]) in ("C", "T") for p in (here, there)):
        return 2
    ends = pairs.src[:, 0] * conversion(here.unit, there.unit), pairs.dst[:, 0]
    depths = np.array(ends)[:, pairs.enabled] / there.grid.spacing[0]
    if (np.abs(depths[0] - depths[1]) <= _SAME_DEPTH).all():
        return 2
    slipped = _clicked_on_another_slice(depths)
    kept = depths[:, ~slipped]
    is_level = np.abs(kept[0] - kept[1]).max() <= _SAME_DEPTH
    spans_depths = not is_level and np.ptp(kept, axis=1).max() > _SAME_DEPTH
    if spans_depths and model_named(model).exists_in_3d:
        return 3
    # Otherwise they were picked on one slice of each stack, which needs no note.
    if spans_depths or slipped.any() or model_named(model).pairs_needed == 1:
        which = "Some of the points" if slipped.any() else "The points"
        progress.notify(
            f"{which} lie at other depths than their partners, but the fit is in 2D and each "
            "plane keeps its depth. Pass axes=(-2, -1) if that is right, or axes=(-3, -2, -1) "
            "and a model other than projective for 3D."
        )
    return 2


def _clicked_on_another_slice(depths: Floats) -> Bools:
    """Return the few pairs whose change of depth is more likely a slip than a tilt.

    `depths` is (2, N), in slices. Most pairs must share one change of depth. The others are
    slips if they are a slice off, or if there is just one, with an end on the others' slice.
    """
    changes = depths[1] - depths[0]
    errors = np.abs(changes - np.median(changes))
    odd: Bools = errors > _SAME_DEPTH
    if not 0 < 2 * odd.sum() < len(odd):
        return np.zeros_like(odd)
    shares_a_slice = (np.abs(depths[:, odd][:, :1] - depths[:, ~odd]) <= _SAME_DEPTH).any()
    return odd & bool(errors.max() <= 1.5 or (odd.sum() == 1 and shares_a_slice))
