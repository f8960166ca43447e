import contextlib
import gc
from functools import partial
from unittest.mock import patch

import napari
import numpy as np
import pytest
import tifffile
from app_model import Application
from driving import press, settle, view_of
from napari._app_model._app import NapariApplication, _napari_names
from napari._qt._qapp_model.qactions import init_qactions
from napari.plugins import _initialize_plugins
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QComboBox, QDockWidget, QFileDialog
from skimage import data

from napari_geowarp.widgets.canvas import point_memory
from napari_geowarp.widgets.canvas.qt_canvas import batched


@contextlib.contextmanager
def isolated_viewer():
    """Do what napari's make_napari_viewer does, which cannot outlast one test."""
    app = NapariApplication("shared_window")
    app.injection_store.namespace = _napari_names
    with (
        patch.object(NapariApplication, "get_app_model", return_value=app),
        patch("napari._qt.threads.status_checker.StatusChecker.start"),
        patch("napari._qt.qt_main_window._QtMainWindow._save_current_window_settings"),
    ):
        viewer = napari.Viewer(show_welcome_screen=False)
        # make_napari_viewer fails if it finds a view that it did not make.
        type(view_of(viewer))._instances.discard(view_of(viewer))
        yield viewer
        viewer.close()
    Application.destroy(app.name)
    forget_registrations()


def forget_registrations():
    _initialize_plugins.cache_clear()
    init_qactions.cache_clear()


class SharedWindow:
    """One viewer for test after test, since opening and closing one takes longer than most."""

    def __init__(self):
        self.viewer, self._stack = None, contextlib.ExitStack()

    def open(self):
        if self.viewer is None:
            forget_registrations()
            self.viewer = self._stack.enter_context(isolated_viewer())
            self._as_new = self.viewer.canvas.grid.model_dump(), self.viewer.theme
        self.viewer.window.resize(1366, 740)
        window = view_of(self.viewer).window()
        window.activateWindow()
        # An earlier test's layers may have widened the docks, and so narrowed the canvas.
        docks = [dock for dock in window.findChildren(QDockWidget) if dock.isVisible()]
        window.resizeDocks(docks, [1] * len(docks), Qt.Orientation.Horizontal)
        return self.viewer

    def clear(self):
        viewer, (grid, theme) = self.viewer, self._as_new
        with batched(viewer):
            viewer.window.remove_dock_widget("all")
            viewer.layers.clear()
            viewer.canvas.grid.update(grid)
        viewer.dims.ndisplay, viewer.theme = 2, theme
        viewer.dims.reset()
        viewer.scene.camera.orientation2d = "down", "right"
        point_memory._memories.clear()
        QApplication.processEvents()

    def close(self):
        self.viewer = None
        self._stack.close()


@pytest.fixture(scope="session")
def shared_window(qapp):
    window = SharedWindow()
    yield window
    window.close()


@pytest.fixture
def viewer(request, shared_window, qtbot, monkeypatch):
    qtbot.waitUntil = partial(qtbot.waitUntil, timeout=30_000)  # the machine may be busy
    # napari collects garbage at every removal of a layer. This spares it what earlier tests left.
    gc.collect()
    gc.freeze()
    monkeypatch.setattr(gc, "get_freeze_count", lambda: 1)  # counting them all is slow
    if {"use_menu", "own_window"} & set(request.fixturenames):
        shared_window.close()
        viewer = request.getfixturevalue("make_napari_viewer")(show=True)
        viewer.window.resize(1366, 740)
        yield viewer
        viewer.window.remove_dock_widget("all")
        return
    failures = request.session.testsfailed
    yield shared_window.open()
    (shared_window.clear if request.session.testsfailed == failures else shared_window.close)()


@pytest.fixture
def own_window():
    """Give a test a new viewer, for what only a new one shows, such as its menus and console."""


@pytest.fixture
def photo(viewer):
    return viewer.add_image(data.camera()[::2, ::2].copy(), name="photo")


@pytest.fixture
def open_widget(viewer, npe2pm):
    """Open a widget as the Plugins menu does: through the manifest."""
    npe2pm.register("napari-geowarp")

    def open_widget(name):
        widget = viewer.window.add_plugin_dock_widget("napari-geowarp", name)[1]
        settle(viewer)
        viewer.fit_to_view()
        return widget

    return open_widget


@pytest.fixture
def use_menu(viewer, npe2pm):
    """Choose an entry of GeoWarp's from the menu bar, and return the widget of that name if any."""

    def entries(menu):
        for action in menu.actions():
            yield from entries(action.menu()) if action.menu() else [action]

    def use_menu(name):
        menus = view_of(viewer).window().menuBar()
        next(a for a in entries(menus) if a.text() == f"{name} (GeoWarp)").trigger()
        for _ in range(2):
            settle(viewer)
        docked = viewer.window.dock_widgets
        return next((docked[title] for title in docked if title.startswith(name)), None)

    return use_menu


@pytest.fixture
def apply(viewer, qtbot):
    """Press a widget's Apply, wait for it, and return the layers that it added."""

    def apply(widget, button=None):
        before = list(viewer.layers)
        press(button or widget.apply_button)
        qtbot.waitUntil(lambda: not widget.is_running, timeout=30_000)
        return [layer for layer in viewer.layers if layer not in before]

    return apply


@pytest.fixture
def choose_file(monkeypatch):
    """Answer the next file dialogs with these paths."""

    def choose_file(*paths):
        answers = iter(paths)
        for name in "getOpenFileName", "getSaveFileName":
            monkeypatch.setattr(QFileDialog, name, lambda *_: (str(next(answers)), ""))

    return choose_file


@pytest.fixture
def enter():
    """Type into a control, or choose the entry of a drop-down that starts so."""

    def enter(control, text):
        if not isinstance(control.native, QComboBox):
            QTest.mouseClick(control.native, Qt.MouseButton.LeftButton)
            control.native.selectAll()
        QTest.keyClicks(control.native, text)

    return enter


@pytest.fixture
def stack(viewer, rng):
    """A calibrated stack with oblong voxels."""
    pixels = rng.integers(0, 4096, (4, 20, 30), np.uint16)
    calibration = {"scale": (2, 0.5, 0.5), "units": ("um",) * 3, "axis_labels": tuple("zyx")}
    return viewer.add_image(pixels, name="cells", **calibration)


@pytest.fixture
def save(apply, choose_file, tmp_path):
    """Press Save…, and accept the proposed format. Return what tifffile finds, with µm sizes."""

    def save(widget, name="saved"):
        choose_file(tmp_path / name)
        apply(widget, widget.results.save_button)
        with tifffile.TiffFile(tmp_path / f"{name}.ome.tif") as file:
            found = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
            axes = [axis for axis in "ZYX" if f"PhysicalSize{axis}" in found]
            assert {found.get(f"PhysicalSize{axis}Unit", "µm") for axis in axes} == {"µm"}
            return file.asarray(), [found[f"PhysicalSize{axis}"] for axis in axes]

    return save
