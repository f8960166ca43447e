import numpy as np
import pytest

import napari_geowarp as gw
from napari_geowarp.data.grid import Grid
from napari_geowarp.picking.fit_summary import LengthFormat, review

H = gw.Transform([[0.9, 0.2, 30], [-0.1, 1.1, 10], [4e-4, -3e-4, 1]])
SRC = np.array([(20, 30), (40, 600), (560, 640), (590, 50), (200, 250), (420, 480), (90, 330.0)])
GRID = Grid.of_pixels((640, 700))


def judged(src, dst, model="projective", **options):
    return review(gw.estimate(src, dst, model, **options), range(1, len(src) + 1), GRID, GRID, "px")


@pytest.mark.parametrize("wrong", range(7))
def test_the_wrong_pair_is_named_whichever_it_is(rng, wrong):
    dst = H(SRC) + rng.normal(0, 0.5, SRC.shape)
    dst[wrong] += 40, 45
    found = judged(SRC, dst)
    assert found.suspects[0] == wrong + 1
    assert f"Pair {wrong + 1} looks wrong" in found.warnings[0]
    assert found.advice.startswith(f"Best without pair {wrong + 1}: ")


def test_it_is_named_even_if_an_innocent_pair_has_the_larger_residual():
    dst = H(SRC) + np.outer(np.arange(7) == 2, (40, 0))
    assert gw.estimate(SRC, dst).residuals.argmax() != 2
    assert judged(SRC, dst).suspects == [3]


def test_ordinary_clicks_are_seldom_accused(rng):
    accused = [judged(SRC, H(SRC) + rng.normal(0, 1, SRC.shape)).suspects for _ in range(60)]
    assert sum(map(bool, accused)) <= 1


def test_few_pairs_accuse_nobody():
    dst = H(SRC) + np.outer(np.arange(7) == 0, (60, 0))
    assert "proves nothing" in judged(SRC[:4], dst[:4]).summary
    five = judged(SRC[:5], dst[:5])
    assert (five.suspects, "It takes 6" in five.summary) == ([], True)


@pytest.mark.parametrize(
    ("src", "dst", "model", "words"),
    [
        (SRC / 10, SRC / 10, "similarity", "clustered"),
        (SRC * (0.02, 1), SRC * (0.02, 1), "affine", "nearly on a line"),
        (SRC, SRC * (1, -1), "affine", "mirrors"),
        (SRC[:4], SRC[[0, 1, 3, 2]], "projective", "folds the image between"),
    ],
)
def test_warnings(src, dst, model, words):
    assert words in " ".join(judged(src, dst, model).warnings)
    assert judged(SRC, H(SRC)).warnings == []


def test_a_poor_fit_with_no_one_culprit_is_called_poor():
    found = judged(SRC, H(SRC), "translation")
    assert "The fit is poor" in found.warnings[0]
    assert "stands out" not in found.summary


def bent(rng, count=30):
    dst = rng.uniform(0, 640, (count, 2))
    return dst + 15 * np.sin(dst[:, ::-1] / 150) + rng.normal(0, 0.5, dst.shape), dst


@pytest.mark.parametrize("smoothing", [0, "auto"])
def test_a_plates_wrong_pair_is_named_although_it_may_have_no_residual(rng, smoothing):
    src, dst = bent(rng)
    clean = judged(src, dst, "thin-plate", smoothing=smoothing)
    assert (clean.warnings, clean.advised) == ([], "thin-plate")
    assert clean.summary.startswith("Mean leave-one-out error")
    dst[11] += 30, -30
    found = judged(src, dst, "thin-plate", smoothing=smoothing)
    assert found.suspects == [12]
    assert found.errors[12][1] == pytest.approx(30 * np.sqrt(2), rel=0.15)


def test_a_fold_is_named_where_it_is_in_the_reference():
    dst = np.vstack([SRC[:4], (300, 280), (300, 320)])
    found = judged(dst[[0, 1, 2, 3, 5, 4]] / 2, dst, "thin-plate", smoothing=0)
    np.testing.assert_allclose(found.folds, [(300, 300)], atol=25)
    assert "folds the image over itself near" in " ".join(found.warnings)


def test_the_advice_sees_past_a_wrong_pair(rng):
    dst = H(SRC) + np.outer(np.arange(7) == 4, (90, 0))
    assert judged(SRC, dst).advised == "projective"
    assert "against" in judged(SRC, H(SRC), "affine").advice
    assert judged(SRC[:2], SRC[:2], "rigid").advice == ""


@pytest.mark.parametrize("model", ["rigid", "affine", "thin-plate"])
def test_volumes_are_judged_too(rng, model):
    grid, src = Grid.of_pixels((200, 200, 200)), rng.uniform(0, 200, (12, 3))
    dst = gw.Transform.rotation_3d(10, 20, 30)(src) + rng.normal(0, 0.5, src.shape)
    assert review(gw.estimate(src, dst, model), range(12), grid, grid, "px").warnings == []
    dst[5, 0] += 25
    found = review(gw.estimate(src, dst, model), range(12), grid, grid, "px")
    assert (found.suspects, found.advised) == ([5], "rigid")
    flat = gw.estimate(src * (0.02, 1, 1), src * (0.02, 1, 1), model)
    warnings = review(flat, range(12), grid, grid, "px").warnings
    assert ("nearly in one plane" in " ".join(warnings)) == (model != "rigid")


def test_pairs_that_agree_by_construction_are_judged_at_their_check_points(rng):
    src, others = rng.uniform(0, 500, (2, 30, 2))
    checks, grid = np.array([others, np.add(others, (3, 4))]), Grid.of_pixels((500, 500))
    found = review(gw.estimate(src, src, "rigid"), range(30), grid, grid, "px", checks)
    assert found.summary.startswith("Median error 5 px at 30 independent matches")
    assert "check-point error of 5 px" in found.advice


@pytest.mark.parametrize(
    ("value", "unit", "pixel", "text"),
    [
        (0.000415, "px", 1, "< 0.01 px"),
        (0.918, "px", 1, "0.92 px"),
        (131.6, "px", 1, "132 px"),
        (0.000416, "mm", 0.00025, "0.00042 mm"),
        (1e-9, "µm", 0.2, "< 0.002 µm"),
        (np.nan, "px", 1, "–"),
    ],
)
def test_errors_are_rounded_to_what_matters(value, unit, pixel, text):
    assert LengthFormat(unit, pixel)(value) == text
