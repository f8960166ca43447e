"""The writers behind File > Save Selected Layers."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from napari.layers import Layer

from ...core.errors import GeowarpError
from ...layers.io.writing import write

_LayerData = tuple[Any, dict[str, Any], str]


def write_ome_tiff(path: str, layers: Sequence[_LayerData]) -> list[str]:
    return _write(path, layers, ".ome.tif", (".tif", ".tiff"))


def write_ome_zarr(path: str, layers: Sequence[_LayerData]) -> list[str]:
    return _write(path, layers, ".ome.zarr", (".zarr",))


def _write(
    path: str, layers: Sequence[_LayerData], ending: str, kept: tuple[str, ...]
) -> list[str]:
    """napari suggests the layer's name, which has no ending, though it may hold a dot."""
    if len(layers) != 1:
        raise GeowarpError("This format holds one image. Select one Image or Labels layer.")
    if not path.lower().endswith(kept):
        path += ending
        if Path(path).exists():  # the dialog asked about the name without its ending
            raise GeowarpError(f"{path} exists already. To replace it, give its full name.")
    data, state, kind = layers[0]
    write(path, Layer.create(data, state | {"visible": False}, kind))  # hidden, so nothing is read
    return [path]
