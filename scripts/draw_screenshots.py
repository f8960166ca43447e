"""Use each widget on the plugin's own samples, and save the window into docs/images."""

import sys
import time
from pathlib import Path

import napari
from driving import click, press, settle, view_of
from PIL import Image

from napari_geowarp import samples

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def wait(viewer, seconds=1.0):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        settle(viewer)


def start(sample, widget_name):
    viewer = napari.Viewer()
    viewer.window.set_geometry(0, 0, 1366, 720)
    viewer.open_sample("napari-geowarp", sample)
    widget = viewer.window.add_plugin_dock_widget("napari-geowarp", widget_name)[1]
    wait(viewer, 0.3)
    viewer.fit_to_view()
    return viewer, widget


def save(viewer, name):
    wait(viewer)
    window, path = view_of(viewer).window(), IMAGES / f"{name}.jpg"
    window.screen().grabWindow(window.winId()).save(str(path), quality=100)
    Image.open(path).save(path, quality=85, optimize=True)


def perspective():
    viewer, widget = start("slanted_page", "Correct perspective")
    press(widget.pick_button)
    for corner in samples.page_corners():
        click(viewer, corner)
    viewer.scene.camera.zoom *= 1.6
    save(viewer, "correct-perspective")
    viewer.close()


def rotate():
    viewer, widget = start("test_chart", "Rotate")
    widget.angle.value = 21
    press(widget.apply_button)
    save(viewer, "rotate")
    viewer.close()


if __name__ == "__main__":
    scenes = [perspective, rotate]
    for scene in scenes:
        if scene.__name__ in sys.argv or len(sys.argv) == 1:
            scene()
