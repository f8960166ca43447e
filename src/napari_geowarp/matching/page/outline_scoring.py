"""Measure how much a quadrilateral in a thumbnail looks like the outline of a page."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...core.type_aliases import Floats
from .edge_maps import EdgeMaps
from .quadrilaterals import area, is_plausible
from .sides import corners_between, crossing, follow_side, overruns

_CLEAR_STEP = 0.03  # between the colours on either side of an edge, where white is 1


class Outline:
    """Four sides, clockwise, that follow the edges near four corners."""

    def __init__(self, corners: Floats, maps: EdgeMaps) -> None:
        self._maps = maps
        for _ in range(2):  # a side that bends moves its corners, and so its neighbours' ends
            self.sides = [follow_side(corners[k], corners[(k + 1) % 4], maps) for k in range(4)]
            self.corners = corners_between(np.array([side.knots[[0, -1]] for side in self.sides]))
            self.is_plausible = bool(is_plausible(self.corners, maps.shape))
            if np.abs(self.corners - corners).max() < 3.5 or not self.is_plausible:
                break
            corners = self.corners
        self.supports = np.array([side.support for side in self.sides])
        self.share = float(area(self.corners) / np.prod(maps.shape))
        self.corners_outside = int((~maps.contains(self.corners)).sum())
        self.off_centre = float(np.hypot(*(self.corners.mean(axis=0) / maps.shape - 0.5)))

    @cached_property
    def _ends(self) -> Floats:
        """For each corner's two edges: the overruns, and how much of each is in view."""
        ends = np.array([overruns(side, self._maps) for side in self.sides])
        return np.array([ends[..., 0].T, np.roll(ends[..., 1], 1, axis=0).T]).swapaxes(0, 1)

    @property
    def overruns(self) -> Floats:
        """For each corner, how clearly one of its edges runs on, as those of tiles do."""
        result: Floats = self._ends[0].max(axis=0)
        return result

    @cached_property
    def quality(self) -> float:
        """About 1 for four unbroken edges that end at their corners, and that nothing crosses."""
        # A corner at the image's border cannot show an overrun, so the others speak for it.
        seen = np.maximum(self._ends[1].mean(axis=0), self.overruns)
        overrun = self.overruns.sum() / max(seen.sum(), 1.5)
        crossings = [crossing(s, self.sides[k - 2], self._maps) for k, s in enumerate(self.sides)]
        crossed = np.clip(2.5 * np.array(crossings) - 1.25, 0, 1).mean()
        support = 0.7 * self.supports.mean() + 0.3 * self.supports.min()
        return float(support - 0.4 * overrun - 0.25 * crossed)

    @cached_property
    def brighter(self) -> float:
        """The share of the outline along which the inside is the brighter."""
        steps = [np.clip((s.inside[0] - s.outside[0]) / _CLEAR_STEP, 0, 1) for s in self.sides]
        return float(np.mean([step.mean() for step in steps]))

    @cached_property
    def contrasts(self) -> Floats:
        """From 0 to 1 for each side. It is 0 for a line that is drawn on one colour."""
        steps = [np.median(np.linalg.norm(s.inside - s.outside, axis=0)) for s in self.sides]
        result: Floats = np.minimum(np.divide(steps, max(2 * _CLEAR_STEP, np.median(steps) / 3)), 1)
        return result

    @cached_property
    def margins(self) -> Floats:
        """The brightness just inside each side."""
        return np.array([np.median(side.inside[0]) for side in self.sides])

    def gaps_around(self, other: Outline) -> Floats:
        """Return how far within each side another outline stays. It is negative beyond it."""
        return np.array([((s.knots[0] - other.corners) @ s.normal).min() for s in self.sides])
