"""Choose the reader or the writer of annotations by a file's extension."""

from __future__ import annotations

import importlib
from pathlib import Path
from typing import Any

from ...data.annotations import Annotations

# The module and the function of each reader and writer. shapely and roifile load on first use.
_GEOJSON = "geojson.read_geojson", "geojson.write_geojson"
_FORMATS = {
    ".geojson": _GEOJSON,
    ".json": _GEOJSON,
    ".zip": ("roi_reading.read_roi_set", "roi_writing.write_roi_set"),
    ".roi": ("roi_reading.read_roi", "roi_writing.write_roi"),
}
OUTLINE_FORMATS = tuple(_FORMATS)


def holds_outlines(path: Path) -> bool:
    name = path.name.lower()
    return name.endswith(OUTLINE_FORMATS) and not name.endswith((".mrk.json", ".zarr.zip"))


def read_outlines(path: Path) -> Annotations:
    """Return a file's objects, in (row, column) pixels and each with its `ObjectProperties`."""
    found: Annotations = _function(_FORMATS[path.suffix.lower()][0])(path)
    return found


def write_outlines(path: Path, annotations: Annotations) -> None:
    _function(_FORMATS[path.suffix.lower()][1])(path, annotations)


def _function(name: str) -> Any:
    module, function = name.split(".")
    return getattr(importlib.import_module(f".{module}", __package__), function)
