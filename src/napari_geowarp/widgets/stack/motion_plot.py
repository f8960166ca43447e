"""A plot of each frame's shift and angle. A click or a drag chooses a frame."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from magicgui.widgets import Label
from qtpy.QtCore import QEvent, QPointF, QRectF, Qt
from qtpy.QtGui import QColor, QPainter, QPen, QPolygonF
from qtpy.QtWidgets import QSizePolicy

from ...core.type_aliases import Floats
from ...recipes.frame_motion import FrameMotion
from ..controls.basic import EventFilter

_LEFT_MARGIN, _LINE = 40, 16
_SHIFT_HEIGHT, _ANGLE_HEIGHT = 90, 50
# All of these can be read on both of napari's themes.
_GREY, _DOUBTFUL, _BY_HAND = "#8b939e", "#e5534b", "#3fb950"
_COLOURS = {"deeper": "#b083f0", "down": "#4493f8", "right": "#e09b3d", "angle": "#39b3b3"}
_Align = Qt.AlignmentFlag


class MotionPlot(Label):
    def __init__(self, chosen: Callable[[int], None]) -> None:
        super().__init__(
            value="",
            tooltip="How far each frame is moved to lie on the reference. Click to see a frame.\n"
            "Red frames are doubtful, and green ones were corrected by hand.",
        )
        self._chosen = chosen
        self._motion: FrameMotion | None = None
        self._by_hand: Collection[int] = ()
        self._frame, self._has_angles = 0, False
        self.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.native.setCursor(Qt.CursorShape.PointingHandCursor)
        EventFilter(self.native, self._paint, QEvent.Type.Paint)
        EventFilter(self.native, self._point, QEvent.Type.MouseButtonPress, QEvent.Type.MouseMove)

    def draw(self, motion: FrameMotion, by_hand: Collection[int], *, has_angles: bool) -> None:
        self._motion, self._by_hand, self._has_angles = motion, by_hand, has_angles
        self.native.setFixedHeight(2 * _LINE + _SHIFT_HEIGHT + (_LINE + _ANGLE_HEIGHT) * has_angles)
        self.native.update()

    def mark(self, frame: int) -> None:
        self._frame = frame
        self.native.update()

    def across(self, frame: float) -> float:
        """Return where the middle of a frame's column is drawn."""
        return _LEFT_MARGIN + (frame + 0.5) * self._column_width

    @property
    def _count(self) -> int:
        return len(self._motion.shifts) if self._motion else 1

    @property
    def _column_width(self) -> float:
        return float(max(self.native.width() - _LEFT_MARGIN - 2, 1) / self._count)

    def _point(self, event: Any) -> bool:
        if not (self._motion and event.buttons() & Qt.MouseButton.LeftButton):
            return False
        place = (event.position().x() - self.across(0)) / self._column_width
        frame = int(np.clip(round(place), 0, self._count - 1))
        # In a long movie a pixel holds many frames, and the marked one is the one that is meant.
        marked = np.flatnonzero(self._motion.doubtful)
        if marked.size and event.type() == QEvent.Type.MouseButtonPress:
            nearest = int(marked[np.abs(marked - place).argmin()])
            frame = nearest if abs(nearest - place) * self._column_width <= 2 else frame
        self._chosen(frame)
        return True

    def _paint(self, event: Any) -> bool:
        if (motion := self._motion) is None:
            return False
        painter = QPainter(self.native)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        font = painter.font()
        font.setPixelSize(11)
        painter.setFont(font)
        box = QRectF(_LEFT_MARGIN, _LINE, self._column_width * self._count, _SHIFT_HEIGHT)
        names = ("deeper", "down", "right")[-motion.shifts.shape[1] :]
        self._paint_panel(painter, box, "px", dict(zip(names, motion.shifts.T, strict=True)))
        if self._has_angles:
            box = QRectF(box.left(), box.bottom() + _LINE, box.width(), _ANGLE_HEIGHT)
            self._paint_panel(painter, box, "degrees", {"angle": motion.angles})
        painter.setPen(QColor(_GREY))
        below = QRectF(box.left(), box.bottom(), box.width(), _LINE)
        labels = "0", "frame", str(self._count - 1)
        for side, label in zip(
            (_Align.AlignLeft, _Align.AlignHCenter, _Align.AlignRight), labels, strict=True
        ):
            painter.drawText(below, side, label)
        painter.end()
        return True

    def _paint_panel(
        self, painter: QPainter, box: QRectF, unit: str, curves: dict[str, Floats]
    ) -> None:
        assert self._motion is not None
        values = np.array(list(curves.values()))
        low, high = float(np.floor(values.min() + 0.02)), float(np.ceil(values.max() - 0.02))
        low, high = (low, high) if low < high else (low - 1, high + 1)
        for frames, colour in (
            (np.flatnonzero(self._motion.doubtful), _DOUBTFUL),
            (self._by_hand, _BY_HAND),
        ):
            tint, width = QColor(colour), max(self._column_width, 2)
            tint.setAlpha(110)
            for frame in frames:
                band = QRectF(self.across(int(frame)) - width / 2, box.top(), width, box.height())
                painter.fillRect(band, tint)
        painter.setPen(QColor(_GREY))
        painter.drawRect(box)
        margin = QRectF(0, box.top(), _LEFT_MARGIN - 4, box.height())
        painter.drawText(margin, _Align.AlignRight | _Align.AlignTop, f"{high + 0:g}")
        painter.drawText(margin, _Align.AlignRight | _Align.AlignBottom, f"{low + 0:g}")
        start = QPointF(box.left(), box.top() - 4)
        for name, colour in [*((name, _COLOURS[name]) for name in curves), (f"in {unit}", _GREY)]:
            painter.setPen(QColor(colour))
            painter.drawText(start, name)
            start += QPointF(painter.fontMetrics().horizontalAdvance(f"{name}  "), 0)
        for name, curve in curves.items():
            heights = box.bottom() - 3 - (curve - low) / (high - low) * (box.height() - 6)
            painter.setPen(QPen(QColor(_COLOURS[name]), 1.5))
            painter.drawPolyline(
                QPolygonF([QPointF(self.across(k), y) for k, y in enumerate(heights)])
            )
        painter.setPen(QPen(QColor(_GREY), 1, Qt.PenStyle.DashLine))
        now = self.across(self._frame)
        painter.drawLine(QPointF(now, box.top()), QPointF(now, box.bottom()))
