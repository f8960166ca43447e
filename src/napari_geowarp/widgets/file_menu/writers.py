"""The writers behind File > Save Selected Layers."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from napari.layers import Layer
from napari.utils.notifications import show_warning
from npe2 import PluginContext, PluginManager

from ...core.checks import join_words
from ...core.errors import GeowarpError
from ...core.progress import Progress
from ...layers.io.writing import files_for_layers, write

_LayerData = tuple[Any, dict[str, Any], str]
_OME_EXTENSIONS = ".ome.tif", ".ome.tiff", ".ome.zarr"


def write_ome_tiff(path: str, layers: Sequence[_LayerData]) -> list[str]:
    return _write(_completed(path, ".ome.tif", (".tif", ".tiff")), layers)


def write_ome_zarr(path: str, layers: Sequence[_LayerData]) -> list[str]:
    return _write(_completed(path, ".ome.zarr", (".zarr",)), layers)


def write_geojson(path: str, layers: Sequence[_LayerData]) -> list[str]:
    return _write(_completed(path, ".geojson", (".geojson",)), layers)


def write_rois(path: str, layers: Sequence[_LayerData]) -> list[str]:
    return _write(_completed(path, ".zip", (".zip", ".roi")), layers)


def take_ome_names(context: PluginContext) -> None:
    """Have napari's default file types pass a name such as ``a.ome.tif`` on to GeoWarp.

    The dialog calls the writer of the selected file type, whatever the name, and napari's own
    would save an OME-TIFF with no pixel size. It still gets every other name.
    """
    commands = PluginManager.instance().commands

    def register(name: str, command: Any) -> None:
        commands.unregister(name)
        commands.register(name, command)

    def by_name(default: Any, kind: str, path: str, *layer: Any) -> Any:
        if not str(path).lower().endswith(_OME_EXTENSIONS):
            return default(path, *layer)
        return _write(path, layer[0] if kind == "directory" else [(layer[0], layer[1], kind)])

    for kind in "image", "labels", "directory":
        try:
            default = commands.get(name := f"napari.write_{kind}")
        except (KeyError, ValueError):  # napari's own plugin is absent or disabled
            return
        register(name, partial(by_name, default, kind))
        context.register_disposable(partial(register, name, default))


def _completed(path: str, extension: str, accepted: tuple[str, ...]) -> str:
    """napari suggests the layer's name, which has no extension, though it may hold a dot."""
    if path.lower().endswith(accepted):
        return path
    if Path(path + extension).exists():  # the dialog asked about the name without it
        raise GeowarpError(f"{path}{extension} exists already. To replace it, give its full name.")
    return path + extension


def _write(path: str, layers: Sequence[_LayerData]) -> list[str]:
    # They are hidden, so that no pixels are read to show them.
    chosen = [Layer.create(data, state | {"visible": False}, kind) for data, state, kind in layers]
    files = files_for_layers(Path(path), chosen)
    if not Path(path).exists() and (taken := [str(other) for other in files if other.exists()]):
        raise GeowarpError(f"Saving would replace {join_words(taken)} too. Choose another name.")
    with (watcher := Progress()).watching():  # napari's dialog would swallow a warning
        write(path, chosen)
    if watcher.notes:
        show_warning(" ".join(watcher.notes))
    return [str(file) for file in files]
