"""A frame is placed rightly or marked doubtful, however little there is to go by."""

import numpy as np
import pytest
from moving_scenes import errors, film, pose
from skimage import data

from napari_geowarp import estimate_stack

CAMERA, CELL = data.camera(), data.cell()


def cut(photo, corner, side):
    return photo[corner[0] : corner[0] + side, corner[1] : corner[1] + side]


def test_small_frames_are_right_or_doubtful():
    rng, placed = np.random.default_rng(0), 0
    for _ in range(30):
        corner, shift = rng.integers(130, 460, 2), rng.integers(-9, 10, 2)
        fit = estimate_stack([cut(CAMERA, corner + i * shift, 32) for i in (0, 1)])
        if not fit.doubtful.any():
            np.testing.assert_allclose(fit.shifts[1], shift, atol=1)
            placed += 1
    assert placed >= 24


def test_a_likeness_of_two_corners_is_no_match():
    rng = np.random.default_rng(0)
    for _ in range(12):
        frames = [cut(photo, rng.integers(50, 450, 2), 40) for photo in (CAMERA, CELL)]
        assert estimate_stack(frames).doubtful.all()


def test_shading_alone_is_no_match():
    ramp = 500 + 3.0 * np.indices((64, 64)).sum(axis=0)
    assert estimate_stack(np.random.default_rng(0).normal(ramp, 1, (3, 64, 64))).doubtful.all()


def test_an_object_that_the_border_cuts_does_not_hold_the_frames_back():
    poses = [pose((1.5 * i, -2.1 * i), side=256) for i in range(5)]
    fit = estimate_stack(film(poses, CELL.astype(float), 256))
    assert errors(fit.transforms, poses, side=256).max() < 0.05


def test_a_lone_bead_is_followed():
    places = np.array([(30, 30), (31, 29.5), (42, 22), (20, 40)])
    squares = ((np.indices((64, 64)) - places[..., None, None]) ** 2).sum(axis=1)
    fit = estimate_stack(np.random.default_rng(0).poisson(20 + 200 * np.exp(-squares / 8)))
    np.testing.assert_allclose(fit.shifts, places[0] - places, atol=0.2)
    assert not fit.doubtful.any()


@pytest.mark.parametrize("side", [12, 13, 19])
def test_the_smallest_frames_can_be_measured(side):
    scene = np.random.default_rng(0).random((30, 30))
    fit = estimate_stack([cut(scene, (i, 0), side) for i in range(3)])
    np.testing.assert_allclose(fit.shifts, [(0, 0), (1, 0), (2, 0)], atol=0.3)
