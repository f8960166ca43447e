"""Rotate a slide by 12° into a tiled pyramid, with the command and with libvips.

The peer is left out unless `vips` is on the path; Debian has it in libvips-tools.
Arguments choose sides and codecs.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import tifffile
from measure import heading, row
from skimage import data

SIDES, CODECS, TILE = (12288, 24576), ("deflate", "jpeg-90", "jpeg-75"), 512
OURS = sys.executable, "-c", "import sys; from napari_geowarp.cli import main; sys.exit(main())"
# A child's peak memory starts from its parent's, so a small process stands between.
MEASURE = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
    "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
    "print(used.ru_utime + used.ru_stime, used.ru_maxrss)"
)


def write_slide(path, side):
    """Write stained tissue in JPEG tiles, as a scanner does."""
    tissue = data.immunohistochemistry()
    tiles = (np.roll(tissue, 7 * number, axis=0) for number in range((side // TILE) ** 2))
    layout = {"tile": (TILE, TILE), "compression": "jpeg", "compressionargs": {"level": 80}}
    tifffile.imwrite(path, tiles, shape=(side, side, 3), dtype=np.uint8, **layout)


def measured(output, *command):
    """Return a command's seconds, CPU seconds, peak memory in MiB and file size in MiB."""
    start = time.perf_counter()
    printed = subprocess.check_output([sys.executable, "-c", MEASURE, *map(str, command)])
    seconds, (cpu, peak) = time.perf_counter() - start, printed.split()[-2:]
    size = output.stat().st_size
    output.unlink()
    return seconds, float(cpu), int(peak) // 1024, round(size / 2**20)


def commands(source, output, choice):
    codec, _, level = choice.partition("-")
    quality = ["--quality", level] if level else []
    ours = *OURS, "rotate", source, output, "--angle", 12, "--compression", codec, *quality
    layout = f"tile,pyramid,tile-width={TILE},tile-height={TILE},compression={codec}"
    layout += f",Q={level}" if level else ""
    return {
        "GeoWarp": ours,
        "libvips": ("vips", "rotate", source, f"{output}[{layout}]", "--", -12),
    }


if __name__ == "__main__":
    columns = "side", "codec", "program", "seconds", "CPU seconds", "peak, MiB", "file, MiB"
    heading("An RGB slide in JPEG tiles, rotated by 12° into a pyramid", *columns)
    sides = [int(word) for word in sys.argv[1:] if word.isdecimal()]
    for side in sides or SIDES:
        with tempfile.TemporaryDirectory() as folder:
            source, output = Path(folder, "in.tif"), Path(folder, "out.tif")
            write_slide(source, side)
            for codec in [word for word in sys.argv[1:] if word in CODECS] or CODECS:
                for name, command in commands(source, output, codec).items():
                    if shutil.which(command[0]):
                        row(side, codec, name, *measured(output, *command))
