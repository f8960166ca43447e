"""The NumPy and the numba engine, beside OpenCV. Times are in milliseconds."""

import os
import subprocess
import sys
import tempfile
from functools import partial

import numpy as np
from measure import best_times, geometric_mean, heading, row
from peers import by_engine, image, mild_perspective, shrinking_view, warps
from speed import CASES, label

import napari_geowarp as gw

ENGINES = "numpy", "numba"
FIRST_WARP = """
import time, numpy, napari_geowarp as gw
start = time.perf_counter()
gw.rotate(numpy.eye(9, dtype="uint8"), 9)
print(time.perf_counter() - start)
"""


def compared(call, opencv=None):
    """Return the times of both engines and of OpenCV."""
    by_engine("numba", call)  # the first call loads the compiled code
    calls = {engine: partial(by_engine, engine, call) for engine in ENGINES}
    return list(best_times(calls | {"OpenCV": opencv}).values())


def four_warps(dtype):
    for channels, method in CASES:
        calls = warps(image(2048, channels, dtype), method, mild_perspective(2048))
        yield label(channels, method), compared(calls["GeoWarp"], calls["OpenCV"])


def beside_opencv(dtype):
    heading(f"Warping 2048² {dtype}, ms", "case", *ENGINES, "OpenCV")
    measured = dict(four_warps(dtype))
    for name, times in measured.items():
        row(name, *times)
    *ours, theirs = np.transpose(list(measured.values()))
    speeds = (f"{geometric_mean(theirs / times):.2f}×" for times in ours)
    row("**speed beside OpenCV, geometric mean**", *speeds, "")


def other_types():
    beside_opencv("uint16")
    beside_opencv("float32")


def other_warps():
    heading("Other warps, of 2048² uint8 and bilinear unless stated, ms", "case", *ENGINES, "gain")
    rng = np.random.default_rng(0)
    dst = rng.random((100, 2)) * 2048
    src = dst + 15 * np.sin(dst[:, ::-1] / 300) + rng.normal(0, 2, dst.shape)
    plate = gw.estimate(src, dst, "thin-plate").transform
    grey, colour, (shrinking, canvas) = image(2048), image(2048, 3), shrinking_view(2048, 2)
    road = gw.Transform([[4, 0, 0], [2, 1, 0], [1 / 512, 0, 1]])
    volume, turn = rng.integers(0, 4096, (160, 160, 160), np.uint16), np.eye(4)
    turn[:3, :3] = np.linalg.qr(np.eye(3) + rng.normal(0, 0.2, (3, 3)))[0]
    turn[:3, 3] = 80 - turn[:3, :3] @ np.full(3, 80)
    cases = {
        "`nearest`, rotated 20°": partial(gw.rotate, grey, 20, method="nearest"),
        "RGBA with `alpha=True`, rotated 20°": partial(gw.rotate, image(2048, 4), 20, alpha=True),
        "float32 with `fill=nan`, rotated 20°": partial(
            gw.rotate, grey.astype("f4"), 20, fill=np.nan
        ),
        "rotated and shrunk twofold": partial(gw.warp, grey, shrinking, shape=canvas),
        "the same, RGB `catmull-rom`": partial(
            gw.warp, colour, shrinking, shape=canvas, method="catmull-rom"
        ),
        "a road to the horizon": partial(gw.warp, grey, road),
        "a thin-plate spline of 100 pairs": partial(gw.warp, grey, plate),
        "the same spline, RGB `catmull-rom`": partial(gw.warp, colour, plate, method="catmull-rom"),
        "160³ uint16, rotated": partial(gw.warp, volume, turn),
        "the same volume, `catmull-rom`": partial(gw.warp, volume, turn, method="catmull-rom"),
    }
    for name, call in cases.items():
        plain, compiled, _ = compared(call)
        row(name, plain, compiled, f"{plain / compiled:.1f}×")


def first_warp():
    heading("The first warp of a process, s", "compiling", "from the cache")
    with tempfile.TemporaryDirectory() as cache:
        variables = os.environ | {"GEOWARP_ENGINE": "numba", "NUMBA_CACHE_DIR": cache}
        command = [sys.executable, "-c", FIRST_WARP]
        row(*(float(subprocess.check_output(command, env=variables)) for _ in range(2)))


if __name__ == "__main__":
    parts = {"types": other_types, "other": other_warps, "first": first_warp}
    for part in sys.argv[1:] or parts:
        parts[part]()
