"""Seeded Python calls. Each is the text of an expression over the names in `inputs.py`."""

import random

from inputs import PLACES

METHODS = "nearest bilinear bicubic lagrange catmull-rom lanczos3 spline3 omoms5 area majority"
EDGES = "constant edge reflect symmetric wrap"
MODELS = "translation rigid similarity affine projective thin-plate"
SHAPES = [(24, 32), (24, 32, 3), (24, 32, 4), (5, 24, 32), (3, 24, 32), (2, 5, 24, 32), (24, 32, 1)]
DTYPES = "uint8 uint8 uint16 int16 float32 float64 bool"
RASTERS = ["grey", "float", "rgb", "rgba", "stack", "lazy", "pyramid", "mask", "mask stack"]
ANNOTATIONS = ["points", "points 3d", "shapes", "vectors"]
TABLES = "napari.csv napari-z.csv imagej.csv regions.csv qupath.tsv commas.csv bare.txt corners.csv"
IMAGE_FILES = (
    "grey.png scan.png scan.jpg scan.tif fax.tif sideways.jpg palette.png rgba.png deep.png "
    "bits.png float.tif signed.tif stack.tif three.tif planar.tif white.tif tiled.tif fiji.tif "
    "fiji-z.tif fiji-tc.tif volume.ome.tif channels.ome.tif oblong.ome.tif store.ome.zarr"
)
MOVES = [
    "resize({}, (30, 45)",
    "resize({}, (11, 13), align='corners'",
    "rescale({}, 1.75",
    "rescale({}, (0.5, 2), align='origin'",
    "rotate({}, 90",
    "rotate({}, -21.5",
    "rotate({}, 33, expand=False, center=(8, 9)",
    "warp({}, T.translation(2, -3.25)",
    "warp({}, T.shear(0.2, 0.1) @ T.scaling(0.6), expand=True",
    "warp({}, [[1, 0.1, 0], [0, 1.1, 1], [0.004, 0.002, 1]], shape=(20, 40)",
    "rectify({}, CORNERS",
    "rectify({}, CORNERS[::-1], shape=(30, 20)",
]
INTENSITIES = [
    "pixelate({}, (5, 7)",
    "quantize({}, 4",
    "quantize({}, 7, value_range=(0, 200)",
    "tone({}, 'log'",
    "tone({}, 'sqrt'",
    "tone({}, 'stretch', a=50, b=200",
    "tone({}, 'gamma', gamma=0.7",
]
VOLUME_MOVES = [
    "rescale({}, (2, 1, 0.5)",
    "resize({}, (7, 12, 20)",
    "warp({}, T.rotation_3d(about_rows=25), expand=True",
    "warp({}, T.translation_3d(1, 2, 0.5)",
]


def calls():
    rng = random.Random(0)
    for part in (_arrays, _fits, _layers, _alignments, _recipes, _files, _refusals):
        yield from part(rng)


def _options(rng):
    choices = {
        "method": rng.choice(METHODS.split()),
        "edge": rng.choice(EDGES.split()),
        "fill": 1,
        "antialias": False,
    }
    return "".join(f", {key}={value!r}" for key, value in choices.items() if rng.random() < 0.45)


def _layer(rng, kinds):
    return f"layer({rng.choice(kinds)!r}, {rng.choice(list(PLACES))!r})"


def _arrays(rng):
    def array():
        return f"image({rng.choice(SHAPES)}, {rng.choice(DTYPES.split())!r})"

    for move in MOVES * 8:
        yield f"gw.{move.format(array())}{_options(rng)})"
    for change in INTENSITIES * 3:
        yield f"gw.{change.format(array())})"
    for move in VOLUME_MOVES:
        yield f"gw.{move.format('image((5, 24, 32))')}{_options(rng)})"
    for move in MOVES[::3]:
        yield f"gw.{move.format('da.from_array(image((5, 24, 32)), 16)')}, antialias=False)"
        yield f"gw.{move.format('image((24, 32, 5))')}, axes=(0, 1), dtype='float32')"
        yield f"gw.{move.format('image((24, 32, 4))')}, alpha=True, fill=(1, 2, 3, 4))"


def _fits(rng):
    for model in MODELS.split():
        yield f"gw.estimate(SRC, DST, {model!r})"
        yield f"gw.estimate(SRC, DST + np.eye(6, 2) * [25, 0], {model!r}, robust=True)"
        count = rng.randint(2, 4)
        yield f"gw.estimate(SRC[:{count}], DST[:{count}], {model!r})"
        depths = "[0, 4, 1, 3, 9, 2]"
        yield f"gw.estimate(with_depth(SRC, {depths}), with_depth(DST, {depths}), {model!r})"
        yield f"gw.warp(image(), gw.estimate(SRC, DST, {model!r}).transform, antialias=False)"
    yield "(T.rotation(30, center=(4, 5)) @ T.shear(0.1, 0.2)).inverse"
    yield "T.from_xy([[1, 0.2, 3], [0, 1, 4], [0.01, 0, 1]]).to_xy()"
    yield "gw.expanded_canvas((24, 32), T.rotation(30))"
    yield "gw.estimate(*gw.match(section((4, -6)), section()), 'rigid').transform.matrix.round(1)"
    yield "gw.snap(section((4, -6)), section(), [(60, 70)], [(57, 75)]).round(1)"


def _layers(rng):
    for move in MOVES * 4:
        source, options = _layer(rng, RASTERS), _options(rng)
        yield f"gw.layers.{move.format(source)}{'' if 'mask' in source else options})"
    for change in INTENSITIES * 2:
        yield f"gw.layers.{change.format(_layer(rng, RASTERS[:7]))})"
    for move in VOLUME_MOVES:
        for kind in ("stack", "mask stack"):
            yield f"gw.layers.{move.format(_layer(rng, [kind]))})"
    for kind in ANNOTATIONS:
        yield f"gw.layers.warp({_layer(rng, [kind])}, T.rotation(15))"
        yield f"gw.layers.regrid({_layer(rng, [kind])}, layer('grey', 'oblong'))"
    for place in PLACES:
        grey = f"layer('grey', {place!r})"
        yield f"gw.layers.regrid({grey})"
        yield f"gw.layers.rescale({grey}, 2, keep_size=False)"
        yield f"gw.layers.project({grey}, CORNERS * 2, transparent=True, antialias=False)"
        yield f"gw.layers.rectify({grey}, points(CORNERS), aspect=1.4, whole=True, antialias=False)"
    yield "gw.layers.compare(layer('grey'), 'rescale', 2)"
    yield "gw.layers.compare_two(layer('grey'), layer('float'))"


def _alignments(rng):
    for model in MODELS.split():
        for extra in ("", ", expand=True", ", resample=False"):
            layers = f"{_layer(rng, RASTERS)}, {_layer(rng, ['grey'])}"
            yield f"gw.layers.align({layers}, SRC, DST, {model!r}, antialias=False{extra})"
    depths = [(2, 2), (1, 3), ([2, 2, 2, 2, 2, 3], 2), ([0, 4, 1, 3, 2, 2], [0, 4, 1, 3, 2, 2])]
    for moving, reference in [*depths, ([0, 3, 1, 3, 2, 0], [1, 4, 2, 4, 3, 1])]:
        pairs = f"points(with_depth(SRC, {moving})), points(with_depth(DST, {reference}))"
        for model in ("translation", "rigid", "affine"):
            stacks = "layer('stack'), layer('stack')"
            yield f"gw.layers.align({stacks}, {pairs}, {model!r}, antialias=False)"


def recipe(move, source):
    return f"gw.layers.{move.format(source)}).metadata['geowarp']"


def _recipes(rng):
    for move in MOVES:
        made = recipe(move + ", antialias=False", _layer(rng, ["grey"]))
        yield f"gw.layers.replay({made}, {_layer(rng, RASTERS)})"
        yield f"gw.layers.replay({made}, {_layer(rng, ANNOTATIONS)})"
    for move in MOVES[::2] + INTENSITIES[::2] + VOLUME_MOVES[::2]:
        made = recipe(move, _layer(rng, ["stack"]))
        yield f"gw.write_recipe('out/r.json', {made}), gw.read_recipe('out/r.json')"


def _files(rng):
    for name in TABLES.split():
        yield f"gw.read_points('in/{name}')"
    yield "gw.read_points('in/bare.txt', order='xy')"
    yield "gw.write_points('out/p.csv', SRC), gw.read_points('out/p.csv')"
    for name in ("bigwarp.csv", "pairs.csv", "qgis.points"):
        yield f"gw.read_pairs('in/{name}')"
    yield "gw.write_pairs('out/p.csv', SRC, DST, SRC[:, 0] > 2), gw.read_pairs('out/p.csv')"
    for name in ("affinder.txt", "spaces.txt", "volume.txt", "matrix.npy", "other.json"):
        yield f"gw.read_transform('in/{name}')"
    for name in ("out/m.txt", "out/m.csv", "out/m.json", "out/m.npy"):
        yield f"gw.write_transform({name!r}, T.rotation(9)), gw.read_transform({name!r})"
    for name in [*IMAGE_FILES.split(), "napari.csv"]:
        yield f"gw.layers.read('in/{name}')"
    saves = [(kind, ".csv") for kind in ANNOTATIONS]
    for extension in (".tif", ".ome.tif", ".ome.zarr", ".zarr", ".png"):
        saves += [(kind, extension) for kind in rng.sample(RASTERS, 6)]
    for kind, extension in saves:
        path = repr(f"out/a{extension}")
        yield f"gw.layers.write({path}, {_layer(rng, [kind])}), gw.layers.read({path})"


def _refusals(_):
    yield "gw.resize(image(), (0, 4))"
    yield "gw.rescale(image(), -1)"
    yield "gw.rotate(image(), np.nan)"
    yield "gw.rotate(image(), 5, method='cubic spline')"
    yield "gw.warp(image(), np.zeros((3, 3)))"
    yield "gw.rectify(image(), SRC[:3])"
    yield "gw.estimate([(0, 0), (1, 1), (2, 2)], DST[:3], 'affine')"
    yield "gw.layers.rotate(layer('mask'), 5, method='bilinear')"
    yield "gw.layers.replay(dict(format='napari-geowarp recipe', version=99), layer('grey'))"
    yield "gw.read_recipe('in/other.json')"
    yield "gw.read_points('in/none.csv')"
