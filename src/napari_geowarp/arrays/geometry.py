"""The array functions that move pixels."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from ..compiled.engine_choice import backend_for
from ..core import checks
from ..core.errors import GeowarpError
from ..core.fitting.quadrilateral import natural_shape, onto_rectangle, order_corners, true_aspect
from ..core.geometry.conversion import TransformLike, as_coordinate_transform
from ..core.geometry.coordinate_transform import CoordinateTransform
from ..core.geometry.horizon import expanded_canvas, outline
from ..core.geometry.matrix_transform import Transform
from ..core.geometry.pixel_grid import GRID_ANCHORS, resize_transform, scaled_shape
from ..core.interpolation.options import Options, Settings, documents_options, plane_axes, resolve
from ..core.memory_limits import require_addressable
from ..core.resampling.canvas_cropping import ClipRegion
from ..core.resampling.separable import resize_plan
from ..core.resampling.warping import WarpPlan
from ..core.tiling.plan import Plan
from ..core.type_aliases import Shape
from .execution import execute
from .inputs import AnyArray, as_image, stated_options


@documents_options
def resize(
    image: AnyArray, shape: Shape, *, align: str = "center", **options: Unpack[Options]
) -> AnyArray:
    """Resample an image to a new number of rows and columns, or a volume to a new shape.

    Parameters
    ----------
    image : array
        Any number of dimensions. A dask or zarr array gives a dask array.
    shape : tuple of int
        The result's (rows, columns), or (planes, rows, columns).
    align : str
        Output index j of m reads the input, of size n, at ``(j + 0.5)·n/m − 0.5`` for
        ``"center"``, ``j·n/m`` for ``"origin"``, ``j·(n − 1)/(m − 1)`` for ``"corners"``.

    Returns
    -------
    array
        A new array with that shape along the resampled axes; a dask array for lazy input.

    References
    ----------
    .. [1] R. G. Keys, "Cubic convolution interpolation for digital image processing",
           IEEE Trans. Acoust. Speech Signal Process. 29(6), 1153-1160, 1981. (catmull-rom)
    .. [2] T. Blu, P. Thévenaz and M. Unser, "MOMS: maximal-order interpolation of minimal
           support", IEEE Trans. Image Process. 10(7), 1069-1080, 2001. (omoms5)

    Examples
    --------
    >>> gw.resize(np.array([[0.0, 4.0]]), (1, 4))
    array([[0., 1., 3., 4.]])
    """
    size = checks.shape(shape, None)
    image, settings = prepare(image, options, "edge", len(size))
    return execute(plan_resize(settings, size, align), image)


@documents_options
def rescale(
    image: AnyArray,
    factor: float | tuple[float, ...],
    *,
    align: str = "center",
    **options: Unpack[Options],
) -> AnyArray:
    """Enlarge or shrink an image by a factor.

    Parameters
    ----------
    image : array
        Any number of dimensions. A dask or zarr array gives a dask array.
    factor : float or tuple of float
        One factor for the rows and the columns, one for each, or three for a volume.
        A side of n pixels becomes ``floor(n·factor + 0.5)``, and at least 1.
    align : str
        As in `resize`.

    Returns
    -------
    array
        The scaled image; a dask array for lazy input.

    Examples
    --------
    >>> gw.rescale(np.zeros((40, 60, 3)), 0.5).shape
    (20, 30, 3)
    """
    factors = checks.factors(factor, None)
    image, settings = prepare(image, options, "edge", len(factors) if np.iterable(factor) else None)
    shape = scaled_shape(settings.plane, checks.factors(factor, len(settings.axes)))
    return execute(plan_resize(settings, shape, align), image)


@documents_options
def rotate(
    image: AnyArray,
    degrees: float,
    *,
    expand: bool = True,
    center: ArrayLike | None = None,
    **options: Unpack[Options],
) -> AnyArray:
    """Rotate an image counter-clockwise, as seen on screen.

    Parameters
    ----------
    image : array
        Any number of dimensions. A dask or zarr array gives a dask array.
    degrees : float
        The angle.
    expand : bool
        Grow the canvas so that nothing is cut off. Otherwise keep the shape.
    center : (row, column), optional
        The point that stays still, by default the middle. An expanded canvas
        follows the image, so the centre only matters with ``expand=False``.

    Returns
    -------
    array
        The rotated image; a dask array for lazy input.

    Examples
    --------
    >>> gw.rotate(np.array([[1, 2], [3, 4]]), 90)
    array([[2, 4],
           [1, 3]])
    """
    image, settings = prepare(image, options, "constant")
    pivot = outline(settings.plane).mean(axis=0) if center is None else center
    return _warp(image, settings, Transform.rotation(degrees, pivot), None, expand)


@documents_options
def warp(
    image: AnyArray,
    transform: TransformLike,
    *,
    shape: Shape | None = None,
    expand: bool = False,
    **options: Unpack[Options],
) -> AnyArray:
    """Move each pixel to where a transform takes it.

    Parameters
    ----------
    image : array
        Any number of dimensions. A dask or zarr array gives a dask array.
    transform : transform or matrix
        From input to output: a `Transform`, a `ThinPlate`, a chain ``a @ b``, a scikit-image
        matrix transform, or your own object with ``__call__``, ``inverse`` and ``ndim``.
        A bare 3×3 or 2×3 matrix is in (row, column). A 4×4 or 3×4 one is in (plane, row,
        column) and warps a volume, as any 3D transform does.
    shape : tuple of int, optional
        The result's (rows, columns) or (planes, rows, columns), by default the input's.
    expand : bool
        Fit the canvas to the whole result; `expanded_canvas` tells where it lies.

    Returns
    -------
    array
        The warped image, resampled once; a dask array for lazy input.

    References
    ----------
    .. [1] L. Williams, "Pyramidal parametrics", SIGGRAPH 1983. (mipmaps)
    .. [2] J. McCormack, R. Perry, K. I. Farkas and N. P. Jouppi, "Feline: fast elliptical lines
           for anisotropic texture mapping", SIGGRAPH 1999. (antialiasing along a diagonal)

    Examples
    --------
    >>> gw.warp(np.array([[1, 2, 3]]), gw.Transform.translation(0, 1))
    array([[0, 1, 2]])
    """
    transform = as_coordinate_transform(transform)
    return _warp(*prepare(image, options, "constant", transform.ndim), transform, shape, expand)


def _warp(
    image: AnyArray,
    settings: Settings,
    transform: CoordinateTransform,
    shape: Shape | None,
    expand: bool,
) -> AnyArray:
    if check_expand(expand, shape):
        canvas = expanded_canvas(settings.plane, transform)
        transform, shape = canvas.shifted(transform.facing(outline(settings.plane))), canvas.shape
    size = settings.plane if shape is None else checks.shape(shape, transform.ndim)
    return execute(plan_warp(settings, transform, size), image)


@documents_options
def rectify(
    image: AnyArray, corners: ArrayLike, *, shape: Shape | None = None, **options: Unpack[Options]
) -> AnyArray:
    """Straighten a rectangle that was photographed at a slant.

    Parameters
    ----------
    image : array
        Any number of dimensions. A dask or zarr array gives a dask array.
    corners : (4, 2) array-like
        Its (row, column) corners in any order. They become the result's outer
        corners, never mirrored, and rotated as little as possible.
    shape : (int, int), optional
        The result's (rows, columns). The default keeps the resolution and
        recovers the rectangle's true proportions from the perspective.

    Returns
    -------
    array
        The rectangle, seen from the front; a dask array for lazy input.

    References
    ----------
    .. [1] Z. Zhang and L.-W. He, "Whiteboard scanning and image enhancement", Digital Signal
           Processing 17(2), 414-432, 2007. (the true proportions)

    Examples
    --------
    >>> corners = [(20, 30), (10, 170), (90, 180), (80, 20)]
    >>> gw.rectify(np.ones((100, 200)), corners, shape=(50, 80)).shape
    (50, 80)
    """
    image, settings = prepare(image, options, "constant")
    ordered = order_corners(corners)
    if shape is None:
        middle = np.mean(outline(settings.plane), axis=0)
        shape = natural_shape(ordered, true_aspect(ordered, middle, math.hypot(*settings.plane)))
    size = checks.shape(shape)
    return execute(plan_warp(settings, onto_rectangle(ordered, size), size), image)


def prepare(
    image: AnyArray, options: Options, default_edge: str, ndim: int | None = 2
) -> tuple[AnyArray, Settings]:
    """Return the array, and its settings. What the caller leaves open, the input may state."""
    array, stated = as_image(image), stated_options(image, ndim or 2)
    shape, axes = tuple(array.shape), options.get("axes")
    axes = plane_axes(shape, stated.get("axes") if axes is None else axes, ndim)
    alpha = stated.get("alpha", False) and len(shape) - 1 not in axes
    return array, resolve(
        shape, array.dtype, {"alpha": alpha, **options, "axes": axes}, default_edge
    )


def check_expand(expand: bool, shape: Shape | None) -> bool:
    if checks.flag(expand, "expand") and shape is not None:
        raise GeowarpError("expand=True chooses the shape itself. Give one or the other.")
    return bool(expand)


def plan_resize(settings: Settings, shape: Shape, align: str) -> Plan:
    checks.choice(align, "align", GRID_ANCHORS)
    if settings.kernel.rule == "vote":  # a vote cannot be taken one axis at a time
        return plan_warp(settings, resize_transform(settings.plane, shape, align), shape)
    require_addressable(settings.output_shape(shape), settings.dtype)
    return resize_plan(settings, shape, align)


def plan_warp(
    settings: Settings,
    transform: CoordinateTransform,
    shape: Shape,
    clips: Sequence[ClipRegion] = (),
) -> Plan:
    require_addressable(settings.output_shape(shape), settings.dtype)
    settings = dataclasses.replace(settings, chosen_backend=backend_for(settings.input_dtype))
    return WarpPlan(settings, transform, shape, clips)
