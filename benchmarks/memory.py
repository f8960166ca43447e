"""Scratch memory beyond the input and the output, on an 8192² uint8 RGB image.

Each case runs in a process of its own and is measured by the growth of its peak
resident size, which sees the peers' native allocations too. It needs Linux.
"""

import multiprocessing
import re
from pathlib import Path

import numpy as np
from measure import heading, row
from peers import image, mild_perspective, resizes, shrinking_view, warps

import napari_geowarp as gw

SIDE = 8192
MILD = mild_perspective(SIDE)
ROAD = gw.Transform([[4, 0, 0], [2, 1, 0], [4 / SIDE, 0, 1]])
CASES = {
    "warp, catmull-rom": lambda image: warps(image, "catmull-rom", MILD),
    "resize to 14336²": lambda image: resizes(image, "catmull-rom", 14336),
    "resize to 2800²": lambda image: resizes(image, "catmull-rom", 2800),
    "resize to 8²": lambda image: resizes(image, "catmull-rom", 8),
    "warp, omoms5": lambda image: {"GeoWarp": lambda: gw.warp(image, MILD, method="omoms5")},
    "warp, shrunk twofold": lambda image: warps(image, "catmull-rom", *shrinking_view(SIDE, 2)),
    "antialiased road": lambda image: {"GeoWarp": lambda: gw.warp(image, ROAD)},
}
LIBRARIES = ["GeoWarp", "scikit-image", "Pillow", "OpenCV"]


def status(field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def scratch(case, library):
    call = CASES[case](image(SIDE, 3)).get(library)
    if call is None:
        return None
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    before = status("VmRSS")
    result = call()
    growth = status("VmHWM") - before
    # Pillow stores RGB in four bytes a pixel.
    held = result.nbytes if isinstance(result, np.ndarray) else 4 * result.width * result.height
    return max(round(growth - held / 2**20), 0)


if __name__ == "__main__":
    heading("Scratch memory at 8192² RGB, MiB", "case", *LIBRARIES)
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for case in CASES:
            row(case, *(pool.apply(scratch, (case, library)) for library in LIBRARIES))
