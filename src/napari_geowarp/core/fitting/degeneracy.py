"""Refuse points that cannot fix a transform, and name them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..aliases import Floats
from ..checks import join_words, show_point
from ..errors import GeowarpError

# Points closer than this fraction of the whole set's size count as touching.
_TOLERANCE = 1e-6
_MOST_NAMED = 6


def require_general_position(points: Floats, needed: int, noun: str) -> None:
    """Require `needed` distinct points among `points`, no three of them on a line."""
    if needed < 2:
        return
    centred = points - points.mean(axis=0)
    unit = centred / (np.abs(centred).max() or 1)
    _, first, group = np.unique(
        np.round(unit / _TOLERANCE) + 0.0, axis=0, return_index=True, return_inverse=True
    )
    if len(first) < needed:
        repeated = np.flatnonzero(group.ravel() == np.bincount(group.ravel()).argmax())
        raise GeowarpError(
            f"{name_points(points, repeated.tolist(), noun)} are the same point, repeated. "
            f"Pick {needed} different points."
        )
    on_line = _line_that_holds_too_many(unit, sorted(first.tolist()), needed)
    if on_line:
        raise GeowarpError(
            f"{name_points(points, on_line, noun)} lie on one line. "
            "Move one off the line, so that the points span an area."
        )


def thickness(points: Floats) -> float:
    """Return the points' spread across their best line, relative to that along it."""
    along, across = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return float(across / along) if along else 0.0


def name_points(points: Floats, indices: Sequence[int], noun: str) -> str:
    named = [f"{i + 1} {show_point(points[i])}" for i in indices[:_MOST_NAMED]]
    if len(indices) > _MOST_NAMED:
        named.append(f"{len(indices) - _MOST_NAMED} more")
    return f"{noun.capitalize()}{'s' * (len(indices) > 1)} {join_words(named)}"


def _line_that_holds_too_many(points: Floats, distinct: list[int], needed: int) -> list[int]:
    candidates = [distinct] if needed >= 3 else []
    if needed == 4:
        # If all but one lie on a line, that one is a corner of any wide triangle.
        candidates += [
            [i for i in distinct if i != distinct[corner]]
            for corner in _wide_triangle(points[distinct])
        ]
    return next((kept for kept in candidates if thickness(points[kept]) < _TOLERANCE), [])


def _wide_triangle(points: Floats) -> tuple[int, int, int]:
    offsets = points - points[0]
    far = int(np.hypot(*offsets.T).argmax())
    off_line = np.abs(offsets[:, 0] * offsets[far, 1] - offsets[:, 1] * offsets[far, 0])
    return 0, far, int(off_line.argmax())
