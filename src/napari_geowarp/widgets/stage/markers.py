"""Draw picked points, and lines between them, at a constant size on screen."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from napari.layers import Points, Vectors

from ...picking.pairs import Pair
from ...picking.points import Point
from .viewport import Viewport

# Stands out on paper, on tissue and on black.
PINK = "#ff2d95"
_PAIR_COLOURS = (
    "#ff6bb5",
    "#00d5ff",
    "#ffd400",
    "#19e35a",
    "#ff8f3a",
    "#c79bff",
    "#ffffff",
    "#7aabff",
)
GRAB_RADIUS = 10
_DIAMETER, _BADGE = 16, 16


def colour_of(pair: Pair) -> str:
    return _PAIR_COLOURS[(pair.number - 1) % len(_PAIR_COLOURS)] if pair.enabled else "#9aa0a6"


class Markers:
    """Rings, which leave the picked spot in view, each with its number on a badge beside it."""

    def __init__(self, viewport: Viewport, name: str) -> None:
        self._viewport = viewport
        self.layer = Points(
            viewport.embed_points(np.empty((0, 2))),
            ndim=-min(viewport.axes),
            blending="translucent_no_depth",
            **viewport.helper_arguments(name),
        )
        # The widget handles the mouse; napari's own tools would edit only the drawing.
        self.layer.events.mode.connect(lambda: setattr(self.layer, "mode", "pan_zoom"))
        self._style: object = None

    def show(
        self,
        points: Sequence[Point],
        labels: Sequence[str],
        colours: Sequence[str] | None = None,
        sizes: Sequence[float] | None = None,
    ) -> None:
        """Draw the points, with `sizes` relative to the usual one."""
        layer, pixel = self.layer, self._viewport.screen_pixel
        rings = np.reshape(points, (-1, 2))
        diameters = _DIAMETER * pixel * np.array(sizes or [1] * len(rings))
        badges = rings + np.outer(diameters + _BADGE * pixel, (-0.4, 0.4))
        data = self._viewport.embed_points(np.vstack([rings, badges]))
        # Each assignment redraws the layer, so a drag sets only the positions.
        if not np.array_equal(data, layer.data):
            layer.data = data
        style = pixel, labels, colours, sizes
        is_styled, self._style = style == self._style, style
        if is_styled or not points:
            return
        layer.selected_data = set()
        count, colours = len(points), list(colours or [PINK] * len(points))
        layer.size = np.concatenate([diameters, np.full(count, _BADGE * pixel)])
        layer.face_color = ["#00000020"] * count + colours
        layer.border_color, layer.border_width = colours * 2, 0.14
        layer.text = {
            "string": {"array": [""] * count + list(labels), "default": ""},
            "color": "black",
            "size": 8,
            "blending": "translucent_no_depth",
        }


class Outline:
    def __init__(self, viewport: Viewport, name: str) -> None:
        self._viewport = viewport
        self.layer = Vectors(
            ndim=-min(viewport.axes),
            vector_style="line",
            edge_color=PINK,
            opacity=0.8,
            blending="translucent_no_depth",
            **viewport.helper_arguments(name),
        )

    def show(self, points: Sequence[Point], *, closed: bool) -> None:
        vertices = self._viewport.embed_points(np.array(points))
        sides = np.stack([vertices, np.roll(vertices, -1, axis=0) - vertices], axis=1)
        self.layer.data = sides if closed else sides[:-1]
        self.layer.edge_width = 1.5 * self._viewport.screen_pixel
        if len(self.layer.data):
            self.layer.edge_color = PINK
