"""Faults that people have met in other tools."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import blob, centroid

import napari_geowarp as gw
from napari_geowarp.core.interpolation.kernels import KERNELS

every_method = pytest.mark.parametrize("method", list(KERNELS))


def test_nearest_does_not_shift_masks():
    assert gw.resize([[0, 1, 2, 3, 4]], (1, 3), method="nearest").tolist() == [[0, 2, 4]]


@pytest.mark.parametrize("method", [name for name, k in KERNELS.items() if k.blends])
def test_halving_and_restoring_does_not_drift(method):
    half = gw.rescale(blob((101, 101), (50, 50), 8), 0.5, method=method)
    assert_allclose(centroid(gw.resize(half, (101, 101), method=method)), (50, 50), atol=1e-6)


def test_no_size_gets_a_dark_last_row():
    for size in range(1, 121):
        for new_size in range(1, 121):
            assert (gw.resize(np.ones((size, 1)), (new_size, 1)) == 1).all()


@every_method
def test_a_quarter_turn_does_not_grow(method):
    assert gw.rotate(np.ones((34, 47)), 90, method=method).shape == (47, 34)


@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i4", "u8", "i8", "f2"])
def test_overshoot_saturates(dtype):
    limits = np.finfo(dtype) if dtype == "f2" else np.iinfo(dtype)
    step = np.array([[limits.min] * 2 + [limits.max] * 2], dtype)
    line = gw.rescale(step, 4, method="lagrange")[0]
    assert (line[1:] >= line[:-1]).all() or dtype[1] == "8"
    assert (line[3], line[-4]) == (limits.min, limits.max)


@every_method
@pytest.mark.parametrize("dtype", [">f4", ">u2"])
def test_byte_order_does_not_matter(rng, method, dtype):
    native = (rng.random((12, 13)) * 999).astype(dtype[1:])
    for verb, amount in ((gw.rotate, 10), (gw.rescale, 1.5)):
        result = verb(native.astype(dtype), amount, method=method)
        assert result.dtype == dtype
        assert_array_equal(result, verb(native, amount, method=method))


def test_a_fourth_channel_is_not_taken_for_alpha():
    image = np.full((8, 8, 4), (10, 20, 30, 0), np.uint8)
    assert (gw.rescale(image, 1.5) == (10, 20, 30, 0)).all()


@every_method
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_nan_and_infinity_stay_within_the_kernels_reach(method, bad):
    image = np.ones((16, 16))
    image[8, 8] = bad
    distance = np.abs((np.indices((32, 32)) + 0.5) / 2 - 8.5).max(axis=0)
    for result in (
        gw.rescale(image, 2, method=method),
        gw.warp(image, [[2, 0, 0.5], [0, 2, 0.5]], shape=(32, 32), method=method, edge="edge"),
    ):
        assert not np.isfinite(result[16:18, 16:18]).any()
        assert_allclose(result[distance >= KERNELS[method].radius], 1)


@every_method
def test_a_nan_fill_leaves_the_interior_finite(method):
    ramp = np.add.outer(np.arange(40.0), np.arange(40.0))
    result = gw.rotate(ramp, 10, expand=False, method=method, fill=np.nan)
    assert np.isnan(result[0, 0])
    assert np.isfinite(result[7:-7, 7:-7]).all()


def test_a_weight_of_zero_does_not_pick_up_nan():
    result = gw.warp(np.ones((5, 5)), gw.Transform.translation(0, 0.5), fill=np.nan)
    assert (result[:, 1:] == 1).all()


@pytest.mark.parametrize("method", ["nearest", "majority"])
def test_no_label_is_invented_or_rounded(rng, method):
    ids = np.array([0, 7, 200, 2**53 + 1], np.uint64)
    labels = rng.choice(ids, (80, 80))
    for result in (
        gw.rescale(labels, 0.5, method=method),
        gw.rotate(labels, 33, method=method, fill=2**53 + 1),
    ):
        assert_array_equal(np.unique(result), ids)


@every_method
def test_one_repeated_pixel_can_shrink_a_millionfold(method):
    shrink = gw.Transform.rotation(30) @ gw.Transform.scaling(1e-6)
    assert_allclose(gw.warp([[5.0]], shrink, shape=(3, 3), method=method, edge="wrap"), 5)


def test_booleans_default_to_nearest():
    mask = np.eye(3, dtype=bool)
    assert_array_equal(gw.rescale(mask, 4), np.kron(mask, np.ones((4, 4), bool)), strict=True)


@pytest.mark.parametrize("edge", ["constant", "edge", "wrap"])
@pytest.mark.parametrize("antialias", [True, False])
def test_the_plane_is_not_drawn_twice(edge, antialias):
    # The input's row 20 goes to infinity, and the output's horizon is its row 30.
    road = np.array([[30, 0, 400], [50, 20, -2000], [1, 0, -20]])
    image = np.ones((100, 100))
    result = gw.warp(image, road, fill=-1, edge=edge, antialias=antialias)
    assert (result[:30] == -1).all()
    assert result[60, 50] == pytest.approx(1)
    assert_array_equal(gw.warp(image, -road, fill=-1, edge=edge, antialias=antialias), result)


def test_picked_points_choose_the_side_of_the_horizon():
    road = gw.Transform([[30, 0, 400], [50, 20, -2000], [1, 0, -20]])
    sky = np.array([(-40, 40), (-40, 60), (-20, 60), (-20, 40)])
    fit = gw.estimate(sky, road(sky))
    result = gw.warp(np.ones((100, 100)), fit.transform, fill=-1, edge="wrap")
    assert_allclose(result[:29], 1)
    assert (result[31:] == -1).all()


def test_a_zero_in_the_last_cell_of_the_matrix_is_fine():
    swap = np.array([[0, 0, 400], [0, 20, 0], [1, 0, 0]])
    rows = np.indices((50, 50))[0].astype(float)
    assert gw.warp(rows, swap, antialias=False)[16, 10] == pytest.approx(400 / 16)


def test_an_exploding_canvas_is_refused_with_its_size():
    with pytest.raises(gw.GeowarpError, match=r"would be \d+ × \d+ float64 \(.* TiB\)"):
        gw.warp(np.ones((100, 100)), [[1, 0, 0], [0, 1, 0], [-0.0100502, 0, 1]], expand=True)
    with pytest.raises(gw.GeowarpError, match="infinitely large"):
        gw.warp(np.ones((100, 100)), [[1, 0, 0], [0, 1, 0], [-0.02, 0, 1]], expand=True)


def test_rows_and_columns_are_not_swapped():
    image = np.zeros((9, 15))
    image[2, 10] = 1
    assert_array_equal(gw.rotate(image, 90, center=(2, 10), expand=False), image)


def test_the_colour_axis_is_not_scaled():
    assert gw.rescale(np.zeros((40, 60, 3)), 0.5).shape == (20, 30, 3)


def test_a_small_image_on_a_large_canvas_needs_little_more_than_the_canvas():
    tracemalloc.start()
    result = gw.warp(np.ones((64, 64), np.uint8), [[1, 0, 9.5], [0, 1, 9.5]], shape=(8000, 8000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result[10:73, 10:73].all()
    assert not result[80:].any()
    assert peak < 1.25 * result.nbytes
