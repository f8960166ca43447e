"""The command's peak memory and time in turning a tiled TIFF into a pyramidal OME-TIFF."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import tifffile
from measure import heading, row
from skimage import data

SIDES, TILE = (6144, 12288, 24576), 512
# A child's own peak, which the kernel would otherwise start from its parent's.
PEAK = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
OURS = "import sys; from napari_geowarp.cli import main; assert not main(sys.argv[1:]);"
PEER = (
    "import sys, tifffile; from PIL import Image; import numpy as np;"
    "turned = Image.fromarray(tifffile.imread(sys.argv[1])).rotate(12, Image.BILINEAR, True);"
    "tifffile.imwrite(sys.argv[2], np.asarray(turned), tile=(512, 512), compression='zlib');"
)


def write_slide(path, side):
    tile = data.camera()
    tiles = (np.roll(tile, number, axis=0) for number in range((side // TILE) ** 2))
    layout = {"tile": (TILE, TILE), "compression": "zlib", "compressionargs": {"level": 1}}
    tifffile.imwrite(path, tiles, shape=(side, side), dtype=np.uint8, **layout)


def measured(code, *arguments):
    """Return a fresh process's seconds and its peak resident size in MiB."""
    start = time.perf_counter()
    printed = subprocess.check_output([sys.executable, "-c", code + PEAK, *map(str, arguments)])
    return time.perf_counter() - start, int(printed.split()[-1]) / 1024


if __name__ == "__main__":
    columns = "seconds", "peak, MiB", "levels", "Pillow, seconds", "Pillow, peak"
    heading("A tiled TIFF turned 12° into an OME-TIFF", "side", "image, MiB", *columns)
    for side in map(int, sys.argv[1:] or SIDES):
        with tempfile.TemporaryDirectory() as folder:
            source, output = Path(folder, "in.tif"), Path(folder, "out.ome.tif")
            write_slide(source, side)
            ours = measured(OURS, "rotate", source, output, "--angle", 12)
            with tifffile.TiffFile(output) as file:
                levels = len(file.series[0].levels)
            row(side, side**2 // 2**20, *ours, levels, *measured(PEER, source, output))
