"""Tell whether a layer has been edited, by comparing fingerprints taken at two times."""

from __future__ import annotations

import math
import zlib
from collections import Counter
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from napari.layers import Layer

from .layer_geometry import RASTERS, data_to_world, unwrapped

# A checksum of this many bytes takes about a tenth of a second.
_LARGEST_CHECKSUMMED = 2**27
_SAMPLED_VALUES = 2**18
_event_counts: WeakKeyDictionary[Layer, Counter[str]] = WeakKeyDictionary()


class Fingerprint(NamedTuple):
    """Equal at two times only if the layer was not edited between them."""

    content: object
    """Stands for the pixels, or for the points or shapes with their features."""
    placement: object
    """Stands for the scale, translation, rotation, shear, affine and units."""


def fingerprint(layer: Layer) -> Fingerprint:
    """Return a small value that changes when the layer is edited, but not with its look or name.

    Annotations, and pixels in memory up to 128 MiB, are compared by checksum, so an undone edit
    is no edit. Lazy or larger data is not read in full. There, every brush stroke and every
    assignment to ``data`` counts, and a script's write into the array may go unnoticed.
    """
    layer = unwrapped(layer)
    content = _pixels(layer) if isinstance(layer, RASTERS) else _annotations(layer)
    return Fingerprint(content, (data_to_world(layer).tobytes(), tuple(map(str, layer.units))))


def times_replaced(layer: Layer) -> int:
    """Return how often ``layer.data`` has been assigned since this module first saw the layer."""
    return _counts(unwrapped(layer))["data"]


def edit_counts(layer: Layer) -> tuple[int, int]:
    """Return how often a layer's data were replaced and painted, which reads no pixel."""
    counts = _counts(unwrapped(layer))
    return counts["data"], counts["paint"]


def _pixels(layer: Layer) -> object:
    data = layer.data[0] if layer.multiscale else layer.data
    is_in_memory = isinstance(data, np.ndarray) and not isinstance(data, np.memmap)
    if is_in_memory and data.nbytes <= _LARGEST_CHECKSUMMED:
        return _checksum(data)
    counts = _counts(layer)
    if not is_in_memory:  # a dask array changes its name with every write, an undo included
        return counts["data"], counts["paint"], getattr(data, "name", None)
    step = math.ceil((data.size / _SAMPLED_VALUES) ** (1 / data.ndim))
    return counts["data"], counts["paint"], _checksum(data[(slice(None, None, step),) * data.ndim])


def _annotations(layer: Layer) -> object:
    parts = layer.data if isinstance(layer.data, list | tuple) else [layer.data]
    features = getattr(layer, "features", {})
    return (
        hash(tuple(map(_checksum, parts))),
        hash(tuple(getattr(layer, "shape_type", ()))),
        [(name, _checksum(column)) for name, column in features.items()],
    )


def _checksum(values: Any) -> object:
    array = np.ascontiguousarray(values)
    raw: Any = (
        repr(array.tolist()).encode() if array.dtype.hasobject else array.ravel().view(np.uint8)
    )
    return array.shape, array.dtype.str, zlib.crc32(raw)


def _counts(layer: Layer) -> Counter[str]:
    if layer not in _event_counts:
        counts = _event_counts[layer] = Counter()
        for name in {"data", "paint"} & set(layer.events):
            layer.events[name].connect(lambda event: counts.update([event.type]), position="first")
    return _event_counts[layer]
