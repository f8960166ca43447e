import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import napari_geowarp as gw

TRUTHS = {
    "translation": gw.Transform.translation(30, -20),
    "rigid": gw.Transform.rotation(140, (300, 200)),
    "similarity": gw.Transform.rotation(-60) @ gw.Transform.scaling(1.7),
    "affine": gw.Transform([[0.2, 1.1, 5], [0.9, -0.3, 40]]),  # a mirrored one
    "projective": gw.Transform([[0.9, 0.2, 30], [-0.1, 1.1, 10], [4e-4, -3e-4, 1]]),
}
H = TRUTHS["projective"]


def matches(rng, truth, count, wrong):
    src = rng.uniform(0, 800, (count, 2))
    dst = truth(src) + rng.normal(0, 0.5, src.shape)
    angles = rng.uniform(0, 2 * np.pi, wrong)
    dst[:wrong] += rng.uniform(20, 400, (wrong, 1)) * np.c_[np.sin(angles), np.cos(angles)]
    return src, dst


@pytest.mark.parametrize("model", TRUTHS)
@pytest.mark.parametrize("wrong", [0, 100, 160])
def test_the_right_pairs_are_found_and_fitted(rng, model, wrong):
    src, dst = matches(rng, TRUTHS[model], 200, wrong)
    fit = gw.estimate(src, dst, model, robust=True)
    assert_array_equal(fit.inliers, np.arange(200) >= wrong)
    assert_allclose(fit.transform(src), TRUTHS[model](src), atol=1.5)
    assert fit.rmse == pytest.approx(0.5 * np.sqrt(2), rel=0.25)


def test_neither_a_second_run_nor_the_order_changes_the_fit(rng):
    src, dst = matches(rng, H, 100, 60)
    first, again = (gw.estimate(src, dst, robust=True) for _ in range(2))
    assert first.transform == again.transform
    assert_array_equal(gw.estimate(src[::-1], dst[::-1], robust=True).inliers[::-1], first.inliers)


def test_one_wrong_click_among_six_is_ignored():
    src = np.array([(20, 30), (40, 600), (560, 640), (590, 50), (200, 250), (420, 380)])
    dst = H(src) + np.outer(np.arange(6) == 4, (30, 0))
    fit = gw.estimate(src, dst, robust=True)
    assert np.flatnonzero(~fit.inliers).tolist() == [4]
    assert fit.leave_one_out[4] == pytest.approx(30)


@pytest.mark.parametrize("count", [6, 20, 300])
@pytest.mark.parametrize("model", ["similarity", "projective"])
def test_unrelated_pairs_are_refused(rng, count, model):
    with pytest.raises(gw.GeowarpError, match="than chance would"):
        gw.estimate(*rng.uniform(0, 500, (2, count, 2)), model, robust=True)


def test_copies_of_unrelated_pairs_are_no_consensus(rng):
    src, dst = np.repeat(rng.uniform(0, 500, (2, 10, 2)), 20, axis=1)
    with pytest.raises(gw.GeowarpError, match="than chance would"):
        gw.estimate(src, dst, robust=True)


def test_many_points_matched_to_one_do_not_win(rng):
    src, dst = matches(rng, H, 150, 120)
    dst[:100] = 300, 300
    assert_allclose(gw.estimate(src, dst, robust=True).transform(src), H(src), atol=2)


def test_map_coordinates_keep_their_precision(rng):
    src = rng.uniform(0, 50, (30, 2)) + np.array([6e6, 5e5])
    dst = 20 * (src - (6e6, 5e5))
    dst[:10] = rng.uniform(0, 1000, (10, 2))
    assert gw.estimate(src, dst, robust=True).residuals[10:].max() < 1e-6


def test_points_on_a_line_and_a_bad_threshold_are_refused():
    line = np.outer(np.arange(9), (1, 2))
    with pytest.raises(gw.GeowarpError, match="on one line"):
        gw.estimate(line, line, robust=True)
    with pytest.raises(gw.GeowarpError, match="threshold must be greater than zero"):
        gw.estimate(line, line, robust=True, threshold=0)


@pytest.mark.parametrize("noise", [2, 3])
def test_noise_near_the_threshold_does_not_cost_right_pairs(rng, noise):
    src = rng.uniform(0, 800, (90, 2))
    dst = np.vstack([H(src[:60]) + rng.normal(0, noise, (60, 2)), rng.uniform(0, 800, (30, 2))])
    fit, knowing = gw.estimate(src, dst, robust=True), gw.estimate(src[:60], dst[:60])
    assert fit.inliers[:60].sum() >= 59
    assert_allclose(fit.transform(src), knowing.transform(src), atol=noise / 2)


def test_a_lens_that_bends_does_not_cost_the_corners(rng):
    src, dst = matches(rng, H, 200, 0)
    offsets = dst - dst.mean(axis=0)
    dst -= 1.5e-7 * offsets * (offsets**2).sum(axis=1, keepdims=True)
    dst[:50] += rng.uniform(80, 300, (50, 2))
    fit = gw.estimate(src, dst, robust=True)
    assert_array_equal(fit.inliers, np.arange(200) >= 50)
    assert fit.residuals[50:].max() > 6


def test_a_second_plane_nearby_is_not_taken_for_noise(rng):
    src, dst = matches(rng, H, 200, 0)
    dst[src[:, 0] > 600, 1] += 8
    assert_array_equal(gw.estimate(src, dst, robust=True).inliers, src[:, 0] <= 600)


@pytest.mark.parametrize("model", ["translation", "rigid", "similarity", "affine"])
def test_the_right_pairs_of_a_volume_are_found(rng, model):
    truth = gw.Transform.translation_3d(5, -9, 20)
    if model != "translation":
        truth = truth @ gw.Transform.rotation_3d(100, 20, -50)
    src = rng.uniform(0, 300, (80, 3))
    dst = np.vstack([rng.uniform(0, 300, (40, 3)), truth(src[40:]) + rng.normal(0, 0.5, (40, 3))])
    assert_array_equal(gw.estimate(src, dst, model, robust=True).inliers, np.arange(80) >= 40)
    with pytest.raises(gw.GeowarpError, match="than chance would"):
        gw.estimate(src[:12], dst[:12], model, robust=True)


def test_a_few_noisy_pairs_are_not_cut_down_to_those_that_agree_by_luck(rng):
    sets = rng.uniform(0, 800, (12, 12, 2))
    fits = [gw.estimate(src, H(src) + rng.normal(0, 3, src.shape), robust=True) for src in sets]
    assert np.mean([fit.inliers for fit in fits]) > 0.93
