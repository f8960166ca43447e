"""Save all of one Apply's results under one name."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

from magicgui.widgets import Widget
from napari.layers import Layer
from napari.utils.history import get_save_history, update_save_history

from ...core.checks import join_words
from ...files.annotations.formats import OUTLINE_FORMATS
from ...files.images.reading import READABLE
from ...files.images.writing import extension_of
from ...layers.io.annotations import TABLES
from ...layers.io.writing import extension_for, extensions_for, write_all
from ..controls.dialogs import ask_to_save
from .actions import Actions

_FORMATS = {
    ".geojson": "GeoJSON, for QuPath",
    ".zip": "ImageJ ROIs",
    ".ome.tif": "OME-TIFF",
    ".ome.zarr": "OME-Zarr",
    ".tif": "TIFF",
    ".jpg": "JPEG",
}
_UNFIT = re.compile(r'[<>:"/\\|?*\x00-\x1f]')
# Two of these, and an ending, must fit a file name.
_LONGEST_NAME = 80


def save_results(
    parent: Widget, actions: Actions, source_names: Mapping[Layer, str], main: Layer
) -> None:
    """Ask where `main` goes. The others go beside it, each with its source's name added."""
    others = {layer: name for layer, name in source_names.items() if layer is not main}
    path = ask_to_save(
        parent,
        f"Save the result{f', and {len(others)} more beside it' if others else ''}",
        [
            f"{_FORMATS.get(ending, ending[1:].upper())} (*{ending})"
            for ending in extensions_for(main)
        ],
        # Without an ending, since not every dialog changes it along with the format.
        str(Path(get_save_history()[0], _file_name(main.name))),
        also=READABLE + TABLES + OUTLINE_FORMATS,
        beside=lambda path: _beside(path, others),
    )
    if path is None:
        return
    files = {path: main, **_beside(path, others)}

    def done(_: object) -> str:
        update_save_history(str(path))
        return f"Saved {join_words(f'“{file.name}”' for file in files)}."

    actions.run(lambda: write_all(files), done, "Saving…", writes=True)


def _beside(path: Path, source_names: Mapping[Layer, str]) -> dict[Path, Layer]:
    """Return a file for each layer: of the same format as `path` if that can hold it."""
    ending = extension_of(path) or path.suffix.lower()
    stem = path.name[: -len(ending)]
    files: dict[Path, Layer] = {}
    taken = set()
    for layer, source_name in source_names.items():
        name = f"{stem} {_file_name(source_name)}"
        while name.casefold() in taken:  # some file systems ignore case
            name += "+"
        taken.add(name.casefold())
        own = ending if ending in extensions_for(layer) else extension_for(layer)
        files[path.with_name(name + own)] = layer
    return files


def _file_name(layer_name: str) -> str:
    return _UNFIT.sub("_", layer_name).strip(" .")[:_LONGEST_NAME] or "result"
