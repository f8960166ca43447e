import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import pdist

import napari_geowarp as gw
from napari_geowarp.core.fitting.model_selection import advise
from napari_geowarp.core.fitting.spline_smoothing import smoothing_at, stiffness_of


def bend(points):
    return points + 15 * np.sin(np.roll(points, 1, axis=1) / 120)


def pairs(rng, count=60, ndim=2, noise=2):
    dst = rng.uniform(0, 600, (count, ndim))
    return bend(dst) + rng.normal(0, noise, dst.shape), dst


def plate(src, dst, **options):
    return gw.estimate(src, dst, "thin-plate", **options)


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_smoothing_is_scipys_for_points_whose_farthest_are_one_apart(rng, ndim):
    src, dst = pairs(rng, 20, ndim)
    theirs = RBFInterpolator(dst, src, smoothing=0.02 * pdist(dst).max() ** 2)
    assert_allclose(plate(src, dst, smoothing=0.02).transform.inverse(src), theirs(src), atol=1e-8)


def test_automatic_smoothing_is_truer_than_none_and_than_affine(rng):
    (src, dst), probes = pairs(rng, 100, noise=3), rng.uniform(50, 550, (300, 2))
    auto, exact, stiff = (
        np.abs(plate(src, dst, smoothing=s).transform.inverse(probes) - bend(probes)).mean()
        for s in ("auto", 0, 1e6)
    )
    assert auto < 0.8 * min(exact, stiff)


def test_it_does_not_depend_on_the_unit_the_origin_or_a_turn(rng):
    src, dst = pairs(rng)
    world = gw.Transform.rotation(33, (1e3, 0)) @ gw.Transform.scaling(0.001)
    first, second = plate(src, dst), plate(src * 7e4, world(dst))
    assert first.smoothing == second.smoothing > 0
    assert_allclose(second.leave_one_out, first.leave_one_out * 0.001, rtol=1e-5)
    assert plate(src, dst, smoothing=first.smoothing).transform == first.transform


def test_the_slider_runs_from_exact_to_affine(rng):
    src, dst = pairs(rng, 20)
    fits = [plate(src, dst, smoothing=smoothing_at(at)) for at in np.linspace(0, 1, 6)]
    assert_allclose([stiffness_of(fit.smoothing) for fit in fits], np.linspace(0, 1, 6), atol=1e-3)
    assert fits[0].rmse < 1e-8
    assert (np.diff([fit.rmse for fit in fits]) > 0).all()
    affine = gw.estimate(dst, src, "affine").transform
    assert_allclose(fits[-1].transform.inverse(dst), affine(dst), atol=1e-6)


def test_pairs_too_few_to_check_a_bend_are_met_exactly(rng):
    three, four = (plate(*pairs(rng, count)) for count in (3, 4))
    assert max(three.rmse, four.rmse) < 1e-8
    assert np.isnan(three.leave_one_out).all()


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_robust_plate_keeps_the_bend_and_drops_wrong_and_repeated_pairs(rng, ndim):
    src, dst = pairs(rng, 100, ndim, noise=0.5)
    src[:25] += rng.choice([-1, 1], (25, ndim)) * np.geomspace(25, 300, 25)[:, None]
    dst[0] = dst[-1]
    assert_array_equal(plate(src, dst, robust=True).inliers, np.arange(100) >= 25)
    assert plate(src, dst, robust=True, smoothing=0).rmse < 1e-8
    with pytest.raises(gw.GeowarpError, match="than chance would"):
        plate(src[:12], dst[:-13:-1], robust=True)


@pytest.mark.parametrize(
    ("points", "options", "words"),
    [
        ([(0, 0), (5, 5), (9, 1), (5, 5), (3, 8)], {}, r"2 \(5, 5\) and 4 \(5, 5\) are the same"),
        ([(i, 2 * i) for i in range(5)], {}, "lie on one line"),
        (np.eye(2), {}, "needs at least 3 pairs"),
        (np.zeros((100_000, 2)), {}, "at most 2,500 pairs"),
        (np.eye(3, 2), {"smoothing": -1}, "from 0 up, not -1"),
        (np.eye(3, 2), {"smoothing": "high"}, "from 0 up, not 'high'"),
    ],
)
def test_bad_input_gets_a_sentence(rng, points, options, words):
    good = rng.random(np.shape(points))
    for src, dst in (points, good), (good, points):
        with pytest.raises(gw.GeowarpError, match=words):
            plate(src, dst, **options)


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize(
    ("model", "truth"),
    [
        ("translation", gw.Transform.translation(4, 9)),
        ("rigid", gw.Transform.rotation(20)),
        ("similarity", gw.Transform.scaling(1.2)),
        ("affine", gw.Transform.shear(0.1)),
        ("projective", gw.Transform([[1, 0, 0], [0, 1, 0], [4e-4, 0, 1]])),
        ("thin-plate", bend),
    ],
)
def test_the_model_that_made_the_pairs_is_advised(rng, model, truth, noise):
    src = rng.uniform(0, 600, (25, 2))
    assert advise(src, truth(src) + rng.normal(0, noise, src.shape)).model == model
