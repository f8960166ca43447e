import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import napari_geowarp as gw
from napari_geowarp.core.geometry.conversion import deserialize

T = gw.Transform
VIEW = T([[1, 0.1, 2], [0, 1, -3], [2e-3, 1e-3, 1]])
CORNERS = [(0, 0), (0, 60), (60, 0), (60, 60)]


def spline(seed, ndim=2):
    rng = np.random.default_rng(seed)
    src = rng.uniform(0, 60, (9, ndim))
    return gw.estimate(
        src, src + rng.normal(0, 0.6, src.shape), "thin-plate", smoothing=0
    ).transform


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_chain_applies_its_steps_in_turn_and_undoes_them(rng, ndim):
    a, b, c = spline(1, ndim), VIEW if ndim == 2 else T.shear_3d(0.2), spline(2, ndim)
    chain, points = a @ b @ c, rng.uniform(0, 60, (7, ndim))
    assert_allclose(chain(points), a(b(c(points))), atol=1e-8)
    assert_allclose(chain.inverse(chain(points)), points, atol=1e-7)
    slopes = [(chain(points + h) - chain(points - h)) / 0.002 for h in 0.001 * np.eye(ndim)]
    assert_allclose(chain.jacobians(points), np.stack(slopes, axis=-1), atol=1e-5)
    for copy in (
        deserialize(json.loads(json.dumps(chain.serialize()))),
        pickle.loads(pickle.dumps(chain)),
        eval(chain.as_python()),
    ):
        assert_array_equal(copy(points), chain(points))


def test_neighbouring_matrices_merge():
    assert len((VIEW @ (T.rotation(5) @ (VIEW @ spline(1)) @ T.scaling(2))).steps) == 2


def test_a_chain_is_resampled_once():
    chain, pixels = spline(1) @ VIEW @ spline(2), np.moveaxis(np.indices((60, 60)), 0, -1)
    for axis, ramp in enumerate(np.indices((60, 60), float)):
        sources = chain.inverse(pixels)
        wanted = ndimage.map_coordinates(ramp, np.moveaxis(sources, -1, 0), order=1, mode="nearest")
        assert_allclose(gw.warp(ramp, chain, edge="edge", antialias=False), wanted, atol=0.05), axis


def test_nothing_is_drawn_or_moved_beyond_a_horizon_within_a_chain():
    steep = T([[1, 0, 0], [0, 1, 0], [0.04, 0, 1]])  # the output's horizon is at row 25
    chain = spline(1) @ steep.facing([0, 0])
    assert np.isnan(chain.inverse([40, 10])).all()
    warped = gw.warp(np.ones((60, 60)), chain, edge="edge", fill=7)
    assert_array_equal(warped[30:], 7)
    assert_allclose(warped[:20], 1)
    with pytest.raises(gw.GeowarpError, match="beyond the horizon"):
        gw.expanded_canvas((60, 60), chain.inverse)


def test_a_chain_knows_the_folds_of_its_steps():
    src, dst = [*CORNERS, (30, 25), (30, 35)], [*CORNERS, (30, 35), (30, 25)]
    chain = gw.estimate(src, dst, "thin-plate", smoothing=0).transform @ VIEW
    assert_allclose(VIEW(chain.folds(CORNERS)), [(30, 30)], atol=5)
    assert np.isnan(chain(VIEW.inverse([30, 30]))).all()
    with pytest.warns(UserWarning, match="folds"):
        gw.warp(np.ones((44, 44)), chain.inverse, method="nearest")
