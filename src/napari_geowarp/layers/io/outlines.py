"""QuPath's and ImageJ's objects as Shapes and Points layers, and back.

Each ring, line or point is one item of a layer. Its features say which object it belongs to.
"""

from __future__ import annotations

import contextlib
import dataclasses
import json
import math
import re
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from napari.layers import Layer, Points, Shapes

from ...core import progress
from ...core.errors import GeowarpError
from ...core.type_aliases import Floats
from ...data.annotations import CLOSED_KINDS, HOLE, POINT, Annotations
from ...data.grid import Grid
from ...files.annotations.properties import ObjectProperties
from ...files.recipe_json import parse_json
from ...recipes.recipe import Recipe
from ..layer_geometry import LayerGeometry

_NUCLEUS = "nucleus"
# The features that hold a layer's items together, each with its value for a newly drawn item.
_OWN = {"name": "", "class": "", "role": "", "object": -1, "part": -1, "details": ""}
_DEFAULT_COLOUR = [255, 255, 0]
# The details start with a checksum of their file, since each file numbers its objects from 0.
_FILE = re.compile(r'^\{"file": (\d+), ')


class _Item(NamedTuple):
    vertices: Floats
    kind: str
    colour: list[int]
    features: dict[str, Any]
    plane: dict[str, int]


def outline_layers(annotations: Annotations, name: str) -> list[Layer]:
    """Return a Shapes layer and a Points layer, or the one of them that is needed."""
    objects: Sequence[ObjectProperties] = annotations.properties
    stacked = [axis for axis in "tz" if any(details.plane.get(axis) for details in objects)]
    if bare := sum(details.lacks_geometry for details in objects):
        progress.notify(f"Left out, since they have no geometry: {bare} of the objects.")
    items = list(_items(annotations, stacked))
    points, shapes = ([k for k in items if (k.kind == POINT) == wanted] for wanted in (True, False))
    state: dict[str, Any] = {"ndim": len(stacked) + 2, "axis_labels": [*stacked, "y", "x"]}
    layers: list[Layer] = []
    if shapes or not points:
        kinds = ["polygon" if item.kind == HOLE else item.kind for item in shapes]
        data = [item.vertices for item in shapes] or None
        look = {"shape_type": kinds or "polygon", "face_color": "transparent"}
        layers.append(Shapes(data, name=name, **look, **state, **_marks(shapes, "edge_color")))
    if points:
        own = f"{name} points" if shapes else name
        where = np.vstack([item.vertices for item in points])
        layers.append(Points(where, name=own, **state, **_marks(points, "face_color")))
    return layers


def _marks(items: list[_Item], colour: str) -> dict[str, Any]:
    if not items:
        return {}
    features = pd.DataFrame([item.features for item in items])
    return {
        "features": features,
        "feature_defaults": dict.fromkeys(features, math.nan) | _OWN,
        colour: np.array([item.colour for item in items]) / 255,
    }


def _items(annotations: Annotations, stacked: list[str]) -> Iterator[_Item]:
    parts, owners = annotations.parts, annotations.owners
    numbers, starts, counts = np.unique(owners, return_index=True, return_counts=True)
    file = zlib.crc32(annotations.vertices.tobytes())
    for number, start, count in zip(numbers.tolist(), starts, counts.tolist(), strict=True):
        details = annotations.properties[number]
        shared = _features_of(details, file) | {"object": number}
        plane = [details.plane.get(axis, 0) for axis in stacked]
        for part in range(count):
            kind, vertices = annotations.kinds[start + part], parts[start + part]
            words = [_NUCLEUS] * (part >= count - details.nucleus_parts) + [HOLE] * (kind == HOLE)
            yield _Item(
                np.hstack([np.full((len(vertices), len(plane)), plane), vertices]),
                kind,
                details.colour or _DEFAULT_COLOUR,
                shared | {"role": " ".join(words), "part": part},
                details.plane,
            )


def _features_of(details: ObjectProperties, file: int) -> dict[str, Any]:
    """Return the name, the class and the measurements as columns, and all else as JSON."""
    properties, columns = dict(details.properties), {}
    stated = properties.get("measurements")
    if isinstance(stated, list) and all(isinstance(k, dict) and "name" in k for k in stated):
        stated = {str(entry["name"]): entry.get("value") for entry in stated}  # before QuPath 0.4
    if isinstance(stated, dict):
        # They are floats, since a shape that is drawn later gets NaN.
        numbers = {k: v for k, v in stated.items() if k not in _OWN and _is_number(v)}
        columns = {k: float(v) for k, v in numbers.items() if float(v) == v}
        properties["measurements"] = {k: v for k, v in stated.items() if k not in columns}
    name = properties.pop("name") if isinstance(properties.get("name"), str) else ""
    rest = {f.name: getattr(details, f.name) for f in dataclasses.fields(details)}
    rest = {k: v for k, v in (rest | {"properties": properties}).items() if v not in ({}, None)}
    text = json.dumps({"file": file} | rest, default=np.ndarray.tolist)
    return _OWN | {"name": name, "class": details.class_name, "details": text} | columns


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def annotation_extensions(layer: Layer) -> list[str]:
    """Return the extensions that can hold a layer, starting with the format that it came from."""
    if not isinstance(layer, Shapes | Points) or layer.ndim > 4:
        return [".csv"]
    source = str(next(iter(layer.features.get("details", ())), ""))
    own = ".zip" if '"imagej": {' in source else ".geojson" if source[:1] == "{" else ".csv"
    return list(dict.fromkeys([own, ".csv", ".geojson", ".zip"]))


def layer_outlines(layers: Sequence[Layer]) -> Annotations:
    """Return the objects of Shapes and Points layers, in the layers' data coordinates."""
    from_file: dict[tuple[int, Any, Any], dict[Any, _Item]] = {}
    drawn = []
    for source, item in _items_by_source(layers):
        number, part, text = (item.features.get(name) for name in ("object", "part", "details"))
        if not (_is_number(number) and _is_number(part) and str(text).startswith("{")):
            drawn.append([item])
        # napari gives a new shape the features of the last one selected, so a part may repeat.
        elif from_file.setdefault((source, number, text), {}).setdefault(part, item) is not item:
            drawn.append([item._replace(features=item.features | {"role": "", "object": -1})])
    keys = sorted(from_file)
    numbers = {key[:2]: index for index, key in enumerate(keys)}
    groups = [[from_file[key][part] for part in sorted(from_file[key])] for key in keys] + drawn
    parts, kinds, owners, objects = [], [], [], []
    for owner, group in enumerate(groups):
        roles = [str(item.features.get("role")) * (owner < len(keys)) for item in group]
        details = _details_of(group[0], is_copy=owner >= len(keys))
        if details.parent is not None:
            details.parent = numbers.get((keys[owner][0], details.parent))
        details.nucleus_parts = sum(_NUCLEUS in role for role in roles) % len(group)
        for item, role in sorted(zip(group, roles, strict=True), key=lambda k: _NUCLEUS in k[1]):
            parts.append(item.vertices[:, -2:])
            kinds.append(HOLE if HOLE in role and item.kind in CLOSED_KINDS else item.kind)
            owners.append(owner)
        objects.append(details)
    return Annotations.of_parts(parts, kinds, owners, objects)


def _items_by_source(layers: Sequence[Layer]) -> Iterator[tuple[int, _Item]]:
    """Give each item a number that only the Shapes and the Points of one opened file share."""
    sources: dict[tuple[Any, int], int] = {}
    copies: Counter[tuple[type, Any]] = Counter()
    for layer in layers:
        files = set()
        for item in _layer_items(layer):
            found = _FILE.match(str(item.features.get("details")))
            files.add(key := (type(layer), found and found[1]))
            yield sources.setdefault((key[1], copies[key]), len(sources)), item
        copies.update(files)


def _layer_items(layer: Layer) -> Iterator[_Item]:
    if not isinstance(layer, Shapes | Points) or layer.ndim > 4:
        raise GeowarpError(
            f"{layer.name!r} cannot be saved as outlines. Those are for Shapes and Points layers "
            "of up to four axes."
        )
    _note_other_pixels(layer)
    is_shapes = isinstance(layer, Shapes)
    data = layer.data if is_shapes else layer.data[:, None]
    colours = np.rint(255 * (layer.edge_color if is_shapes else layer.face_color)).astype(int)
    kinds = layer.shape_type if is_shapes else [POINT] * len(data)
    rows = layer.features.to_dict("records") or [{}] * len(data)
    stacked = _stacked_axes(layer)
    for index, (vertices, kind, features) in enumerate(zip(data, kinds, rows, strict=True)):
        plane = np.rint(vertices[0, :-2])
        if not np.abs(vertices[:, :-2] - plane).max(initial=0) < 1e-3:
            raise GeowarpError(
                f"Item {index} of {layer.name!r} does not lie in one plane of the stack, as "
                "QuPath's and ImageJ's objects must. Save the layer as a .csv."
            )
        on = dict(zip(stacked, map(int, plane), strict=True))
        yield _Item(vertices, kind, colours[index, :3].tolist(), features, on)


def _note_other_pixels(layer: Layer) -> None:
    """Say so if a result's coordinates are not the pixels of the image that moved with it."""
    with contextlib.suppress(GeowarpError):  # most layers have no recipe
        recipe = Recipe.from_json(layer.metadata.get("geowarp"))
        own = LayerGeometry(layer, recipe.axes, recipe.units[1]).to_world
        if not Grid(recipe.target.shape, own).matches(recipe.target):
            progress.notify(
                f"{layer.name!r} is saved in its own coordinates, which are not the pixels of its "
                "recipe's result. For those, pass like= to replay, with the resulting image."
            )


def _stacked_axes(layer: Layer) -> list[str]:
    """Return which of c, z and t the leading axes are: by their labels, or else t and then z."""
    letters = [str(label)[:1].lower() for label in layer.axis_labels[:-2]]
    is_named = set(letters) <= set("czt") and len(set(letters)) == len(letters)
    return letters if is_named else ["t", "z"][2 - len(letters) :]


def _details_of(item: _Item, is_copy: bool) -> ObjectProperties:
    """Return an object's properties, with the edits that were made to its layer."""
    features = {str(k): v for k, v in item.features.items() if pd.notna(v) is not False}
    text = _FILE.sub("{", str(features.get("details", "")))
    is_from_file = text.startswith("{") and "object" in features
    try:
        details = ObjectProperties(**parse_json(text)) if is_from_file else ObjectProperties()
        properties = details.properties = dict(details.properties)
    except (TypeError, ValueError):
        raise GeowarpError("The feature 'details' has been edited, and cannot be read.") from None
    if is_copy:
        details.members.pop("id", None)
        details.parent = None
        properties["objectType"] = "annotation"
    details.plane |= {k: v for k, v in item.plane.items() if v or k in details.plane or is_copy}
    if name := str(features.get("name", "")):
        properties["name"] = name
    if item.colour != (details.colour or _DEFAULT_COLOUR):
        properties["color"] = item.colour
    if (name := str(features.get("class", ""))) != details.class_name:
        properties.pop("classification", None)
        properties |= {"classification": {"name": name}} if name else {}
    for key, value in features.items():
        if key not in (_OWN if "details" in features else ("name", "class")):
            holder, entry = (
                ("measurements", value) if _is_number(value) else ("metadata", str(value))
            )
            properties.setdefault(holder, {})[key] = entry
    return details
