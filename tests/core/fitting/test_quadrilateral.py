import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

import napari_geowarp as gw
from napari_geowarp.core.fitting.quadrilateral import true_aspect

CENTRE = np.array([299.5, 399.5])


def photographed(aspect, tilts, focal_length):
    """Return the corners of a rectangle as a pinhole camera of 600 × 800 pixels sees them."""
    flat = np.array([(-1, -aspect, 0), (-1, aspect, 0), (1, aspect, 0), (1, -aspect, 0)])
    space = Rotation.from_euler("xyz", tilts, degrees=True).apply(flat)
    space[:, 2] += focal_length / 200
    return focal_length * space[:, :2] / space[:, 2:] + CENTRE


def test_outer_corners_in_any_order_give_an_exact_crop(rng):
    image = rng.random((30, 40))
    for corners in itertools.permutations([(4.5, 9.5), (4.5, 34.5), (20.5, 34.5), (20.5, 9.5)]):
        assert_array_equal(gw.rectify(image, corners), image[5:21, 10:35])


@pytest.mark.parametrize("degrees", [-40, 0, 40])
def test_the_image_is_turned_as_little_as_possible(degrees):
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
        corners = photographed(1, (0.3, 30, 0), 600) + rng.normal(0, 1.5, (4, 2))
        rows, columns = gw.rectify(np.zeros((600, 800), bool), corners).shape
        assert columns / rows == pytest.approx(1, rel=0.04)


def test_a_card_through_a_wide_lens_keeps_its_proportions():
    corners = [(357.4, 256.6), (78.4, 251.5), (133.2, 540.2), (396.5, 437.8)]
    rows, columns = gw.rectify(np.zeros((480, 640), bool), corners).shape
    assert rows / columns == pytest.approx(1.6, rel=0.1)


def test_phones_with_barrel_distortion_give_nearly_true_proportions(rng):
    errors = []
    for _ in range(30):
        aspect, tilts = rng.uniform(0.7, 1.6), rng.uniform(-35, 35, 3) * (1, 1, 0.3)
        offsets = photographed(aspect, tilts, rng.uniform(540, 680)) - CENTRE
        offsets *= 1 - rng.uniform(0, 0.3) * (offsets**2).sum(axis=1, keepdims=True) / 1000**2
        corners = CENTRE + offsets + rng.normal(0, 2, (4, 2))
        errors.append(abs(true_aspect(corners, CENTRE, 1000) / aspect - 1))
    assert np.median(errors) < 0.02
    assert max(errors) < 0.08


@pytest.mark.parametrize("focal_length", [450, 900, 3000])
def test_a_known_focal_length_settles_what_parallel_edges_leave_open(focal_length):
    corners = photographed(1.3, (0, 30, 0), focal_length)
    assert true_aspect(corners, CENTRE, 1000, focal_length / 1000) == pytest.approx(1.3)


def test_a_focal_length_that_the_corners_rule_out_is_not_believed():
    corners = photographed(1.3, (35, 30, 5), 1500)
    assert true_aspect(corners, CENTRE, 1000, 0.6) == pytest.approx(1.3, rel=0.015)
