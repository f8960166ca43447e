"""Find a viewer's Qt widgets, and select and remove its layers quickly and safely."""

from __future__ import annotations

import contextlib
import gc
from collections.abc import Iterable, Iterator, Sequence
from typing import Any
from weakref import WeakSet

from napari.components import ViewerModel
from napari.layers import Layer
from napari.qt import QtViewer
from qtpy.QtWidgets import QApplication, QMainWindow, QOpenGLWidget  # type: ignore[attr-defined]

_guarded: WeakSet[ViewerModel] = WeakSet()
_in_batch: WeakSet[ViewerModel] = WeakSet()


def views_of(viewer: ViewerModel) -> list[Any]:
    # Searching whole windows would go through every control of every layer.
    middles = (
        w.centralWidget() for w in QApplication.topLevelWidgets() if isinstance(w, QMainWindow)
    )
    views = (view for middle in middles if middle for view in middle.findChildren(QtViewer))
    return [view for view in views if view.viewer is viewer]


def canvases_of(viewer: ViewerModel) -> list[Any]:
    return [canvas for view in views_of(viewer) for canvas in view.findChildren(QOpenGLWidget)]


def select_only(viewer: ViewerModel, layers: Iterable[Layer]) -> None:
    """Select those of the layers that are still in the viewer, if there are any."""
    if present := {layer for layer in layers if layer in viewer.layers}:
        viewer.layers.selection.update(present)
        viewer.layers.selection.intersection_update(present)


@contextlib.contextmanager
def batched(viewer: ViewerModel) -> Iterator[None]:
    """Make napari rebuild its scene once, at the end, and not for each layer and grid setting.

    napari's own batches cannot be nested.
    """
    if viewer in _in_batch:
        yield
        return
    _in_batch.add(viewer)
    before = list(viewer.layers)
    with contextlib.ExitStack() as afterwards, viewer.layers.batched_update():
        try:
            yield
        finally:
            _in_batch.discard(viewer)
            _make_current(viewer)  # see guard_removal
            # A batch ends with a slow garbage collection, which only removed layers need.
            if all(layer in viewer.layers for layer in before) and not gc.get_freeze_count():
                gc.freeze()
                afterwards.callback(gc.unfreeze)


def remove_together(viewer: ViewerModel, layers: Sequence[Layer]) -> None:
    if present := [layer for layer in reversed(layers) if layer in viewer.layers]:
        with batched(viewer):
            for layer in present:
                viewer.layers.remove(layer)


def guard_removal(viewer: ViewerModel) -> None:
    """Keep napari from crashing, from now on, after a layer that draws text has been removed.

    On removing any layer, napari 0.9 collects garbage and runs its pending OpenGL commands in
    whichever context is current. If that is not the canvas's, a later paint segfaults.
    """
    if viewer not in _guarded:
        _guarded.add(viewer)
        # `removed` alone is too late: napari's own listeners get it before any plugin's.
        for event in viewer.layers.events.removing, viewer.layers.events.removed:
            event.connect(lambda: _make_current(viewer), position="first")


def _make_current(viewer: ViewerModel) -> None:
    for canvas in canvases_of(viewer):
        canvas.makeCurrent()
