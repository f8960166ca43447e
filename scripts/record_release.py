"""Record the installed release in ``tests/release/fixtures/<version>/``. Run it once a release.

    PYTHONPATH=tests python scripts/record_release.py

It saves the public names, a recipe of each kind with its results, and a file of each format
with the layer that it holds. The tests in ``tests/release`` hold later code to all of them.
"""

import contextlib
import json
import tempfile
import warnings
from pathlib import Path

import numpy as np
from napari.layers import Image, Labels, Points, Shapes, Vectors
from release.surface import FIXTURES, PLACES, placement_of, surface

import napari_geowarp as gw

RNG = np.random.default_rng(0)
FLAT, VOLUME = RNG.random((12, 16), "float32"), RNG.random((6, 12, 16), "float32")
SRC = np.array([(2, 3.5, -1), (9, 3, 5), (3, 8, 5.5), (8, 8.5, -1.5), (5, 6, 2), (10, 5, 0.5)])
DST = SRC * (1, 1.05, 0.95) + np.sin(SRC) * 0.3
SHARP = {"antialias": False}  # antialiased pixels may change by a few grey levels


def results():
    """Return a result of each kind that format version 1 cannot express, and of a regrid."""
    flat, volume = Image(FLAT, name="a", **PLACES[2]), Image(VOLUME, name="a", **PLACES[3])
    src, dst, three = SRC[:, 1:], DST[:, 1:], {"axes": (0, 1, 2), **SHARP}
    spline, spline_3d = (gw.estimate(*p, "thin-plate").transform for p in [(src, dst), (SRC, DST)])
    rotation = gw.Transform.rotation_3d(10, 20, 5, center=(6, 6, 2))
    return {
        "gamma": gw.layers.tone(flat, "gamma", gamma=0.7),
        "regrid": gw.layers.regrid(flat, spacing=0.4, **SHARP),
        "warp-thin-plate": gw.layers.warp(flat, spline, **SHARP),
        "align-thin-plate": gw.layers.align(
            flat, flat, src, dst, "thin-plate", smoothing=0.1, **SHARP
        ),
        "resize-3d": gw.layers.resize(volume, (4, 9, 10), **SHARP),
        "rescale-3d": gw.layers.rescale(volume, (1.5, 0.5, 0.75), **SHARP),
        "warp-3d": gw.layers.warp(volume, rotation, **SHARP),
        "warp-thin-plate-3d": gw.layers.warp(volume, spline_3d, **SHARP),
        "align-3d": gw.layers.align(volume, volume, SRC, DST, "affine", **three),
        "align-thin-plate-3d": gw.layers.align(volume, volume, SRC, DST, "thin-plate", **three),
        "regrid-3d": gw.layers.regrid(volume, spacing=1, **three),
    }


def layers_to_save():
    """Return layers with more metadata than their formats have standard fields for."""
    grey, stack = (FLAT * 255).astype("uint8"), (VOLUME * 65535).astype("uint16")
    smooth = np.dstack([np.add.outer(range(12), range(16)) * k for k in (2, 5, 9)]).astype("uint8")
    flat = {**PLACES[2], "name": "cells µ", "axis_labels": ("down", "across")}
    volume = {**PLACES[3], "name": "cells µ", "axis_labels": ("z", "y", "x")}
    mask = Labels(grey // 64, **flat)
    return {
        **{f"stack{e}": Image(stack, **volume) for e in (".tif", ".ome.tif", ".zarr", ".ome.zarr")},
        **{f"colour{e}": Image(smooth, rgb=True, **flat) for e in (".jpg", ".webp", ".avif")},
        **{f"colour{e}": Image(smooth, rgb=True, **flat) for e in (".heic", ".ome.zarr")},
        **{f"mask{e}": mask for e in (".png", ".tif", ".ome.tif", ".ome.zarr")},
        "grey.png": Image(grey, **flat),
        "rotated.tif": Image(FLAT, rotate=20, **flat),
        "points.csv": Points(SRC, features={"kind": list("abcdef")}, **PLACES[3]),
        "shapes.csv": Shapes(SRC[:, 1:].reshape(2, 3, 2), shape_type="path", **PLACES[2]),
        "vectors.csv": Vectors(np.stack([SRC, DST - SRC], axis=1), **PLACES[3]),
    }


def record(folder):
    (folder / "recipes").mkdir(parents=True)
    (folder / "layers").mkdir()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        (folder / "surface.json").write_text(json.dumps(surface()) + "\n", "utf-8")
    arrays = {"source 2": FLAT, "source 3": VOLUME, "src": SRC, "dst": DST}
    for kind, result in results().items():
        recipe, ndim = result.metadata["geowarp"], result.ndim
        gw.write_recipe(folder / "recipes" / f"{kind}.json", recipe)
        arrays |= {kind: result.data, f"{kind} place": placement_of(result)}
        if kind != "gamma":
            moved = gw.layers.replay(recipe, Points(SRC[:, -ndim:] / 2 + 1, **PLACES[ndim]))
            arrays[f"{kind} points"] = [moved.data_to_world(point) for point in moved.data]
    for name, layer in layers_to_save().items():
        with warnings.catch_warnings(action="ignore"):
            gw.layers.write(folder / "layers" / name, layer)
        arrays |= {name: layer.data, f"{name} place": placement_of(layer)}
    for name, model, ndim in (("projective", "projective", 2), ("volume", "affine", 3)):
        transform = gw.estimate(SRC[:, -ndim:], DST[:, -ndim:], model).transform
        arrays[name] = transform.matrix
        for extension in (".json", ".txt", ".npy"):
            gw.write_transform(folder / f"{name}{extension}", transform)
    gw.write_pairs(folder / "pairs.csv", SRC, DST)
    np.savez_compressed(folder / "arrays.npz", **arrays)


if __name__ == "__main__":
    record(Path(FIXTURES, gw.__version__).resolve())
