"""Results lie where they belong in the world."""

import numpy as np
import pytest
from napari.layers import Image, Labels, Points, Surface
from numpy.testing import assert_allclose, assert_array_equal
from reference import blob, centroid

import napari_geowarp as gw
from napari_geowarp.layers.io.source_file import FILE_KEY

PLACED = {"scale": (0.5, 0.2), "rotate": 25, "translate": (40, -7), "units": ("um", "um")}
SKEWED = {"scale": (-0.4, 0.3), "shear": [0.3], "affine": [[0.9, 0.2, 5], [-0.3, 1, 2], [0, 0, 1]]}
PERSPECTIVE = gw.Transform([[0.9, 0.2, -1.3], [-0.15, 1.1, 2.4], [0.002, -0.001, 1]])


def corners_on(layer):
    return [layer.data_to_world(p) for p in [(8, 15), (4, 140), (75, 150), (70, 6)]]


VERBS = {
    "resize": lambda layer: gw.layers.resize(layer, (55, 210), align="corners"),
    "rescale": lambda layer: gw.layers.rescale(layer, 0.7, align="origin"),
    "grow": lambda layer: gw.layers.rescale(layer, (1.3, 2), keep_size=False),
    "rotate": lambda layer: gw.layers.rotate(layer, 33, method="lagrange"),
    "quarter": lambda layer: gw.layers.rotate(layer, -90),
    "kept": lambda layer: gw.layers.rotate(layer, 10, expand=False),
    "warp": lambda layer: gw.layers.warp(layer, PERSPECTIVE, expand=True),
    "rectify": lambda layer: gw.layers.rectify(layer, corners_on(layer)),
    "whole": lambda layer: gw.layers.rectify(layer, corners_on(layer), whole=True, shape=(70, 90)),
    "project": lambda layer: gw.layers.project(layer, corners_on(layer)),
}


def blob_in_world(layer):
    return np.array(layer.data_to_world(centroid(layer.data)))


@pytest.mark.parametrize("verb", VERBS)
@pytest.mark.parametrize("placed", [PLACED, SKEWED])
def test_a_point_stays_on_its_blob(verb, placed):
    image = Image(blob((80, 160), (30, 95), 2), **placed)
    point = Points([np.divide(blob_in_world(image), 2)], scale=(2, 2), units=image.units)
    result = VERBS[verb](image)
    moved = gw.layers.replay(result.metadata["geowarp"], point)
    assert_allclose(moved.data_to_world(moved.data[0]), blob_in_world(result), atol=0.03)


@pytest.mark.parametrize("verb", VERBS)
def test_a_layer_with_other_pixels_and_units_stays_in_register(verb):
    image = Image(blob((80, 160), (30, 95), 2), **PLACED)
    start = 1000 * blob_in_world(image) - (60 * 150, 90 * 150)
    other = Image(
        blob((170, 150), (60, 90), 4), scale=(150, 150), translate=start, units=("nm",) * 2
    )
    result = VERBS[verb](image)
    again = gw.layers.replay(result.metadata["geowarp"], other)
    in_um = blob_in_world(again) / 1000
    assert str(again.units[0]) == "nanometer"
    assert_allclose(in_um, blob_in_world(result), atol=0.03)


def test_a_warp_is_in_world_coordinates():
    image = Image(blob((80, 160), (30, 95), 2), **PLACED)
    result = gw.layers.warp(image, PERSPECTIVE, expand=True)
    assert_allclose(blob_in_world(result), PERSPECTIVE(blob_in_world(image)), atol=0.02)


def test_a_circle_on_oblong_pixels_is_still_a_circle():
    result = gw.layers.rotate(Image(blob((60, 180), (30, 90), (4, 12)), scale=(3, 1)), 40)
    world = np.indices(result.data.shape).reshape(2, -1) * result.scale[:, None]
    assert_allclose(np.cov(world, aweights=result.data.ravel()), 144 * np.eye(2), atol=2.5)


def test_a_quarter_turn_of_oblong_pixels_loses_nothing(rng):
    image = Image(rng.random((6, 9)), scale=(3, 1))
    result = gw.layers.rotate(image, 90)
    assert_array_equal(result.data, np.rot90(image.data))
    assert_array_equal(result.scale, (1, 3))


def test_a_rotated_layer_turns_about_its_sources_centre():
    image = Image(np.ones((21, 41)), **PLACED)
    result = gw.layers.rotate(image, 33)
    assert_allclose(blob_in_world(result), image.data_to_world((10, 20)), atol=1e-6)


def test_a_halved_layer_covers_its_source():
    result = gw.layers.rescale(Image(np.zeros((8, 6))), 0.5)
    assert (result.scale.tolist(), result.translate.tolist()) == ([2, 2], [0.5, 0.5])


def test_calibration_and_look_are_kept():
    look = {"colormap": "magma", "contrast_limits": (3, 90), "gamma": 0.7, "opacity": 0.5}
    calibration = {"scale": (2, 0.3, 0.3), "units": ("um",) * 3, "axis_labels": ("z", "y", "x")}
    image = Image(np.ones((5, 32, 48), np.uint16), name="cells", **look, **calibration)
    result = gw.layers.rotate(image, 30, method="lagrange")
    assert result.name == "cells rotated 30° (lagrange)"
    assert result.data.shape[0] == 5
    for name in (*look, *calibration):
        assert np.all(getattr(result, name) == getattr(image, name))


def test_another_plane_and_a_swapped_order_can_be_turned(rng):
    image = Image(rng.random((4, 5, 6)))
    for axes in (0, 2), (2, 1):
        assert_array_equal(
            gw.layers.rotate(image, 90, axes=axes).data, np.rot90(image.data, 1, axes)
        )


def test_a_last_axis_of_three_is_colour_only_if_the_layer_says_so():
    data = np.ones((8, 6, 3))
    assert gw.layers.rescale(Image(data, rgb=False), 2).data.shape == (8, 12, 6)
    result = gw.layers.rescale(Image(data, rgb=True), 2)
    assert (result.data.shape, result.rgb) == ((16, 12, 3), True)


def test_rgba_layers_get_no_dark_fringe():
    result = gw.layers.rotate(Image(np.full((9, 9, 4), 200, np.uint8), rgb=True), 20).data
    assert (result[result[..., 3] > 0][:, :3] == 200).all()


def test_corners_can_come_from_a_layer_in_other_units(rng):
    image = Image(rng.random((30, 40)), units=("um", "um"))
    corners = Points(
        [(4.5, 9.5), (4.5, 34.5), (20.5, 34.5), (20.5, 9.5)], scale=(1000, 1000), units=("nm",) * 2
    )
    result = gw.layers.rectify(image, corners)
    assert_array_equal(result.data, image.data[5:21, 10:35])
    assert_allclose(result.translate, (5, 10))


def test_the_whole_image_stops_short_of_the_horizon():
    with pytest.warns(UserWarning, match="cut off"):
        result = gw.layers.rectify(
            Image(np.ones((100, 100))),
            [(50, 45), (50, 55), (70, 70), (70, 30)],
            aspect=1,
            whole=True,
        )
    assert max(result.data.shape) <= 7 * 40


@pytest.mark.parametrize("shape", [(20, 20), (20, 20, 3)])
def test_a_projected_image_can_be_transparent_around(shape):
    poster = Image(np.full(shape, 200, np.uint8), rgb=len(shape) == 3)
    corners = [(20, 30), (10, 70), (60, 80), (50, 20)]
    data = gw.layers.project(poster, corners, onto=Image(np.ones((70, 90))), transparent=True).data
    assert_array_equal(data[35, 50], [200, 200, 200, 255] if poster.rgb else 200)
    assert_array_equal(data[0, 0], 0 if poster.rgb else np.nan)


@pytest.mark.parametrize(
    ("layer", "options", "message"),
    [
        (
            lambda: Image(np.ones((4, 5, 6)), rotate=(20, 30, 0), visible=False),
            {},
            "tilted out of the plane",
        ),
        (lambda: Surface((np.eye(3), np.array([[0, 1, 2]]))), {}, "is a Surface layer"),
        (lambda: np.ones((4, 4)), {}, "Expected a napari layer"),
        (lambda: Image(np.ones((4, 4))), {"axes": (-3, -1)}, "does not lie in the plane"),
        (lambda: Labels(np.ones((4, 4), int)), {"method": "bilinear"}, "invent IDs"),
    ],
)
def test_what_cannot_be_done_is_explained(layer, options, message):
    with pytest.raises(gw.GeowarpError, match=message):
        gw.layers.rotate(layer(), 10, **options)


def test_a_layer_given_to_an_array_verb_is_explained():
    with pytest.raises(gw.GeowarpError, match=r"gw\.layers"):
        gw.rotate(Image(np.ones((4, 4))), 10)


def test_rectify_trusts_the_focal_length_of_the_layers_file():
    # Tilted about one axis alone, a rectangle does not tell the focal length.
    focal, tilt = 2.0 * 250, np.radians(50)
    down, across = np.array([(-1, -1.6), (-1, 1.6), (1, 1.6), (1, -1.6)]).T
    seen = focal * np.c_[down * np.cos(tilt), across] / (10 + down * np.sin(tilt))[:, None]
    photo = Image(np.zeros((150, 200)), metadata={FILE_KEY: {"focal_length": 2.0}})
    rows, columns = gw.layers.rectify(photo, seen + np.array([74.5, 99.5])).data.shape
    assert_allclose(columns / rows, 1.6, rtol=0.02)
