"""Keep the two cells on the same place of the specimen, by way of the fit."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ....core.geometry.coordinate_transform import CoordinateTransform
from ....picking.pairs import MOVING, REFERENCE
from ....picking.points import Point, as_point
from ...canvas.viewport import Viewport
from .image_views import ImageView


class LinkedViews:
    def __init__(self, viewport: Viewport, sides: Sequence[ImageView]) -> None:
        self._viewport, self._sides = viewport, sides
        self.fit: CoordinateTransform | None = None
        """From the moving image's world to the reference's."""
        self.is_trusted = False
        """Whether the fit has enough pairs for one view to follow the other."""
        self.leader = REFERENCE
        """The side that the user is panning or zooming. Only the other one is moved."""
        self._linked_at: tuple[Point, float] | None = None

    def partner(self, point: Point, side: int) -> Point | None:
        """Return where the fit puts a point of one side on the other, if it puts it anywhere."""
        if self.fit is None:
            return None
        way = self.fit if side == MOVING else self.fit.inverse
        return as_point(way(point)) if way.has_image(np.array(point)) else None

    def follow(self) -> None:
        """Bring the other side to what the leader has in its middle."""
        viewport, leader, self.leader = self._viewport, self.leader, REFERENCE
        if not self.is_trusted or self._is_as_linked():
            return
        here = self._sides[leader].picked(viewport.middle)
        there = self.partner(here, leader)
        if there is None or not self._sides[1 - leader].geometry.grid.holds(there):
            return
        if leader == REFERENCE:
            self.centre(there, here)
        else:
            growth = self._zoom_at(here) / self._sides[MOVING].zoom
            self.centre(here, there, viewport.screen_pixel * growth)

    def centre(
        self, moving: Point | None, reference: Point | None, screen_pixel: float | None = None
    ) -> None:
        """Bring these points to the middles of their cells."""
        middle = self._viewport.middle
        for side, point in zip(self._sides, (moving, reference), strict=True):
            if point:
                side.show_slice_of(point)
                middle = side.shown(point)
        if moving and reference:
            self._sides[MOVING].put(moving, middle, self._zoom_at(moving))
        self._viewport.look_at(middle, screen_pixel)
        self._linked_at = middle, self._viewport.screen_pixel

    def _zoom_at(self, point: Point) -> float:
        """Return what makes the moving image, near a point, as large as the reference."""
        if self.fit is not None and self.is_trusted and self.fit.has_image(np.array(point)):
            volume = abs(np.linalg.det(self.fit.jacobians(np.array(point))))
            if 0 < volume < math.inf:
                return float(volume ** (1 / len(point)))
        return self._sides[MOVING].zoom

    def _is_as_linked(self) -> bool:
        if self._linked_at is None:
            return False
        (middle, pixel), viewport = self._linked_at, self._viewport
        is_zoomed = not math.isclose(pixel, viewport.screen_pixel, rel_tol=0.01)
        return not is_zoomed and math.dist(middle, viewport.middle) < pixel
