"""What the file that a layer was opened from says of it, whichever reader opened it."""

from __future__ import annotations

import functools
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from napari.layers import Image, Labels, Layer
from PIL import Image as Pillow

from ...core.type_aliases import Array
from ...data import exif_orientation
from ...files.images import exif

FILE_KEY = "geowarp_file"
"""In the metadata of a layer that `read` made: its ``path``, and its ``focal_length``."""
PROFILE_KEY = "geowarp_profile"
"""In the metadata of a layer with a colour profile, and of its results."""
_THUMBNAIL = 24


class _Camera(NamedTuple):
    orientation: int
    focal_length: float | None
    thumbnail: Array | None
    profile: bytes | None


def unapplied_orientation(layer: Layer) -> int | None:
    """Return the EXIF orientation that would make a layer upright; None if it is not known."""
    if FILE_KEY in layer.metadata:
        return 1
    if (camera := _camera_of(layer)) is None:
        return None
    # napari's own reader ignores the tag. Of any other, only the pixels can tell.
    if camera.thumbnail is None or layer.source.reader_plugin == "napari" or layer.ndim > 2:
        return camera.orientation
    shown = _thumbnail(layer.data[-1] if layer.multiscale else layer.data)
    upright = exif_orientation.oriented(camera.thumbnail, camera.orientation)
    return 1 if (shown * upright).sum() > (shown * camera.thumbnail).sum() else camera.orientation


def focal_length_of(layer: Layer) -> float | None:
    """Return the focal length of the camera that took a layer, over the image's diagonal."""
    if FILE_KEY in layer.metadata:
        length: float | None = layer.metadata[FILE_KEY].get("focal_length")
        return length
    camera = _camera_of(layer)
    return camera.focal_length if camera else None


def profile_of(layer: Layer) -> bytes | None:
    """Return the ICC profile that says which colours a layer's values are."""
    if PROFILE_KEY in layer.metadata or not getattr(layer, "rgb", False):
        return layer.metadata.get(PROFILE_KEY)  # type: ignore[no-any-return]
    camera = _camera_of(layer)
    return camera.profile if camera else None


def _camera_of(layer: Layer) -> _Camera | None:
    if not isinstance(layer, Image | Labels) or not layer.source.path:
        return None
    try:
        path = Path(layer.source.path)
        return _read_camera(path, path.stat().st_mtime_ns)
    except OSError:
        return None


@functools.lru_cache(maxsize=16)  # a widget asks after every edit
def _read_camera(path: Path, modified: int) -> _Camera | None:
    try:
        with warnings.catch_warnings(action="ignore"), Pillow.open(path) as photo:
            tags = photo.getexif()
            profile = photo.info.get("icc_profile") if photo.mode != "CMYK" else None
            orientation = exif_orientation.orientation_of(tags.get(exif.Tag.Orientation))
            length, thumbnail = exif.focal_length(tags, photo.size), None
            if orientation != 1 and photo.format != "TIFF":  # Pillow turns a TIFF as it loads
                photo.draft("L", (8 * _THUMBNAIL, 8 * _THUMBNAIL))
                thumbnail = _thumbnail(np.asarray(photo.convert("F")))
    except Exception:  # it is not a photograph, and each codec has errors of its own
        return None
    return _Camera(orientation, length, thumbnail, profile)


def _thumbnail(image: Any) -> Array:
    """Return a few grey samples from all over an image, about their mean."""
    rows, columns = (
        np.linspace(0, n - 1, 4 * _THUMBNAIL).round().astype(int) for n in image.shape[:2]
    )
    samples = np.asarray(image[rows][:, columns], float)
    small: Array = samples.reshape(_THUMBNAIL, 4, _THUMBNAIL, -1).mean(axis=(1, 3))
    return small - float(small.mean())
