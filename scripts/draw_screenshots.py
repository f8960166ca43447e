"""Use each widget on the plugin's own samples, and save the window into docs/images."""

import sys
import time
from pathlib import Path

import napari
import numpy as np
from driving import (
    canvas_of,
    click,
    click_cell,
    click_pair,
    hover,
    press,
    screen_position,
    settle,
    view_of,
)
from PIL import Image, ImageDraw, ImageQt

from napari_geowarp import samples

IMAGES = Path(__file__).parents[1] / "docs" / "images"
CURSOR = (0, 0), (0, 26), (7, 20), (11, 30), (16, 28), (12, 18), (20, 18)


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


def grab(viewer):
    window = view_of(viewer).window()
    return ImageQt.fromqpixmap(window.screen().grabWindow(window.winId())).convert("RGB")


def save(viewer, name):
    wait(viewer)
    grab(viewer).save(IMAGES / f"{name}.jpg", quality=85, optimize=True)


def animation():
    """Film picking and Apply. A screen grab has no cursor, so one is drawn."""
    viewer, widget = start("slanted_page", "Correct perspective")
    window, frames, durations = view_of(viewer).window(), [], []

    def shoot(control, place, milliseconds):
        wait(viewer, 0.4)
        frame, cursor = grab(viewer), control.mapTo(window, place)
        arrow = [(cursor.x() + x, cursor.y() + y) for x, y in CURSOR]
        ImageDraw.Draw(frame).polygon(arrow, "white", "black", 2)
        frames.append(frame.resize((1024, 540), Image.Resampling.LANCZOS))
        durations.append(milliseconds)

    def shoot_button(button, milliseconds):
        shoot(button.native, button.native.rect().center(), milliseconds)

    shoot_button(widget.pick_button, 1100)
    press(widget.pick_button)
    for corner in samples.page_corners():
        hover(viewer, corner)
        shoot(canvas_of(viewer), screen_position(viewer, corner).toPoint(), 800)
        click(viewer, corner)
    shoot_button(widget.apply_button, 1500)
    press(widget.apply_button)
    wait(viewer)
    shoot_button(widget.apply_button, 2500)
    first, *rest = frames
    first.save(
        IMAGES / "picking.gif", save_all=True, append_images=rest, duration=durations, loop=0
    )
    viewer.close()


def perspective():
    viewer, widget = start("slanted_page", "Correct perspective")
    press(widget.pick_button)
    for corner in samples.page_corners():
        click(viewer, corner)
    save(viewer, "correct-perspective")
    viewer.close()


def rotate():
    viewer, widget = start("test_chart", "Rotate")
    widget.angle.value = 21
    press(widget.apply_button)
    save(viewer, "rotate")
    viewer.close()


def affine():
    viewer, widget = start("test_chart", "Affine")
    widget.shears[1].value, widget.angle.value = 0.3, 10
    save(viewer, "affine")
    viewer.close()


def levels():
    viewer, widget = start("slanted_page", "Levels and resolution")
    widget.operation.value, widget.levels.value = "quantize", 3
    save(viewer, "levels")
    viewer.close()


def compare():
    viewer, widget = start("test_chart", "Compare")
    press(widget.apply_button)
    wait(viewer, 2)
    viewer.scene.camera.zoom *= 5
    viewer.scene.camera.center = 0, 128, 150
    save(viewer, "compare")
    viewer.close()


def align():
    viewer, widget = start("two_sections", "Align by points")
    dst = np.array([(60, 70), (80, 440), (450, 430), (430, 80), (250, 150), (150, 280), (350, 300)])
    src = samples.section_view()(dst)
    dst[4] += 10, 32  # a careless click
    press(widget.pick_button)
    for number, (here, there) in enumerate(zip(src, dst, strict=True), 1):
        click_pair(viewer, here, None)
        if number == 4:
            save(viewer, "align-picking")
        click(viewer, there, cell=1)
    save(viewer, "align-suspect")
    click_cell(widget.panel.table, 4, 0)
    press(widget.apply_button)
    wait(viewer, 2)
    save(viewer, "align-result")
    viewer.close()


def stack():
    viewer, widget = start("drifting_cells", "Align stack")
    for button in widget.measure_button, widget.apply_button:
        press(button)
        while widget.is_running:
            wait(viewer, 0.2)
    widget.go_to(24)
    save(viewer, "align-stack")
    viewer.close()


if __name__ == "__main__":
    for scene in animation, perspective, rotate, affine, levels, compare, stack, align:
        if scene.__name__ in sys.argv or len(sys.argv) == 1:
            scene()
