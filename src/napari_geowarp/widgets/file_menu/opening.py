"""Open images with their calibration, and saved alignments in their widget."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

import napari
import numpy as np
from napari.layers import Layer
from napari.utils.history import get_open_history, update_open_history
from napari.utils.notifications import show_error, show_warning
from npe2 import PluginManager
from qtpy.QtWidgets import QFileDialog, QWidget

from ...core.errors import GeowarpError
from ...core.progress import Progress
from ...files.annotations.formats import OUTLINE_FORMATS, holds_outlines
from ...files.images.reading import READABLE
from ...layers.io.annotations import TABLES
from ...layers.io.reading import read
from ...layers.layer_geometry import RASTERS, data_to_world, unwrapped
from ...layers.results.transform_attributes import attributes_for
from ..align import AlignWidget
from ..background_work import sentence_for
from ..base.dock_tabs import open_widget
from ..canvas.qt_canvas import views_of
from ..controls.layer_choice import rank_of

_ALIGNMENT = ".geowarp.json"


def open_files(viewer: napari.Viewer) -> None:
    patterns = " ".join(f"*{ending}" for ending in READABLE + TABLES + OUTLINE_FORMATS)
    names, _ = QFileDialog.getOpenFileNames(
        _window(viewer),
        "Open with calibration",
        get_open_history()[0],
        f"Images, points and outlines ({patterns});;All files (*)",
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
    layers, in_pixels, watcher = list[Layer](), list[Layer](), Progress()
    for name in names:
        try:
            with watcher.watching():
                layers += (found := read(name, split_channels=True))
            in_pixels += found * holds_outlines(Path(name))
            update_open_history(name)
        except Exception as error:
            show_error(sentence_for(error))
    images = [k for k in layers if isinstance(k, RASTERS)] or [
        k for k in (*viewer.layers, viewer.layers.selection.active) if isinstance(k, RASTERS)
    ]
    if in_pixels and images and (note := _lay_on(in_pixels, images[-1])):
        watcher.notes.append(note)
    # Images go under their masks, and both under points, in whatever order they were chosen.
    for layer in sorted(layers, key=rank_of):
        viewer.add_layer(layer)
    if watcher.notes:
        show_warning(" ".join(watcher.notes))


def _lay_on(outlines: Sequence[Layer], image: Layer) -> str | None:
    """Give layers that are in pixels the calibration of an image, and say so if it has one."""
    plane = data_to_world(image)[-3:, -3:]
    if (plane == np.eye(3)).all() and str(image.units[-1]) == "pixel":
        return None
    for layer in outlines:
        shared, matrix = min(layer.ndim, image.ndim), np.eye(layer.ndim + 1)
        matrix[-shared - 1 :, -shared - 1 :] = data_to_world(image)[-shared - 1 :, -shared - 1 :]
        units = (*layer.units[:-shared], *image.units[-shared:])
        for name, value in (attributes_for(matrix) | {"units": units}).items():
            setattr(layer, name, value)
    return f"The outlines are in pixels, and were given the calibration of {image.name!r}."


def alignment_reader(path: str | list[str]) -> Callable[[str], list[tuple[None]]] | None:
    return _show_alignment if isinstance(path, str) and path.lower().endswith(_ALIGNMENT) else None


def _show_alignment(path: str) -> list[tuple[None]]:
    viewer = napari.current_viewer()
    if viewer is None:
        raise GeowarpError("An alignment opens in a viewer's window. Scripts have gw.read_pairs.")
    open_widget(viewer, AlignWidget, "Align by points").open_alignment(Path(path))
    return [(None,)]  # napari's sign that there are no layers to add
