"""A photograph's EXIF: its focal length, its resolution, and the tags that a result keeps."""

from __future__ import annotations

import math
from typing import Any

from PIL import ExifTags, Image

Tag = ExifTags.Base
_FILM_DIAGONAL = math.hypot(36, 24)
_MILLIMETRES = {2: 25.4, 3: 10, 4: 1}
# EXIF's own record of the size and the resolution, which would be out of date.
_STALE = {0x100, 0x101, 0x11A, 0x11B, 0x128, 0xA002, 0xA003, Tag.Orientation}


def focal_length(exif: Image.Exif, size: tuple[int, int]) -> float | None:
    """Return the focal length over the diagonal, unless the image has been cropped since."""
    tags = _inner(exif)
    full = _number(tags, Tag.ExifImageWidth), _number(tags, Tag.ExifImageHeight)
    if all(full) and not math.isclose(max(full) / min(full), max(size) / min(size), rel_tol=0.02):
        return None
    length = _number(tags, Tag.FocalLengthIn35mmFilm) or _number(exif, Tag.FocalLengthIn35mmFilm)
    length /= _FILM_DIAGONAL
    if not length and (density := _number(tags, Tag.FocalPlaneXResolution)):
        unit = _MILLIMETRES.get(tags.get(Tag.FocalPlaneResolutionUnit, 2), math.inf)
        pixels = _number(tags, Tag.FocalLength) * density / unit
        length = pixels / math.hypot(*(full if all(full) else size))
    return length if 0.1 < length < 100 else None


def dots_per_inch(exif: Image.Exif) -> tuple[float, float] | None:
    """Return the resolution, (across, down), if it is there. Pillow would make up 72."""
    unit = _MILLIMETRES.get(exif.get(Tag.ResolutionUnit, 2))
    across, down = _number(exif, Tag.XResolution), _number(exif, Tag.YResolution)
    return (across * 25.4 / unit, (down or across) * 25.4 / unit) if across and unit else None


def lasting_part(exif: Image.Exif) -> bytes | None:
    """Return the tags that still hold for a resampled image. It empties the others."""
    for tags in exif, _inner(exif):
        for stale in _STALE & set(tags):
            del tags[stale]
    return exif.tobytes() if exif else None


def _inner(exif: Image.Exif) -> dict[int, Any]:
    return exif.get_ifd(ExifTags.IFD.Exif) if ExifTags.IFD.Exif in exif else {}


def _number(tags: Any, tag: int) -> float:
    """Return a tag's value, or 0 if it is not a positive number."""
    try:
        value = float(tags.get(tag, 0))
    except (TypeError, ValueError):
        return 0
    return value if 0 < value < math.inf else 0
