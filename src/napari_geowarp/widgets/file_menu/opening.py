"""Open images with their calibration, and saved alignments in their widget."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

import napari
from napari.utils.history import get_open_history, update_open_history
from napari.utils.notifications import show_error, show_warning
from npe2 import PluginManager
from qtpy.QtWidgets import QFileDialog, QWidget

from ...core.errors import GeowarpError
from ...core.progress import Progress
from ...files.images.reading import READABLE
from ...layers.io.annotations import TABLES
from ...layers.io.reading import read
from ...layers.layer_geometry import unwrapped
from ..align import AlignWidget
from ..background_work import sentence_for
from ..base.tabs import open_widget
from ..canvas.qt_canvas import views_of
from ..controls.layer_choice import rank_of

_ALIGNMENT = ".geowarp.json"


def open_files(viewer: napari.Viewer) -> None:
    patterns = " ".join(f"*{ending}" for ending in READABLE + TABLES)
    names, _ = QFileDialog.getOpenFileNames(
        _window(viewer),
        "Open with calibration",
        get_open_history()[0],
        f"Images and points ({patterns});;All files (*)",
    )
    _add(viewer, names)


def open_folder(viewer: napari.Viewer) -> None:
    name = QFileDialog.getExistingDirectory(
        _window(viewer), "Open an OME-Zarr with calibration", get_open_history()[0]
    )
    _add(viewer, [name] if name else [])


def _window(viewer: napari.Viewer) -> QWidget | None:
    return next((view.window() for view in views_of(unwrapped(viewer))), None)


def _add(viewer: napari.Viewer, names: Sequence[str]) -> None:
    """Add the layers of every file that can be read, and say what is wrong with the others."""
    # napari does not activate a plugin for a menu entry, and saving needs `take_ome_names`.
    PluginManager.instance().activate("napari-geowarp")
    layers, watcher = [], Progress()
    for name in names:
        try:
            with watcher.watching():
                layers += read(name)
            update_open_history(name)
        except Exception as error:
            show_error(sentence_for(error))
    # Images go under their masks, and both under points, in whatever order they were chosen.
    for layer in sorted(layers, key=rank_of):
        viewer.add_layer(layer)
    if watcher.notes:
        show_warning(" ".join(watcher.notes))


def alignment_reader(path: str | list[str]) -> Callable[[str], list[tuple[None]]] | None:
    return _show_alignment if isinstance(path, str) and path.lower().endswith(_ALIGNMENT) else None


def _show_alignment(path: str) -> list[tuple[None]]:
    viewer = napari.current_viewer()
    if viewer is None:
        raise GeowarpError("An alignment opens in a viewer's window. Scripts have gw.read_pairs.")
    open_widget(viewer, AlignWidget, "Align by points").open_alignment(Path(path))
    return [(None,)]  # napari's sign that there are no layers to add
