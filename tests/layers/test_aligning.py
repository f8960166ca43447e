import json

import numpy as np
import pytest
from napari.layers import Image, Labels, Points
from numpy.testing import assert_allclose, assert_array_equal
from skimage import transform

import napari_geowarp as gw

SRC = np.array([(2, 3), (4, 70), (60, 75), (58, 6.0)])


def test_a_stack_gets_one_fit_on_the_references_grid(rng):
    stack, dst = rng.random((3, 64, 80)), SRC * 0.9 + rng.uniform(0, 9, (4, 2))
    result = gw.layers.align(Image(stack), Image(np.zeros((70, 90))), SRC, dst, antialias=False)
    inverse = transform.estimate_transform("projective", dst[:, ::-1], SRC[:, ::-1])
    expected = [
        transform.warp(plane, inverse, output_shape=(70, 90), clip=False) for plane in stack
    ]
    assert_allclose(result.data, expected, atol=1e-8)


def test_layers_of_other_scales_and_units_overlay_under_a_rigid_fit(rng):
    moving = Image(rng.random((20, 30)), scale=(200, 200), units=("nm", "nm"))
    reference = Image(
        np.zeros((40, 60)), scale=(0.1, 0.1), translate=(4.95, 6.95), units=("um",) * 2
    )
    src = Points([(0, 0), (3, 4)], units=("um", "um"))
    result = gw.layers.align(moving, reference, src, [(5, 7), (8, 11)], "rigid", method="nearest")
    assert_array_equal(result.data, moving.data.repeat(2, 0).repeat(2, 1))
    assert_allclose([result.scale, result.translate], [reference.scale, reference.translate])
    assert result.units == reference.units


def test_an_expanded_canvas_holds_both():
    pair = [(0, 0)], [(-4, 8)], "translation"
    result = gw.layers.align(Image(np.ones((5, 5))), Image(np.ones((10, 10))), *pair, expand=True)
    assert (result.data.shape, result.translate.tolist(), result.data.sum()) == (
        (14, 13),
        [-4, 0],
        25,
    )


def test_placing_by_affine_keeps_the_pixels_and_spares_the_source(rng):
    moving = Labels(rng.integers(0, 9, (2, 30, 40)), scale=(5, 2, 3), rotate=None)
    truth = gw.Transform([[0.8, 0.3, 4], [-0.2, 1.1, 9]])
    arguments = moving, Image(np.zeros((9, 9))), SRC, truth(SRC)
    result = gw.layers.align(*arguments, "affine", resample=False)
    assert_array_equal(result.data, moving.data)
    assert not np.shares_memory(result.data, moving.data)
    assert_allclose(result.data_to_world((1, 10, 20)), [5, *truth([20, 60])])
    with pytest.raises(gw.GeowarpError, match="cannot place a layer by a projective"):
        gw.layers.align(*arguments, resample=False)


def test_the_recipe_keeps_every_pair_and_carries_annotations():
    src, dst = [(0, 0), (5, 5), (1, 1)], [(2, 3), (99, 99), (np.nan, np.nan)]
    images = Image(np.ones((9, 9))), Image(np.ones((9, 9)))
    result = gw.layers.align(*images, src, dst, "translation", enabled=[True, False, False])
    recipe = json.loads(json.dumps(result.metadata["geowarp"], allow_nan=False))
    assert [pair["dst"] for pair in recipe["arguments"]["pairs"]] == [[2, 3], [99, 99], None]
    assert gw.layers.replay(recipe, Points([(1, 1)])).data.tolist() == [[3, 4]]
    with pytest.raises(gw.GeowarpError, match="Point 3 of the destination"):
        gw.layers.align(*images, src, dst, "translation")
    with pytest.raises(gw.GeowarpError, match="3 source points but 2 destination"):
        gw.layers.align(*images, src, dst[:2])
