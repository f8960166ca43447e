"""A version-1 recipe of each operation gives the pixels that it gave in the first release.

The recipes and `fixtures/pixels-0.1.0.npz` were saved by that release, and are never edited.
"""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from napari.layers import Image, Points

import napari_geowarp as gw
from napari_geowarp.cli import main

FIXTURES = Path(__file__).parent / "fixtures"
SAVED = dict(np.load(FIXTURES / "pixels-0.1.0.npz"))
PLACE = {"scale": (0.5, 0.5), "translate": (3, -2), "units": "um"}
MOVES = ["resize", "rescale", "rotate", "warp", "rectify", "project", "align"]
OPERATIONS = [*MOVES, "pixelate", "quantize", "tone"]


def recipe_of(operation):
    return gw.read_recipe(FIXTURES / f"{operation}-v1.json")


@pytest.mark.parametrize("operation", OPERATIONS)
def test_it_gives_the_same_layer(operation):
    result = gw.layers.replay(recipe_of(operation), Image(SAVED["source"], name="a", **PLACE))
    np.testing.assert_allclose(result.data, SAVED[operation], atol=1e-6)
    place = [result.data_to_world(pixel) for pixel in ((0, 0), (9, 0), (0, 9))]
    np.testing.assert_allclose(place, SAVED[f"{operation} place"], atol=1e-9)
    assert result.name == SAVED[f"{operation} name"]


@pytest.mark.parametrize("operation", MOVES)
def test_it_gives_the_same_points(operation):
    result = gw.layers.replay(recipe_of(operation), Points(SAVED["points"], **PLACE))
    np.testing.assert_allclose(result.data, SAVED[f"{operation} points"], atol=1e-9)


@pytest.mark.parametrize("operation", OPERATIONS)
def test_it_gives_the_same_file(operation, tmp_path):
    source, recipe = tmp_path / "a.tif", FIXTURES / f"{operation}-v1.json"
    tifffile.imwrite(source, SAVED["source"])
    assert main(["apply", str(recipe), str(source), str(tmp_path / "out")]) == 0
    np.testing.assert_allclose(tifffile.imread(tmp_path / "out/a.tif"), SAVED[operation], atol=1e-6)


@pytest.mark.parametrize("operation", OPERATIONS)
def test_it_is_saved_again_as_it_was(operation):
    saved = json.loads((FIXTURES / f"{operation}-v1.json").read_text("utf-8"))
    assert saved["version"] == 1
    assert recipe_of(operation) == saved
