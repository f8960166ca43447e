"""GeoTIFF's tags, which place an image on a map."""

from __future__ import annotations

from typing import Any

import numpy as np

from ....core.type_aliases import Floats
from ....data.image_metadata import Georeference, ImageMetadata

_SCALE, _TIE_POINTS, _MATRIX, _KEYS = 33550, 33922, 34264, 34735
_SYSTEM = {_KEYS: "H", 34736: "d", 34737: "s"}
_RASTER_TYPE, _PIXEL_IS_POINT = 1025, 2


def with_metadata(metadata: ImageMetadata, tags: Any) -> ImageMetadata:
    system = {code: tags.valueof(code) for code in _SYSTEM if code in tags}
    if _MATRIX in tags:
        matrix = np.reshape(tags.valueof(_MATRIX), (4, 4))[np.ix_([0, 1, 3], [0, 1, 3])]
    elif _SCALE in tags and np.size(tags.valueof(_TIE_POINTS)) == 6:
        (across, down, *_), (i, j, _, x, y, _) = tags.valueof(_SCALE), tags.valueof(_TIE_POINTS)
        matrix = np.array([[across, 0, x - i * across], [0, -down, y + j * down], [0, 0, 1]])
    else:
        return metadata.dropping("the georeference") if _TIE_POINTS in tags else metadata
    return metadata.changed(georeference=Georeference(matrix @ _to_raster(system), system))


def tags_for(georeference: Georeference) -> list[tuple[Any, ...]]:
    matrix = georeference.to_map @ np.linalg.inv(_to_raster(georeference.system))
    (across, skew, x), (lean, up, y), _ = matrix.tolist()
    if max(abs(skew), abs(lean)) < 1e-12 * abs(across) and across > 0 > up:
        place = {_SCALE: (across, -up, 0), _TIE_POINTS: (0, 0, 0, x, y, 0)}
    else:
        place = {_MATRIX: (across, skew, 0, x, lean, up, 0, y, *[0] * 7, 1)}
    return [
        (code, _SYSTEM.get(code, "d"), np.size(value), value, True)
        for code, value in {**place, **georeference.system}.items()
    ]


def _to_raster(system: Any) -> Floats:
    """Return the matrix from (row, column) to GeoTIFF's raster coordinates."""
    keys = {key: value for key, _, _, value in np.reshape(system.get(_KEYS, ()), (-1, 4))}
    half = 0 if keys.get(_RASTER_TYPE) == _PIXEL_IS_POINT else 0.5
    return np.array([[0, 1, half], [1, 0, half], [0, 0, 1]])
