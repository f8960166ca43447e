"""Points, vectors, lines and polygons with holes, with their properties."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.type_aliases import Array, Bools, Floats, Indices

POINT, VECTOR, HOLE = "point", "vector", "hole"
OPEN_KINDS = "line", "path"
CLOSED_KINDS = "polygon", "rectangle", "ellipse", HOLE


@dataclass(frozen=True, eq=False)
class Annotations:
    """Objects that are each made of one or more parts, in flat arrays so that many move at once.

    A cell with a nucleus is one object of two polygons. A hole is the part that follows its
    polygon. A closed part does not repeat its first vertex.

    Attributes
    ----------
    vertices : (V, ndim) array
        Those of all the parts in turn, with pixel centres at integers. A vector has its base
        and its tip, and an ellipse the four corners of the box around it.
    sizes : (P,) array of int
        How many vertices each part has.
    kinds : (P,) array of str
        `POINT`, `VECTOR`, or one of `OPEN_KINDS` and `CLOSED_KINDS`.
    owners : (P,) array of int
        The object that each part belongs to. Objects keep their numbers when others go.
    properties : sequence
        What its source says of each object, by that number; or nothing.
    """

    vertices: Floats
    sizes: Indices
    kinds: Array
    owners: Indices
    properties: Sequence[Any] = ()

    @classmethod
    def of_parts(
        cls,
        parts: Sequence[ArrayLike],
        kinds: Sequence[str],
        owners: Sequence[int] | None = None,
        properties: Sequence[Any] = (),
        *,
        ndim: int = 2,
    ) -> Annotations:
        """Return annotations of these parts, by default one to an object."""
        arrays = [np.asarray(part, float) for part in parts]
        return cls(
            np.concatenate(arrays) if arrays else np.empty((0, ndim)),
            np.array(list(map(len, arrays)), np.intp),
            np.array(kinds, object),
            np.array(range(len(arrays)) if owners is None else owners, np.intp),
            properties,
        )

    @classmethod
    def of_points(cls, points: Floats, tips: Floats | None = None) -> Annotations:
        """Return one object for each point, or for each vector from a point to its tip."""
        count, ndim = points.shape
        kind, ends = (POINT, [points]) if tips is None else (VECTOR, [points, tips])
        vertices = np.stack(ends, axis=1, dtype=float).reshape(-1, ndim)
        return cls(
            vertices, np.full(count, len(ends)), np.full(count, kind, object), np.arange(count)
        )

    @property
    def parts(self) -> list[Floats]:
        return np.split(self.vertices, np.cumsum(self.sizes))[:-1]

    @property
    def part_of_vertex(self) -> Indices:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @property
    def objects(self) -> Indices:
        """The numbers of the objects that are still there."""
        return np.unique(self.owners)

    def is_kind(self, *kinds: str) -> Bools:
        return np.isin(self.kinds, kinds)

    def with_vertices(self, vertices: Floats) -> Annotations:
        return dataclasses.replace(self, vertices=vertices)

    def without(self, objects: Indices) -> Annotations:
        kept = ~np.isin(self.owners, objects)
        vertices = self.vertices[np.repeat(kept, self.sizes)]
        return Annotations(
            vertices, self.sizes[kept], self.kinds[kept], self.owners[kept], self.properties
        )
