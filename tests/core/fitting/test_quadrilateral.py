import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

import napari_geowarp as gw


def photographed(aspect, tilts, focal_length):
    """Return the corners of a rectangle as a pinhole camera of 600 × 800 pixels sees them."""
    flat = np.array([(-1, -aspect, 0), (-1, aspect, 0), (1, aspect, 0), (1, -aspect, 0)])
    space = Rotation.from_euler("xyz", tilts, degrees=True).apply(flat)
    space[:, 2] += focal_length / 200
    return focal_length * space[:, :2] / space[:, 2:] + (299.5, 399.5)


def test_outer_corners_in_any_order_give_an_exact_crop(rng):
    image = rng.random((30, 40))
    for corners in itertools.permutations([(4.5, 9.5), (4.5, 34.5), (20.5, 34.5), (20.5, 9.5)]):
        assert_array_equal(gw.rectify(image, corners), image[5:21, 10:35])


@pytest.mark.parametrize("degrees", [-40, 0, 40])
def test_the_picture_is_turned_as_little_as_possible(degrees):
    rows, columns = np.indices((200, 200))
    corners = gw.Transform.rotation(degrees, (100, 100))(
        [(70, 50), (70, 150), (130, 150), (130, 50)]
    )
    down, across = (gw.rectify(ramp * 1.0, corners) for ramp in (rows, columns))
    assert down.shape == (60, 100)
    assert_allclose((down[0, 0], across[0, 0]), corners[0], atol=0.8)


@pytest.mark.parametrize("aspect", [0.707, 1, 1.6])
@pytest.mark.parametrize("focal_length", [600, 900, 1600])
def test_true_proportions_are_recovered(aspect, focal_length):
    rows, columns = gw.rectify(
        np.zeros((600, 800)), photographed(aspect, (30, 25, 5), focal_length)
    ).shape
    assert columns / rows == pytest.approx(aspect, rel=0.015)


def test_nearly_parallel_edges_do_not_upset_the_proportions(rng):
    for _ in range(20):
        corners = photographed(1, (0.3, 30, 0), 900) + rng.normal(0, 1.5, (4, 2))
        rows, columns = gw.rectify(np.zeros((600, 800), bool), corners).shape
        assert columns / rows == pytest.approx(1, rel=0.04)
