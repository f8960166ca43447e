"""Show a bend: draw on the moving image the net of lines that will come out as squares."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qtpy.QtCore import QTimer

from ...core.geometry.thin_plate_spline import ThinPlate
from ...core.geometry.transform_protocol import CoordinateTransform
from ...core.type_aliases import Floats
from ...recipes.grid import Grid
from ..canvas.markers import Lines
from ..canvas.viewport import Viewport
from .image_views import Side

_SQUARES, _STEPS_A_SQUARE = 12, 3
_COLOUR = "#0090ff"
# napari takes as long over these lines as over all the rest, so they wait for a pause.
_PAUSE_MILLISECONDS = 250


class DeformationOverlay:
    def __init__(self, viewport: Viewport, sides: Sequence[Side]) -> None:
        self._sides, self._straight = sides, np.array(_net(viewport.plane.grid))
        self._lines = Lines(viewport, "Bend", _COLOUR)
        self.layer = self._lines.layer
        self._fit: CoordinateTransform | None = None
        self._timer = QTimer()
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._draw)

    def show(self, fit: CoordinateTransform | None) -> None:
        """Draw a fit's bend, or nothing if it has none."""
        self._fit = fit
        self._timer.start(_PAUSE_MILLISECONDS)

    def stop(self) -> None:
        self._timer.stop()

    def _draw(self) -> None:
        (moving, reference), ends = self._sides, np.empty((2, 0, 2))
        if isinstance(self._fit, ThinPlate):
            ends = moving.all_shown(self._fit.inverse(reference.all_picked(self._straight)))
        self._lines.show(ends[0], ends[1], width=1)


def _net(reference: Grid) -> tuple[Floats, Floats]:
    """Return the starts and the ends of short steps along a net of squares over an image."""
    counts = np.maximum(np.rint(_SQUARES * reference.extent / reference.extent.max()), 1)
    lattice = np.moveaxis(np.indices(counts.astype(int) * _STEPS_A_SQUARE + 1), 0, -1)
    points = reference.to_world(lattice / (counts * _STEPS_A_SQUARE) * reference.shape - 0.5)
    lines = points[::_STEPS_A_SQUARE], points.swapaxes(0, 1)[::_STEPS_A_SQUARE]
    starts, ends = (
        np.vstack([line[:, part].reshape(-1, 2) for line in lines])
        for part in (slice(-1), slice(1, None))
    )
    return starts, ends
