"""Draw picked points, and lines between them, at a constant size on screen."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from napari.layers import Points, Vectors

from ..picking.points import Point
from .space import Space

# Stands out on paper, on tissue and on black.
PINK = "#ff2d95"
GRAB_RADIUS = 10
_DIAMETER = 17


class Markers:
    """Numbered rings, which leave the picked spot itself in view."""

    def __init__(self, space: Space, name: str) -> None:
        self._space = space
        self.layer = Points(
            space.embed_points(np.empty((0, 2))),
            ndim=-min(space.axes),
            face_color="#00000030",
            canvas_size_limits=(_DIAMETER, 2 * _DIAMETER),
            blending="translucent_no_depth",
            **space.helper_arguments(name),
        )
        # The widget handles the mouse; napari's own tools would edit only the drawing.
        self.layer.events.mode.connect(lambda: setattr(self.layer, "mode", "pan_zoom"))
        self._shown: object = None

    def show(
        self,
        points: Sequence[Point],
        labels: Sequence[str],
        colours: Sequence[str] | None = None,
        sizes: Sequence[float] | None = None,
    ) -> None:
        """Draw the points, with `sizes` relative to the usual one."""
        layer, pixel = self.layer, self._space.screen_pixel
        data = self._space.embed_points(np.array(points))
        state = data.tolist(), labels, colours, sizes, pixel
        if state == self._shown:
            return
        self._shown = state
        layer.data = data
        layer.selected_data = set()
        if not points:
            return
        colours = list(colours or [PINK] * len(points))
        layer.size = _DIAMETER * pixel * np.array(sizes or 1)
        layer.border_color, layer.border_width = colours, 0.16
        offset = np.zeros(layer.ndim)
        offset[list(self._space.axes)] = -15 * pixel, 15 * pixel
        layer.text = {
            "string": {"array": list(labels), "default": ""},
            "color": {"array": colours, "default": PINK},
            "size": 12,
            "translation": offset,
            "blending": "translucent_no_depth",
        }


class Outline:
    def __init__(self, space: Space, name: str) -> None:
        self._space = space
        self.layer = Vectors(
            ndim=-min(space.axes),
            vector_style="line",
            edge_color=PINK,
            opacity=0.8,
            blending="translucent_no_depth",
            **space.helper_arguments(name),
        )

    def show(self, points: Sequence[Point], *, closed: bool) -> None:
        vertices = self._space.embed_points(np.array(points))
        sides = np.stack([vertices, np.roll(vertices, -1, axis=0) - vertices], axis=1)
        self.layer.data = sides if closed else sides[:-1]
        self.layer.edge_width = 1.5 * self._space.screen_pixel
        if len(self.layer.data):
            self.layer.edge_color = PINK
