"""Points, Shapes and Vectors layers as tables, in napari's layout where it has one."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from napari.layers import Layer, Points, Shapes, Vectors

from ...core import progress
from ...files.disk import read_text
from ...files.tables.columns import HeadedTable
from ...files.tables.coordinate_conventions import CALIBRATED, PIXELS
from ...files.tables.points import read_point_table
from ...files.tables.rows import QuotedText, as_csv, split_rows
from ...files.tables.world_columns import calibration_in, headings_for, is_world_column
from ...units import tidy
from ..layer_geometry import data_to_world

TABLES = ".csv", ".tsv", ".txt", ".fcsv", ".mrk.json"
_OWN = re.compile(r"index|shape-type|vertex-index|(axis|step)-\d+")
_LIKE_A_VALUE = re.compile(r"[-+.\d]|(inf|infinity|nan|true|false|)$", re.IGNORECASE)


def annotation_table(layer: Layer) -> str:
    axes = [f"axis-{axis}" for axis in range(layer.ndim)]
    if isinstance(layer, Shapes):
        header = ["index", "shape-type", "vertex-index", *axes]
        shapes = enumerate(zip(layer.shape_type, layer.data, strict=True))
        rows = [
            [i, kind, j, *v] for i, (kind, shape) in shapes for j, v in enumerate(shape.tolist())
        ]
    else:
        steps = [f"step-{axis}" for axis in range(layer.ndim)] * isinstance(layer, Vectors)
        header = ["index", *axes, *steps]
        rows = [[i, *np.ravel(item).tolist()] for i, item in enumerate(layer.data)]
    first = header.index("axis-0")
    points = np.reshape([row[first : first + layer.ndim] for row in rows], (-1, layer.ndim))
    # napari takes every further column of a table of shapes for a coordinate.
    features = layer.features.iloc[:, : 0 if isinstance(layer, Shapes) else None]
    if features.shape[1] < layer.features.shape[1]:
        progress.notify(f"Not carried over: the features of {layer.name!r}.")
    values = features.astype(object).where(features.notna(), None).to_numpy().tolist()
    values = [list(map(_marked_if_text, row)) for row in values]
    header += [f"{name} (feature)" if _is_reserved(name) else name for name in map(str, features)]
    rows = [row + values[row[0]] if features.shape[1] else row for row in rows]
    matrix, units = data_to_world(layer), list(map(str, layer.units))
    is_plain = (matrix == np.eye(len(matrix))).all() and set(units) == {"pixel"}
    if is_plain and list(layer.axis_labels) == [str(axis) for axis in range(-layer.ndim, 0)]:
        return as_csv([header, *rows])
    matrix = np.vectorize(tidy)(matrix)
    formulas = headings_for(matrix, units, layer.axis_labels)
    world = (points @ matrix[:-1, :-1].T + matrix[:-1, -1]).tolist()
    return as_csv(
        [header + formulas, *(row + place for row, place in zip(rows, world, strict=True))]
    )


def _is_reserved(heading: str) -> bool:
    is_ours = _OWN.fullmatch(heading.strip()) or is_world_column(heading.strip())
    return (
        bool(is_ours) or heading.endswith(" (feature)") or not heading.strip(" \u200b\ufeff\t\r\n")
    )


def _marked_if_text(value: object) -> object:
    """Have text such as 1.10 or True written in quotes, so that it is read back as text."""
    return QuotedText(value) if isinstance(value, str) and _LIKE_A_VALUE.match(value) else value


def read_annotation(path: Path, name: str) -> Layer:
    table = HeadedTable.find(split_rows(read_text(path)), lambda keys: {"axis0", "axis1"} <= keys)
    if table is None:
        return _other_tools_points(path, name)
    headings = table.header.cells
    ndim = sum(bool(re.fullmatch(r"axis-\d+", heading)) for heading in headings)
    if ndim < 2:
        return _other_tools_points(path, name)
    table = table.only_data(columns := [headings.index(f"axis-{axis}") for axis in range(ndim)])
    points = table.numbers(columns)
    state: dict[str, Any] = {"name": name, "ndim": ndim, **_placement(headings, ndim)}
    if "shape-type" in headings:
        _, starts = np.unique(table.numbers([0]), return_index=True)
        kinds = [table.body[start].cell(headings.index("shape-type")) for start in starts]
        return Shapes(
            np.split(points, starts[1:]) if kinds else None,
            shape_type=kinds or "rectangle",
            **state,
        )
    state["features"] = _features(table)
    if "step-0" in headings:
        steps = table.numbers([headings.index(f"step-{axis}") for axis in range(ndim)])
        return Vectors(np.stack([points, steps], axis=1), **state)
    return Points(points, **state)


def _other_tools_points(path: Path, name: str) -> Layer:
    table = read_point_table(path, ndim=None)
    unit, ndim = table.convention.unit, table.points.shape[1]
    if table.convention.from_corner and unit != PIXELS:
        progress.notify(
            f"{table.convention.tool} counts from the outer corner, so these lie half a pixel off."
        )
    points = table.points - 0.5 * (table.convention.from_corner and unit == PIXELS)
    return Points(
        points, name=name, units=[unit if unit not in (None, CALIBRATED) else PIXELS] * ndim
    )


def _placement(headings: list[str], ndim: int) -> dict[str, Any]:
    if (found := calibration_in(headings, ndim)) is None:
        return {}
    matrix, units, labels = found
    scale, state = np.diag(matrix)[:-1], {"units": units, "axis_labels": labels}
    if (matrix[:-1, :-1] == np.diag(scale)).all():
        return {**state, "scale": scale, "translate": matrix[:-1, -1]}
    return {**state, "affine": matrix}


def _features(table: HeadedTable) -> pd.DataFrame:
    features = {}
    for column, heading in enumerate(table.header.cells):
        if _OWN.fullmatch(heading) or is_world_column(heading):
            continue
        cells = [row.text(column) for row in table.body]
        # Quotes mark text, unless the program that saved the table quotes everything.
        is_text = 0 not in table.header.quoted and any(column in row.quoted for row in table.body)
        name = table.header.text(column).removesuffix(" (feature)")
        features[str(name)] = list(map(str, cells)) if is_text else _typed(list(map(str, cells)))
    return pd.DataFrame(features, index=range(len(table.body)))


def _typed(cells: list[str]) -> Any:
    if cells and set(cells) <= {"True", "False"}:
        return [cell == "True" for cell in cells]
    if any(re.match(r"0\d", cell) for cell in cells):  # 007 is a name
        return cells
    try:
        numbers = pd.to_numeric(pd.Series([cell or None for cell in cells], dtype=object))
    except ValueError:
        return cells
    if numbers.dtype.kind == "f":  # pandas' own parser can be off in the last digit
        numbers = pd.Series([float(cell or "nan") for cell in cells])
    # Numbers could not tell the names 1.10 and 1.1 apart.
    spellings = {cell.removesuffix(".0").lstrip("-") for cell in cells} - {"", "nan"}
    return numbers if numbers.abs().nunique() >= len(spellings) else cells
