"""Four picked corners of a rectangle seen in perspective."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..errors import GeowarpError
from ..geometry.horizon import outline
from ..geometry.matrix_transform import Transform
from ..type_aliases import Floats, Shape
from .degeneracy import name_points, require_general_position
from .estimation import estimate
from .models import model_named

# How far clicks, curl and lens distortion move a corner, relative to the figure's size.
_CORNER_ERROR = 0.01


class _Lenses(NamedTuple):
    """A `share` of all images have about this focal length, within a logarithmic `spread`."""

    focal_length: float
    spread: float
    share: float

    def likelihood(self, focal_lengths: Floats) -> Floats:
        spreads = np.log(focal_lengths / self.focal_length) / self.spread
        result: Floats = self.share / self.spread * np.exp(-(spreads**2) / 2)
        return result


# In diagonals of the image. A phone's main camera is like 26 mm on film of 43 mm.
_PHONES, _OTHER_CAMERAS = _Lenses(0.6, 0.2, 0.7), _Lenses(1.0, 0.7, 0.3)
# A known focal length is all but certain: only cropping makes it wrong.
_KNOWN_SPREAD, _KNOWN_SHARE = 0.01, 3.0


def order_corners(corners: ArrayLike) -> Floats:
    """Return four corners clockwise on screen, from the one that is most nearly top left."""
    points = checks.points(corners, "corners")
    if len(points) != 4:
        raise GeowarpError(f"A rectangle needs exactly 4 corners, and there are {len(points)}.")
    require_general_position(points, 4, "corner")
    order = np.argsort(np.arctan2(*(points - points.mean(axis=0)).T))
    sides = np.roll(points[order], -1, axis=0) - points[order]
    incoming = np.roll(sides, 1, axis=0)
    turns = incoming[:, 1] * sides[:, 0] - incoming[:, 0] * sides[:, 1]
    if turns.min() <= 0:
        raise GeowarpError(
            f"{name_points(points, [order[turns.argmin()]], 'corner')} lies inside the other "
            "three, so the outline is concave and cannot be a view of a rectangle. "
            "Move it outward."
        )
    # An upright figure's sides run right, down, left and up.
    upright = np.array([(0, 1), (1, 0), (0, -1), (-1, 0)])
    directions = sides / np.hypot(*sides.T)[:, None]
    agreement = [round((np.roll(directions, -k, axis=0) * upright).sum(), 9) for k in range(4)]
    return points[np.roll(order, -int(np.argmax(agreement)))]


def true_aspect(
    corners: Floats, centre: Floats, diagonal: float, focal_length: float | None = None
) -> float:
    """Return width over height of the rectangle that a pinhole camera saw as `corners`.

    For a given focal length the corners fix a parallelogram in space (Zhang and He,
    "Whiteboard scanning and image enhancement"). The right length makes its angle
    square; the most likely one weighs that against what cameras usually are.
    A known `focal_length`, as a fraction of the diagonal, is used unless the corners rule
    it out, as those of a cropped image may.
    """
    points, usual = (corners - centre) / diagonal, _PHONES
    if focal_length is not None:
        usual = _Lenses(checks.positive(focal_length, "focal length"), _KNOWN_SPREAD, _KNOWN_SHARE)
    focal_lengths = usual.focal_length * np.exp(np.linspace(-2.5, 2.5, 1001))
    aspects, skews = _parallelogram(points, focal_lengths)
    size, nudge = np.hypot(*np.ptp(points, axis=0)), 1e-7
    slopes = [
        (_parallelogram(points + size * nudge * move, focal_lengths)[1] - skews) / nudge
        for move in np.eye(8).reshape(8, 4, 2)
    ]
    deviations = _CORNER_ERROR * np.linalg.norm(slopes, axis=0)
    # A parallelogram that no focal length makes square says nothing about the lens.
    squareness = np.exp(-np.minimum((skews / deviations) ** 2, 25) / 2)
    lenses = usual.likelihood(focal_lengths) + _OTHER_CAMERAS.likelihood(focal_lengths)
    return float(aspects[(squareness * lenses).argmax()])


def natural_shape(corners: Floats, aspect: float) -> Shape:
    """Return the smallest shape of this aspect in which no side loses pixels."""
    top, right, bottom, left = np.hypot(*(np.roll(corners, -1, axis=0) - corners).T)
    height = max(left, right, top / aspect, bottom / aspect)
    return max(round(height), 1), max(round(height * aspect), 1)


def onto_rectangle(corners: Floats, shape: Shape) -> Transform:
    """Return the transform that makes ordered corners the outer corners of an image."""
    # Through the unit square, since a long thin image would pass for a line.
    to_square: Transform = estimate(corners, outline((1, 1)) + 0.5).transform
    return Transform([[shape[0], 0, -0.5], [0, shape[1], -0.5]]) @ to_square


def _parallelogram(points: Floats, focal_lengths: Floats) -> tuple[Floats, Floats]:
    """Return the aspect, and the cosine of the angle, for each focal length."""
    matrix = model_named("projective").fit_matrix(outline((1, 1)), points)
    down, across = (
        np.column_stack(
            [np.outer(1 / focal_lengths, side[:2]), np.full_like(focal_lengths, side[2])]
        )
        for side in matrix.T[:2]
    )
    height, width = np.linalg.norm(down, axis=1), np.linalg.norm(across, axis=1)
    return width / height, (down * across).sum(axis=1) / (width * height)


def levelling_angle(start: Floats, end: Floats) -> float:
    """Return the smallest rotation, in degrees, that makes a line horizontal or vertical."""
    down, right = end - start
    return float((np.degrees(np.arctan2(down, right)) + 45) % 90 - 45)
