"""A volume shown one slice at a time."""

from __future__ import annotations

import numpy as np
from napari.layers import Layer
from psygnal import Signal

from ....core.geometry.matrix_transform import scale_by
from ....core.type_aliases import Array, Floats
from ....data.grid import Grid
from ....layers.layer_geometry import LayerGeometry, tilted_toward
from ....layers.slices import Slice, slice_index
from ....picking.points import Point
from ...canvas.helper_layers import styled_like
from ...canvas.viewport import Viewport
from .image_views import ImageView


class VolumeView(ImageView):
    """Its slices are those of its data, so one that napari finds tilted can be picked on too.

    The reference's slice is the one that napari's slider is at.
    """

    slice_changed = Signal(int)

    def __init__(self, viewport: Viewport, geometry: LayerGeometry, name: str) -> None:
        self._shown_axes = [geometry.axes_from_end.index(axis) for axis in viewport.axes]
        self._across = 3 - sum(self._shown_axes)
        self._grid, self._is_reference = geometry.grid, geometry.layer is viewport.geometry.layer
        self.count: int = self._grid.shape[self._across]
        self.index: int = self.count // 2
        self._cut_at: object = None
        super().__init__(viewport, geometry, name)
        self.follow_viewer()

    @property
    def depth(self) -> float:
        """Where the slice lies in the world, if the volume is upright."""
        return float(self._lifted(self._flat.middle)[self._across])

    def is_on_show(self, point: Point) -> bool:
        return self._index_of(point) == self.index

    def show_slice_of(self, point: Point) -> None:
        self.show_slice(self._index_of(point))

    def show_slice(self, index: int) -> None:
        if index == self.index:
            return
        self.index = index
        if self._is_reference:
            axis = self.geometry.axes_from_end[self._across]
            self._viewport.slide_to(axis, self.depth, self.geometry.unit)
        self._recut()

    def follow_viewer(self) -> None:
        if self._is_reference:
            position = self._viewport.position_in(self.geometry.layer)
            self.index = slice_index(self._viewport.geometry, position)[
                self.geometry.axes[self._across]
            ]
        self._recut()

    def _index_of(self, point: Point) -> int:
        depth = self._grid.to_world.inverse(point)[self._across]
        return int(np.clip(np.rint(depth), 0, self.count - 1))

    def _flat_grid(self) -> Grid:
        if not tilted_toward(self.geometry.matrix, self._viewport.axes):
            return LayerGeometry(self.geometry.layer, self._viewport.axes).grid
        shape = tuple(self._grid.shape[axis] for axis in self._shown_axes)
        return Grid(shape, scale_by(self._grid.spacing[self._shown_axes]))

    def _flattened(self, points: Point | Floats) -> Floats:
        return self._flat.to_world(self._grid.to_world.inverse(points)[..., self._shown_axes])

    def _lifted(self, flat: Floats) -> Floats:
        voxel = np.full((*flat.shape[:-1], 3), float(self.index))
        voxel[..., self._shown_axes] = self._flat.to_world.inverse(flat)
        return self._grid.to_world(voxel)

    def _display_layer(self, name: str) -> Layer:
        source = self.geometry.layer
        return styled_like(
            source,
            self._cut(),
            affine=self._affine(),
            multiscale=source.multiscale,
            **self._viewport.helper_arguments(name),
        )

    def _affine(self) -> Floats:
        return self._viewport.embed_grid(self._flat.moved(self._to_shown))

    def _cut(self) -> Array | list[Array]:
        viewport, cuts = self._viewport, []
        for _, volume in Slice(self.geometry, viewport.position_in(self.geometry.layer)).levels:
            index = self.index * volume.shape[self._across] // self.count
            order = self._across, *self._shown_axes, *range(3, volume.ndim)
            cuts.append(viewport.embed_image(volume.transpose(order)[index]))
        return cuts if self.geometry.layer.multiscale else cuts[0]

    def _recut(self) -> None:
        position = self._viewport.position_in(self.geometry.layer)
        cut_at = self.index, slice_index(self.geometry, position)
        if cut_at != self._cut_at:
            self._cut_at, self.layer.data = cut_at, self._cut()
            self.slice_changed.emit(self.index)
        if not np.array_equal(affine := self._affine(), self.layer.affine.affine_matrix):
            self.layer.affine = affine
