"""Recipes as JSON: what is written, and what still opens."""

import json

import numpy as np
import pytest
from napari.components import ViewerModel
from napari.layers import Image
from npe2 import PluginManifest
from PIL import Image as Pillow

import napari_geowarp as gw

PICTURE = Image(np.eye(12))
CORNERS = [(1, 2), (0, 10), (9, 11), (11, 1)]
RESULTS = {
    "resize": lambda: gw.layers.resize(PICTURE, (4, 6)),
    "rectify": lambda: gw.layers.rectify(PICTURE, CORNERS, shape=(4, 6)),
    "align": lambda: gw.layers.align(PICTURE, PICTURE, CORNERS, CORNERS),
    "regrid": lambda: gw.layers.regrid(PICTURE, spacing=2),
    "pixelate": lambda: gw.layers.pixelate(PICTURE, (2, 3)),
    "quantize": lambda: gw.layers.quantize(PICTURE, 3),
}


@pytest.mark.parametrize("verb", RESULTS)
def test_an_editor_may_rewrite_whole_numbers_as_floats(verb):
    result = RESULTS[verb]()
    rewritten = json.loads(json.dumps(result.metadata["geowarp"]), parse_int=float)
    again = gw.layers.replay(rewritten, PICTURE)
    np.testing.assert_array_equal(again.data, result.data)
    assert json.dumps(again.metadata) == json.dumps(result.metadata)


@pytest.mark.parametrize(("curve", "version"), [("sqrt", 1), ("gamma", 2)])
def test_the_version_is_the_oldest_that_knows_the_curve(curve, version):
    assert gw.layers.tone(PICTURE, curve).metadata["geowarp"]["version"] == version


def opened(path, orientation):
    tags = Pillow.Exif()
    tags[0x0112] = orientation
    Pillow.new("L", (12, 12)).save(path, exif=tags)
    return ViewerModel().open(path, plugin="napari")[0]


def test_a_recipe_says_which_way_up_its_photograph_was_shown(tmp_path, npe2pm):
    npe2pm.register(PluginManifest.from_distribution("napari"))
    recipe = gw.layers.rotate(opened(tmp_path / "a.jpg", 3), 10).metadata["geowarp"]
    assert (recipe["version"], recipe["orientation"]) == (1, 3)
    with pytest.warns(UserWarning, match="another way up"):
        again = gw.layers.replay(recipe, opened(tmp_path / "b.jpg", 1))
    assert again.metadata["geowarp"]["orientation"] == 1
    assert "orientation" not in gw.layers.rotate(PICTURE, 10).metadata["geowarp"]
    with pytest.raises(gw.GeowarpError, match=r"damaged.*orientation"):
        gw.layers.replay(recipe | {"orientation": 9}, PICTURE)
