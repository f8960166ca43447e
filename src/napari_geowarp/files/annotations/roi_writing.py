"""Write ImageJ's ROIs, each as the type that it had if its new shape allows."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from roifile import ROI_OPTIONS, ROI_SUBTYPE, ROI_TYPE, ImagejRoi

from ...core import progress
from ...core.checks import join_words
from ...core.errors import GeowarpError
from ...core.type_aliases import Floats
from ...data.annotations import CLOSED_KINDS, POINT, Annotations
from .outlines import Part, polygons_in, valid_objects
from .properties import ObjectProperties
from .roi_reading import AREAS, PATHS

# What the format's 16-bit bounding box can hold.
_LOWEST, _HIGHEST = -5000, 60535


def write_roi(path: Path, annotations: Annotations) -> None:
    rois = list(_rois(annotations))
    if len(rois) != 1:
        raise GeowarpError(f"A .roi file holds one ROI, not {len(rois)}. End the name in .zip.")
    path.write_bytes(rois[0].tobytes())


def write_roi_set(path: Path, annotations: Annotations) -> None:
    taken = set()
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for index, roi in enumerate(_rois(annotations)):
            name = re.sub(r'[\x00-\x1f<>:"/\\|?*]|^\.', "_", roi.name)[:200] or f"{index + 1:04}"
            while name.casefold() in taken:
                name += f"-{index + 1}"
            taken.add(name.casefold())
            archive.writestr(f"{name}.roi", roi.tobytes())
            progress.current().checkpoint()


def _rois(annotations: Annotations) -> Iterator[ImagejRoi]:
    objects, lost = valid_objects(annotations), set[str]()
    # QuPath leaves out the first plane, and for ImageJ no plane means every plane.
    stacked = {axis: 0 for axis in "zt" if any(k.details.plane.get(axis) for k in objects)}
    for _, details, body, nucleus in objects:
        name = str(details.properties.get("name") or "")
        plane = details.plane if details.imagej else stacked | details.plane
        for parts, suffix in (body, ""), (nucleus, " nucleus"):
            areas = [part for part in parts if part.kind in CLOSED_KINDS]
            points = [part for part in parts if part.kind == POINT]
            lines = [[part] for part in parts if part.kind not in (POINT, *CLOSED_KINDS)]
            for group in filter(None, [areas, points, *lines]):
                roi = _shaped(group, details)
                roi.name = _in_16_bits(name + suffix if name else suffix.strip(), lost)
                _describe(roi, details, plane, lost)
                yield roi
        if nucleus or details.parent is not None:
            lost.add("which object lies within which")
    if lost:
        progress.notify(f"Not carried over to ImageJ's ROIs: {join_words(sorted(lost))}.")


def _shaped(parts: list[Part], details: ObjectProperties) -> ImagejRoi:
    kind, was = parts[0].kind, details.imagej.get("roitype", ROI_TYPE.NOROI)
    subtype = details.imagej.get("subtype")
    if kind == POINT:
        return _through(np.vstack([part.xy for part in parts]) - 0.5, ROI_TYPE.POINT)
    if kind not in CLOSED_KINDS:
        xy = parts[0].xy - 0.5
        if len(xy) == 2 and was not in PATHS:
            roi = _bounded(xy, ROI_TYPE.LINE)
            roi.x1, roi.y1, roi.x2, roi.y2 = xy.ravel().tolist()
            roi.subtype = ROI_SUBTYPE.ARROW if subtype == ROI_SUBTYPE.ARROW else roi.subtype
            return roi
        keeps_type = was == ROI_TYPE.FREELINE or (was == ROI_TYPE.ANGLE and len(xy) == 3)
        return _through(xy, ROI_TYPE(was) if keeps_type else ROI_TYPE.POLYLINE)
    rings = [ring for polygon in polygons_in(parts) for ring in polygon]
    if len(rings) > 1:
        roi = _bounded(np.vstack(rings), ROI_TYPE.RECT)
        # Each ring is a move (0), lines (1) and a close (4).
        steps = [np.append(np.c_[np.arange(len(xy)) > 0, xy], 4) for xy in rings]
        roi.multi_coordinates = np.concatenate(steps).astype(np.float32)
        roi.shape_roi_size = len(roi.multi_coordinates)
        return roi
    xy = parts[0].xy
    if subtype == ROI_SUBTYPE.TEXT:
        roi = _bounded(xy, ROI_TYPE.RECT)
        roi.subtype = ROI_SUBTYPE.TEXT
        return roi
    is_rectilinear = (xy == np.roll(xy, 1, axis=0)).any(axis=1).all() and _is_whole(xy)
    if kind in ("rectangle", "ellipse") and is_rectilinear:
        return _bounded(xy, ROI_TYPE.OVAL if kind == "ellipse" else ROI_TYPE.RECT)
    keeps_type = was in AREAS and (was != ROI_TYPE.TRACED or is_rectilinear)
    return _through(rings[0], ROI_TYPE(was) if keeps_type else ROI_TYPE.POLYGON)


def _is_whole(xy: Floats) -> bool:
    return bool((xy == xy.round().clip(_LOWEST, _HIGHEST)).all())


def _through(xy: Floats, roitype: ROI_TYPE) -> ImagejRoi:
    if np.abs(xy).max() >= 2**24:
        raise GeowarpError("Some coordinates are too large for an ImageJ ROI.")
    roi = ImagejRoi.frompoints(xy.astype(int) if _is_whole(xy) else xy, name="")
    roi.roitype, roi.options = roitype, roi.options & ROI_OPTIONS.SUB_PIXEL_RESOLUTION
    return roi


def _bounded(xy: Floats, roitype: ROI_TYPE) -> ImagejRoi:
    (left, top), (right, bottom) = np.floor(xy.min(axis=0)), np.ceil(xy.max(axis=0))
    return ImagejRoi(
        roitype=roitype, left=int(left), top=int(top), right=int(right), bottom=int(bottom)
    )


def _describe(
    roi: ImagejRoi, details: ObjectProperties, plane: dict[str, int], lost: set[str]
) -> None:
    """Give an ROI its colour, its position in a stack, and whatever else it had."""
    for name, value in details.imagej.items():
        if name == "options":
            of_shape = ROI_OPTIONS.SUB_PIXEL_RESOLUTION | ROI_OPTIONS.SPLINE_FIT
            roi.options |= ROI_OPTIONS(value & ~int(of_shape))
        elif name.startswith("counter"):
            setattr(roi, name, np.array(value) if len(value) == roi.n_coordinates else None)
        elif name not in ("roitype", "subtype"):
            setattr(roi, name, bytes(value) if name.endswith("color") else value)
    if colour := details.colour:
        roi.stroke_color = bytes([roi.stroke_color[0] or 255, *colour])
    if roi.position > 0 and plane.keys() == {"z"}:
        roi.position = plane["z"] + 1
    else:
        roi.c_position, roi.z_position, roi.t_position = (plane.get(k, -1) + 1 for k in "czt")
    # ImageJ shows these lines under an ROI's properties.
    measurements = details.properties.get("measurements")
    extras = {"class": details.class_name} if details.class_name else {}
    extras |= measurements if isinstance(measurements, dict) else {}
    lines = (f"{re.sub(r'[: =]+', '_', key)}: {value}\n" for key, value in extras.items())
    roi.props = _in_16_bits(roi.props + "".join(lines), lost)
    kept = {"name", "color", "colorRGB", "classification", "objectType", "object_type"}
    kept |= {"measurements"} if isinstance(measurements, dict) else set()
    lost |= (details.properties.keys() - kept) | details.members.keys()


def _in_16_bits(text: str, lost: set[str]) -> str:
    """roifile miscounts the characters that take two UTF-16 units, and would damage the file."""
    plain, count = re.subn("[\ud800-\udfff\U00010000-\U0010ffff]", "\ufffd", text)
    lost |= {"emoji and other rare characters"} if count else set()
    return plain
