"""A close-up of the image's own pixels, beside the point that is being placed."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from napari.layers import Labels, Layer
from qtpy.QtCore import QEvent, QLineF, Qt
from qtpy.QtGui import QColor, QImage, QPainter, QPen
from qtpy.QtWidgets import QWidget

from ...core.type_aliases import Array, Floats
from ...layers.layer_geometry import LayerGeometry
from ...layers.slices import Slice, slice_index
from ...picking.points import Point
from ..background_work import Background
from .viewport import Viewport, directions

# In screen pixels. The side is odd, so that one pixel is the middle.
_SIDE, _AWAY, _CROSS_GAP = 135, 26, 4
# An image's pixel is shown this large, as far as these least and most magnifications allow.
_PIXEL_SHOWN, _POWERS = 4, (4, 24)
_HEAD_START_SECONDS = 0.01


class Magnifier(QWidget):
    def __init__(self, viewport: Viewport, canvas: Any, failed: Callable[[str], None]) -> None:
        super().__init__(canvas)
        self.pixels: Array = np.zeros((_SIDE, _SIDE, 4), np.uint8)
        self._viewport, self._canvas = viewport, canvas
        self._cut: tuple[Any, Slice] | None = None
        self._background = Background(failed, _HEAD_START_SECONDS)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.setFixedSize(_SIDE, _SIDE)
        self.hide()
        canvas.installEventFilter(self)

    def look(self, layer: Layer, point: Point, cell: int) -> None:
        """Show a layer around a point of the viewport's world."""
        viewport = self._viewport
        geometry = LayerGeometry(layer, viewport.axes, viewport.geometry.unit)
        grid = geometry.grid
        if not grid.holds(point):
            self.put_away()
            return
        power = np.clip(_PIXEL_SHOWN * viewport.screen_pixel / grid.spacing.min(), *_POWERS)
        pixel = viewport.screen_pixel / power
        steps = np.moveaxis(np.indices((_SIDE, _SIDE)), 0, -1) - _SIDE // 2
        places = grid.to_world.inverse(point + steps * pixel * directions(viewport.viewer))
        levels = self._slice(geometry).levels
        sharp = [image for _, image in levels if _spacing(geometry, image) <= 2 * pixel]
        image, row_column = (sharp or [levels[0][1]])[-1], viewport.on_screen(point, cell)

        def done(read: tuple[Array, Array], _: list[str]) -> None:
            self.pixels = _coloured(layer, *read)
            self._show_beside(*row_column)

        self._background.start(lambda: _read(image, (places + 0.5) / grid.shape), done)

    def put_away(self) -> None:
        self._background.cancel()
        self.hide()

    def eventFilter(self, watched: Any, event: Any) -> bool:  # noqa: N802
        if event.type() in (QEvent.Type.Leave, QEvent.Type.Wheel, QEvent.Type.Resize):
            self.put_away()
        return False

    def paintEvent(self, event: Any) -> None:  # noqa: N802
        painter, pixels, middle = QPainter(self), self.pixels.tobytes(), _SIDE / 2
        painter.fillRect(self.rect(), QColor("black"))
        painter.drawImage(0, 0, QImage(pixels, _SIDE, _SIDE, QImage.Format.Format_RGBA8888))
        arms = (middle - 18, middle - _CROSS_GAP - 1), (middle + _CROSS_GAP, middle + 17)
        for colour, width in ("black", 3), ("white", 1):
            painter.setPen(QPen(QColor(colour), width))
            painter.drawRect(1, 1, _SIDE - 3, _SIDE - 3)
            for start, end in arms:
                painter.drawLine(QLineF(start, middle, end, middle))
                painter.drawLine(QLineF(middle, start, middle, end))
        painter.end()

    def _slice(self, geometry: LayerGeometry) -> Slice:
        position = self._viewport.position_in(geometry.layer)
        data, index = geometry.levels[0], slice_index(geometry, position)
        if self._cut is None or self._cut[0] is not data or self._cut[1].index != index:
            self._cut = data, Slice(geometry, position)
        return self._cut[1]

    def _show_beside(self, row: float, column: float) -> None:
        """Stand above and to the left if there is room, clear of the cursor and the badge."""
        top, left = (
            int(at - _AWAY - _SIDE if at > _AWAY + _SIDE else at + _AWAY) for at in (row, column)
        )
        self.move(left, top)
        self.show()
        self.update()


def _spacing(geometry: LayerGeometry, level: Any) -> float:
    return float(np.min(geometry.grid.extent / level.shape[:2]))


def _read(image: Any, fractions: Floats) -> tuple[Array, Array]:
    """Return the pixels at these fractions of an image's sides, and which are inside it."""
    inside = np.asarray(((fractions >= 0) & (fractions < 1)).all(axis=-1))
    last = np.array(image.shape[:2]) - 1
    indices = np.clip(np.floor(fractions * image.shape[:2]), 0, last).astype(int)
    (top, left), (bottom, right) = indices.min(axis=(0, 1)), indices.max(axis=(0, 1)) + 1
    window = np.asarray(image[top:bottom, left:right])
    return window[indices[..., 0] - top, indices[..., 1] - left], inside


def _coloured(layer: Layer, values: Array, inside: Array) -> Array:
    """Return values as the layer shows them, in 8-bit RGBA."""
    if isinstance(layer, Labels):
        colours = layer.colormap.map(values.view(np.uint8) if values.dtype == bool else values)
    else:
        low, high = layer.contrast_limits
        colours = np.nan_to_num(np.clip((values.astype(float) - low) / (high - low), 0, 1))
        colours **= layer.gamma
        if not layer.rgb:
            colours = layer.colormap.map(colours.ravel()).reshape(*inside.shape, 4)
    opacity = inside * (colours[..., 3] if colours.shape[-1] == 4 else 1)
    result: Array = np.rint(255 * np.dstack([colours[..., :3], opacity])).astype(np.uint8)
    return result
