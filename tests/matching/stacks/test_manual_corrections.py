import numpy as np
import pytest
from moving_scenes import SCENE, drifting, errors, film, pose
from skimage import data

import napari_geowarp as gw
from napari_geowarp import estimate_stack

STACK, POSES = drifting()
POINTS = np.array([(20.0, 25), (70, 60), (30, 75)])


def true_pairs(poses, frame, neighbour, count=3):
    link = gw.Transform(np.linalg.inv(poses[neighbour]) @ poses[frame])
    return {(frame, neighbour): (POINTS[:count], link(POINTS[:count]))}


def test_an_excluded_frame_is_interpolated():
    stack = STACK.copy()
    stack[3] = film([pose((20, 20))])[0]
    fit = estimate_stack(stack, exclude=[3])
    assert errors(fit.transforms, POSES).max() < 0.05
    assert np.flatnonzero(fit.doubtful).tolist() == [3]


def test_pairs_place_a_frame_that_could_not_be_measured():
    stack, poses = STACK.copy(), [*POSES[:3], pose((9, 9)), *POSES[4:]]
    stack[3] = 0
    fit = estimate_stack(stack, pairs=true_pairs(poses, 3, 2))
    assert errors(fit.transforms, poses).max() < 0.05
    assert not fit.doubtful.any()


def test_frames_that_match_past_a_corrected_one_stay():
    poses = [*POSES[:3], pose((6, 1)), *POSES[4:]]
    fit = estimate_stack(STACK, pairs=true_pairs(poses, 3, 2, count=1))
    assert errors(fit.transforms, poses).max() < 0.05


@pytest.mark.parametrize(("frame", "neighbour"), [(4, 3), (3, 4)])
def test_pairs_join_two_scenes(frame, neighbour):
    poses = [*POSES[:4], *(pose((i, 5), 30 + i) for i in range(4))]
    stack = np.concatenate([STACK[:4], film(poses[4:], data.grass().astype(float))])
    fit = estimate_stack(stack, "rigid", pairs=true_pairs(poses, frame, neighbour))
    assert errors(fit.transforms, poses).max() < 0.15
    assert not fit.doubtful.any()


def test_frames_follow_a_correction_by_one_period_of_a_pattern():
    pattern = np.tile(SCENE[:24, :24], (10, 10))
    poses = [pose((0.5 * i, 24 * (i > 3))) for i in range(8)]
    stack = film(poses, pattern)
    assert errors(estimate_stack(stack).transforms, poses)[4:].min() > 23
    fit = estimate_stack(stack, pairs=true_pairs(poses, 4, 3))
    assert errors(fit.transforms, poses).max() < 0.05


def test_one_pair_keeps_the_measured_angle():
    poses = [pose((i, 0), 3 * i) for i in range(4)]
    fit = estimate_stack(film(poses), "rigid", pairs=true_pairs(poses, 2, 1, count=1))
    assert errors(fit.transforms, poses).max() < 0.12


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"exclude": 3}, "list of frames"),
        ({"exclude": [8]}, "from 0 to 7"),
        ({"pairs": [1]}, "must be like"),
        ({"pairs": {3: (POINTS, POINTS)}}, "must be like"),
        ({"pairs": {(3, 3): (POINTS, POINTS)}}, "one other frame"),
        ({"pairs": {(3, 2): (POINTS, POINTS[:2])}}, "one partner"),
        ({"pairs": {(3, 2): (POINTS, POINTS)}, "exclude": [2]}, "Frame 2 is excluded"),
        ({"pairs": {(3, 2): (POINTS, POINTS), (2, 3): (POINTS, POINTS)}}, "lead back"),
    ],
)
def test_refusals(options, reason):
    with pytest.raises(gw.GeowarpError, match=reason):
        estimate_stack(STACK, **options)
