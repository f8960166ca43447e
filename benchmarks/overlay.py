"""How soon the overlay of Align by points follows a dragged point, on 4096² images.

The time runs from a mouse move on the canvas until the overlay layer holds the pixels of
the new fit. It includes whatever napari paints meanwhile, which under Xvfb is in software.
"""

import time
from functools import partial

import napari
import numpy as np
from driving import MOVE, PRESS, RELEASE, screen_position, send, settle
from measure import heading, row
from peers import image, mild_perspective
from qtpy.QtWidgets import QApplication
from scipy.stats import qmc

SIDE, MOVES = 4096, 25


def bent_pairs(count):
    """Return well-spread pairs that no matrix fits."""
    src = SIDE * (0.05 + 0.9 * qmc.Halton(2, seed=0).random(count))
    src[-1] = SIDE / 2
    return src, mild_perspective(SIDE)(src) + SIDE / 100 * np.sin(6 * src[:, ::-1] / SIDE)


def rest(viewer, seconds):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        QApplication.processEvents()
        time.sleep(0.002)
    settle(viewer)


def delays(viewer, widget):
    overlay, drawn = viewer.layers["Overlay"], []
    overlay.events.data.connect(lambda: drawn.append(time.perf_counter()))
    position = screen_position(viewer, widget.pairs.points(1)[-1], cell=1)
    send(viewer, PRESS, position)
    for _ in range(MOVES):
        rest(viewer, 0.03)
        drawn.clear()
        position.setX(position.x() + 4)
        start = time.perf_counter()
        send(viewer, MOVE, position)
        while not drawn or widget.picker.overlay.is_busy:
            QApplication.processEvents()
            time.sleep(0.001)
        yield 1000 * (drawn[-1] - start)
    send(viewer, RELEASE, position)


def timed_cases(viewer, widget, name):
    for model, count in ("projective", 6), ("thin-plate", 50):
        widget.model.value = model
        widget.pairs.replace(*bent_pairs(count))
        widget.refresh()
        views = {"all in view": widget.picker.show_all, "close up": partial(widget.show_pair, -1)}
        for view, show in views.items():
            show()
            rest(viewer, 1)
            figures = np.percentile(list(delays(viewer, widget)), [50, 90]).tolist()
            row(f"{name}, {model}, {count} pairs, {view}", *figures)


if __name__ == "__main__":
    heading("The overlay after a drag, 4096² uint8, ms", "case", "median", "90th percentile")
    for channels, name in (1, "grey"), (3, "RGB"):
        viewer = napari.Viewer()
        viewer.window.set_geometry(0, 0, 1366, 720)
        for layer in "reference", "moving":
            viewer.add_image(image(SIDE, channels), name=layer)
        widget = viewer.window.add_plugin_dock_widget("napari-geowarp", "Align by points")[1]
        widget.pick_button.native.click()
        timed_cases(viewer, widget, name)
        viewer.close()
