"""Change the intensities of an Image layer."""

from __future__ import annotations

from collections.abc import Sequence

from napari.layers import Layer

from ...core.intensity.pointwise import Range
from ...core.type_aliases import Shape
from ...recipes.operations import Pixelate, Quantize, Tone
from ...recipes.operations.intensity import Adjustment
from ..layer_data import require_image
from .shared_steps import applied, plane_for


def pixelate(layer: Layer, shape: Shape, *, axes: Sequence[int] | None = None) -> Layer:
    """Show an Image layer as the means of blocks of pixels.

    Parameters
    ----------
    layer : Image
    shape : (int, int)
        The number of blocks down and across.
    axes : (int, int), optional
        The axes of the rows and the columns.

    Returns
    -------
    Layer
        A new layer of the same kind, with its recipe in ``metadata["geowarp"]``.

    Examples
    --------
    >>> from napari.layers import Image
    >>> gw.layers.pixelate(Image(np.eye(8), name="cells"), (2, 2)).name
    'cells pixelated to 2×2'
    """
    return _adjusted(Pixelate(shape), layer, axes)


def quantize(
    layer: Layer,
    levels: int,
    *,
    value_range: Range | None = None,
    axes: Sequence[int] | None = None,
) -> Layer:
    """Reduce an Image layer to a few levels, as `napari_geowarp.quantize` does.

    Parameters
    ----------
    layer : Image
    levels : int
        How many evenly spaced values remain.
    value_range : (float, float), optional
        The values that the levels span. For a lazy layer that is not of unsigned integers,
        the default is the range of its contrast slider.
    axes : (int, int), optional
        The axes of the rows and the columns.

    Returns
    -------
    Layer
        A new layer of the same kind, with its recipe in ``metadata["geowarp"]``.

    Examples
    --------
    >>> from napari.layers import Image
    >>> gw.layers.quantize(Image(np.eye(8), name="cells"), 4).name
    'cells quantized to 4 levels'
    """
    return _adjusted(Quantize(levels, value_range), layer, axes)


def tone(
    layer: Layer,
    curve: str,
    *,
    value_range: Range | None = None,
    axes: Sequence[int] | None = None,
    **constants: float,
) -> Layer:
    """Pass an Image layer through a curve, as `napari_geowarp.tone` does.

    Parameters
    ----------
    layer : Image
    curve, **constants
        As in `napari_geowarp.tone`.
    value_range, axes
        As in `quantize`.

    Returns
    -------
    Layer
        A new layer of the same kind, with its recipe in ``metadata["geowarp"]``.

    Examples
    --------
    >>> from napari.layers import Image
    >>> gw.layers.tone(Image(np.eye(8), name="cells"), "stretch", a=50).name
    'cells toned (stretch)'
    """
    return _adjusted(Tone(curve, constants, value_range), layer, axes)


def _adjusted(operation: Adjustment, layer: Layer, axes: Sequence[int] | None) -> Layer:
    plane = plane_for(layer, {"axes": axes})
    require_image(plane.layer)
    return applied(operation.recipe_for(plane.grid), layer, plane, {})
