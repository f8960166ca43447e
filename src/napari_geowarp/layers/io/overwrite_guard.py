"""Keep a file from being replaced while another library's lazy array reads it by name.

Such an array would go on with the new file's bytes, and give wrong pixels in silence. What
`read` returns is safe: it holds a TIFF open, and follows a zarr store that is replaced.
"""

from __future__ import annotations

import gc
import sys
import types
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePath

import napari
import numpy as np
import tifffile
from napari.layers import Layer

from ...core.errors import GeowarpError
from ...files.disk.zarr_folders import survives_replacing
from ...files.images.tiff.tile_reading import TiledArray
from ..layer_geometry import RASTERS, unwrapped


def require_unread(path: Path, layers: Iterable[Layer]) -> None:
    """Refuse a path that one of these layers, or one in the viewer, will read again."""
    if not path.exists():
        return
    viewer = napari.current_viewer() if "qtpy" in sys.modules else None  # asking would load Qt
    for layer in map(unwrapped, [*layers, *(viewer.layers if viewer else ())]):
        if not isinstance(layer, RASTERS):
            continue
        named = _paths_in(layer.data[0] if layer.multiscale else layer.data, path.suffix)
        if any(source.resolve().is_relative_to(path.resolve()) for source in set(named)):
            raise GeowarpError(
                f"The layer {layer.name!r} reads its pixels from there as it needs them, and would "
                "lose them. Choose another name, or open the file with GeoWarp."
            )


def _paths_in(array: object, extension: str) -> Iterator[Path]:
    """Yield the paths that an array refers to, through any dask graph, store or function."""
    seen, pending = set(), [(array, False)]
    while pending:
        item, is_in_tiff = pending.pop()
        if id(item) in seen or isinstance(item, np.ndarray | TiledArray | type | types.ModuleType):
            continue
        seen.add(id(item))
        if isinstance(item, tifffile.FileHandle):
            if item.closed:  # it is opened again for each read
                yield Path(item.path)
        elif isinstance(item, str | PurePath):
            # A TIFF's metadata holds names that nothing will open.
            if not is_in_tiff and extension in str(item) and str(item).isprintable():
                yield Path(item)
        elif isinstance(item, types.FunctionType):
            pending += [(item.__closure__, False), (item.__defaults__, False)]
        elif not (type(item).__name__ == "LocalStore" and survives_replacing(item)):
            is_in_tiff = is_in_tiff or isinstance(item, tifffile.TiffFile | tifffile.TiffPageSeries)
            pending += [(part, is_in_tiff) for part in gc.get_referents(item)]
