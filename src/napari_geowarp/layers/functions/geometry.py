"""Scale, rotate, warp and rectify a layer."""

from __future__ import annotations

from typing import Unpack

from napari.layers import Layer
from numpy.typing import ArrayLike

from ...core import checks
from ...core.errors import GeowarpError
from ...core.geometry.conversion import TransformLike, as_coordinate_transform
from ...core.interpolation.options import Options, documents_options
from ...core.type_aliases import Shape
from ...recipes.mixed_units import in_one_unit
from ...recipes.operations import Project, Rectify, Rescale, Resize, Rotate, Warp
from ..io.source_file import focal_length_of
from ..layer_geometry import LayerGeometry
from .shared_steps import applied, geometry_for, plane_for


@documents_options
def resize(
    layer: Layer,
    shape: Shape,
    *,
    align: str = "center",
    keep_size: bool = True,
    **options: Unpack[Options],
) -> Layer:
    """Resample a layer to a new number of rows and columns.

    Parameters
    ----------
    layer : Image, Labels, Points, Shapes or Vectors
    shape : tuple of int
        The result's (rows, columns), or (planes, rows, columns) to resample in 3D.
    align : str
        As in `napari_geowarp.resize`.
    keep_size : bool
        Change the pixel size, so that the result covers its source and measures the
        same. Otherwise keep the pixel size, so that it grows or shrinks in the world.

    Returns
    -------
    Layer
        A new layer of the same kind, with its recipe in ``metadata["geowarp"]``.

    Examples
    --------
    >>> from napari.layers import Image
    >>> small = gw.layers.resize(Image(np.zeros((8, 6)), name="cells"), (4, 3))
    >>> small.name, small.scale, small.translate
    ('cells resized to 4×3 (bilinear)', array([2., 2.]), array([0.5, 0.5]))
    """
    geometry = geometry_for(layer, options, len(checks.shape(shape, None)))
    return applied(
        Resize(align, keep_size).recipe_for(geometry.grid, shape), layer, geometry, options
    )


@documents_options
def rescale(
    layer: Layer,
    factor: float | tuple[float, ...],
    *,
    align: str = "center",
    keep_size: bool = True,
    **options: Unpack[Options],
) -> Layer:
    """Resample a layer to more or fewer pixels, by a factor.

    Parameters
    ----------
    layer : Image, Labels, Points, Shapes or Vectors
    factor : float or tuple of float
        One factor, or those of the rows and the columns; or three, to resample in 3D.
    align, keep_size
        As in `resize`.

    Returns
    -------
    Layer
        A new layer of the same kind, with its recipe in ``metadata["geowarp"]``.

    Examples
    --------
    >>> from napari.layers import Image
    >>> gw.layers.rescale(Image(np.zeros((8, 6))), 2, keep_size=False).data.shape
    (16, 12)
    """
    geometry = geometry_for(layer, options, len(checks.factors(factor, None)))
    operation = Rescale(checks.factors(factor, geometry.ndim), align, keep_size)
    return applied(operation.recipe_for(geometry.grid), layer, geometry, options)


@documents_options
def rotate(
    layer: Layer,
    degrees: float,
    *,
    expand: bool = True,
    center: ArrayLike | None = None,
    **options: Unpack[Options],
) -> Layer:
    """Rotate a layer counter-clockwise in the world.

    Parameters
    ----------
    layer : Image, Labels, Points, Shapes or Vectors
    degrees : float
        The angle.
    expand : bool
        Grow the canvas so that nothing is cut off. Otherwise keep the source's grid.
    center : (row, column), optional
        The world point that stays still, by default the layer's middle.

    Returns
    -------
    Layer
        A new layer of the same kind, with its recipe in ``metadata["geowarp"]``.

    Examples
    --------
    >>> from napari.layers import Image
    >>> gw.layers.rotate(Image(np.zeros((8, 6)), name="cells"), 30, method="lagrange").name
    'cells rotated 30° (lagrange)'
    """
    geometry = plane_for(layer, options)
    pivot = geometry.middle
    if center is not None:
        pivot = geometry.from_own_units(checks.point(center, "center"))
    return applied(
        Rotate(degrees, expand).recipe_for(geometry.grid, pivot), layer, geometry, options
    )


@documents_options
def warp(
    layer: Layer,
    transform: TransformLike,
    *,
    shape: Shape | None = None,
    expand: bool = False,
    **options: Unpack[Options],
) -> Layer:
    """Move a layer by any transform, in the world.

    Parameters
    ----------
    layer : Image, Labels, Points, Shapes or Vectors
    transform : Transform, ThinPlate, matrix or scikit-image transform
        From world coordinates to world coordinates. A 4×4 matrix works in 3D. Any object
        that `napari_geowarp.warp` takes will do.
    shape : tuple of int, optional
        The result's size along each axis, from the source's first pixel on.
    expand : bool
        Fit the canvas to the whole result. Otherwise keep the source's grid.

    Returns
    -------
    Layer
        A new layer of the same kind, with its recipe in ``metadata["geowarp"]``.

    Examples
    --------
    >>> from napari.layers import Image
    >>> move = gw.Transform.translation(3, 0)
    >>> gw.layers.warp(Image(np.zeros((8, 6))), move, expand=True).translate
    array([3., 0.])
    """
    transform = as_coordinate_transform(transform)
    geometry = geometry_for(layer, options, transform.ndim)
    if geometry.ndim != transform.ndim:
        raise GeowarpError(
            f"The transform is for {transform.ndim} axes, and axes= names {geometry.ndim}."
        )
    in_world = in_one_unit(transform, geometry.from_own_units, geometry.grid)
    return applied(
        Warp(expand).recipe_for(geometry.grid, in_world, shape), layer, geometry, options
    )


@documents_options
def rectify(
    layer: Layer,
    corners: ArrayLike | Layer,
    *,
    shape: Shape | None = None,
    aspect: float | None = None,
    whole: bool = False,
    **options: Unpack[Options],
) -> Layer:
    """Straighten a rectangle that was photographed at a slant.

    The result is upright, has square pixels, and is centred where the rectangle was.

    Parameters
    ----------
    layer : Image, Labels, Points, Shapes or Vectors
    corners : (4, 2) array-like, Points or Shapes
        The rectangle's corners in the world, in any order.
    shape : (int, int), optional
        The rectangle's (rows, columns) in the result. The default keeps the resolution.
    aspect : float, optional
        Its width over its height, if `shape` is not given. The default recovers
        that from the perspective, and the focal length in the photograph's file.
    whole : bool
        Keep the whole image around the rectangle too.

    Returns
    -------
    Layer
        A new layer of the same kind, with its recipe in ``metadata["geowarp"]``.

    Examples
    --------
    >>> from napari.layers import Image
    >>> corners = [(20, 30), (10, 170), (90, 180), (80, 20)]
    >>> gw.layers.rectify(Image(np.ones((100, 200))), corners, aspect=2).data.shape
    (81, 161)
    """
    geometry = plane_for(layer, options)
    points = geometry.world_points(corners, "corners")
    recipe = Rectify(points, shape, aspect, whole).recipe_for(
        geometry.grid, focal_length_of(geometry.layer)
    )
    return applied(recipe, layer, geometry, options)


@documents_options
def project(
    layer: Layer,
    corners: ArrayLike | Layer,
    *,
    onto: Layer | None = None,
    transparent: bool = False,
    **options: Unpack[Options],
) -> Layer:
    """Put a whole image onto four corners: the reverse of `rectify`.

    Parameters
    ----------
    layer : Image, Labels, Points, Shapes or Vectors
    corners : (4, 2) array-like, Points or Shapes
        Where its corners go in the world, in any order; in the units of `onto`.
    onto : Image or Labels, optional
        The layer whose pixel grid the result takes. The default is a grid of the
        source's resolution around the corners.
    transparent : bool
        Let other layers show around the image. Colour gains an alpha channel,
        and grey becomes floating point with NaN around it.

    Returns
    -------
    Layer
        A new layer of the same kind, with its recipe in ``metadata["geowarp"]``.

    Examples
    --------
    >>> from napari.layers import Image
    >>> poster, wall = Image(np.ones((30, 20))), Image(np.zeros((100, 200)))
    >>> corners = [(20, 30), (10, 170), (90, 180), (80, 20)]
    >>> gw.layers.project(poster, corners, onto=wall).data.shape
    (100, 200)
    """
    geometry = plane_for(layer, options)
    there = geometry if onto is None else LayerGeometry(onto, geometry.axes_from_end)
    operation = Project(there.world_points(corners, "corners"), transparent)
    recipe = operation.recipe_for(geometry.grid, None if onto is None else there.grid)
    return applied(recipe, layer, geometry, options, there)
