"""Save all of one Apply's results under one name."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from magicgui.widgets import Widget
from napari.layers import Layer
from napari.utils.history import update_save_history

from ...core.checks import join_words
from ...files.annotations.formats import OUTLINE_FORMATS
from ...files.images.attached_masks import file_names
from ...files.images.compression import CODECS, Compression
from ...files.images.photo.writing import PHOTO_WRITERS
from ...files.images.reading import READABLE
from ...files.images.writing import OME_ZARR_VERSIONS, extension_of
from ...layers.io.annotations import TABLES
from ...layers.io.writing import extensions_for, files_for_layers, write_all
from ..controls.basic import Collapsible, menu
from ..controls.dialogs import ask_to_save
from .panel_callbacks import Actions

_FORMATS = {
    ".geojson": "GeoJSON, for QuPath",
    ".zip": "ImageJ ROIs",
    ".ome.tif": "OME-TIFF",
    ".ome.zarr": "OME-Zarr",
    ".tif": "TIFF",
    ".jpg": "JPEG",
}


class SaveOptions(Collapsible):
    def __init__(self) -> None:
        codecs = {"default, lossless": ""} | {codec: codec for codec in CODECS}
        self.compression = menu("Compression", "For TIFF and zarr. Only jpeg loses detail.", codecs)
        tooltip = "For jpeg compression, and for JPEG, WebP, AVIF and HEIC files."
        qualities = {"default": 0} | {str(quality): quality for quality in range(100, 25, -5)}
        self.quality = menu("Quality", tooltip, qualities)
        self.version = menu("OME-Zarr", "More programs read version 0.4.", OME_ZARR_VERSIONS)
        super().__init__(
            "Save options", "How Save… writes images.", self.compression, self.quality, self.version
        )

    def for_file(self, path: Path) -> tuple[Compression, str | None]:
        """Return the compression and the OME-Zarr version, as far as they concern this format."""
        extension = extension_of(path) or ""
        codec = self.compression.value if "tif" in extension or "zarr" in extension else ""
        has_quality = codec == "jpeg" or (extension in PHOTO_WRITERS and extension != ".png")
        compression = Compression(codec or None, self.quality.value * has_quality or None)
        return compression, self.version.value if extension == ".ome.zarr" else None


def save_results(
    parent: Widget, actions: Actions, layers: Sequence[Layer], main: Layer, options: SaveOptions
) -> None:
    """Ask where `main` goes. Its other channels go into that file, and the rest in or beside it."""
    extensions = extensions_for(main)
    if len(files_for_layers(Path("a.ome.tif"), layers, main)[Path("a.ome.tif")]) > 1:
        extensions.sort(key=lambda extension: extension in PHOTO_WRITERS)  # these have no channels
    path = ask_to_save(
        parent,
        f"Save the {f'{len(layers)} results' if len(layers) > 1 else 'result'}",
        [f"{_FORMATS.get(k, k[1:].upper())} (*{k})" for k in extensions],
        # Without an extension, since not every dialog changes it along with the format.
        *file_names([main.name]),
        also=(*READABLE, *TABLES, *OUTLINE_FORMATS),
        beside=lambda path: list(files_for_layers(path, layers, main))[1:],
    )
    if path is None:
        return
    files, chosen = files_for_layers(path, layers, main), options.for_file(path)
    outdated = actions.note_if_outdated(main)

    def done(_: object) -> str:
        update_save_history(str(path))
        return f"Saved {join_words(f'“{file.name}”' for file in files)}. {outdated}".strip()

    actions.run(lambda: write_all(files, *chosen), done, "Saving…", writes=True)
