"""The same warp and resize in each library, with like kernels.

Each function prepares its library's input and returns the call to measure, or
None where the library has no such case.
"""

from functools import partial

import cv2
import numpy as np
from PIL import Image
from skimage import transform

import napari_geowarp as gw

ORDERS = {"bilinear": 1, "catmull-rom": 3}
PILLOW = {"bilinear": Image.BILINEAR, "catmull-rom": Image.BICUBIC}
OPENCV = {"bilinear": cv2.INTER_LINEAR, "catmull-rom": cv2.INTER_CUBIC}


def mild_perspective(side):
    """Return a warp that shrinks nowhere by more than a tenth."""
    matrix = [[1.02, 0.05, -0.02 * side], [-0.04, 1.03, 0.01 * side], [0.02 / side, 0.03 / side, 1]]
    return gw.Transform(matrix)


def shrinking_view(side, shrink):
    """Return a turn of 17° with mild perspective that shrinks the image, and its canvas."""
    middle, new_side = (side - 1) / 2, round(side / shrink)
    turn = gw.Transform.rotation(17, (middle, middle)) @ mild_perspective(side)
    return gw.Transform.scaling(1 / shrink) @ turn, (new_side, new_side)


def image(side, channels=1, dtype="uint8"):
    shape = (side, side, channels) if channels > 1 else (side, side)
    return np.random.default_rng(0).integers(0, 256, shape, np.uint8).astype(dtype, copy=False)


def by_engine(engine, call):
    with gw.use_engine(engine):
        return call()


def with_compiled(calls):
    """Add the compiled engine as a second contender, after loading its code."""
    compiled = partial(by_engine, "numba", calls["GeoWarp"])
    compiled()
    return {"GeoWarp": calls["GeoWarp"], "compiled": compiled} | calls


def _pillow_image(image):
    return Image.fromarray(image) if image.ndim == 2 or image.dtype == np.uint8 else None


def warps(image, method, matrix, shape=None):
    shape = shape or image.shape[:2]
    inverse = matrix.inverse.to_xy()
    # Pillow puts pixel centres at half-integers, and cannot interpolate a 16-bit warp.
    half = gw.Transform.translation(0.5, 0.5)
    pillow = (half @ matrix.inverse @ half.inverse).to_xy()
    coefficients = tuple((pillow / pillow[2, 2]).ravel()[:8])
    held = None if image.dtype == np.uint16 else _pillow_image(image)
    return {
        "GeoWarp": lambda: gw.warp(image, matrix, shape=shape, method=method),
        "scikit-image": lambda: transform.warp(
            image,
            inverse,
            output_shape=shape,
            order=ORDERS[method],
            preserve_range=True,
            clip=False,
        ),
        "Pillow": held
        and (lambda: held.transform(shape[::-1], Image.PERSPECTIVE, coefficients, PILLOW[method])),
        "OpenCV": lambda: cv2.warpPerspective(
            image, inverse, shape[::-1], flags=OPENCV[method] | cv2.WARP_INVERSE_MAP
        ),
    }


def spline_warps(image, src, dst):
    ours = gw.estimate(src, dst, "thin-plate", smoothing=0).transform
    theirs = transform.ThinPlateSplineTransform.from_estimate(dst[:, ::-1], src[:, ::-1])
    return {
        "GeoWarp": lambda: gw.warp(image, ours),
        "scikit-image": lambda: transform.warp(image, theirs, preserve_range=True, clip=False),
    }


def resizes(image, method, side):
    held = _pillow_image(image)
    return {
        "GeoWarp": lambda: gw.resize(image, (side, side), method=method),
        "scikit-image": None
        if image.ndim == 3 or len(image) > 4000  # it would take up to minutes a case
        else lambda: transform.resize(image, (side, side), ORDERS[method], preserve_range=True),
        "Pillow": held and (lambda: held.resize((side, side), PILLOW[method])),
        "OpenCV": lambda: cv2.resize(image, (side, side), interpolation=OPENCV[method]),
    }
