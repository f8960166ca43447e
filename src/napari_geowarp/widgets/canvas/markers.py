"""Draw picked points, and lines between them, at a constant size on screen."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from napari.layers import Points, Vectors
from napari.utils.color import ColorArray

from ...core.type_aliases import Floats
from ...data.grid import Grid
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
GRAB_RADIUS, CHOSEN_SIZE = 10, 1.4
# In screen pixels: a ring, its dark edge on either side, its centre mark, and its badge.
_RING, _EDGE, _DOT, _BADGE = 18, 1, 4, 16
_STROKE, _LETTER = 2.2, 8
_FAINT = 0.35
_CROWD = 40


def colour_of(pair: Pair) -> str:
    return _PAIR_COLOURS[(pair.number - 1) % len(_PAIR_COLOURS)] if pair.enabled else "#9aa0a6"


class Mark(NamedTuple):
    point: Point
    label: str
    colour: str = PINK
    size: float = 1
    is_faint: bool = False


def uncrowded(marks: Sequence[Mark], view: Grid) -> Sequence[Mark]:
    """Return the ordinary marks small and without badges, if so many would hide the image."""
    if len(marks) <= _CROWD:
        return marks
    points, (first, last) = np.array([mark.point for mark in marks]), view.corners[::2]
    if ((points >= first) & (points <= last)).all(axis=1).sum() <= _CROWD:
        return marks
    return [mark._replace(label="", size=0.6) if mark.size == 1 else mark for mark in marks]


class Markers:
    """Rings with a centre mark and a numbered badge, edged in black to read on white."""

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
        self._pixel = 0.0

    def show(self, marks: Sequence[Mark]) -> None:
        layer, pixel, count = self.layer, self._viewport.screen_pixel, len(marks)
        centres = np.reshape([mark.point for mark in marks], (-1, 2))
        rings = _RING * np.array([mark.size for mark in marks])
        discs = np.array([max(_BADGE, _LETTER * len(mark.label)) for mark in marks])
        badges = centres + np.outer((rings + discs) * pixel, (-0.4, 0.4))
        # Each mark is four of napari's points: the ring's edge, the ring, the dot and the badge.
        data = self._viewport.embed_points(np.vstack([centres, centres, centres, badges]))
        # Each assignment redraws the layer, so a drag sets only the positions.
        _set_data(layer, data)
        style = [mark[1:] for mark in marks]
        is_styled, is_sized = style == self._style, pixel == self._pixel
        self._style, self._pixel = style, pixel
        if not marks or (is_styled and is_sized):
            return
        sizes = np.concatenate([rings + 2 * _EDGE, rings, np.full(count, _DOT), discs])
        layer.size = sizes * pixel
        if not is_styled:
            widths = np.repeat([_STROKE + 2 * _EDGE, _STROKE, _EDGE, _EDGE], count)
            layer.border_width = widths / sizes
            self._paint(marks)

    def _paint(self, marks: Sequence[Mark]) -> None:
        layer, bright = self.layer, np.array(ColorArray([mark.colour for mark in marks]))
        bright[[mark.is_faint for mark in marks], 3] = _FAINT
        dark = bright * (0, 0, 0, 1)
        layer.selected_data = set()
        badged = np.array([[bool(mark.label)] for mark in marks])
        layer.face_color = np.vstack([0 * dark, 0 * dark, bright, bright * badged])
        layer.border_color = np.vstack([dark, bright, dark, dark * badged])
        labels = [""] * 3 * len(marks) + [mark.label for mark in marks]
        layer.text = {
            "string": {"array": labels, "default": ""},
            "color": "black",
            "size": 8,
            "blending": "translucent_no_depth",
        }


class Lines:
    def __init__(self, viewport: Viewport, name: str, colour: str = PINK) -> None:
        self._viewport, self._colour = viewport, colour
        self.layer = Vectors(
            ndim=-min(viewport.axes),
            vector_style="line",
            edge_color=colour,
            opacity=0.8,
            blending="translucent_no_depth",
            **viewport.helper_arguments(name),
        )

    def show(self, starts: Floats, ends: Floats, width: float = 1.5) -> None:
        """Draw a straight line, `width` screen pixels wide, from each start to its end."""
        layer, width = self.layer, width * self._viewport.screen_pixel
        starts, ends = map(self._viewport.embed_points, (starts, ends))
        data, was_empty = np.stack([starts, ends - starts], axis=1), not len(layer.data)
        _set_data(layer, data)
        if len(data) and layer.edge_width != width:
            layer.edge_width = width
        if len(data) and was_empty:
            layer.edge_color = self._colour


def _set_data(layer: Points | Vectors, data: Floats) -> None:
    if not np.array_equal(data, layer.data):
        # It is drawn all the same, and the viewer is spared working out its sliders again.
        with layer.events.data.blocker():
            layer.data = data
