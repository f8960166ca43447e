"""Rotating and resizing a uint16 volume trilinearly, beside SciPy and SimpleITK."""

import sys
from functools import partial

import numpy as np
import SimpleITK as sitk  # noqa: N813 - its usual name
from measure import best_times, heading, peak_memory, row
from peers import with_compiled
from scipy import ndimage

import napari_geowarp as gw


def volume(*shape):
    return np.random.default_rng(0).integers(0, 2**16, shape, np.uint16)


def turn(side):
    return gw.Transform.rotation_3d(20, -13, 31, center=[(side - 1) / 2] * 3)


def peers(voxels, matrix, shape):
    inverse, held = matrix.inverse.matrix, sitk.GetImageFromArray(voxels)
    # SimpleITK counts axes as (x, y, z).
    theirs = sitk.AffineTransform(
        inverse[2::-1, 2::-1].ravel().tolist(), inverse[2::-1, 3].tolist()
    )
    return {
        "SciPy": lambda: ndimage.affine_transform(voxels, inverse, output_shape=shape, order=1),
        "SimpleITK": lambda: sitk.Resample(held, shape[::-1], theirs, sitk.sitkLinear),
    }


def speed():
    heading(
        "Volumes of uint16, ms",
        "case",
        "GeoWarp",
        "compiled",
        "SciPy",
        "SimpleITK",
        "speed-up on SciPy",
    )
    cube, stack, shape = volume(256, 256, 256), volume(64, 256, 256), (256, 256, 256)
    halving = gw.Transform.scaling_3d(0.5, 0.5, 0.5) @ turn(256)
    deepening = [[4, 0, 0, 1.5], [0, 1, 0, 0], [0, 0, 1, 0]]
    cases = {
        "rotate 256³": (lambda: gw.warp(cube, turn(256)), cube, turn(256), shape),
        "rotate and halve 256³; only GeoWarp antialiases": (
            lambda: gw.warp(cube, halving, shape=(128,) * 3),
            cube,
            halving,
            (128,) * 3,
        ),
        "resize 64 × 256² to 256³": (
            lambda: gw.resize(stack, shape),
            stack,
            gw.Transform(deepening),
            shape,
        ),
    }
    for name, (ours, *problem) in cases.items():
        times = best_times(with_compiled({"GeoWarp": ours, **peers(*problem)}))
        row(name, *times.values(), f"{times['SciPy'] / times['GeoWarp']:.1f}×")


def memory():
    heading("Scratch memory through NumPy, MiB", "side", "rotate", "halve", "both")
    for side in 256, 552:
        voxels, cells = volume(side, side, side), []
        both = gw.Transform.scaling_3d(0.5, 0.5, 0.5) @ turn(side)
        for call in (
            partial(gw.warp, voxels, turn(side)),
            partial(gw.rescale, voxels, (0.5, 0.5, 0.5)),
            partial(gw.warp, voxels, both, shape=(side // 2,) * 3),
        ):
            peak, result = peak_memory(call)
            cells.append(peak - result.nbytes / 2**20)
        row(side, *cells)


if __name__ == "__main__":
    parts = {"speed": speed, "memory": memory}
    for part in sys.argv[1:] or parts:
        parts[part]()
