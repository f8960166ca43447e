import numpy as np
import pytest
from numpy.testing import assert_allclose

import napari_geowarp as gw
from napari_geowarp.core.fitting import fit as fit_module
from napari_geowarp.core.fitting.models import model_names

CASES = [(model, ndim) for ndim in (2, 3) for model in model_names(ndim)]


def pairs(rng, count, ndim):
    src = rng.uniform(0, 500, (count, ndim))
    dst = 3 * src / (1 + src[:, :1] / 4000) + rng.normal(0, 2, src.shape)
    dst[0] += 30
    return src + 1e5, dst


@pytest.mark.parametrize(("model", "ndim"), CASES)
@pytest.mark.parametrize("count", [7, 30])
def test_the_errors_are_those_of_fitting_again_without_each_pair(rng, model, ndim, count):
    src, dst = pairs(rng, count, ndim)
    fit = gw.estimate(src, dst, model, smoothing=0.01)
    landings = [
        gw.estimate(np.delete(src, i, 0), np.delete(dst, i, 0), model, smoothing=0.01).transform(p)
        for i, p in enumerate(src)
    ]
    assert_allclose(fit.leave_one_out, np.linalg.norm(landings - dst, axis=1), atol=1e-4)
    refitted = [refit.transform(src[i]) for i, refit in fit.refits.items()]
    assert_allclose(refitted, landings, rtol=0, atol=1e-4)
    assert np.flatnonzero(~fit.refits[3].inliers).tolist() == [3]


@pytest.mark.parametrize("model", model_names())
def test_many_pairs_do_not_take_a_fit_each(rng, model, monkeypatch):
    fit, calls = gw.estimate(*pairs(rng, 300, 2), model), []
    monkeypatch.setattr(fit_module, "fit_without", lambda fit, index: calls.append(index) or fit)
    assert np.isfinite(fit.leave_one_out).all()
    assert len(calls) < 30


@pytest.mark.parametrize(("model", "off"), [("affine", 1), ("thin-plate", 1), ("projective", 2)])
def test_a_pair_that_the_others_cannot_do_without_has_no_error(model, off):
    src = np.array([(30, 0), (4, 70)][:off] + [(i, 2 * i) for i in range(40)])
    fit = gw.estimate(src, src * 2, model)
    assert np.isnan(fit.leave_one_out[:off]).all()
    assert fit.leave_one_out[off:].max() < 1e-6
    assert fit.refits[0] is None
