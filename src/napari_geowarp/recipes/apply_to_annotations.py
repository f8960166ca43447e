"""Apply a recipe to annotations. Layers and files both come through here."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..core import progress
from ..core.checks import join_words
from ..core.errors import GeowarpError
from ..core.geometry.coordinate_transform import CoordinateTransform
from ..core.geometry.matrix_transform import Transform
from ..core.geometry.point_interpolation import interpolated
from ..core.type_aliases import Floats
from ..data.annotations import POINT, VECTOR, Annotations
from ..data.frame_axis import NO_FRAME
from .outlines import MovePoints, moved_by_matrix, subdivided
from .recipe import Recipe

# How far a deformed edge may be from its curve, in the pixels of the recipe's result.
_TOLERANCE = 0.05


def apply_to_annotations(
    recipe: Recipe,
    annotations: Annotations,
    name: str,
    axes: Sequence[int] | None = None,
    to_world: Transform | None = None,
    from_world: Transform | None = None,
    then: Floats | None = None,
    numbering: Floats | None = None,
) -> Annotations:
    """Return moved annotations. Objects with no place in the result are left out and counted.

    Parameters
    ----------
    name : str
        What a note calls them.
    axes : sequence of int, optional
        The coordinates that move, by default those that the recipe names.
    to_world, from_world : Transform, optional
        From those coordinates to the world of the recipe's source, and from that of its result
        to new ones. By default they are pixels of the source, and then of the result.
    then : matrix, optional
        A last, homogeneous change of all the coordinates.
    numbering : row, optional
        For a recipe of a stack, it takes all the homogeneous coordinates to frame numbers.
    """
    ndim = annotations.vertices.shape[1]
    moving = [axis % ndim for axis in axes or recipe.axes]
    from_world = from_world or recipe.target.to_world.inverse
    to_world = to_world or recipe.source.to_world
    transform, where = from_world @ recipe.transform @ to_world, recipe.transform.undefined_where
    if recipe.frames:
        where = f"outside the {recipe.frames.count} frames"
        if numbering is None:
            raise GeowarpError(NO_FRAME)

    evaluate: MovePoints = transform.apply_where_defined

    def move(points: Floats) -> Floats:
        result = np.array(points, dtype=float)
        if recipe.frames and numbering is not None:
            frames = np.rint(np.nan_to_num(result) @ numbering[:-1] + numbering[-1])
            frames[np.isnan(result[:, numbering[:-1] != 0]).any(axis=1)] = -1
            result[:, moving] = from_world(_by_frame(recipe, to_world(result[:, moving]), frames))
        else:
            result[:, moving] = evaluate(result[:, moving])
        if then is not None:  # NaN must not spread to the axes that do not depend on it
            terms = np.where(then[:-1, :-1] == 0, 0, result[:, None, :] * then[:-1, :-1])
            result = terms.sum(axis=-1) + then[:-1, -1]
        # Other programs would cut a rounding error down to the pixel before.
        whole = np.rint(result) + 0.0
        return np.where(np.abs(result - whole) < 1e-9, whole, result)

    if transform.as_matrix():
        moved = moved_by_matrix(annotations, move, transform.is_affine)
    else:
        pixel = recipe.target.moved(from_world).spacing.min()
        if then is not None:
            pixel *= np.linalg.svd(then[np.ix_(moving, moving)], compute_uv=False).min()
        between = _between_anchors(transform, annotations.vertices[:, moving])
        # Annotations alone may have coordinates far smaller than a pixel.
        tolerance = min(_TOLERANCE * pixel, between / 500)
        # Only the vertices of outlines count, so that a table of points stays exact.
        outlined = ~annotations.is_kind(POINT, VECTOR)[annotations.part_of_vertex]
        if quicker := interpolated(
            transform, annotations.vertices[outlined][:, moving], tolerance / 10
        ):
            evaluate, tolerance = quicker, 0.8 * tolerance
        moved = subdivided(annotations, move, between / 4, tolerance)
    return _without_lost(annotations, moved, name, where)


def _by_frame(recipe: Recipe, points: Floats, frames: Floats) -> Floats:
    """Move each point by the transform of its frame, or to NaN if the stack has no such frame."""
    assert recipe.frames is not None
    moved, order = np.full_like(points, np.nan), np.argsort(frames)
    numbers, starts = np.unique(frames[order], return_index=True)
    for frame, rows in zip(numbers, np.split(order, starts[1:]), strict=False):
        if 0 <= frame < recipe.frames.count:
            moved[rows] = recipe.for_frame(int(frame)).transform.apply_where_defined(points[rows])
    return moved


def _between_anchors(transform: CoordinateTransform, vertices: Floats) -> float:
    """Return the distance over which a deformation can change its course."""
    anchors = transform.anchors
    points = anchors if len(anchors) > 1 else vertices[np.isfinite(vertices).all(axis=1)]
    extent = float(np.linalg.norm(np.ptp(points, axis=0))) if len(points) else 0
    return extent / math.sqrt(len(anchors) if len(anchors) > 1 else 16) or 1


def _without_lost(given: Annotations, moved: Annotations, name: str, where: str) -> Annotations:
    lost = moved.owners[moved.part_of_vertex[np.isnan(moved.vertices).any(axis=1)]]
    # A point that came without a place keeps its row.
    unplaced = given.part_of_vertex[~np.isfinite(given.vertices).all(axis=1)]
    lost = np.setdiff1d(lost, given.owners[unplaced[given.is_kind(POINT, VECTOR)[unplaced]]])
    if len(lost):
        listed = join_words(lost.tolist() if len(lost) <= 5 else [*lost[:4].tolist(), "others"])
        progress.notify(
            f"Left out of {name!r}, since they lie {where}: "
            f"{len(lost)} of {len(given.objects)} (index {listed})."
        )
    return moved.without(lost)
