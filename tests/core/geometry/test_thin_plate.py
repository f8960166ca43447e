import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RBFInterpolator

import napari_geowarp as gw
from napari_geowarp.core.geometry.thin_plate_spline import ThinPlate

T = gw.Transform
CORNERS = [(0, 0), (0, 100), (100, 100), (100, 0)]


def bent(rng, ndim=2, count=30):
    dst = rng.uniform(0, 500, (count, ndim))
    return dst + 12 * np.sin(np.roll(dst, 1, axis=1) / 90) + 7, dst


def exact(src, dst):
    return gw.estimate(src, dst, "thin-plate", smoothing=0).transform


def folded(gap=10):
    """Return a plate whose two inner pairs, this far apart, have swapped partners."""
    inner = [(50, 50), (50, 50 + gap)]
    return exact(CORNERS + inner[::-1], CORNERS + inner)


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize(("unit", "origin"), [(1, 0), (1, 6e6), (1e-9, 0), (1e3, -1e7)])
def test_it_equals_scipy_and_points_survive_the_trip(rng, ndim, unit, origin):
    src, dst = bent(rng, ndim)
    probes = rng.uniform(-300, 800, (4, 50, ndim))
    expected = RBFInterpolator(dst, src, kernel="thin_plate_spline")(probes.reshape(-1, ndim))
    plate, probes = exact(src * unit + origin, dst * unit + origin), probes * unit + origin
    back = plate.inverse(probes)
    assert_allclose((back.reshape(-1, ndim) - origin) / unit, expected, rtol=0, atol=1e-6)
    assert_allclose(plate(back), probes, rtol=0, atol=1e-6 * unit)


@pytest.mark.parametrize("ndim", [2, 3])
def test_jacobians_are_the_slopes(rng, ndim):
    plate, points = exact(*bent(rng, ndim)), rng.uniform(0, 500, (5, ndim))
    view = T([[0.9, 0.2, 3], [-0.1, 1.1, 1], [4e-4, -3e-4, 1]]) if ndim == 2 else T.shear_3d(1, 2)
    for map_ in plate, plate.inverse, view:
        slopes = [(map_(points + h) - map_(points - h)) / 0.02 for h in 0.01 * np.eye(ndim)]
        assert_allclose(map_.jacobians(points), np.stack(slopes, axis=-1), atol=1e-6)


def test_affine_maps_on_either_side_give_a_plate_again(rng):
    plate, points = exact(*bent(rng)), rng.uniform(0, 100, (20, 2))
    before, after = T([[3, 0.4, 5], [0, 0.5, -2]]), T([[0, -2, 1], [0.1, 0.3, 9], [0, 0, 2]])
    for map_ in plate, plate.inverse:
        both = after @ map_ @ before
        assert_allclose(both(points), after(map_(before(points))), atol=1e-8)
        assert_allclose(both.inverse(both(points)), points, atol=1e-8)
    for other in plate, T([[1, 0, 0], [0, 1, 0], [0.01, 0, 1]]):
        assert_allclose((plate @ other)(points), plate(other(points)), atol=1e-8)


@pytest.mark.parametrize("gap", [10, 0.2])
def test_a_point_that_a_fold_shows_twice_has_no_image(gap):
    plate = folded(gap)
    line = np.column_stack([np.full(4001, 50), np.linspace(0, 100, 4001)])
    columns = plate.inverse(line)[:, 1]  # by symmetry, the line maps onto itself
    backwards = columns[1:][np.diff(columns) < 0]
    low, high = backwards.min(), backwards.max()
    margin = (high - low) / 50
    images = plate(line[::20])
    assert np.isnan(images[(line[::20, 1] > low + margin) & (line[::20, 1] < high - margin)]).all()
    clear = (line[::20, 1] < low - margin) | (line[::20, 1] > high + margin)
    assert_allclose(plate.inverse(images[clear]), line[::20][clear], atol=1e-6)
    assert_array_equal(plate.has_image([(50, 50 + gap / 2), (5, 5)]), [False, True])
    assert_allclose(plate.folds(CORNERS), [(50, 50 + gap / 2)], atol=6)
    assert not len(plate.folds([(0, 0), (20, 20)]))


def test_a_gentle_bend_has_no_fold_and_no_point_is_invented(rng):
    plate = exact(*bent(rng))
    assert plate.folds().shape == plate(np.empty((0, 2))).shape == (0, 2)
    for map_ in plate, plate.inverse, folded():
        assert np.isnan(map_([(np.nan, 1), (np.inf, 1)])).all()


def test_the_expanded_canvas_holds_a_bulging_edge():
    plate = exact([*CORNERS, (50, 100)], [*CORNERS, (50, 130)])
    canvas = gw.expanded_canvas((100, 100), plate)
    assert canvas.offset[1] + canvas.shape[1] - 0.5 == pytest.approx(129.4, abs=0.7)


def test_plain_data_and_pickles_give_the_same_bits(rng):
    plate = T.scaling(0.3, 7) @ exact(*bent(rng)) @ T.rotation(10)
    points = rng.uniform(0, 500, (20, 2))
    for map_ in plate, plate.inverse:
        saved = ThinPlate.from_json(json.loads(json.dumps(map_.to_json())))
        for copy in saved, pickle.loads(pickle.dumps(map_)):
            assert {copy} == {map_} != {map_.inverse}
            assert_array_equal(copy(points), map_(points))


@pytest.mark.parametrize(
    "damage",
    [
        {"weights": [[0, 0]]},
        {"trend": [[1, 0], [0, None], [0, 0]]},
        {"centres": "none"},
        {"kernel": "r"},
        {"leave": np.eye(4).tolist()},
    ],
)
def test_damaged_data_is_refused(damage):
    with pytest.raises(gw.GeowarpError):
        ThinPlate.from_json(folded().to_json() | damage)


@pytest.mark.parametrize("ask", [lambda p: p.matrix, lambda p: p.to_xy(), np.asarray, T])
def test_it_says_that_it_has_no_matrix(ask):
    with pytest.raises(gw.GeowarpError, match="has no matrix"):
        ask(folded())
