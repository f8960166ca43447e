"""Warps by a map that bends."""

import pickle

import dask.array as da
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import blob, centroid
from scipy.interpolate import RBFInterpolator

import napari_geowarp as gw
from napari_geowarp.arrays import lazy
from napari_geowarp.core.interpolation.edge_modes import EDGES
from napari_geowarp.core.interpolation.kernels import KERNELS
from napari_geowarp.core.resampling import warping


def pairs(shape, count, bend, seed=0):
    rng = np.random.default_rng(seed)
    dst = rng.random((count, len(shape))) * shape
    return dst + rng.normal(0, bend, dst.shape), dst


def plate(src, dst):
    return gw.estimate(src, dst, "thin-plate", smoothing=0).transform


@settings(max_examples=20)
@given(
    st.sampled_from([(330, 310), (40, 50, 36)]),
    st.integers(6, 40),
    st.sampled_from([0.05, 0.5, 4]),
    st.integers(0, 999),
)
def test_each_pixel_comes_from_where_scipy_says(shape, count, bend, seed):
    src, dst = pairs(shape, count, bend, seed)
    pixels = np.moveaxis(np.indices(shape), 0, -1)
    found = gw.warp(pixels.astype(float), plate(src, dst), antialias=False, fill=np.nan)
    expected = RBFInterpolator(dst, src)(pixels.reshape(-1, len(shape))).reshape(pixels.shape)
    inside = ((expected > 0.1) & (expected < np.subtract(shape, 1.1))).all(axis=-1)
    assert np.linalg.norm(found - expected, axis=-1)[inside].max() < 0.05


@pytest.mark.parametrize("method", list(KERNELS))
@pytest.mark.parametrize("zoom", [1.3, 0.4])
def test_a_plate_that_does_not_bend_is_its_matrix(rng, method, zoom):
    image, src = rng.random((50, 60)), rng.random((7, 2)) * 50
    matrix = gw.Transform.rotation(21, (9, 9)) @ gw.Transform.scaling(zoom)
    for edge in ("constant", "reflect"):
        options = {"method": method, "edge": edge, "fill": 2, "shape": (41, 33)}
        expected = gw.warp(image, matrix, **options)
        assert_allclose(gw.warp(image, plate(src, matrix(src)), **options), expected, atol=1e-6)


def test_an_expanded_canvas_holds_the_whole_bent_image():
    src, dst = pairs((90, 120), 8, 3)
    bent, image = plate(src, dst + 40), blob((90, 120), (8, 110), 1.5)
    canvas, result = gw.expanded_canvas(image.shape, bent), gw.warp(image, bent, expand=True)
    assert result.shape == canvas.shape
    assert_allclose(centroid(result) + canvas.offset, bent((8, 110)), atol=0.1)


def test_what_a_plate_shrinks_leaves_no_moire():
    src, dst = pairs((120, 120), 9, 1)
    stripes = np.cos(2 * np.pi * 0.4 * np.indices((480, 480))[1]) * 127.5
    assert gw.warp(stripes, plate(4 * src, dst), shape=(120, 120))[20:100, 20:100].std() < 3


@settings(max_examples=30)
@given(st.sampled_from(list(KERNELS)), st.sampled_from(list(EDGES)), st.sampled_from([0.8, 1, 3]))
def test_chunks_give_the_same_pixels(method, edge, shrink):
    image = np.random.default_rng(0).integers(0, 256, (200, 210), np.uint8)
    src, dst = pairs((60, 70), 9, 3)
    bent = pickle.loads(pickle.dumps(plate(src * shrink - 20, dst)))
    options = {"method": method, "edge": edge, "shape": (60, 70)}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lazy, "_CHUNK_SIDE", 50)
        patch.setattr(warping, "_TILE_SIDES", dict.fromkeys(range(9), 50))
        chunked = gw.warp(da.from_array(image, 20), bent, **options)
        assert_array_equal(chunked.compute(scheduler="sync"), gw.warp(image, bent, **options))


def test_the_inverse_of_a_plate_warps_back():
    image, bent = blob((40, 40), (20, 18), 5), plate(*pairs((40, 40), 6, 0.7))
    there = gw.warp(image, bent, method="spline3", antialias=False)
    assert_allclose(
        gw.warp(there, bent.inverse, method="spline3", antialias=False), image, atol=0.01
    )


@pytest.mark.parametrize("method", ["bilinear", "area"])
def test_a_fold_is_drawn_one_way_and_reported_the_other(method):
    dst = [(0, 0), (0, 29), (29, 0), (29, 29), (15, 10), (15, 19)]
    folded, image = plate([*dst[:4], dst[5], dst[4]], dst), np.ones((30, 30))
    assert_allclose(gw.warp(image, folded, method=method, edge="edge"), 1)
    with pytest.warns(UserWarning, match="folds"):
        back = gw.warp(image, folded.inverse, method=method, edge="edge", fill=-1)
    assert set(back.round(9).flat) == {-1, 1}
