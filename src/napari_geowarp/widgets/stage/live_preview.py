"""A helper layer that shows a recipe's result as it is edited."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from napari.layers import Image, Labels, Layer

from ...core.aliases import Array
from ...layers.plane import Plane
from ...layers.results.look import look_of
from ...layers.results.rasters import options_for
from ...layers.slices import Slice, at_most, slice_index
from ...recipes.grid import Grid
from ...recipes.recipe import Recipe
from ..background import Background
from .viewport import Viewport

_LONGEST_SIDE = 900
# A busy GUI thread starves the rendering of the interpreter's lock. Given this long,
# most previews are ready for the same frame as the edit.
_HEAD_START_SECONDS = 0.025
_STYLE = "colormap", "contrast_limits", "gamma", "interpolation2d", "opacity", "rgb"


class LivePreview:
    def __init__(
        self,
        viewport: Viewport,
        source: Layer,
        failed: Callable[[str], None],
        name: str = "Preview",
    ) -> None:
        self._viewport, self._plane = viewport, Plane(source, viewport.axes)
        self._slice: Slice | None = None
        self._background = Background(failed, _HEAD_START_SECONDS)
        self._is_blank = True
        look = look_of(source)
        style = {name: look[name] for name in _STYLE if name in look}
        channels = (4,) if style.get("rgb") else ()
        self._blank = np.zeros((2, 2, *channels), source.dtype)
        data, affine = viewport.embed_image(self._blank, self._speck)
        kind = Labels if isinstance(source, Labels) else Image
        self.layer = kind(data, affine=affine, **style, **viewport.helper_arguments(name))
        self.layer.editable = False

    @property
    def is_busy(self) -> bool:
        return self._background.is_busy

    def show(self, recipe: Recipe | None, grid: Grid | None = None) -> None:
        """Render a reduced copy of the recipe's result, or an overlay of it on `grid`."""
        if recipe is None:
            self._clear()
            return
        position = self._viewport.position_in(self._plane.layer)
        if self._slice is None or self._slice.index != slice_index(self._plane, position):
            self._slice = Slice(self._plane, position)
        source, target = self._slice, grid or at_most(recipe.target, _LONGEST_SIDE)
        options = options_for(recipe, self._plane, transparent=grid is not None)
        self._is_blank = False
        self._background.start(
            lambda: source.render(recipe, target, options),
            lambda image, _: self._draw(image, target),
        )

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
        grid = self._viewport.plane.grid
        return Grid.upright((2, 2), 1e-3 * grid.spacing.min(), grid.middle)

    def _draw(self, image: Array, grid: Grid) -> None:
        data, affine = self._viewport.embed_image(image, grid)
        self.layer.data = data
        if not np.array_equal(affine, self.layer.affine.affine_matrix):
            self.layer.affine = affine
