"""How each tool measures its coordinates, and what they are in an image's world."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np

from ...core import checks
from ...core.errors import GeowarpError
from ...core.type_aliases import Floats
from ...data.grid import Grid
from ...units import factor_between, symbol, usual_unit

PIXELS, CALIBRATED, MAP = "pixel", "calibrated", "map"
ORIGINS = "center", "corner"


@dataclass(frozen=True)
class CoordinateConvention:
    """The unit and the origin of a tool's coordinates.

    `unit` is PIXELS, CALIBRATED (the image's own unit), MAP (a map's coordinates), the name of
    a length, or None if the file does not say.
    """

    tool: str = ""
    unit: str | None = None
    from_corner: bool = False
    """Whether zero is the image's outer corner, and not the centre of its first pixel."""
    from_stage: bool = False
    """Whether the stage position in an OME-TIFF counts. Fiji and ITK do not read it."""

    def overridden(self, units: str | None, origin: str | None = None) -> CoordinateConvention:
        """Return the convention with the unit and the origin that the user gave, if any."""
        unit, from_corner = self.unit, self.from_corner
        if units is not None:
            unit = {"world": CALIBRATED, CALIBRATED: CALIBRATED, MAP: MAP}.get(units.lower())
            if not (unit := unit or usual_unit(units)):
                raise GeowarpError(
                    f"Unknown units {checks.show(units)}. Choose pixels, calibrated, or a length "
                    "such as um."
                )
        if origin is not None:
            from_corner = checks.choice(origin, "origin", ORIGINS) == "corner"
        return dataclasses.replace(self, unit=unit, from_corner=from_corner)

    def in_world(self, points: Floats, grid: Grid, unit: str) -> tuple[Floats, str]:
        """Return points in the world of an image, and a sentence on how they were taken.

        `unit` is that world's. With no unit of their own, the points are in it already.
        """
        half = 0.5 * self.from_corner
        whose = f"{self.tool}'s coordinates" if self.tool else "The coordinates"
        start = ", from the outer corner" * self.from_corner
        is_plain = unit == "pixel" and np.allclose(grid.spacing, 1) and not self.from_corner
        if self.unit == PIXELS:
            sentence = "" if is_plain else f"{whose} are taken in pixels{start}."
            return grid.to_world(points - half), sentence
        own = unit if self.unit in (None, CALIBRATED, MAP) else str(self.unit)
        if (factor := factor_between(own, unit)) is None:
            raise GeowarpError(
                f"{whose} are in {symbol(own)}, and the image has no pixel size in such a unit. "
                "Give it one."
            )
        result = points * factor - half * grid.spacing
        if is_plain:
            return result, ""
        sentence = f"{whose} are taken in {symbol(own)}{start}."
        if share_inside(result, grid) < 0.5:
            # Most tools count from the image, and know nothing of its place in the world.
            origin = grid.to_world(np.zeros(len(grid.shape)))
            if share_inside(result + origin, grid) >= 0.5:
                return result + origin, f"{sentence[:-1]}, from the image's own origin."
            sentence += " Most then lie outside the image, so they may be in another unit."
        return result, sentence


def share_inside(points: Floats, grid: Grid) -> float:
    placed = points[np.isfinite(points).all(axis=1)]
    pixels = grid.to_world.inverse(placed)
    inside = ((pixels >= -1) & (pixels <= grid.shape)).all(axis=1)
    return float(inside.mean()) if len(placed) else 1.0
