"""This checkout beside an earlier revision and the peers, in one run. Times are in milliseconds.

Usage: release.py REVISION [plain] [shrinking] [volume]
"""

import importlib
import io
import itertools
import subprocess
import sys
import tarfile
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import volumes
from measure import best_times, geometric_mean, heading, row
from peers import image, mild_perspective, shrinking_view, warps
from speed import CASES, label

import napari_geowarp as gw

ENGINES = "numpy", "numba"


def package_at(revision, folder):
    """Import the package as it was at a revision, under another name."""
    command = ["git", "archive", f"{revision}:src/napari_geowarp"]
    archive = subprocess.check_output(command, cwd=Path(__file__).parents[1])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(Path(folder, "earlier_geowarp"), filter="data")
    sys.path.insert(0, folder)
    return importlib.import_module("earlier_geowarp")


def plain():
    for channels, method in CASES:
        pixels, view = image(2048, channels), mild_perspective(2048)
        peer = warps(pixels, method, view)["OpenCV"]
        yield label(channels, method), peer, (pixels, view.matrix), {"method": method}


def shrinking():
    for (channels, method), shrink in itertools.product(CASES[::3], (1.2, 1.5, 2, 3, 5)):
        pixels, (view, shape) = image(2048, channels), shrinking_view(2048, shrink)
        peer = warps(pixels, method, view, shape)["scikit-image"]
        options = {"method": method, "shape": shape}
        yield f"{label(channels, method)}, {shrink}-fold", peer, (pixels, view.matrix), options


def volume():
    cube, shape = volumes.volume(256, 256, 256), (128, 128, 128)
    halving = gw.Transform.scaling_3d(0.5, 0.5, 0.5) @ volumes.turn(256)
    peer = volumes.peers(cube, halving, shape)["SciPy"]
    yield "rotate and halve 256³", peer, (cube, halving.matrix), {"shape": shape}


def warp_by(package, engine, arguments, options):
    with package.use_engine(engine):
        return package.warp(*arguments, **options)


def compare(earlier, cases, peer_name):
    packages = {"before": earlier, "now": gw}
    columns = {f"{e}, {when}": (packages[when], e) for e in ENGINES for when in packages}
    heading(f"{cases.__name__}, ms", "case", *columns, peer_name)
    table = []
    for name, peer, *problem in cases():
        calls = {column: partial(warp_by, *how, *problem) for column, how in columns.items()}
        table.append(list(best_times(calls | {peer_name: peer}, 3).values()))
        row(name, *table[-1])
    *ours, theirs = np.transpose(table)
    speeds = (f"{geometric_mean(theirs / times):.2f}×" for times in ours)
    row(f"**speed beside {peer_name}, geometric mean**", *speeds, "")


if __name__ == "__main__":
    peers = {plain: "OpenCV", shrinking: "scikit-image", volume: "SciPy"}
    with tempfile.TemporaryDirectory() as folder:
        earlier = package_at(sys.argv[1], folder)
        for package in earlier, gw:  # the first call compiles
            warp_by(package, "numba", (image(9), mild_perspective(9).matrix), {})
        for cases, peer_name in peers.items():
            if cases.__name__ in (sys.argv[2:] or [cases.__name__]):
                compare(earlier, cases, peer_name)
