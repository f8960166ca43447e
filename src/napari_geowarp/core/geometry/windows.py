"""Boxes of pixels in a plane or a volume, which may reach beyond the image."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence

from ..type_aliases import Shape


class Window(tuple[range, ...]):
    """A span of pixels on each axis."""

    __slots__ = ()

    @classmethod
    def of(cls, shape: Shape) -> Window:
        return cls(map(range, shape))

    @classmethod
    def around(cls, points: Iterable[Sequence[float]], margin: float) -> Window:
        """Return the window of every pixel within `margin` of the points' bounding box."""
        return cls(
            range(math.floor(min(axis) - margin), math.ceil(max(axis) + margin) + 1)
            for axis in zip(*points, strict=True)
        )

    @property
    def shape(self) -> Shape:
        # len() overflows on the ranges that a tile near the horizon can need.
        return tuple(span.stop - span.start for span in self)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def origin(self) -> tuple[int, ...]:
        return tuple(span.start for span in self)

    @property
    def corners(self) -> list[tuple[int, ...]]:
        """The centres of the corner pixels."""
        return list(itertools.product(*((span[0], span[-1]) for span in self)))

    def grown(self, margin: int) -> Window:
        return Window(grow(span, margin) for span in self)

    def with_span(self, axis: int, span: range) -> Window:
        return Window((*self[:axis], span, *self[axis + 1 :]))

    def slices(self, whole: Window) -> tuple[slice, ...]:
        """Return where this window lies in an array that holds `whole`."""
        return tuple(map(as_slice, self, whole.origin))

    def split(self, steps: Shape) -> list[Window]:
        """Cut each axis at the multiples of its step."""
        return list(map(Window, itertools.product(*map(split, self, steps))))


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
