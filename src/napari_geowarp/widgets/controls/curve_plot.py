"""A small plot of what each intensity becomes."""

from __future__ import annotations

import numpy as np
from magicgui.widgets import Label
from qtpy.QtCore import QPointF, QRectF, Qt
from qtpy.QtGui import QColor, QPainter, QPen, QPixmap, QPolygonF

from ...core.intensity.tone_curves import TOP, IntensityMap
from ..canvas.markers import PINK

_WIDTH, _HEIGHT, _MARGIN = 200, 130, 17
# Can be read on both of napari's themes.
_GREY = "#8b939e"


class CurvePlot(Label):
    def __init__(self) -> None:
        super().__init__(value="", tooltip="Input runs across, and output up.")
        self.native.setAlignment(Qt.AlignmentFlag.AlignCenter)

    def draw(self, intensity_map: IntensityMap) -> None:
        ratio = self.native.devicePixelRatioF()
        image = QPixmap(round(_WIDTH * ratio), round(_HEIGHT * ratio))
        image.setDevicePixelRatio(ratio)
        image.fill(Qt.GlobalColor.transparent)
        box = QRectF(2 * _MARGIN, 2, _WIDTH - 2 * _MARGIN - 2, _HEIGHT - _MARGIN - 2)
        inputs = np.arange(TOP + 1)
        across, up = inputs / TOP, intensity_map(inputs, TOP, True).clip(0, TOP) / TOP
        points = zip(
            box.left() + box.width() * across, box.bottom() - box.height() * up, strict=True
        )
        painter = QPainter(image)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QColor(_GREY))
        painter.drawRect(box)
        painter.drawLine(box.bottomLeft(), box.topRight())
        painter.drawText(QPointF(box.center().x() - 6, _HEIGHT - 2), "in")
        painter.drawText(QPointF(6, box.center().y()), "out")
        painter.setPen(QPen(QColor(PINK), 2))
        painter.drawPolyline(QPolygonF([QPointF(x, y) for x, y in points]))
        painter.end()
        self.native.setPixmap(image)
