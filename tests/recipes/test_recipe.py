"""Recipes as JSON: what is written, and what still opens."""

import json
from pathlib import Path

import numpy as np
import pytest
from napari.components import ViewerModel
from napari.layers import Image
from npe2 import PluginManifest
from PIL import Image as Pillow
from scipy.interpolate import RBFInterpolator
from scipy.ndimage import map_coordinates

import napari_geowarp as gw

FIXTURES = Path(__file__).parent / "fixtures"
IMAGE = Image(np.eye(12))
CORNERS = [(1, 2), (0, 10), (9, 11), (11, 1)]
RESULTS = {
    "resize": lambda: gw.layers.resize(IMAGE, (4, 6)),
    "rectify": lambda: gw.layers.rectify(IMAGE, CORNERS, shape=(4, 6)),
    "align": lambda: gw.layers.align(IMAGE, IMAGE, CORNERS, CORNERS),
    "regrid": lambda: gw.layers.regrid(IMAGE, spacing=2),
    "pixelate": lambda: gw.layers.pixelate(IMAGE, (2, 3)),
    "quantize": lambda: gw.layers.quantize(IMAGE, 3),
}


@pytest.mark.parametrize("verb", RESULTS)
def test_an_editor_may_rewrite_whole_numbers_as_floats(verb):
    result = RESULTS[verb]()
    rewritten = json.loads(json.dumps(result.metadata["geowarp"]), parse_int=float)
    again = gw.layers.replay(rewritten, IMAGE)
    np.testing.assert_array_equal(again.data, result.data)
    assert json.dumps(again.metadata) == json.dumps(result.metadata)


@pytest.mark.parametrize(("curve", "version"), [("sqrt", 1), ("gamma", 2)])
def test_the_version_is_the_oldest_that_knows_the_curve(curve, version):
    assert gw.layers.tone(IMAGE, curve).metadata["geowarp"]["version"] == version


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
    assert "orientation" not in gw.layers.rotate(IMAGE, 10).metadata["geowarp"]
    with pytest.raises(gw.GeowarpError, match=r"damaged.*orientation"):
        gw.layers.replay(recipe | {"orientation": 9}, IMAGE)


# The affine part alone is a least-squares fit, which is exact here to the pairs' rounding.
@pytest.mark.parametrize(("name", "smoothing"), [("thin-plate", 0), ("volume", 1e12)])
def test_a_version_2_file_gives_the_pixels_that_its_pairs_describe(name, smoothing):
    path = FIXTURES / f"{name}-v2.json"
    saved = json.loads(path.read_text("utf-8"))
    assert gw.read_recipe(path) == saved
    source, target = saved["source"], saved["target"]
    scale = np.diag(source["to_world"])
    pixels = np.indices(source["shape"], float).cumsum(axis=0).sum(axis=0)
    result = gw.layers.replay(saved, Image(pixels, scale=scale, units=("um",) * pixels.ndim))
    src, dst = ([pair[end] for pair in saved["arguments"]["pairs"]] for end in ("src", "dst"))
    world = np.argwhere(np.ones(target["shape"])) * scale
    read = RBFInterpolator(dst, src, smoothing=smoothing)(world) / scale
    expected = map_coordinates(pixels, read.T, order=1, cval=np.nan)
    within = ((read > 0.1) & (read < np.subtract(pixels.shape, 1.1))).all(axis=1)
    assert within.mean() > 0.5
    np.testing.assert_allclose(result.data.ravel()[within], expected[within], atol=0.15)


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("volume", {"axes": [-2, -1]}),
        ("volume", {"matrix": np.eye(3).tolist()}),
        ("volume", {"operation": "rotate", "arguments": {"degrees": 9, "expand": True}}),
        ("thin-plate", {"thin_plate": {}}),
        ("thin-plate", {"operation": "resize", "arguments": {"align": "center", "keep_size": 1}}),
    ],
)
def test_parts_that_do_not_go_together_are_refused(name, damage):
    with pytest.raises(gw.GeowarpError, match="damaged"):
        gw.layers.replay(gw.read_recipe(FIXTURES / f"{name}-v2.json") | damage, IMAGE)
