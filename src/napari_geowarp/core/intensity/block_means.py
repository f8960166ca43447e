"""Cut an image into blocks of whole pixels: their means, and those means spread out again."""

from __future__ import annotations

import numpy as np

from ..geometry.pixel_grid import axis_map
from ..interpolation.options import Settings
from ..resampling.separable import SeparablePlan
from ..type_aliases import Array, Shape


class _BlockMeans:
    """A pixel belongs to the block that holds its centre, which is what `nearest` shows there."""

    def __init__(self, size: int, blocks: int) -> None:
        self._size, self._blocks = size, blocks
        self.step = axis_map(size, blocks, "center").step

    def _starts(self, span: range) -> Array:
        blocks = np.arange(span.start, span.stop + 1)
        result: Array = -((self._blocks - 2 * blocks * self._size) // (2 * self._blocks))
        return result

    def needs(self, span: range) -> range:
        starts = self._starts(span)
        return range(starts[0], starts[-1])

    def apply(self, pixels: Array, span: range) -> Array:
        starts = self._starts(span)
        sums = np.add.reduceat(pixels, starts[:-1] - starts[0], axis=1)
        result: Array = (sums / np.diff(starts)[:, None]).swapaxes(1, 2)
        return result


def means_plan(settings: Settings, blocks: Shape) -> SeparablePlan:
    return SeparablePlan(settings, blocks, list(map(_BlockMeans, settings.plane, blocks)))
