"""Read ImageJ's ROIs. Areas count from a pixel's corner, and lines and points from its centre."""

from __future__ import annotations

import math
import struct
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from roifile import ROI_OPTIONS, ROI_SUBTYPE, ROI_TYPE, ImagejRoi

from ...core import progress
from ...core.errors import GeowarpError
from ...core.memory_limits import in_units
from ...core.type_aliases import Floats
from ...data.annotations import POINT, Annotations
from .outlines import CURVE_TOLERANCE, AnnotatedObject, Part, as_annotations, parts_of
from .properties import ObjectProperties

LARGEST_ROI, LARGEST_ROI_SET, MOST_ROIS = 64 * 2**20, 2 * 2**30, 5_000_000
AREAS = ROI_TYPE.POLYGON, ROI_TYPE.FREEHAND, ROI_TYPE.TRACED
PATHS = ROI_TYPE.POLYLINE, ROI_TYPE.FREELINE, ROI_TYPE.ANGLE
# The fields of an ROI that a transform does not change.
_UNCHANGED = (
    *("roitype", "subtype", "options", "position", "group", "props", "counters"),
    *("counter_positions", "stroke_width", "float_stroke_width", "stroke_color", "fill_color"),
    *("arrow_style_or_aspect_ratio", "arrow_head_size", "overlay_label_color", "overlay_font_size"),
    *("text", "text_name", "text_size", "text_style", "text_justification", "text_angle"),
)
# For each step of a composite's path, how many points it has: move, line, two Béziers, close.
_POINTS_IN_STEP = {0: 1, 1: 1, 2: 2, 3: 3, 4: 0}
_DAMAGE = ValueError, TypeError, IndexError, KeyError, OverflowError, struct.error
_ZIP_DAMAGE = zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError


def read_roi(path: Path) -> Annotations:
    _require_at_most(path.stat().st_size, LARGEST_ROI, "It")
    return as_annotations([_object(0, path.read_bytes(), path.stem)])


def read_roi_set(path: Path) -> Annotations:
    objects = []
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if _is_roi(member.filename)]
            if archive.infolist() and not members:
                raise GeowarpError("It holds no ImageJ ROIs.")
            if len(members) > MOST_ROIS:
                raise GeowarpError(f"It holds more than {MOST_ROIS:,} ROIs.")
            # zipfile unpacks no more than the size that a member declares.
            sizes = [member.file_size for member in members]
            _require_at_most(max(sizes, default=0), LARGEST_ROI, "One of its ROIs")
            _require_at_most(sum(sizes), LARGEST_ROI_SET, "Its content")
            for index, member in enumerate(members):
                with archive.open(member) as file:
                    raw = file.read(member.file_size)
                objects.append(_object(index, raw, Path(member.filename).stem))
                progress.current().checkpoint()
    except _ZIP_DAMAGE as error:
        raise GeowarpError(f"The zip file is damaged, at ROI {len(objects)} ({error}).") from None
    return as_annotations(objects)


def _is_roi(name: str) -> bool:
    return name.lower().endswith(".roi") and not Path(name).name.startswith("._")  # macOS adds ._


def _require_at_most(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise GeowarpError(f"{what} is larger than {in_units(limit)}, the limit for ROIs.")


def _object(index: int, raw: bytes, file_name: str) -> AnnotatedObject:
    try:
        roi = ImagejRoi.frombytes(raw)
        with np.errstate(all="ignore"):
            parts = _parts(roi)
        if not parts or not all(len(xy) and np.isfinite(xy).all() for _, xy in parts):
            raise ValueError("its coordinates are missing or not finite")
    except (*_DAMAGE, shapely.errors.ShapelyError) as error:
        raise GeowarpError(
            f"ROI {index} (counted from 0), {file_name!r}, cannot be read: {error}."
        ) from None
    properties: dict[str, Any] = {"objectType": "annotation", "name": roi.name or file_name}
    if any(roi.stroke_color):
        properties["color"] = list(roi.stroke_color[1:])
    positions = {"c": roi.c_position, "z": roi.z_position, "t": roi.t_position}
    plane = {axis: position - 1 for axis, position in positions.items() if position > 0}
    if roi.position > 0 and not plane:  # a plain stack
        plane["z"] = roi.position - 1
    fields = {name: _plain(getattr(roi, name)) for name in _UNCHANGED}
    fields = {k: v for k, v in fields.items() if k == "roitype" or v not in (None, "", 0, [0] * 4)}
    return AnnotatedObject(
        index, ObjectProperties(properties, plane=plane, imagej=fields), parts, []
    )


def _plain(value: Any) -> Any:
    if isinstance(value, bytes | np.ndarray):
        return list(map(int, value))
    return int(value) if isinstance(value, int) else value


def _parts(roi: ImagejRoi) -> list[Part]:
    if roi.subtype == ROI_SUBTYPE.IMAGE:
        raise ValueError("it is an image, and not an outline")
    if roi.multi_coordinates is not None:
        rings = [shapely.Polygon(ring) for ring in _rings(roi.multi_coordinates) if len(ring) > 2]
        return list(parts_of(shapely.make_valid(shapely.MultiPolygon(rings))))  # even-odd rule
    if roi.roitype in (ROI_TYPE.RECT, ROI_TYPE.OVAL):
        return [_box(roi)]
    xy = np.asarray(roi.coordinates(), float)
    if roi.options & ROI_OPTIONS.SPLINE_FIT and roi.roitype in AREAS + PATHS and len(xy) > 2:
        xy = _fitted_spline(xy, roi.roitype in AREAS)
    if roi.roitype in AREAS:
        is_closed = len(xy) > 3 and (xy[0] == xy[-1]).all()
        return [Part("polygon", xy[:-1] if is_closed else xy)]
    if roi.roitype == ROI_TYPE.POINT:
        return [Part(POINT, point[None] + 0.5) for point in xy]
    if roi.roitype not in (ROI_TYPE.LINE, *PATHS) or len(xy) < 2:
        raise ValueError("it has no outline")
    return [Part("line" if roi.roitype == ROI_TYPE.LINE else "path", xy + 0.5)]


def _box(roi: ImagejRoi) -> Part:
    first, size = (roi.left, roi.top), (roi.right - roi.left, roi.bottom - roi.top)
    start, extent = (
        ((roi.xd, roi.yd), (roi.widthd, roi.heightd)) if roi.subpixelrect else (first, size)
    )
    corners = start + np.array([(0, 0), (1, 0), (1, 1), (0, 1)], float) * extent
    if roi.roitype == ROI_TYPE.OVAL or roi.rounded_rect_arc_size <= 0:
        return Part("ellipse" if roi.roitype == ROI_TYPE.OVAL else "rectangle", corners)
    radii = np.minimum(roi.rounded_rect_arc_size, extent) / 2
    angles = np.pi / 2 * (np.arange(2, 6)[:, None] + np.linspace(0, 1, _steps(radii.max())))
    centres = corners + radii * [(1, 1), (-1, 1), (-1, -1), (1, -1)]
    arcs = centres[:, None] + radii * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    return Part("polygon", arcs.reshape(-1, 2))


def _rings(path: Any) -> list[Floats]:
    """Return the rings of a composite's path. roifile's own method refuses curves."""
    values, rings, at = path.tolist(), list[list[Any]](), 0
    while at < len(values):
        step, count = values[at], _POINTS_IN_STEP[values[at]]
        points = np.reshape(values[at + 1 : at + 1 + 2 * count], (count, 2))
        at += 1 + 2 * count
        if step == 0:
            rings.append([])
        if count > 1:  # de Casteljau's algorithm
            controls = np.vstack([rings[-1][-1], points])[:, None]
            t = np.linspace(0, 1, _steps(np.ptp(controls, axis=0).max()))[1:, None]
            while len(controls) > 1:
                controls = (1 - t) * controls[:-1] + t * controls[1:]
            points = controls[0]
        rings[-1].extend(points)
    return list(map(np.array, rings))


def _fitted_spline(knots: Floats, is_closed: bool) -> Floats:
    """Return the curve that Edit > Selection > Fit Spline draws through an ROI's vertices."""
    from scipy.interpolate import CubicSpline  # noqa: PLC0415 - it is slow to import

    knots = np.vstack([knots, knots[:1]]) if is_closed else knots
    lengths = np.hypot(*np.diff(knots, axis=0).T)
    at = np.r_[0, np.cumsum(np.sqrt(lengths).clip(1e-3))]
    curve = CubicSpline(at, knots, bc_type="periodic" if is_closed else "natural")
    spans = zip(at, at[1:], lengths, strict=False)
    samples = [np.linspace(a, b, _steps(length), endpoint=False) for a, b, length in spans]
    return np.asarray(curve(np.concatenate([*samples, [] if is_closed else at[-1:]])))


def _steps(size: float) -> int:
    """Return how many vertices draw a curve of this size that turns by about a right angle."""
    return min(math.ceil(math.sqrt(size / (2 * CURVE_TOLERANCE))), 500) + 2
