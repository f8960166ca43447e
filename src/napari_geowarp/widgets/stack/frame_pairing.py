"""Two frames of a stack, as the pair picker shows them."""

from __future__ import annotations

import numpy as np
from napari.layers import Layer
from psygnal import Signal

from ...core.geometry.matrix_transform import Transform
from ...core.type_aliases import Floats
from ...layers.functions.stack_alignment import LayerStack
from ...layers.layer_geometry import LayerGeometry
from ...layers.slices import Slice
from ...matching.stacks.manual_corrections import FramePairs
from ...matching.stacks.motion import Motion
from ...picking.fit_summary import Review
from ...picking.pairs import PairPicking
from ...recipes.operations import Warp
from ...recipes.recipe import Recipe
from ..canvas.helper_layers import styled_like
from .state import StackState


class FramePairing:
    """The pairs between a frame and its neighbour, and how they would lay one on the other."""

    reviewed = Signal()

    def __init__(
        self,
        stack: LayerStack,
        state: StackState,
        frames: tuple[int, int],
        position: Floats,
        measured: Floats,
    ) -> None:
        """`position` is the sliders', and `measured` takes the frame's world to its neighbour's."""
        self.frames, self._measured = frames, measured[-3:, -3:]
        self._stack, self._state = stack, state
        self._motion = Motion(stack.model, (1, 1))
        self.geometries = [LayerGeometry(_layer_of(stack, k, position)) for k in frames]
        self.pairs, self.review = PairPicking(), Review()
        self.pairs.names = tuple(f"frame {frame}" for frame in frames)
        if ends := state.pairs.get(frames):
            self.pairs.replace(np.array(ends[0])[:, -2:], np.array(ends[1])[:, -2:])
        self._at_first = self.pairs.state

    def keep(self) -> None:
        """Make the complete pairs the frame's correction, rounded as a script would have them."""
        if self.pairs.state != self._at_first:
            plane = self._stack.plane
            src, dst = (
                plane.from_own_units(np.reshape(plane.tidy_all(ends), (-1, 2))).tolist()
                for ends in self.points
            )
            self._state.set_pairs(self.frames, (src, dst), self._stack.frames.count)

    @property
    def points(self) -> tuple[Floats, Floats]:
        src, dst = np.reshape([pair.ends for pair in self.pairs.used], (-1, 2, 2)).swapaxes(0, 1)
        return src, dst

    @property
    def shown_fit(self) -> Recipe:
        link = self._measured
        if self.pairs.used:
            link = FramePairs(*self.frames, *self.points).link(self._motion, link)
        geometry = self.geometries[0]
        units = geometry.unit, geometry.unit
        return Recipe(Warp(), Transform(link), geometry.grid, geometry.grid, units=units)


def _layer_of(stack: LayerStack, frame: int, position: Floats) -> Layer:
    """Return a flat layer of what the viewer shows of one frame."""
    plane, position = stack.plane, position.copy()
    position[stack.axes.frames] = stack.frames.origin + frame * stack.frames.step
    levels = [pixels for _, pixels in Slice(plane, position).levels]
    return styled_like(
        plane.layer,
        levels if len(levels) > 1 else np.asarray(levels[0]),
        multiscale=len(levels) > 1,
        name=f"frame {frame}",
        affine=plane.to_world.matrix,
        units=(plane.unit, plane.unit),
        axis_labels=[plane.layer.axis_labels[axis] for axis in plane.axes],
    )
