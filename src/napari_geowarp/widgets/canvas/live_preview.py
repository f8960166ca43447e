"""A helper layer that shows a recipe's result as it is edited."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from napari.layers import Layer

from ...core.geometry.matrix_transform import Transform, affine
from ...core.type_aliases import Array
from ...data.grid import Grid
from ...layers.layer_geometry import LayerGeometry
from ...layers.results.lineage import resampled_from
from ...layers.slices import Slice, at_most, slice_index
from ...recipes.apply_to_image import options_for
from ...recipes.recipe import Recipe
from ...units import conversion
from ..background_work import Background
from .helper_layers import styled_like
from .viewport import Viewport

_LONGEST_SIDE = 900
# A busy GUI thread holds the GIL, which slows the rendering. So the GUI waits this long,
# and most previews are then ready for the same frame as the edit.
_HEAD_START_SECONDS = 0.05


class LivePreview:
    def __init__(
        self,
        viewport: Viewport,
        source: Layer,
        failed: Callable[[str], None],
        name: str = "Preview",
    ) -> None:
        self._viewport, self._source = viewport, source
        self._slice: Slice | None = None
        self._background = Background(failed, _HEAD_START_SECONDS)
        self._is_blank = True
        channels = (4,) if getattr(source, "rgb", False) else ()
        self._blank = np.zeros((2, 2, *channels), source.dtype)
        self.layer = styled_like(
            source,
            viewport.embed_image(self._blank),
            affine=viewport.embed_grid(self._speck),
            **viewport.helper_arguments(name),
        )

    @property
    def is_busy(self) -> bool:
        return self._background.is_busy

    def show(
        self, recipe: Recipe | None, grid: Grid | None = None, depth: float | None = None
    ) -> None:
        """Render a reduced copy of the recipe's result, or an overlay of it on `grid`.

        Of a volume it is the section at a `depth` of the result's world, or else at the slider.
        """
        if recipe is None:
            self._clear()
            return
        layer, whole = resampled_from(
            self._source, recipe, self._viewport.viewer.layers, quick=True
        )
        source = self._slice_for(layer, whole)
        recipe = whole.passes(source.grid)[0]
        options = options_for(
            recipe, source.plane.image, source.plane.axes, transparent=grid is not None
        )
        if recipe.target.ndim == 2:
            shown = target = grid or at_most(recipe.target, _LONGEST_SIDE)
        else:
            shown, target = self._section(recipe, grid, depth)
        self._is_blank = False
        self._background.start(
            lambda: source.render(recipe, target, options),
            lambda image, _: self._draw(image if target is shown else image[0], shown),
        )

    def _slice_for(self, layer: Layer, recipe: Recipe) -> Slice:
        axes = self._viewport.axes if recipe.target.ndim == 2 else recipe.axes
        position, kept = self._viewport.position_in(layer), self._slice
        is_alike = (
            kept is not None and kept.plane.layer is layer and kept.plane.axes_from_end == axes
        )
        if not (kept and is_alike and kept.index == slice_index(kept.plane, position)):
            kept = self._slice = Slice(LayerGeometry(layer, axes, recipe.units[0]), position)
        return kept

    def _section(self, recipe: Recipe, grid: Grid | None, depth: float | None) -> tuple[Grid, Grid]:
        """Return a section's grid on the canvas, and as a slab of the result's volume."""
        viewport, volume, unit = self._viewport, recipe.target, recipe.units[1]
        shown = [recipe.axes.index(axis) for axis in viewport.axes]
        across, factor = 3 - sum(shown), conversion(viewport.geometry.unit, unit)
        if grid is None:
            flat = Transform(volume.to_world.matrix[np.ix_([*shown, 3], [*shown, 3])])
            whole = Grid(tuple(volume.shape[axis] for axis in shown), flat)
            grid = at_most(whole.in_unit(1 / factor), _LONGEST_SIDE)
        if depth is None:
            layer, axis = viewport.geometry.layer, recipe.axes[across]
            depth = viewport.position_in(layer)[axis] * conversion(str(layer.units[axis]), unit)
        slab = grid.in_unit(factor).at_depth(depth, volume.spacing[across])
        return grid, slab.moved(affine(np.eye(3)[:, [across, *shown]], np.zeros(3)))

    def _clear(self) -> None:
        self._background.cancel()
        if not self._is_blank:
            self._is_blank = True
            self._draw(self._blank, self._speck)

    def stop(self) -> None:
        self._background.cancel()

    @property
    def _speck(self) -> Grid:
        """A grid too small to see. A hidden layer would lose its cell of the canvas."""
        grid = self._viewport.geometry.grid
        return Grid.upright((2, 2), 1e-3 * grid.spacing.min(), grid.middle)

    def _draw(self, image: Array, grid: Grid) -> None:
        self.layer.data = self._viewport.embed_image(image)
        placement = self._viewport.embed_grid(grid)
        if not np.array_equal(placement, self.layer.affine.affine_matrix):
            self.layer.affine = placement
