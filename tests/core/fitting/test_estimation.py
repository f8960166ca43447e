import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation
from skimage import transform

import napari_geowarp as gw

T = gw.Transform
TRUTHS = {
    "translation": (1, T.translation(3, -8)),
    "rigid": (2, T.rotation(140, (5, 9))),
    "similarity": (2, T.rotation(-30, (5, 9)) @ T.scaling(2.5)),
    "affine": (3, T([[1.2, 0.3, 5], [0.1, -0.8, 7]])),
    "projective": (4, T([[0.9, 0.2, -1.3], [-0.15, 1.1, 2.4], [0.003, -0.002, 1]])),
}
SQUARE = [(0, 0), (0, 10), (10, 10), (10, 0)]


def test_the_textbook_pairs_give_the_textbook_matrix():
    fit = gw.estimate([(0, 0), (4, 4), (4, 0), (0, 4)], [(1, 1), (3, 3), (4, 0), (0, 4)])
    expected = [[0.75, -0.25, 1], [-0.25, 0.75, 1], [0, 0, 1]]
    assert_allclose(fit.transform.matrix / fit.transform.matrix[2, 2], expected, atol=1e-12)


@pytest.mark.parametrize("model", TRUTHS)
@pytest.mark.parametrize("spare", [0, 9])
def test_exact_pairs_give_the_transform_back(rng, model, spare):
    needed, truth = TRUTHS[model]
    src, probes = rng.random((needed + spare, 2)) * 100, rng.random((5, 2)) * 100
    fit = gw.estimate(src, truth(src), model)
    assert_allclose(fit.transform(probes), truth(probes), atol=1e-8)
    assert fit.rmse < 1e-9


@pytest.mark.parametrize(
    ("model", "theirs"), [("rigid", "euclidean"), ("similarity", "similarity")]
)
def test_noisy_pairs_match_umeyamas_solution(rng, model, theirs):
    src = rng.random((12, 2)) * 100
    dst = TRUTHS["similarity"][1](src) + rng.normal(0, 2, src.shape)
    expected = transform.estimate_transform(theirs, src, dst).params
    assert_allclose(gw.estimate(src, dst, model).transform.matrix, expected, atol=1e-9)


@pytest.mark.parametrize(("model", "free"), [("affine", 6), ("projective", 8)])
def test_noisy_pairs_reach_the_least_distance(rng, model, free):
    src = rng.random((12, 2)) * 100
    truth = TRUTHS[model][1]
    dst = truth(src) + rng.normal(0, 2, src.shape)

    def errors(values):
        matrix = np.append(values, [0, 0, 1][free - 6 :]).reshape(3, 3)
        return (transform.ProjectiveTransform(matrix)(src) - dst).ravel()

    best = least_squares(errors, truth.matrix.ravel()[:free], x_scale="jac", ftol=1e-14).fun
    assert_allclose(gw.estimate(src, dst, model).residuals, np.hypot(*best.reshape(-1, 2).T), 1e-4)


def test_map_coordinates_keep_their_precision():
    ground = np.multiply(SQUARE, 5) + np.array([6_000_000, 500_000])
    assert gw.estimate(ground, np.multiply(SQUARE, 100)).residuals.max() < 1e-6
    assert gw.estimate(np.multiply(SQUARE, 100), ground).residuals.max() < 1e-6


def test_leaving_a_pair_out_shows_its_whole_error(rng):
    src = rng.random((7, 2)) * 100
    dst = TRUTHS["projective"][1](src)
    dst[3] += 18, 24
    assert gw.estimate(src, dst).leave_one_out[3] == pytest.approx(30)
    assert np.isnan(gw.estimate(src[:4], dst[:4]).leave_one_out).all()


@pytest.mark.parametrize(
    ("src", "message"),
    [
        (
            [(0, 0), (9, 1), (1, 1), (2, 2)],
            r"1 \(0, 0\), 3 \(1, 1\) and 4 \(2, 2\) lie on one line",
        ),
        ([(0, 0), (5, 5), (9, 1), (5, 5)], r"2 \(5, 5\) and 4 \(5, 5\) are the same point"),
        ([(0, 0), (5, np.nan), (9, 1), (5, 7)], r"Point 2 .*\(5, nan\)"),
        (SQUARE[:3], r"3 \w+ points but 4|4 \w+ points but 3"),
        ([1, 2, 3, 4], r"shape \(N, 2\)"),
    ],
)
def test_degenerate_points_are_named(src, message):
    for pair in ((src, SQUARE), (SQUARE, src)):
        with pytest.raises(gw.GeowarpError, match=message):
            gw.estimate(*pair)


def test_many_points_do_not_help_if_all_but_one_lie_on_a_line():
    src = [(i, 2 * i) for i in range(10)] + [(5, 0)]
    with pytest.raises(gw.GeowarpError, match="4 more lie on one line"):
        gw.estimate(src, src)
    assert gw.estimate(src, src, "affine").rmse < 1e-9


def test_points_in_opencvs_shape_are_read():
    square = np.float32(SQUARE).reshape(-1, 1, 2)
    assert_allclose(gw.estimate(square, square * 2).transform([1, 2]), [2, 4])


@pytest.mark.parametrize("count", [3, 12])
def test_turns_of_a_volume_match_scipy_and_scikit_image(rng, count):
    src = rng.random((count, 3)) * 100
    dst = 2 * T.rotation_3d(140, -20, 65)(src) + rng.normal(9, 2, src.shape)
    turn = Rotation.align_vectors(dst - dst.mean(axis=0), src - src.mean(axis=0))[0]
    assert_allclose(gw.estimate(src, dst, "rigid").transform.matrix[:3, :3], turn.as_matrix())
    theirs = transform.estimate_transform("similarity", src, dst).params
    assert_allclose(gw.estimate(src, dst, "similarity").transform.matrix, theirs)


def test_four_pairs_fix_an_affine_map_of_a_volume(rng):
    src, matrix = rng.random((4, 3)) * 100, rng.normal(size=(3, 4))
    assert_allclose(gw.estimate(src, T(matrix)(src), "affine").transform.matrix[:3], matrix)
    assert np.linalg.det(gw.estimate(src, -src, "rigid").transform.matrix) == pytest.approx(1)


def test_what_cannot_fix_a_volume_gets_a_sentence(rng):
    solid = rng.random((6, 3))
    flat, line = (T.rotation_3d(10, 20, 30)(solid * keep) for keep in [(0, 1, 1), (0, 0, 1)])
    for src, model, words in [
        (flat, "affine", "lie in one plane"),
        (flat, "thin-plate", "lie in one plane"),
        (line, "rigid", "lie on one line"),
        (solid, "projective", "these points are in 3D. Choose 'translation'"),
        (solid[:, :2], "affine", r"shape \(N, 2\)"),
    ]:
        with pytest.raises(gw.GeowarpError, match=words):
            gw.estimate(src, solid, model)
    assert gw.estimate(flat, flat, "similarity").rmse < 1e-12
