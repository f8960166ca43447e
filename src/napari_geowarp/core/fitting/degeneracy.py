"""Refuse degenerate points, which do not determine a transform, and name them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..checks import join_words, show_point
from ..errors import GeowarpError
from ..geometry.radial_basis import nearest
from ..type_aliases import Floats

# Points closer than this fraction of the whole set's size count as touching.
_TOLERANCE = 1e-6
_MOST_NAMED = 6


def require_general_position(points: Floats, needed: int, noun: str) -> None:
    """Require `needed` distinct points among `points`, no three of them on a line.

    In a volume, three must span an area and four a volume.
    """
    if needed < 2:
        return
    unit, is_volume = _unit_sized(points), points.shape[1] == 3
    _, first, group = np.unique(
        np.round(unit / _TOLERANCE) + 0.0, axis=0, return_index=True, return_inverse=True
    )
    if len(first) < needed:
        repeated = np.flatnonzero(group.ravel() == np.bincount(group.ravel()).argmax())
        raise GeowarpError(
            f"{name_points(points, repeated.tolist(), noun)} are the same point, repeated. "
            f"Pick {needed} different points."
        )
    on_line = _line_that_holds_too_many(unit, sorted(first.tolist()), min(needed, 4 - is_volume))
    if on_line:
        raise GeowarpError(
            f"{name_points(points, on_line, noun)} lie on one line. "
            "Move one off the line, so that the points span an area."
        )
    if is_volume and needed == 4 and thickness(unit, 3) < _TOLERANCE:
        raise GeowarpError(
            f"{name_points(points, range(len(points)), noun)} are coplanar: they lie in one "
            "plane. Add a pair at another depth, or choose the rigid or the similarity model."
        )


def require_distinct(points: Floats, noun: str) -> None:
    """Require that no point is given twice, since a spline cannot take it to two partners."""
    unit = _unit_sized(points)
    neighbours = nearest(unit, unit, 2)
    gaps = np.abs(unit[neighbours] - unit[:, None]).max(axis=(1, 2))
    for index in np.flatnonzero(gaps < _TOLERANCE):
        same = np.flatnonzero(np.abs(unit - unit[index]).max(axis=1) < _TOLERANCE)
        raise GeowarpError(
            f"{name_points(points, same.tolist(), noun)} are the same point, repeated. "
            "A thin-plate spline takes each point once, so move one or leave it out."
        )


def thickness(points: Floats, span: int = 2) -> float:
    """Return the points' spread across their best line, relative to that along it.

    With a `span` of 3, it is the spread across their best plane.
    """
    spreads = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return float(spreads[span - 1] / spreads[0]) if spreads[0] else 0.0


def _unit_sized(points: Floats) -> Floats:
    centred = points - points.mean(axis=0)
    result: Floats = centred / (np.abs(centred).max() or 1)
    return result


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
