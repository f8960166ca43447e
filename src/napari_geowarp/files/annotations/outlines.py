"""Group the parts of annotations into objects, and make their polygons valid."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from ...core import checks, progress
from ...core.errors import GeowarpError
from ...core.type_aliases import Bools, Floats
from ...data.annotations import CLOSED_KINDS, HOLE, Annotations
from .properties import ObjectProperties

# How far, in pixels, a polygon may be from the curve that it stands for.
CURVE_TOLERANCE = 0.01
_DECIMALS = 4


class Part(NamedTuple):
    kind: str
    xy: Floats
    """Its vertices as (x, y), from the image's outer corner."""


class AnnotatedObject(NamedTuple):
    number: int
    details: ObjectProperties
    parts: list[Part]
    nucleus: list[Part]


def as_annotations(objects: Sequence[AnnotatedObject]) -> Annotations:
    """Return what a file holds in our coordinates. Its objects must be numbered from 0."""
    owners, parts = [], list[Part]()
    for number, details, own, nucleus in objects:
        details.nucleus_parts = len(nucleus)
        parts += own + nucleus
        owners += [number] * (len(own) + len(nucleus))
    found = Annotations.of_parts(
        [part.xy for part in parts], [part.kind for part in parts], owners, [k[1] for k in objects]
    )
    return found.with_vertices(found.vertices[:, ::-1] - 0.5)


def valid_objects(annotations: Annotations) -> list[AnnotatedObject]:
    """Return the objects as a file holds them, with no polygon that crosses itself."""
    if not np.isfinite(annotations.vertices).all():
        raise GeowarpError("Some of the coordinates are not numbers.")
    # Rounding comes first, since it can itself make a polygon touch itself.
    xy = np.round(annotations.vertices[:, ::-1] + 0.5, _DECIMALS) + 0.0
    parts = map(Part, annotations.kinds.tolist(), annotations.with_vertices(xy).parts)
    is_simple = _simple_rings(annotations, xy).tolist()
    owned = zip(annotations.owners.tolist(), parts, is_simple, strict=True)
    objects, repaired, collapsed = [], [], []
    for number, group in itertools.groupby(owned, lambda entry: entry[0]):
        details, (_, own, simple) = annotations.properties[number], zip(*group, strict=True)
        split = len(own) - details.nucleus_parts
        given = list(own[:split]), list(own[split:])
        body, nucleus = (
            rings if known == (True,) else _valid(rings)
            for rings, known in zip(given, (simple[:split], simple[split:]), strict=True)
        )
        if not body:
            collapsed.append(number)
            continue
        if body is not given[0] or nucleus is not given[1]:
            repaired.append(number)
        objects.append(AnnotatedObject(number, details, body, nucleus))
        progress.current().checkpoint()
    _report("Repaired, since their outlines crossed or touched", repaired)
    _report("Left out, since they enclose no area", collapsed)
    return objects


def polygons_in(parts: Sequence[Part]) -> list[list[Floats]]:
    """Return each polygon as its outer ring and then its holes."""
    polygons: list[list[Floats]] = []
    for kind, xy in parts:
        if kind == HOLE and polygons:
            polygons[-1].append(xy)
        elif kind in CLOSED_KINDS:
            polygons.append([_ellipse(xy) if kind == "ellipse" else xy])
    return polygons


def parts_of(geometry: Any) -> Iterator[Part]:
    """Yield the rings of the polygons in any shapely geometry."""
    for polygon in shapely.get_parts(shapely.get_parts(geometry)):
        if isinstance(polygon, shapely.Polygon) and not polygon.is_empty:
            yield Part("polygon", np.array(polygon.exterior.coords)[:-1])
            yield from (Part(HOLE, np.array(ring.coords)[:-1]) for ring in polygon.interiors)


def _simple_rings(annotations: Annotations, xy: Floats) -> Bools:
    """Return which parts are valid polygons by themselves. One call checks a slide's cells."""
    chosen = annotations.is_kind("polygon", "rectangle") & (annotations.sizes > 3)
    if chosen.any():
        ring_of_vertex = np.repeat(np.arange(chosen.sum()), annotations.sizes[chosen])
        rings = shapely.linearrings(xy[chosen[annotations.part_of_vertex]], indices=ring_of_vertex)
        chosen[chosen.copy()] = shapely.is_valid(shapely.polygons(rings))
    return chosen


def _valid(parts: list[Part]) -> list[Part]:
    """Return the same list if its polygons are valid, and else a repaired one."""
    if not (rings := polygons_in(parts)):
        return parts
    others = [part for part in parts if part.kind not in CLOSED_KINDS]
    if any(len(ring) < 3 for polygon in rings for ring in polygon):
        rings = [[ring for ring in each if len(ring) > 2] for each in rings if len(each[0]) > 2]
        parts = []
    polygons = [shapely.Polygon(outer, holes) for outer, *holes in rings]
    whole = polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons)
    if parts and shapely.is_valid(whole):
        return parts
    return [*parts_of(shapely.make_valid(whole, method="structure", keep_collapsed=False)), *others]


def _ellipse(box: Floats) -> Floats:
    """Return the outline of the ellipse within four corners."""
    radii = np.array([box[1] - box[0], box[3] - box[0]]) / 2
    quarter = math.ceil(math.pi / 4 * math.sqrt(np.linalg.norm(radii) / (2 * CURVE_TOLERANCE)))
    angles = np.linspace(0, 2 * math.pi, 4 * min(max(quarter, 4), 4096), endpoint=False)
    outline: Floats = box.mean(axis=0) + np.c_[np.cos(angles), np.sin(angles)] @ radii
    return outline.round(_DECIMALS)


def _report(what: str, numbers: list[int]) -> None:
    if numbers:
        listed = checks.join_words(numbers if len(numbers) <= 5 else [*numbers[:4], "others"])
        progress.notify(f"{what}: {len(numbers)} of the objects (index {listed}).")
