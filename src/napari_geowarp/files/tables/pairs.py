"""Files of landmark pairs: our alignments, BigWarp's, QGIS's, and tables with headings."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core import checks
from ...core.errors import GeowarpError
from ...data.grid import Grid
from ...recipes.operations import Align
from ...recipes.pairs import Pairs
from ...recipes.recipe import Recipe
from ..disk import PathLike, about, read_text, write_text
from ..recipe_json import json_object
from . import bigwarp
from .columns import HeadedTable, checked_ndim, is_on
from .coordinate_conventions import CALIBRATED, MAP, PIXELS, CoordinateConvention
from .rows import split_rows

_SIDES = ("moving", "source", "src"), ("fixed", "reference", "ref", "target", "destination", "dst")
_AXES = ("z", "plane"), ("y", "row"), ("x", "column", "col")
# For each side and each axis, its headings.
_HEADINGS = [
    [[key for s in side for a in axis for key in (s + a, a + s)] for axis in _AXES]
    for side in _SIDES
]


@dataclass(frozen=True)
class ImportedPairs:
    """Another tool's pairs, and the coordinate convention of each side."""

    pairs: Pairs
    moving: CoordinateConvention
    fixed: CoordinateConvention

    def in_worlds(self, moving: tuple[Grid, str], fixed: tuple[Grid, str]) -> tuple[Pairs, str]:
        """Return the pairs on two images, each a grid and its unit, and how they were taken."""
        src, first = self.moving.in_world(self.pairs.src, *moving)
        dst, second = self.fixed.in_world(self.pairs.dst, *fixed)
        if first and second and first != second:
            first, second = f"Moving side: {first}", f"Fixed side: {second}"
        sentence = " ".join(filter(None, dict.fromkeys([first, second])))
        return dataclasses.replace(self.pairs, src=src, dst=dst), sentence


def read_pairs(path: PathLike, ndim: int = 2) -> Pairs:
    """Read pairs of landmarks (control points).

    Parameters
    ----------
    path : str or path-like
        A GeoWarp alignment, BigWarp landmarks, QGIS points, or a table with headings such as
        movingX, movingY, fixedX and fixedY.
    ndim : 2 or 3
        3 reads the landmarks of volumes.

    Returns
    -------
    Pairs
        ``.src`` and ``.dst`` are (N, 2) points as (row, column), or (N, 3) with the plane
        first, in the file's own unit. ``.enabled`` says which to use. A pair with an end that
        is not placed holds NaN there, and is not enabled.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("landmarks.csv").write_text('"Pt-0","true","1","2","3","4"')
    >>> pairs = gw.read_pairs("landmarks.csv")
    >>> pairs.src, pairs.dst, pairs.enabled
    (array([[2., 1.]]), array([[4., 3.]]), array([ True]))
    """
    found = read_pair_table(path, checked_ndim(ndim))
    with about(path):
        pairs = (Align.of(found) if isinstance(found, Recipe) else found).pairs
        _require_ndim(pairs, ndim)
        return pairs


def write_pairs(
    path: PathLike,
    src: ArrayLike,
    dst: ArrayLike,
    enabled: ArrayLike | None = None,
    names: Sequence[str] = (),
) -> None:
    """Write pairs of landmarks as a CSV that BigWarp opens.

    Parameters
    ----------
    path : str or path-like
        The file to write or replace.
    src, dst : (N, 2) or (N, 3) array-like
        The points on the moving image and on the reference, as (row, column) or
        (plane, row, column). NaN marks a point that is not placed yet.
    enabled : (N,) array-like of bool, optional
        Which pairs a fit should use. By default, all.
    names : sequence of str, optional
        One for each pair. By default Pt-0, Pt-1 and so on.

    Examples
    --------
    >>> from pathlib import Path
    >>> gw.write_pairs("landmarks.csv", [(2, 1)], [(4, 3)])
    >>> print(Path("landmarks.csv").read_text().strip())
    "Pt-0","true","1.0","2.0","3.0","4.0"
    """
    source = checks.points(src, "source points", finite=False, ndim=None)
    target = checks.points(dst, "destination points", finite=False, ndim=source.shape[1])
    pairs = Pairs.checked(source, target, enabled)
    labels = list(map(str, names)) or [f"Pt-{index}" for index in range(len(source))]
    if len(labels) != len(source):
        raise GeowarpError(f"There are {len(labels)} names for {len(source)} pairs.")
    write_text(path, bigwarp.as_table(pairs, labels))


def read_pair_table(path: PathLike, ndim: int | None = None) -> Recipe | ImportedPairs:
    """Return the recipe in a file of ours, or the pairs in another tool's, of `ndim` if given."""
    with about(path) as source:
        text, calibrated = read_text(source), CoordinateConvention("BigWarp", CALIBRATED)
        if (data := json_object(source, text)) is not None:
            if (landmarks := bigwarp.from_json(data)) is None:
                return Recipe.from_json(data)
            found = ImportedPairs(landmarks, calibrated, calibrated)
        elif table := HeadedTable.find(
            rows := split_rows(text), lambda keys: {"mapx", "mapy"} <= keys
        ):
            found = _from_qgis(table)
        elif table := HeadedTable.find(rows, _heads_pairs):
            found = _from_headed(table)
        else:
            found = ImportedPairs(bigwarp.from_table(rows), calibrated, calibrated)
        _require_ndim(found.pairs, ndim)
        return found


def _require_ndim(pairs: Pairs, ndim: int | None) -> None:
    if ndim == 2 and pairs.src.shape[1] == 3:
        raise GeowarpError(
            "These are 3D landmarks, with x, y and z on each side. Align in 3D to use them; "
            "in Python, pass ndim=3."
        )
    if ndim == 3 and pairs.src.shape[1] == 2:
        raise GeowarpError("These are 2D landmarks, with no z, so they cannot align volumes.")


def _heads_pairs(keys: set[str]) -> bool:
    return all(keys & set(names) for side in _HEADINGS for names in side[1:])


def _from_headed(table: HeadedTable) -> ImportedPairs:
    sides = [[table.column(names) for names in side] for side in _HEADINGS]
    first = int(any(side[0] is None for side in sides))
    ends = [[column for column in side[first:] if column is not None] for side in sides]
    table = table.only_data(ends[0] + ends[1])
    src, dst = np.hsplit(table.numbers(ends[0] + ends[1]), 2)
    if not (first or src[:, 0].any() or dst[:, 0].any()):  # a z of zero throughout
        src, dst = src[:, 1:], dst[:, 1:]
    moving, fixed = (CoordinateConvention(unit=table.unit(columns)) for columns in ends)
    return ImportedPairs(Pairs(src, dst, _enabled(table)), moving, fixed)


def _from_qgis(table: HeadedTable) -> ImportedPairs:
    # QGIS has renamed its pixel columns to source.
    wanted = ["sourcey", "pixely"], ["sourcex", "pixelx"], ["mapy"], ["mapx"]
    columns = [column for names in wanted if (column := table.column(names)) is not None]
    if len(columns) < 4:
        raise GeowarpError(f"line {table.header.line}: There is no sourceX or no sourceY column.")
    table = table.only_data(columns)
    # Its y runs up on both sides, and its pixels count from the image's outer corner.
    values = table.numbers(columns) * (-1, 1, -1, 1) + 0.0
    pairs = Pairs(values[:, :2] - 0.5, values[:, 2:], _enabled(table))
    on_map = CoordinateConvention("QGIS", MAP, from_corner=True)
    return ImportedPairs(pairs, CoordinateConvention("QGIS", PIXELS), on_map)


def _enabled(table: HeadedTable) -> NDArray[np.bool_]:
    if not table.body:
        raise GeowarpError("It holds no pairs.")
    switch = table.column(["enable", "enabled", "active"])
    return np.array([switch is None or is_on(row, switch) for row in table.body])
