"""Show a deformation: draw on the moving image the grid that will come out as squares."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....core.geometry.coordinate_transform import CoordinateTransform
from ....core.type_aliases import Floats
from ....data.grid import Grid
from ...canvas.markers import Lines
from ...canvas.viewport import Viewport
from .image_views import ImageView

_SQUARES, _STEPS_A_SQUARE = 12, 3
_COLOUR = "#0090ff"


class DeformationOverlay:
    def __init__(self, viewport: Viewport, sides: Sequence[ImageView]) -> None:
        self._sides, self._straight = sides, np.array(_grid_lines(viewport.geometry.grid))
        self._lines = Lines(viewport, "Deformation grid", _COLOUR)
        self.layer = self._lines.layer

    def show(self, fit: CoordinateTransform | None) -> None:
        """Draw the grid, unless the fit is a matrix, which keeps straight lines straight."""
        (moving, reference), ends = self._sides, np.empty((2, 0, 2))
        if fit is not None and fit.as_matrix() is None:
            ends = moving.all_shown(fit.inverse(reference.all_picked(self._straight)))
        self._lines.show(ends[0], ends[1], width=1)


def _grid_lines(reference: Grid) -> tuple[Floats, Floats]:
    """Return the starts and the ends of short steps along a grid of squares over an image."""
    counts = np.maximum(np.rint(_SQUARES * reference.extent / reference.extent.max()), 1)
    nodes = np.moveaxis(np.indices(counts.astype(int) * _STEPS_A_SQUARE + 1), 0, -1)
    points = reference.to_world(nodes / (counts * _STEPS_A_SQUARE) * reference.shape - 0.5)
    lines = points[::_STEPS_A_SQUARE], points.swapaxes(0, 1)[::_STEPS_A_SQUARE]
    starts, ends = (
        np.vstack([line[:, part].reshape(-1, 2) for line in lines])
        for part in (slice(-1), slice(1, None))
    )
    return starts, ends
