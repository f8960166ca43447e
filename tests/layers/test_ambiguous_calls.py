"""Calls that could mean two things take the one that makes sense, and say which."""

import numpy as np
import pytest
from napari.layers import Image, Points
from numpy.testing import assert_allclose, assert_array_equal

import napari_geowarp as gw

CLICKS = np.array([(2, 5, 5), (2, 6, 30), (2, 25, 28), (2, 24, 4), (2, 15, 18.0)])
MIXED = {"scale": (0.05, 16, 16), "units": ("um", "nm", "nm")}


@pytest.mark.parametrize("model", ["translation", "rigid", "similarity", "affine"])
@pytest.mark.parametrize(
    ("src_depths", "dst_depths"),
    [
        ([2] * 5, [2, 2, 2, 2, 3]),
        ([1, 2, 2, 2, 2], [2, 2, 2, 2, 3]),
        ([2] * 5, [5, 5, 4, 5, 5]),
        ([2, 2, 2, 7, 2], [2] * 5),
        ([1, 2, 3, 4, 5], [1, 2, 3, 4, 6]),
    ],
)
def test_a_click_on_the_wrong_slice_does_not_tilt_a_stack(rng, model, src_depths, dst_depths):
    stack = Image(rng.random((8, 32, 36)), scale=(3, 1, 1))
    src = Points(np.c_[src_depths, CLICKS[:, 1:]], scale=(3, 1, 1))
    dst = Points(np.c_[dst_depths, CLICKS[:, 1:] + (1, 2)], scale=(3, 1, 1))
    with pytest.warns(UserWarning, match="the fit is in 2D"):
        result = gw.layers.align(stack, stack, src, dst, model)
    assert_allclose(result.data[:, 2:, 3:], stack.data[:, 1:-1, 1:-2], atol=1e-9)


@pytest.mark.parametrize("changes", [[3] * 5, [-2, -1, 0, 1, 2], [0, 0, 0, 4, -4]])
def test_pairs_that_plainly_need_3d_get_it(changes):
    stack, src = Image(np.ones((12, 32, 36))), np.c_[[4, 5, 6, 7, 5], CLICKS[:, 1:]]
    result = gw.layers.align(stack, stack, src, src + np.outer(changes, (1, 0, 0)), "rigid")
    assert result.metadata["geowarp"]["axes"] == [-3, -2, -1]


def test_a_rotation_between_axes_in_different_units_is_a_rotation(rng):
    stack = Image(rng.random((5, 20, 30)), **MIXED)
    result = gw.layers.warp(stack, gw.Transform.rotation_3d(about_rows=90), expand=True)
    assert_array_equal(result.data, np.rot90(stack.data, axes=(2, 0)))
    assert_allclose(result.scale, (0.016, 16, 50))


@pytest.mark.parametrize("degrees", [0.1, 30])
def test_a_rotation_keeps_its_centre_whatever_the_units(rng, degrees):
    pixels = rng.random((5, 20, 30))
    turn = gw.Transform.rotation_3d(10, degrees, center=(100, 152, 232))
    expected = gw.layers.warp(Image(pixels, scale=(50, 16, 16), units=("nm",) * 3), turn)
    turn = gw.Transform.rotation_3d(10, degrees, center=(0.1, 152, 232))
    with pytest.warns(UserWarning, match="a centre within the image"):
        assert_allclose(gw.layers.warp(Image(pixels, **MIXED), turn).data, expected.data, atol=1e-6)


def test_a_shear_or_a_move_in_the_layers_own_units_stays_as_given():
    transform = gw.Transform.translation_3d(0.1, 0, 32) @ gw.Transform.shear_3d(0, 320)
    moved = gw.layers.warp(Points([(1, 2, 3)], **MIXED), transform)
    assert_allclose(moved.data, [(3, 2, 6)])
