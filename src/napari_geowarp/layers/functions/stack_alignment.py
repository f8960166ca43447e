"""Align every frame of a layer to one of them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Unpack

import numpy as np
from napari.layers import Layer
from numpy.typing import ArrayLike

from ...arrays.inputs import letter_for
from ...core import checks
from ...core.errors import GeowarpError
from ...core.interpolation.options import Options, check_names, documents_options
from ...data.frame_axis import FrameAxis
from ...matching.stacks.manual_corrections import PairsByFrames
from ...recipes.frame_canvases import CANVASES
from ...recipes.stack_measuring import MeasuredStack, StackAxes
from ..layer_geometry import LayerGeometry, image_plane, supported
from ..regions import region_of
from .shared_steps import applied, geometry_for


@documents_options
def align_stack(
    layer: Layer,
    model: str = "translation",
    *,
    axis: int | None = None,
    reference: int = 0,
    canvas: str = "reference",
    channel: int | None = None,
    region: Layer | ArrayLike | None = None,
    fixed_pattern: bool = False,
    exclude: Iterable[int] = (),
    pairs: PairsByFrames | None = None,
    **options: Unpack[Options],
) -> Layer:
    """Move each frame of a time-lapse, or each of a series of sections, onto one of them.

    The result's recipe holds every frame's transform, so `replay` moves other channels, masks
    and points alike. A warning names any frame that could not be matched.

    Parameters
    ----------
    layer : Image or Labels
    model : str
        ``"translation"``, ``"rigid"``, ``"similarity"`` or ``"affine"``. Volumes over time
        are translated in 3D, unless `axes` names two. Other models move their planes alike.
    axis : int, optional
        The axis of the frames. By default it is time, or else the first that is not channels.
    reference : int
        The frame that stays where it is.
    canvas : str
        ``"reference"``; ``"intersection"``, which all frames cover; or ``"union"``,
        which holds them all.
    channel : int, optional
        The channel to measure on, if the layer has several. By default it is their mean.
    region : Shapes, Labels or two corners, optional
        Measure only in this part of each frame. Corners are in the world.
    fixed_pattern, exclude, pairs
        As in `napari_geowarp.estimate_stack`. The points of `pairs` are in the world.

    Returns
    -------
    Layer
        A new layer of the same kind, with its recipe in ``metadata["geowarp"]``.

    Examples
    --------
    >>> from napari.layers import Image, Points
    >>> scene = np.random.default_rng(0).random((80, 80))
    >>> movie = Image(np.array([scene[i : i + 64, :64] for i in (0, 2, 5)]))
    >>> recipe = gw.layers.align_stack(movie).metadata["geowarp"]
    >>> gw.layers.replay(recipe, Points([(1, 10, 10), (2, 10, 10)])).data.round(1)
    array([[ 1., 12., 10.],
           [ 2., 15., 10.]])
    """
    check_names(options)
    checks.choice(canvas, "canvas", CANVASES)
    stack = LayerStack(layer, model, axis, options.get("axes"))
    geometry_for(layer, options)  # which refuses, before the work, options that would blend IDs
    measured = stack.measure(channel=channel, region=region, fixed_pattern=fixed_pattern)
    recipe = measured.recipe(reference, canvas, exclude, stack.in_world(pairs))
    return applied(recipe, layer, stack.geometry, options)


class LayerStack:
    """A layer as a stack of frames. Nothing is read until it is measured."""

    def __init__(
        self, layer: Layer, model: str, axis: int | None = None, axes: Sequence[int] | None = None
    ) -> None:
        layer = supported(layer)
        given = image_plane(layer, (-2, -1) if axes is None else axes, "stack")
        named = (letter_for(label) or "Q" for label in layer.axis_labels)
        letters = (
            "".join(k if k in "TZC" else "Q" for k in named) + given.image.letters[layer.ndim :]
        )
        self.model, self.shape = model, tuple(given.image.data.shape)
        self.axes = StackAxes.choose(
            letters,
            self.shape,
            given.axes,
            None if axis is None else _checked_axis(axis, layer),
            adds_depth=axes is None and model == "translation",
        )
        self.geometry = geometry = LayerGeometry(layer, self.axes.moving)
        along = self.axes.frames
        origin, step = geometry.matrix[along, [-1, along]].tolist()
        count, unit = int(self.shape[along]), str(layer.units[along])
        self.frames = FrameAxis(along - layer.ndim, count, letters[along], origin, step or 1, unit)

    def measure(
        self,
        channel: int | None = None,
        region: Layer | ArrayLike | None = None,
        fixed_pattern: bool = False,
    ) -> MeasuredStack:
        geometry = self.geometry
        return MeasuredStack(
            geometry.image,
            self.axes,
            geometry.grid,
            self.frames,
            self.model,
            fixed_pattern=fixed_pattern,
            channel=channel,
            region=None if region is None else region_of(region, self.plane),
        )

    @property
    def plane(self) -> LayerGeometry:
        return LayerGeometry(self.geometry.layer, self.axes.moving[-2:])

    def in_world(self, pairs: Any) -> Any:
        """Return corrections in one unit. What is malformed is left for the checks that follow."""

        def converted(points: ArrayLike) -> ArrayLike:
            given = checks.points(points, "pairs", ndim=None)
            own = self.plane if given.shape[1] == 2 else self.geometry
            return own.world_points(given, "pairs")

        if not isinstance(pairs, Mapping) or not all(map(np.iterable, pairs.values())):
            return pairs
        return {frames: tuple(map(converted, ends)) for frames, ends in pairs.items()}


def _checked_axis(axis: object, layer: Layer) -> int:
    if not isinstance(axis, int | np.integer) or not -layer.ndim <= axis < layer.ndim:
        raise GeowarpError(
            f"The axis must be one of the {layer.ndim} of {layer.name!r}, not {checks.show(axis)}."
        )
    return int(axis % layer.ndim)
