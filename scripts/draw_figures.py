"""Draw the manual's diagrams into docs/images."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import napari_geowarp as gw
from napari_geowarp.core.geometry.pixel_grid import GRID_ANCHORS, axis_map
from napari_geowarp.samples import chart

IMAGES = Path(__file__).parents[1] / "docs" / "images"
METHODS = ["nearest", "bilinear", "bicubic", "lagrange", "catmull-rom", "lanczos3", "omoms5"]


def methods():
    image = chart()[0][0]
    road = gw.estimate(
        [(0, 0), (0, 255), (255, 255), (255, 0)], [(2, 22), (2, 52), (74, 74), (74, 0)]
    ).transform
    views = {
        "enlarged ×8": lambda **k: gw.rescale(image[140:164, 150:174], 8, **k),
        "shrunk": lambda **k: gw.warp(image, road, shape=(75, 75), fill=128, **k),
        "antialias=False": lambda **k: gw.warp(
            image, road, shape=(75, 75), fill=128, antialias=False, **k
        ),
    }
    figure = Figure(figsize=(11, 4.9), layout="constrained")
    for panels, (label, view) in zip(figure.subplots(3, 7), views.items(), strict=True):
        for panel, method in zip(panels, METHODS, strict=True):
            panel.imshow(view(method=method), "gray", vmin=0, vmax=255, interpolation="nearest")
            panel.set(xticks=[], yticks=[], title=method if label == "enlarged ×8" else "")
        panels[0].set_ylabel(label)
    figure.savefig(IMAGES / "methods.png", dpi=90)


def pixel_grid():
    figure = Figure(figsize=(9, 3), layout="constrained")
    grid, lines = figure.subplots(1, 2, width_ratios=(1, 1.4))
    grid.imshow(np.indices((3, 4)).sum(axis=0) % 2, "Blues", vmin=-0.5, vmax=4)
    for row, column in np.ndindex(3, 4):
        grid.plot(column, row, "k.")
        grid.text(column, row + 0.3, f"({row}, {column})", ha="center")
    grid.set(xticks=[-0.5, 0, 1, 2, 3, 3.5], yticks=[-0.5, 0, 1, 2, 2.5], title="(row, column)")
    for height, align in enumerate(GRID_ANCHORS):
        lines.barh(height, 1, 0.5, np.arange(4) - 0.5, color=["#d4e4f4", "#a9cfe5"])
        lines.plot(axis_map(4, 6, align).positions(range(6)), [height] * 6, "o", color="#d6246e")
    lines.set_yticks(range(3), list(GRID_ANCHORS))
    lines.set(xticks=range(4), ylim=(2.5, -0.5), title="Where 6 new pixels read 4 old ones")
    figure.savefig(IMAGES / "pixel-grid.png", dpi=90)


if __name__ == "__main__":
    methods()
    pixel_grid()
