"""GeoJSON as QuPath writes it: (x, y) in pixels, from the image's outer corner."""

from __future__ import annotations

import contextlib
import json
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...core import progress
from ...core.checks import join_words, show
from ...core.errors import GeowarpError
from ...core.type_aliases import Floats
from ...data.annotations import CLOSED_KINDS, HOLE, POINT, Annotations
from ..disk import read_text
from ..recipe_json import parse_json
from .outlines import AnnotatedObject, Part, as_annotations, polygons_in, valid_objects
from .properties import ObjectProperties, colour_in

LARGEST_GEOJSON = 4 * 2**30
_BODY, _NUCLEUS, _CHILDREN = "geometry", "nucleusGeometry", "childObjects"
_SINGLE_TYPES = "Point", "LineString", "Polygon"
_TYPES = *_SINGLE_TYPES, *(f"Multi{name}" for name in _SINGLE_TYPES), "GeometryCollection"
_FARTHEST = 1e12
_ONLY_IN_IMAGEJ = {
    "counters": "point counters",
    "counter_positions": "points' own slices",
    "fill_color": "fill colours",
    "stroke_width": "line widths",
    "float_stroke_width": "line widths",
    "arrow_head_size": "arrowheads",
    "text_size": "fonts",
}


def read_geojson(path: Path) -> Annotations:
    data = parse_json(read_text(path, LARGEST_GEOJSON), _with_arrays)
    if isinstance(data, dict) and data.get("type") in ("Feature", *_TYPES):
        data = [data]
    features = data.get("features") if isinstance(data, dict) else data
    if not isinstance(features, list):
        raise GeowarpError("It is not GeoJSON: it has no list of features.")
    objects: list[AnnotatedObject] = []
    for index, feature in enumerate(features):
        try:
            _add_feature(feature, None, objects)
        except GeowarpError as error:
            raise GeowarpError(f"Feature {index} (counted from 0) is damaged. {error}") from None
        progress.current().checkpoint()
    return as_annotations(objects)


def _with_arrays(member: dict[str, Any]) -> dict[str, Any]:
    """Pack a polygon's rings as soon as they are parsed. As lists they take ten times the room."""
    if member.get("type") == "Polygon" and isinstance(member.get("coordinates"), list):
        with contextlib.suppress(GeowarpError):  # it is reported later, with its index
            member["coordinates"] = [_positions(ring, 0) for ring in member["coordinates"]]
    return member


def _add_feature(feature: Any, parent: int | None, objects: list[AnnotatedObject]) -> None:
    if isinstance(feature, dict) and feature.get("type") in _TYPES:
        feature = {_BODY: feature}
    if not isinstance(feature, dict) or _BODY not in feature:
        raise GeowarpError("It has no geometry.")
    properties = feature.pop("properties", None) or {}
    if not isinstance(properties, dict):
        raise GeowarpError(f"Its properties are {show(properties)}.")
    details, parts = ObjectProperties(properties, feature, parent=parent), {}
    for key in _BODY, _NUCLEUS:
        geometry = feature.pop(key, None)
        parts[key] = [] if geometry is None else list(_parts(geometry))
        if parts[key]:
            details.plane = details.plane or _plane(geometry.pop("plane", None) or {})
            stale = "coordinates", "geometries", "bbox", "plane"
            details.geometries[key] = {k: v for k, v in geometry.items() if k not in stale}
    if parts[_NUCLEUS] and not parts[_BODY]:
        raise GeowarpError("It has a nucleus, but no outline.")
    details.lacks_geometry = not parts[_BODY]
    for key in "type", "bbox":
        feature.pop(key, None)
    objects.append(AnnotatedObject(number := len(objects), details, parts[_BODY], parts[_NUCLEUS]))
    for child in _list(properties.pop(_CHILDREN, [])):
        _add_feature(child, number, objects)


def _parts(geometry: Any) -> Iterator[Part]:
    name = geometry.get("type") if isinstance(geometry, dict) else geometry
    if not isinstance(geometry, dict) or name not in _TYPES:
        raise GeowarpError(f"{show(name)} is not a type of geometry.")
    if name == "GeometryCollection":
        for member in _list(geometry.get("geometries")):
            yield from _parts(member)
        return
    given = _list(geometry.get("coordinates"))
    for coordinates in given if name.startswith("Multi") or not given else [given]:
        if name.endswith("Point"):
            yield Part(POINT, _positions([coordinates], 1))
        elif name.endswith("LineString"):
            yield Part("path", _positions(coordinates, 2))
        else:
            for index, ring in enumerate(_list(coordinates)):
                xy = _positions(ring, 3)
                if xy[0].tolist() == xy[-1].tolist():
                    xy = _positions(xy[:-1], 3)
                yield Part(HOLE if index else "polygon", xy)


def _positions(value: Any, fewest: int) -> Floats:
    if not isinstance(value, np.ndarray):
        try:
            value = np.array(value)
        except ValueError:
            value = np.array(None)
        if value.dtype.kind not in "if" or value.ndim != 2 or value.shape[1] not in (2, 3):
            raise GeowarpError("Its coordinates are not pairs of numbers.")
        if not np.abs(value).max() < _FARTHEST:
            raise GeowarpError("One of its coordinates is not finite, or is far too large.")
        if value[:, 2:].any():
            raise GeowarpError("It has a third coordinate, which cannot be transformed with it.")
    if len(value) < fewest:
        raise GeowarpError(f"It needs {fewest} vertices, and has {len(value)}.")
    xy: Floats = value[:, :2]
    return xy


def _plane(value: Any) -> dict[str, int]:
    indices = value.values() if isinstance(value, dict) else [None]
    if not all(isinstance(k, int | float) and abs(k) < 2**31 and k == int(k) for k in indices):
        raise GeowarpError(f"Its plane is {show(value)}.")
    return {name: int(index) for name, index in value.items()}


def _list(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise GeowarpError(f"It has {show(value)} in place of a list.")
    return value


def write_geojson(path: Path, annotations: Annotations) -> None:
    objects = {found.number: found for found in valid_objects(annotations)}
    children: dict[int | None, list[AnnotatedObject]] = {}
    for number, details in enumerate(annotations.properties):
        if details.lacks_geometry:
            objects[number] = AnnotatedObject(number, details, [], [])
    for _, found in sorted(objects.items()):
        parent = found.details.parent
        children.setdefault(parent if parent in objects else None, []).append(found)
    encode = json.JSONEncoder(
        ensure_ascii=False, separators=(",", ":"), default=np.ndarray.tolist
    ).encode
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        file.write('{"type":"FeatureCollection","features":[')
        for index, found in enumerate(children.get(None, [])):
            file.write(("," if index else "") + "\n" + encode(_feature(found, children)))
            progress.current().checkpoint()
        file.write("\n]}\n")
    fields = {name for found in objects.values() for name in found.details.imagej}
    if lost := [words for name, words in _ONLY_IN_IMAGEJ.items() if name in fields]:
        progress.notify(
            f"Not carried over to GeoJSON: the ROIs' {join_words(dict.fromkeys(lost))}."
        )


def _feature(
    found: AnnotatedObject, children: dict[int | None, list[AnnotatedObject]]
) -> dict[str, Any]:
    details, properties = found.details, dict(found.details.properties)
    feature = {"type": "Feature", **details.members, _BODY: None}
    for key, parts in (_BODY, found.parts), (_NUCLEUS, found.nucleus):
        if parts:
            feature[key] = _geometry(parts, details.geometries.get(key, {}), details.plane)
    if texts := details.imagej_metadata:
        properties["metadata"] = texts | properties.get("metadata", {})
    stated = properties.get("classification")
    if isinstance(stated, dict) and details.class_name and not colour_in(stated):
        # QuPath needs one. The same class always gets the same.
        colour = list(zlib.crc32(ascii(details.class_name).encode()).to_bytes(4)[:3])
        properties["classification"] = {**stated, "color": colour}
    if found.number in children:
        properties[_CHILDREN] = [_feature(child, children) for child in children[found.number]]
    return {**feature, "properties": properties}


def _geometry(parts: list[Part], members: dict[str, Any], plane: dict[str, int]) -> dict[str, Any]:
    polygons = polygons_in(parts)
    by_type = {
        "Point": [xy[0].tolist() for kind, xy in parts if kind == POINT],
        "LineString": [xy.tolist() for kind, xy in parts if kind not in (POINT, *CLOSED_KINDS)],
        "Polygon": [[[*xy.tolist(), xy[0].tolist()] for xy in rings] for rings in polygons],
    }
    present: list[dict[str, Any]] = [
        {"type": f"Multi{name}", "coordinates": found}
        if len(found) > 1 or members.get("type") == f"Multi{name}"
        else {"type": name, "coordinates": found[0]}
        for name, found in by_type.items()
        if found
    ]
    collection = {"type": "GeometryCollection", "geometries": present}
    geometry = members | (present[0] if len(present) == 1 else collection)
    # QuPath redraws an ellipse within its bounding box, which is wrong once it is rotated.
    if geometry.pop("isEllipse", False) or parts[0].kind == "ellipse":
        is_upright = len(parts) == len(polygons) == 1 and _is_upright_ellipse(polygons[0][0])
        geometry |= {"isEllipse": True} if is_upright else {}
    return geometry | ({"plane": {"c": -1, "z": 0, "t": 0} | plane} if plane else {})


def _is_upright_ellipse(xy: Floats) -> bool:
    radii = np.ptp(xy, axis=0) / 2
    off = np.hypot(*((xy - xy.min(axis=0) - radii) / radii).T) - 1
    return bool(np.abs(off).max() * radii.max() < 0.03)
