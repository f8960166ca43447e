"""Rectangles of pixels, which may reach beyond the image."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from ..aliases import Shape


class Window(NamedTuple):
    rows: range
    columns: range

    @classmethod
    def of(cls, shape: Shape) -> Window:
        return cls(range(shape[0]), range(shape[1]))

    @classmethod
    def around(cls, points: Iterable[tuple[float, float]], margin: float) -> Window:
        """Return the window of every pixel within `margin` of the points' bounding box."""
        return cls(
            *(
                range(math.floor(min(axis) - margin), math.ceil(max(axis) + margin) + 1)
                for axis in zip(*points, strict=True)
            )
        )

    @property
    def shape(self) -> Shape:
        # len() overflows on the ranges that a tile near the horizon can need.
        return self.rows.stop - self.rows.start, self.columns.stop - self.columns.start

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def corners(self) -> list[tuple[int, int]]:
        """The centres of the four corner pixels."""
        top, bottom, left, right = self.rows[0], self.rows[-1], self.columns[0], self.columns[-1]
        return [(top, left), (top, right), (bottom, left), (bottom, right)]

    def grown(self, margin: int) -> Window:
        return Window(*(grow(span, margin) for span in self))


def grow(span: range, margin: int) -> range:
    return range(span.start - margin, span.stop + margin)


def as_slice(span: range, origin: int = 0) -> slice:
    return slice(span.start - origin, span.stop - origin)


def split(span: range, step: int) -> list[range]:
    """Cut a range at the multiples of `step`, so that every caller gets the same cuts."""
    return [
        range(max(start, span.start), min(start + step, span.stop))
        for start in range(span.start // step * step, span.stop, step)
    ]
