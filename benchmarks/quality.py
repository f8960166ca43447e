"""Moiré under perspective, and what survives fifteen turns."""

import numpy as np
from measure import heading, row
from peers import warps
from scipy import ndimage
from skimage import data

import napari_geowarp as gw
from napari_geowarp.core.interpolation.kernels import KERNELS

CORNERS = [(0, 0), (0, 999), (999, 999), (999, 0)]
FIVEFOLD = gw.estimate(CORNERS, [(-5, 2), (3, 195), (200, 215), (205, -12)]).transform


def grating(frequency, degrees):
    rows, columns = np.indices((1000, 1000))
    along = rows * np.sin(np.radians(degrees)) + columns * np.cos(np.radians(degrees))
    return np.rint(127.5 + 127.5 * np.cos(2 * np.pi * frequency * along)).astype(np.uint8)


def ripples(image, shrink=5):
    calls = warps(image, "bilinear", gw.Transform.scaling(5 / shrink) @ FIVEFOLD, (200, 200))
    return [float(np.asarray(call())[20:180, 20:180].std()) for call in calls.values()]


def moire():
    libraries = "GeoWarp", "scikit-image", "Pillow", "OpenCV"
    heading("Gratings shrunk under perspective, grey levels RMS", "grating", *libraries)
    for shrink, coarsest in (5, 0.25), (3, 0.35), (2, 0.45):
        frequencies = np.arange(coarsest, 0.46, 0.025)
        fine = [ripples(grating(f, a), shrink) for f in frequencies for a in (0, 30, 45, 90)]
        name = f"{shrink}-fold, from {coarsest} cycles a pixel, worst (ideal 0)"
        row(name, *np.max(fine, axis=0).tolist())
    row("5-fold, a period of 60 pixels (ideal 90.2)", *ripples(grating(1 / 60, 20)))


def turns():
    heading("Fifteen turns of 24°", "method", "PSNR, dB")
    original = data.camera().astype(float)
    near = np.hypot(*(np.indices(original.shape) - 255.5)) <= 200
    rotations = {
        name: lambda image, name=name: gw.rotate(image, 24, expand=False, method=name)
        for name in KERNELS
        if name != "majority"
    }
    rotations["SciPy, order 5"] = lambda image: ndimage.rotate(image, 24, reshape=False, order=5)
    for name, rotate in rotations.items():
        image = original
        for _ in range(15):
            image = rotate(image)
        row(name, f"{10 * np.log10(255**2 / np.mean((image - original)[near] ** 2)):.2f}")


if __name__ == "__main__":
    moire()
    turns()
