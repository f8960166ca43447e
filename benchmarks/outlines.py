"""The command's time and peak memory in moving cell outlines with a thin-plate spline."""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from files import OURS, measured
from measure import heading, row
from napari.layers import Image

import napari_geowarp as gw

COUNTS, SIDE, LANDMARKS = (25_000, 50_000, 100_000), 40_000, 50
# The least that any program must do: parse the file, and write it again.
PEER = "import sys, json; open(sys.argv[2], 'w').write(json.dumps(json.load(open(sys.argv[1]))));"


def ring(centre, radius, count):
    angles = np.linspace(0, 2 * np.pi, count + 1) % (2 * np.pi)
    xy = centre + radius * np.c_[np.cos(angles), np.sin(angles)]
    return {"type": "Polygon", "coordinates": [xy.round(2).tolist()]}


def write_cells(path, count):
    """Cells of 30 vertices, each with a nucleus of 20 and ten measurements."""
    rng, cells = np.random.default_rng(0), []
    for centre in rng.uniform(20, SIDE - 20, (count, 2)):
        measurements = {f"Measurement {k}": v for k, v in enumerate(rng.random(10).round(4))}
        cell = {"type": "Feature", "geometry": ring(centre, 14, 30)}
        cell["nucleusGeometry"] = ring(centre, 7, 20)
        cell["properties"] = {"objectType": "cell", "measurements": measurements}
        cells.append(json.dumps(cell))
    path.write_text(f'{{"type": "FeatureCollection", "features": [{",".join(cells)}]}}')


def write_spline(path):
    rng, slide = np.random.default_rng(1), np.broadcast_to(np.uint8(0), (SIDE, SIDE))
    layer = Image([slide, slide[::64, ::64]], multiscale=True, visible=False)
    src = rng.uniform(0, SIDE, (LANDMARKS, 2))
    dst = src + 150 * np.sin(src[:, ::-1] / 6000) + rng.normal(0, 10, src.shape)
    gw.write_recipe(path, gw.layers.align(layer, layer, src, dst, "thin-plate").metadata["geowarp"])


if __name__ == "__main__":
    columns = "file, MiB", "CPU seconds", "peak, MiB", "json alone, CPU seconds", "json alone, peak"
    heading(f"GeoJSON cells through a spline of {LANDMARKS} landmarks", "cells", *columns)
    for count in map(int, sys.argv[1:] or COUNTS):
        with tempfile.TemporaryDirectory() as folder:
            cells, recipe = Path(folder, "cells.geojson"), Path(folder, "spline.json")
            out = Path(folder, "out")
            write_cells(cells, count)
            write_spline(recipe)
            ours = measured(out / cells.name, *OURS, "apply", recipe, cells, out)
            peer = measured(out / "copy", sys.executable, "-c", PEER, cells, out / "copy")
            row(count, cells.stat().st_size // 2**20, *ours[1:3], *peer[1:3])
