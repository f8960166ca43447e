import dask.array as da
import numpy as np
import pytest
from moving_scenes import SCENE, drifting, errors, film, pose
from scipy import ndimage
from skimage import data

import napari_geowarp as gw
from napari_geowarp import estimate_stack
from napari_geowarp.core import progress

STACK, POSES = drifting()


@pytest.mark.parametrize(
    ("model", "step"),
    [
        ("translation", (0, 0, 0)),
        ("rigid", (2, 0, 0)),
        ("similarity", (2, 0.02, 0)),
        ("affine", (2, 0.02, 0.01)),
    ],
)
def test_each_model_finds_its_motion(model, step):
    poses = [pose((1.3 * i, -2.1 * i), step[0] * i, 1 + step[1] * i, step[2] * i) for i in range(6)]
    fit = estimate_stack(film(poses), model)
    assert errors(fit.transforms, poses).max() < 0.12
    assert not fit.doubtful.any()
    assert fit.note == ""
    np.testing.assert_allclose(fit.shifts, np.outer(range(6), (1.3, -2.1)), atol=0.05)
    if model != "affine":
        np.testing.assert_allclose(fit.angles, step[0] * np.arange(6), atol=0.1)


def test_warping_by_the_transforms_holds_the_scene_still():
    fit = estimate_stack(STACK, reference=-1)
    assert fit.transforms[-1] == gw.Transform.translation(0, 0)
    moved = gw.warp(STACK[0], fit.transforms[0], shape=(96, 96))
    assert np.abs(moved - STACK[-1])[15:-15, 15:-15].mean() < 0.1 * STACK.std()


@pytest.mark.parametrize("jump", [(38, 0), (-30, 30), (0, 56)])
def test_a_long_jump(jump):
    poses = [pose(np.multiply(jump, i > 2) + 0.3 * i) for i in range(6)]
    assert errors(estimate_stack(film(poses)).transforms, poses).max() < 0.05


def test_a_drift_that_leaves_the_first_field_behind():
    poses = [pose((4.3 * i - 90, 3.1 * i - 60)) for i in range(40)]
    assert errors(estimate_stack(film(poses)).transforms, poses).max() < 0.1


def test_bleaching_into_noise():
    stack, poses = drifting(40, (0.03, 0.04))
    light = np.geomspace(30, 6, 40)[:, None, None] / stack.mean()
    fit = estimate_stack(np.random.default_rng(0).poisson(stack * light))
    assert np.sqrt(np.mean(errors(fit.transforms, poses) ** 2)) < 0.1


def test_shaking_is_not_smoothed_away():
    rng = np.random.default_rng(0)
    poses = [pose(shift) for shift in rng.normal(0, 0.3, (20, 2))]
    assert errors(estimate_stack(rng.poisson(5 * film(poses))).transforms, poses).max() < 0.06


def test_blank_frames_are_interpolated_and_blurred_ones_measured():
    stack, poses = drifting(14)
    stack[2], stack[5], stack[6] = 7, np.nan, np.random.default_rng(0).random((96, 96))
    stack[9:11] = ndimage.gaussian_filter(stack[9:11], (0, 2.5, 2.5))
    fit = estimate_stack(stack)
    assert np.flatnonzero(fit.doubtful).tolist() == [2, 5, 6]
    assert errors(fit.transforms, poses).max() < 0.08
    assert fit.note == "Frames 2 and 5–6 are doubtful: their places are interpolated."


def test_a_blank_reference_still_aligns_the_rest():
    fit = estimate_stack(np.concatenate([0 * STACK[:1], STACK]))
    assert errors(fit.transforms[1:], POSES).max() < 0.05
    assert fit.doubtful.tolist() == [True] + [False] * 8
    assert "includes the reference" in fit.note


def test_sections_at_any_angle():
    rng = np.random.default_rng(0)
    volume = ndimage.gaussian_filter(rng.normal(size=(12, 160, 160)), (1.5, 2, 2))[4:8]
    poses = [pose(rng.uniform(-8, 8, 2), angle) for angle in (0, 171, -64, 93)]
    fit = estimate_stack([film([p], s)[0] for p, s in zip(poses, volume, strict=True)], "rigid")
    assert errors(fit.transforms, poses).max() < 1.5
    assert not fit.doubtful.any()


def test_a_round_rim_does_not_hide_a_turn():
    dish = np.where(np.hypot(*np.indices(SCENE.shape) - 149.5) < 42, 200 + 0.3 * SCENE, 0)
    poses = [pose((0, 0), angle) for angle in (0, 1, 2, 3, 4, 40)]
    assert errors(estimate_stack(film(poses, dish), "rigid").transforms, poses).max() < 0.5


def test_dust_and_hot_pixels_that_stay():
    rng = np.random.default_rng(0)
    stack, poses = drifting(16, (0.4, 0.3))
    dust = np.exp(-20 * ndimage.gaussian_filter(1.0 * (rng.random((96, 96)) < 0.003), 2))
    stack = rng.poisson((1000 + stack) * dust) + 5000 * (rng.random((96, 96)) < 0.003)
    assert errors(estimate_stack(stack).transforms, poses).max() > 3
    assert errors(estimate_stack(stack, fixed_pattern=True).transforms, poses).max() < 0.3


def test_a_fixed_pattern_alone_invents_no_motion():
    stack = np.random.default_rng(0).poisson(STACK[0, :64, :64], (6, 64, 64))
    fit = estimate_stack(stack, fixed_pattern=True)
    assert fit.doubtful.all()
    assert not fit.shifts.any()


@pytest.mark.parametrize("model", ["translation", "rigid"])
def test_frames_that_share_nothing_are_all_doubtful(model):
    noise = np.random.default_rng(0).random((64, 64))
    photos = [photo[100:164, 100:164] for photo in (data.coins(), data.grass(), SCENE)]
    fit = estimate_stack([*photos, noise], model)
    assert fit.doubtful.all()
    assert set(fit.transforms) == {gw.Transform.translation(0, 0)}
    assert "No frame matches another" in repr(fit)


def test_frames_after_a_change_of_scene_are_doubtful_but_steady():
    stack = np.concatenate([STACK[:4], film(POSES[4:], data.grass().astype(float))])
    fit = estimate_stack(stack)
    assert fit.doubtful.tolist() == [False] * 4 + [True] * 4
    np.testing.assert_allclose(np.diff(fit.shifts[4:], axis=0), [(0.7, -1.3)] * 3, atol=0.05)


def with_gaps(stack):
    stack = np.where(np.random.default_rng(0).random(stack.shape) < 0.05, np.nan, stack)
    stack[:, :, :12], stack[3, 30:50], stack[4, 60, 60] = np.nan, np.nan, np.inf
    return stack


@pytest.mark.parametrize(
    "change",
    [
        with_gaps,
        lambda stack: stack + 9000 * (np.random.default_rng(0).random((96, 96)) < 0.003),
        lambda stack: stack + 1e10,
        lambda stack: stack * 1e-50,
        lambda stack: stack.astype(">u2"),
        lambda stack: np.stack([0 * stack, 0 * stack, stack], axis=-1),
        lambda stack: da.from_array(stack, (3, 50, 50)),
    ],
    ids=["nan", "hot pixels", "offset", "tiny", "big-endian", "colour", "lazy"],
)
def test_the_form_of_the_pixels_does_not_matter(change):
    stack = change(STACK)
    before = np.array(stack)
    assert errors(estimate_stack(stack).transforms, POSES).max() < 0.06
    np.testing.assert_array_equal(stack, before)


def test_lone_bright_pixels_are_measured_if_they_are_all_there_is():
    rng = np.random.default_rng(0)
    stars = 500 * (rng.random((64, 64)) < 0.01)
    fit = estimate_stack([rng.poisson(10 + np.roll(stars, -2 * i, 0)) for i in range(4)])
    np.testing.assert_allclose(fit.shifts, np.outer(range(4), (2, 0)), atol=0.05)


def test_volumes_move_in_3d():
    volume = ndimage.gaussian_filter(np.random.default_rng(0).random((24, 56, 56)), 1.5)
    shifts = np.array([(0, 0, 0), (0.6, -1.2, 2.5), (-2.3, 3.1, 0.4)])
    fit = estimate_stack([ndimage.shift(volume, -s)[4:-4, 4:-4, 4:-4] for s in shifts])
    np.testing.assert_allclose([t([0, 0, 0]) for t in fit.transforms], shifts, atol=0.05)


def test_only_the_region_is_measured():
    stack, region = np.array([STACK[0]] * 8), np.zeros((96, 96), bool)
    region[50:, 40:], region[50:60, 40:50] = True, False
    stack[:, region] = STACK[:, region]
    assert errors(estimate_stack(stack, region=region).transforms, POSES).max() < 0.08


def test_a_lazy_stack_is_read_a_few_frames_at_a_time(monkeypatch):
    monkeypatch.setattr("napari_geowarp.matching.stacks.frames._BATCH_BYTES", 3 * STACK[0].nbytes)
    sizes = []

    class Lazy:
        shape, dtype, chunks = STACK.shape, STACK.dtype, None

        def __getitem__(self, key):
            sizes.append(len(STACK[key]))
            return STACK[key]

    assert errors(estimate_stack(Lazy()).transforms, POSES).max() < 0.05
    assert max(sizes) == 3
    assert sum(sizes) < 2 * len(STACK)


def test_large_frames_are_measured_on_reduced_copies(monkeypatch):
    monkeypatch.setattr("napari_geowarp.matching.stacks.frames._MOST_PIXELS", {2: 3000})
    poses = [pose((1.5 * i, i), 3 * i) for i in range(4)]
    assert errors(estimate_stack(film(poses), "rigid").transforms, poses).max() < 0.25


def test_it_can_be_cancelled():
    watcher = progress.Progress()
    watcher.cancel()
    with watcher.watching(), pytest.raises(progress.Cancelled):
        estimate_stack(STACK)


@pytest.mark.parametrize(
    ("stack", "options", "reason"),
    [
        (STACK[0], {}, "one image, with no stack axis"),
        (np.zeros((40, 40, 3)), {}, "one colour image"),
        (STACK[:1], {}, "only one frame"),
        (STACK[:, :5], {}, "too small"),
        (STACK.astype(complex), {}, "real numbers"),
        (np.zeros((2, 2, 2, 20, 20)), {}, "Pass one channel"),
        (STACK[None].repeat(2, 0), {"model": "rigid"}, "only be aligned by a translation"),
        (STACK, {"model": "projective"}, "Unknown model"),
        (STACK, {"reference": 8}, "from 0 to 7"),
        (STACK, {"reference": 0.5}, "from 0 to 7"),
        (STACK, {"region": np.ones((4, 4), bool)}, "a frame's shape"),
        (STACK, {"region": np.zeros((96, 96), bool)}, "at least 12 × 12"),
    ],
)
def test_refusals(stack, options, reason):
    with pytest.raises(gw.GeowarpError, match=reason):
        estimate_stack(stack, **options)
