"""Matching points on two images."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core import checks
from ..core.errors import GeowarpError
from ..core.type_aliases import Floats


@dataclass(frozen=True, eq=False)
class Pairs:
    """Matching points, in a plane or a volume. An end that is not placed yet is NaN."""

    src: Floats
    dst: Floats
    enabled: NDArray[np.bool_]
    names: tuple[str, ...] = ()

    @classmethod
    def checked(cls, src: Floats, dst: Floats, enabled: Any = None) -> Pairs:
        """Require equal counts, and that every enabled pair has both its ends."""
        flags = np.ones(len(src), bool) if enabled is None else np.asarray(enabled)
        if flags.shape != (len(src),) or (flags.size and flags.dtype != bool):
            raise GeowarpError(f"enabled must be True or False for each of the {len(src)} pairs.")
        if len(src) != len(dst):
            checks.pairs(np.zeros_like(src), np.zeros_like(dst), None)
        checks.pairs(np.where(flags[:, None], src, 0), np.where(flags[:, None], dst, 0), None)
        return cls(src, dst, flags.astype(bool))

    @classmethod
    def from_json(cls, rows: Any, ndim: int = 2) -> Pairs:
        def point(value: Any) -> tuple[float, ...]:
            return (np.nan,) * ndim if value is None else checks.point(value, "point", ndim)

        src, dst = (
            np.reshape([point(row[end]) for row in rows], (-1, ndim)) for end in ("src", "dst")
        )
        enabled = np.array([checks.flag(row["enabled"], "A switch") for row in rows], bool)
        return cls(src, dst, enabled & np.isfinite(src + dst).all(axis=1))

    def to_json(self) -> list[dict[str, Any]]:
        def placed(point: Floats) -> Any:
            return point.tolist() if np.isfinite(point).all() else None

        return [
            {"src": placed(source), "dst": placed(target), "enabled": bool(flag)}
            for source, target, flag in zip(self.src, self.dst, self.enabled, strict=True)
        ]
