"""Labels and annotations keep their meaning and their styles."""

import json

import numpy as np
import pytest
from napari.layers import Image, Labels, Points, Shapes, Vectors
from napari.utils.colormaps import DirectLabelColormap
from numpy.testing import assert_allclose, assert_array_equal

import napari_geowarp as gw
from napari_geowarp.layers.io.source_file import PROFILE_KEY

# Row 100 goes to infinity.
STEEP = gw.Transform([[1, 0, 0], [0, 1, 0], [-0.01, 0, 1]]).facing([0, 0])
BOX = np.array([(10, 10), (10, 50), (30, 50), (30, 10)])


def recipe_of(verb, *args, **options):
    return verb(Image(np.ones((50, 60))), *args, **options).metadata["geowarp"]


def test_labels_keep_ids_colours_and_features(rng):
    colormap = DirectLabelColormap(color_dict={7: "red", 200: "blue", None: "white"})
    ids = rng.choice([0, 7, 200], (50, 60))
    labels = Labels(ids, colormap=colormap, features={"index": [7, 200], "kind": ["a", "b"]})
    result = gw.layers.replay(recipe_of(gw.layers.rotate, 20, method="lanczos3", fill=0.5), labels)
    assert set(np.unique(result.data)) == {0, 7, 200}
    assert_array_equal(result.get_color(200), (0, 0, 1, 1))
    assert result.features.equals(labels.features)
    assert result.name.endswith("(nearest)")


def test_points_keep_their_styles_and_their_other_axes():
    points = Points(
        [(3, 10, 20), (4, 30, 5)],
        features={"name": ["a", "b"]},
        text="name",
        size=[4, 9],
        symbol=["star", "disc"],
        face_color=["red", "blue"],
    )
    result = gw.layers.warp(points, STEEP)
    assert_allclose(result.data, [(3, 10 / 0.9, 20 / 0.9), (4, 30 / 0.7, 5 / 0.7)])
    for name in ("size", "symbol", "face_color", "features"):
        assert_array_equal(getattr(result, name), getattr(points, name))
    assert result.text.values.tolist() == ["a", "b"]
    result.features.loc[0, "name"] = "changed"
    assert points.features["name"][0] == "a"


def test_a_vectors_drawn_tip_moves_like_a_point():
    result = gw.layers.warp(Vectors([[(10, 20), (5, 1)]], length=4), STEEP)
    base, step = result.data[0]
    assert_allclose([base, base + 4 * step], STEEP([(10, 20), (30, 24)]))


def test_rectangles_and_ellipses_stay_so_only_while_they_are():
    shapes = Shapes([BOX] * 3, shape_type=["rectangle", "ellipse", "path"], edge_width=[1, 2, 3])
    assert gw.layers.rotate(shapes, 33).shape_type == shapes.shape_type
    result = gw.layers.warp(shapes, STEEP)
    assert result.shape_type == ["polygon", "polygon", "path"]
    assert result.edge_width == [1, 2, 3]
    assert_allclose(result.data[0], STEEP(BOX), rtol=1e-6)
    on_ellipse = (STEEP.inverse(result.data[1]) - (20, 30)) / (10, 20)
    assert_allclose(np.hypot(*on_ellipse.T), 1, rtol=1e-5)


@pytest.mark.parametrize(
    "layer",
    [
        lambda **style: Points(
            [(150, 5), (20, 5)], size=[3, 8], text={"string": ["x", "y"]}, **style
        ),
        lambda **style: Shapes([BOX + 80, BOX], face_color=["red", "blue"], **style),
        lambda **style: Vectors([[(90, 0), (20, 0)], [(5, 5), (1, 1)]], **style),
    ],
)
def test_what_lies_beyond_the_horizon_is_left_out_and_reported(layer):
    with pytest.warns(UserWarning, match=r"beyond the horizon: 1 of 2 \(index 0\)"):
        result = gw.layers.warp(layer(features={"name": ["lost", "kept"]}), STEEP)
    assert len(result.data) == 1
    assert result.features["name"].tolist() == ["kept"]


@pytest.mark.parametrize("kind", [Points, Shapes, Vectors])
def test_an_empty_layer_stays_empty(kind):
    assert len(gw.layers.rotate(kind(ndim=3), 20).data) == 0


def test_a_recipe_is_plain_json_and_repeats_the_result(rng):
    image = Image(rng.random((20, 30)), scale=(2, 1))
    result = gw.layers.rotate(image, np.float32(20), fill=np.nan, dtype=np.float32, method="area")
    stored = json.loads(json.dumps(result.metadata["geowarp"], allow_nan=False))
    assert_array_equal(gw.layers.replay(stored, image).data, result.data, strict=True)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ({"version": 4}, "version 4, which is newer"),
        ({"version": "one"}, "damaged"),
        ({"format": "other"}, "not a GeoWarp recipe"),
        ({"matrix": [[1, 2], [3]]}, "damaged.*matrix"),
        ({"arguments": {}}, "damaged.*'degrees'"),
        ({"operation": "exec"}, "damaged.*Unknown operation"),
        ({"source": None}, "damaged"),
        ({"options": {"fill": "red"}}, "damaged"),
        ({"axes": [0, 1]}, "damaged.*axes"),
    ],
)
def test_a_damaged_or_newer_recipe_is_refused(damage, message):
    with pytest.raises(gw.GeowarpError, match=message):
        gw.layers.replay(recipe_of(gw.layers.rotate, 20) | damage, Image(np.ones((4, 4))))


def test_a_repeated_resize_is_named_for_its_own_size():
    result = gw.layers.replay(recipe_of(gw.layers.resize, (25, 30)), Image(np.eye(8), name="a"))
    assert (result.name, result.data.shape) == ("a resized to 4×4 (bilinear)", (4, 4))


def test_a_photograph_keeps_its_colour_profile():
    photo = Image(np.ones((4, 4, 3), np.uint8), rgb=True, metadata={PROFILE_KEY: b"icc"})
    assert gw.layers.quantize(gw.layers.rotate(photo, 9), 4).metadata[PROFILE_KEY] == b"icc"


def test_a_point_that_is_not_placed_keeps_its_other_axes():
    result = gw.layers.rotate(Points([(1, np.nan, 2), (1, 2, 3)]), 90, center=(0, 0))
    assert_array_equal(result.data, [(1, np.nan, np.nan), (1, -3, 2)])
