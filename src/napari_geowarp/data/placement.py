"""Where every axis of an image lies in the world, and in which unit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import checks
from ..core.errors import GeowarpError
from ..core.geometry.matrix_transform import Transform, scale_by
from ..core.type_aliases import Floats
from ..units import conversion


@dataclass(frozen=True, eq=False)
class Placement:
    """`matrix` is homogeneous, and takes data coordinates to world ones in `units`."""

    matrix: Floats
    units: tuple[str, ...]

    def of_axes(self, axes: Sequence[int]) -> Transform:
        """Return the transform of some of the axes to the world, each in its own unit."""
        kept = [*axes, len(self.units)]
        return Transform(self.matrix[np.ix_(kept, kept)])

    def from_unit(self, unit: str, axes: Sequence[int]) -> Transform:
        """Return the transform from a world in one unit to that of some of these axes."""
        return scale_by([conversion(unit, self.units[axis]) for axis in axes])

    def placing(self, axes: Sequence[int], to_world: Transform) -> Placement:
        """Return this one with some axes put at `to_world`, in their own units."""
        matrix, rows = self.matrix.copy(), to_world.matrix[:-1] / to_world.matrix[-1, -1]
        matrix[np.ix_(axes, [*axes, len(self.units)])] = rows
        return Placement(matrix, self.units)

    def ending_in(self, other: Placement) -> Placement:
        """Return this one with the axes that it shares with another taken from that.

        napari lines the axes of layers up at the end.
        """
        shared = min(len(self.units), len(other.units))
        matrix = self.matrix.copy()
        matrix[-shared - 1 :], matrix[: -shared - 1, -shared - 1 : -1] = 0, 0
        matrix[-shared - 1 :, -shared - 1 :] = other.matrix[-shared - 1 :, -shared - 1 :]
        return Placement(matrix, self.units[:-shared] + other.units[-shared:])

    def to_data_of(self, other: Placement) -> Floats:
        """Return the homogeneous matrix that keeps a point in its place in the world."""
        factors = [*map(conversion, self.units, other.units), 1]
        return np.linalg.solve(other.matrix, np.diag(factors) @ self.matrix).astype(float)

    def to_json(self) -> dict[str, Any]:
        return {"to_world": self.matrix[:-1].tolist(), "units": list(self.units)}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Placement:
        units = tuple(map(checks.text, data["units"]))
        matrix = np.eye(len(units) + 1)
        matrix[:-1] = checks.floats(data["to_world"], "calibration").reshape(len(units), -1)
        if len(units) < 2 or not np.isfinite(matrix).all() or not np.linalg.det(matrix):
            raise GeowarpError("Its calibration does not give each pixel a place.")
        return cls(matrix, units)
