"""Seeded command lines, as calls of ``geowarp(line)`` on the files of `inputs.py`."""

import random

from calls import EDGES, IMAGE_FILES, INTENSITIES, METHODS, MODELS, MOVES, TABLES, recipe

COMMANDS = [
    "scale {} --factor 1.5",
    "scale {} --height 13 --width 40 --no-antialias",
    "rotate {} --angle 90",
    "rotate {} --angle -21 --no-antialias",
    "rotate {} --angle 10 --no-expand --center 8,9 --no-antialias",
    "warp {} --matrix '1 0.2 0; 0 1 3' --expand --no-antialias",
    "warp {} --matrix '1 0 2; 0 1 5' --xy",
    "rectify {} --corners '3,4 2,27 20,29 21,3' --no-antialias",
    "pixelate {} --width 8",
    "quantize {} --levels 5",
    "tone {} --curve sqrt",
]
CALIBRATED = ["grey.png", "scan.png", "scan.tif", "fiji.tif", "volume.ome.tif"]
BY_FILE = [
    "warp {} --matrix in/affinder.txt",
    "warp {} --matrix in/spaces.txt",
    "warp {} --matrix in/matrix.npy",
    "warp {} --pairs in/bigwarp.csv --model affine",
    "warp {} --pairs in/pairs.csv --model rigid --reference in/fiji.tif",
    "warp {} --pairs in/qgis.points --model similarity",
    "rectify {} --corners in/corners.csv",
    "rectify {} --corners in/corners-imagej.csv",
]
OTHERS = [
    "scale in/fiji-z.tif out/a.tif --cubic",
    "scale in/volume.ome.tif out/a.ome.zarr --factor 2,1,0.5",
    "scale in/stack.tif out/a.ome.tif --factor 2 --axes TYX --pixel-size 0.3um",
    "scale in/planar.tif out/a.png --factor 2",
    "warp in/channels.ome.tif out/a.ome.tif --matrix in/volume.txt",
    "warp in/fiji.tif out/a.tif --pairs in/bigwarp.csv --model thin-plate --units pixels",
    "rotate in/mask.tif out/a.tif --angle 30 --labels",
    "rotate in/white.tif out/a.png --angle 90",
    "rectify in/grey.png out/a.png --corners '4,3 27,2 29,20 3,21' --xy --aspect 2 --whole",
    "compare in/grey.png out/a.png --factor 2 --methods nearest,bilinear",
    "rotate in/damaged.png out/a.png --angle 5",
    "rotate in/none.png out/a.png --angle 5",
    "rotate in/grey.png in/scan.png --angle 5",
    "rotate in/stack.tif out/a.png --angle 5",
    "rotate in/float.tif out/a.jpg --angle 5",
    "rotate in/grey.png out/a.xyz --angle 5",
    "rotate in/grey.png out/a.png --angle many",
    "scale in/grey.png out/a.png",
]


def command_lines():
    rng = random.Random(0)
    for line in [*_on_every_file(rng), *_with_tables(), *OTHERS]:
        yield f"geowarp({line!r})"
    yield from _with_our_own_files(rng)


def _paths(name):
    return f"in/{name} out/{name}"


def _on_every_file(rng):
    for name in IMAGE_FILES.split():
        for command in rng.sample(COMMANDS, 4):
            if command.startswith(("scale", "rotate", "warp", "rectify")) and rng.random() < 0.4:
                method, edge = rng.choice(METHODS.split()), rng.choice(EDGES.split())
                command += f" --method {method} --edge {edge}"
            yield command.format(_paths(name))
        for extension in rng.sample([".tif", ".png", ".ome.tif", ".ome.zarr", ".jpg", ".webp"], 2):
            yield f"scale in/{name} out/a{extension} --factor 2"


def _with_tables():
    for name in CALIBRATED:
        for command in BY_FILE:
            yield command.format(_paths(name)) + " --no-antialias"
    for model in MODELS.split()[:2]:
        yield f"align in/moving.png in/fixed.png out/a.png --model {model} --method nearest"


def _with_our_own_files(rng):
    for name in CALIBRATED:
        for matrix in ("out/m.txt", "out/m.json"):
            line = f"warp {_paths(name)} --matrix {matrix}"
            yield f"gw.write_transform({matrix!r}, T.translation(2, 3)), geowarp({line!r})"
        line = f"warp {_paths(name)} --pairs out/p.csv --model affine --no-antialias"
        yield f"gw.write_pairs('out/p.csv', SRC, DST), geowarp({line!r})"
    aligned = "align({0}, {0}, SRC, DST, 'affine'"
    moves = [f"{move}, antialias=False" for move in [*MOVES, aligned]]
    for move in moves * 2 + INTENSITIES:
        source = f"layer('grey', {rng.choice(['plain', 'microns'])!r})"
        names = [rng.choice(IMAGE_FILES.split())]
        if move in moves and rng.random() < 0.4:
            names.append(rng.choice(TABLES.split()))
        line = f"apply out/r.json {' '.join(f'in/{name}' for name in names)} out/batch"
        yield f"gw.write_recipe('out/r.json', {recipe(move, source)}), geowarp({line!r})"
