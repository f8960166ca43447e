"""Chains and inverses of recipes, on layers."""

import json
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
from napari.layers import Image, Labels, Points, Shapes, Vectors
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import napari_geowarp as gw

ROWS, COLUMNS = np.indices((60, 80))
SMOOTH = 150 + 15 * np.sin(ROWS / 7) + 15 * np.cos(COLUMNS / 9)
SRC = np.array([(10, 12), (12, 66), (50, 70), (48, 10), (30, 40.0)])
DST = SRC + np.array([(1, 2), (0, 1), (-1, 0), (1, 1), (3, -2)])
FIXTURES = Path(__file__).parent / "fixtures"
layers = gw.layers


def last(layer):
    return layer.metadata["geowarp"]


def once(result, source):
    return layers.replay(layers.history(result), source)


def world(layer, index):
    return np.array([layer.data_to_world(point) for point in np.reshape(index, (-1, layer.ndim))])


def three_steps(source):
    scaled = layers.rescale(layers.rotate(source, 20), 0.7)
    return layers.align(scaled, Image(SMOOTH), SRC, DST, "thin-plate", smoothing=0)


@pytest.mark.parametrize("wrap", [np.asarray, da.from_array])
def test_geometric_steps_are_one_warp_by_their_product(rng, wrap):
    pixels = rng.random((60, 80))
    source = Image(wrap(pixels))
    plate = gw.estimate(SRC, DST, "thin-plate", smoothing=0).transform
    whole = plate @ gw.Transform.rotation(20, (29.5, 39.5))
    result = once(three_steps(source), source)
    assert type(result.data) is type(source.data)
    assert_allclose(result.data, gw.warp(pixels, whole), atol=1e-9)
    assert last(result)["operation"] == "align"
    assert layers.history(result) == layers.history(three_steps(source))


def test_a_chain_is_antialiased_for_its_joint_scale():
    stripes = Image(np.tile([0.0, 1.0], (200, 100)))
    result = layers.rescale(layers.rescale(layers.rotate(stripes, 10, expand=False), 0.55), 0.5)
    assert_allclose(once(result, stripes).data[15:40, 15:40], 0.5, atol=0.03)


@pytest.mark.parametrize(
    "steps",
    [
        [("rectify", SRC[:4], {}), ("rotate", 30, {"fill": 7})],
        [("rotate", 30, {"expand": False}), ("rotate", 25, {})],
        [("rotate", 30, {"fill": 255}), ("rescale", 1.5, {})],
        [("rotate", 30, {"fill": 255}), ("rotate", 25, {"fill": 9})],
        [("rotate", 30, {"edge": "reflect"}), ("rotate", 25, {})],
        [("rectify", SRC[:4], {}), ("rotate", 25, {"edge": "reflect"})],
        [("rectify", SRC[:4], {}), ("rescale", 2, {})],
        [("rescale", 2, {"keep_size": False}), ("rescale", 1.5, {"align": "origin"})],
        [("project", SRC[:4] * 5, {"transparent": True}), ("rescale", 1.3, {})],
        [("rotate", 30, {}), ("tone", "sqrt", {"value_range": (0, 255)}), ("rotate", 9, {})],
        [("pixelate", (30, 40), {}), ("quantize", 200, {})],
    ],
)
def test_a_chain_shows_what_its_steps_show_and_what_they_cut_stays_cut(steps):
    source = stepwise = Image(SMOOTH, scale=(2, 2), translate=(-25, -30))
    for name, argument, keywords in steps:
        stepwise = getattr(layers, name)(stepwise, argument, **keywords)
    result = once(stepwise, source)
    assert_allclose(world(result, [(0, 0), (9, 5)]), world(stepwise, [(0, 0), (9, 5)]))
    found, expected = np.nan_to_num([result.data, stepwise.data], nan=-99)
    is_flat = ndimage.maximum_filter(expected, 5) - ndimage.minimum_filter(expected, 5) < 25
    assert is_flat.mean() > 0.55
    assert_allclose(found[is_flat], expected[is_flat], atol=3)


def test_every_kind_of_layer_goes_there_and_comes_back():
    recipe = layers.history(layers.tone(three_steps(Image(SMOOTH)), "sqrt"))
    back = gw.invert(layers.history(three_steps(Image(SMOOTH))))
    for layer in Points(SRC), Vectors(np.stack([SRC, DST - SRC], axis=1)):
        assert_allclose(
            layers.replay(back, layers.replay(recipe, layer)).data, layer.data, atol=1e-6
        )
    (line,) = layers.replay(
        back, layers.replay(recipe, Shapes([[(20, 15), (20, 60)]], shape_type="line"))
    ).data
    assert_allclose(line[:, 0], 20, atol=0.1)
    mask = np.where(np.hypot(ROWS - 30, COLUMNS - 40) < 15, 700, 0)
    returned = layers.replay(back, layers.replay(recipe, Labels(mask))).data
    assert set(np.unique(returned)) == {0, 700}
    assert (returned != mask).sum() < 0.05 * (mask > 0).sum()


def test_a_volume_goes_through_a_chain_with_an_intensity_step(rng):
    volume = Image(rng.random((6, 8, 10)), scale=(2, 1, 1), units=("um",) * 3)
    turn = gw.Transform.rotation_3d(about_rows=90)
    turned = layers.warp(layers.tone(volume, "sqrt", value_range=(0, 1)), turn, expand=True)
    result = once(layers.warp(turned, turn, expand=True), volume)
    assert_allclose(result.data, np.sqrt(volume.data)[::-1, :, ::-1], atol=1e-6)
    there = layers.warp(volume, turn, expand=True)
    assert_allclose(layers.replay(gw.invert(last(there)), there).data, volume.data)


@pytest.mark.parametrize("make", [lambda: Image(SMOOTH), lambda: Points(SRC)])
def test_a_move_in_the_viewer_is_a_step(make):
    rotated = layers.rotate(make(), 90, center=(0, 0))
    rotated.affine = gw.Transform.translation(5, 7).matrix
    assert [k["operation"] for k in layers.history(rotated)["steps"]] == ["rotate", "move"]
    moved = layers.replay(layers.history(layers.rescale(rotated, 2)), Points([(0, 10)]))
    assert_allclose(moved.data, [(-5, 7)], atol=1e-9)


def test_a_result_that_is_given_a_unit_still_has_a_history():
    source = Image(SMOOTH)
    rotated = layers.rotate(source, 90)
    rotated.scale, rotated.units = (0.5, 0.5), ("um", "um")
    result = once(layers.rotate(rotated, 90), source)
    assert_allclose(result.data, SMOOTH[::-1, ::-1])
    assert (str(result.units[0]), *result.scale) == ("micrometer", 0.5, 0.5)


def test_steps_in_units_that_convert_are_joined():
    down = [
        last(layers.warp(Image(SMOOTH, units=(unit,) * 2), gw.Transform.translation(step)))
        for unit, step in (("um", 2), ("nm", 30))
    ]
    assert_allclose(
        layers.replay(gw.chain(*down), Points([(0, 0)], units=("um",) * 2)).data, [(2.03, 0)]
    )


def test_the_last_step_alone_on_the_first_source_gets_a_warning():
    source = Image(SMOOTH)
    rotated = layers.rotate(source, 20)
    scaled = layers.rescale(rotated, 0.5)
    with pytest.warns(UserWarning, match="only the last of several steps"):
        layers.replay(last(scaled), source)
    # These are on the step's own source, so a warning would fail the test.
    layers.replay(last(scaled), layers.replay(last(rotated), source))
    layers.replay(last(scaled), Labels(rotated.data > 0, translate=rotated.translate))
    assert last(scaled)["version"] == 1


ROTATE = last(layers.rotate(Image(SMOOTH), 5, expand=False))
IN_3D = last(layers.rescale(Image(np.ones((4, 5, 6))), (2, 1, 1)))
IN_UM = last(layers.rotate(Image(SMOOTH, units=("um", "um")), 5))
TONE = last(layers.tone(Image(SMOOTH), "log"))
CHAIN = gw.chain(ROTATE, ROTATE)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gw.chain(IN_3D, IN_3D, ROTATE), "Step 3: .* in 2D, and the steps before it in 3D"),
        (lambda: gw.chain(ROTATE, IN_UM), "Step 2: .*'micrometer'.*'pixel'"),
        (lambda: gw.chain(CHAIN, {}), "Step 3: This is not a GeoWarp recipe"),
        (gw.chain, "from 1 to 100 steps"),
        (lambda: gw.chain(*[CHAIN] * 51), "from 1 to 100 steps"),
        (lambda: gw.invert({**CHAIN, "steps": [{}] * 10**6}), "from 1 to 100 steps"),
        (lambda: gw.invert({**CHAIN, "steps": [CHAIN]}), "damaged"),
        (lambda: gw.invert({**CHAIN, "steps": [ROTATE, 5]}), "damaged"),
        (lambda: gw.invert({**CHAIN, "steps": [ROTATE, {**ROTATE, "axes": 1}]}), "Step 2"),
        (lambda: gw.invert(gw.chain(ROTATE, TONE)), "Step 2: The step 'tone'"),
        (lambda: layers.history(Image(SMOOTH)), "no history"),
        (lambda: layers.replay(gw.chain(TONE, TONE), Points(SRC)), "no intensities"),
    ],
)
def test_what_does_not_fit_is_refused(call, message):
    with pytest.raises(gw.GeowarpError, match=message):
        call()


def test_a_point_with_no_inverse_is_left_out_and_counted():
    warped = layers.warp(Image(SMOOTH), [[1, 0, 0], [0, 1, 0], [0.02, 0, 1]])
    with pytest.warns(UserWarning, match="beyond the horizon: 1 of 2"):
        points = layers.replay(gw.invert(last(warped)), Points([(25, 10), (55, 10)]))
    assert_allclose(points.data, [(50, 20)])


@pytest.mark.parametrize(
    ("name", "there", "back"), [("chain", (0, 0), (18.5, 0.5)), ("inverse", (18.5, 0.5), (0, 0))]
)
def test_a_version_3_file_opens_and_is_saved_as_it_was(name, there, back, tmp_path):
    """A 10×10 image is rotated by 90° about its middle, toned if it is the chain, and doubled."""
    recipe = gw.read_recipe(FIXTURES / f"{name}-v3.json")
    assert_allclose(layers.replay(recipe, Points([there])).data, [back], atol=1e-9)
    gw.write_recipe(tmp_path / "again.json", recipe)
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(
        (FIXTURES / f"{name}-v3.json").read_text()
    )


def test_one_step_stays_in_its_old_version():
    assert gw.chain(ROTATE) == ROTATE
    assert [k["version"] for k in (ROTATE, CHAIN, gw.invert(ROTATE))] == [1, 3, 3]
    assert_array_equal(gw.invert(gw.invert(ROTATE))["source"], ROTATE["source"])
