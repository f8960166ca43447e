"""What release 0.2.0 saved opens whole, and its recipes give the pixels that they gave then.

`scripts/record_release.py` wrote `fixtures/0.2.0` with that release. It is never edited.
"""

import json

import numpy as np
import pytest
import tifffile
from napari.layers import Image, Points
from release.surface import FIXTURES, PLACES, placement_of

import napari_geowarp as gw
from napari_geowarp.cli import main

FOLDER = FIXTURES / "0.2.0"
SAVED = dict(np.load(FOLDER / "arrays.npz"))
KINDS = sorted(path.stem for path in FOLDER.glob("recipes/*.json"))
LAYER_FILES = sorted(path.name for path in FOLDER.glob("layers/*"))
LOSSY = (".jpg", ".avif", ".heic")


def recipe_of(kind):
    return gw.read_recipe(FOLDER / f"recipes/{kind}.json")


def test_the_record_is_whole():
    assert (len(KINDS), len(LAYER_FILES)) == (11, 18)


@pytest.mark.parametrize("kind", KINDS)
def test_a_recipe_gives_the_same_layer(kind):
    ndim = SAVED[kind].ndim
    result = gw.layers.replay(recipe_of(kind), Image(SAVED[f"source {ndim}"], **PLACES[ndim]))
    np.testing.assert_allclose(result.data, SAVED[kind], atol=1e-5)
    np.testing.assert_allclose(placement_of(result), SAVED[f"{kind} place"], atol=1e-9)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "gamma"])
def test_a_recipe_gives_the_same_points(kind):
    ndim = SAVED[kind].ndim
    points = Points(SAVED["src"][:, -ndim:] / 2 + 1, **PLACES[ndim])
    moved = gw.layers.replay(recipe_of(kind), points)
    in_world = [moved.data_to_world(point) for point in moved.data]
    np.testing.assert_allclose(in_world, SAVED[f"{kind} points"], atol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_a_recipe_gives_the_same_file(kind, tmp_path):
    source, recipe = tmp_path / "a.tif", FOLDER / f"recipes/{kind}.json"
    tifffile.imwrite(source, SAVED[f"source {SAVED[kind].ndim}"])
    assert main(["apply", str(recipe), str(source), str(tmp_path / "out")]) == 0
    np.testing.assert_allclose(tifffile.imread(tmp_path / "out/a.tif"), SAVED[kind], atol=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_a_recipe_is_saved_again_as_it_was(kind):
    saved = json.loads((FOLDER / f"recipes/{kind}.json").read_text("utf-8"))
    assert saved["version"] == (1 if kind == "regrid" else 2)
    assert recipe_of(kind) == saved


@pytest.mark.parametrize("name", LAYER_FILES)
def test_a_saved_layer_opens_whole(name):
    (layer,) = gw.layers.read(FOLDER / "layers" / name)
    kinds = {"mask": "Labels", "points": "Points", "shapes": "Shapes", "vectors": "Vectors"}
    assert type(layer).__name__ == kinds.get(name.split(".")[0], "Image")
    data = np.asarray(layer.data)
    np.testing.assert_allclose(data, SAVED[name], atol=8 if name.endswith(LOSSY) else 1e-6)
    np.testing.assert_allclose(placement_of(layer), SAVED[f"{name} place"], atol=1e-9)
    assert {str(unit) for unit in layer.units} == {"micrometer"}
    if not name.endswith(".csv"):
        assert data.dtype == SAVED[name].dtype
        assert layer.axis_labels == (("down", "across") if layer.ndim == 2 else ("z", "y", "x"))


def test_saved_points_keep_their_features():
    (layer,) = gw.layers.read(FOLDER / "layers/points.csv")
    assert {key: list(layer.features[key]) for key in layer.features} == {"kind": list("abcdef")}


@pytest.mark.parametrize("extension", [".json", ".txt", ".npy"])
@pytest.mark.parametrize("name", ["projective", "volume"])
def test_a_saved_transform_opens(name, extension):
    transform = gw.read_transform(FOLDER / f"{name}{extension}")
    np.testing.assert_allclose(transform.matrix, SAVED[name], atol=1e-12)


@pytest.mark.parametrize(
    ("name", "ndim"),
    [("pairs.csv", 3), ("recipes/align-3d.json", 3), ("recipes/align-thin-plate.json", 2)],
)
def test_saved_pairs_open(name, ndim):
    pairs = gw.read_pairs(FOLDER / name, ndim=ndim)
    np.testing.assert_allclose(pairs.src, SAVED["src"][:, -ndim:])
    np.testing.assert_allclose(pairs.dst, SAVED["dst"][:, -ndim:])
    assert pairs.enabled.all()
