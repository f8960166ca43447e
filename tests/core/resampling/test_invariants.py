"""What must hold for any image, size and method."""

import gc
import itertools
import weakref

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import napari_geowarp as gw
from napari_geowarp.arrays.geometry import plan_resize, plan_warp, prepare
from napari_geowarp.core.interpolation.edge_modes import EDGES
from napari_geowarp.core.interpolation.kernels import KERNELS
from napari_geowarp.core.tiling.plan import run

EXACT = [name for name in KERNELS if name != "bicubic"]
DTYPES = ["?", "u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8", "g", "c8", "c16"]
methods, edges = st.sampled_from(list(KERNELS)), st.sampled_from(list(EDGES))
shapes = st.tuples(st.integers(1, 40), st.integers(1, 40))


def noise(shape, dtype="f8"):
    return (np.random.default_rng(1).random(shape) * 127).astype(dtype)


@st.composite
def homographies(draw):
    tilt = st.floats(-0.004, 0.004)
    zoom = st.sampled_from([0.02, 0.15, 0.6, 0.87, 1, 1.7])
    return (
        gw.Transform([[1, 0, 9.3], [0, 1, 4.1], [draw(tilt), draw(tilt), 1]])
        @ gw.Transform.rotation(draw(st.floats(-40, 40)))
        @ gw.Transform.scaling(draw(zoom), draw(zoom))
    )


@given(shapes, st.sampled_from(EXACT), st.sampled_from(DTYPES), st.integers(-4, 4))
def test_rearranging_pixels_is_exact(shape, method, dtype, turns):
    image = noise(shape, dtype)
    assert_array_equal(gw.resize(image, shape, method=method), image, strict=True)
    assert_array_equal(gw.warp(image, np.eye(3), method=method), image, strict=True)
    assert_array_equal(gw.rotate(image, 90 * turns, method=method), np.rot90(image, turns))
    flip = gw.Transform.scaling(1, -1)
    assert_array_equal(gw.warp(image, flip, expand=True, method=method), image[:, ::-1])
    shift = gw.Transform.translation(turns, 2)
    rolled = np.roll(image, (turns, 2), (0, 1))
    assert_array_equal(gw.warp(image, shift, method=method, edge="wrap"), rolled)


@given(shapes, shapes, homographies(), methods, edges, st.sampled_from(DTYPES[1:]))
def test_a_constant_image_stays_constant(shape, new_shape, matrix, method, edge, dtype):
    image = np.full(shape, 101, dtype)
    options = {"method": method, "edge": edge, "fill": 101}
    for result in (gw.resize(image, new_shape, **options), gw.warp(image, matrix, **options)):
        assert result.dtype == dtype
        assert_allclose(result, 101, rtol=2e-5 if dtype in ("f4", "c8") else 1e-12)


@given(
    homographies(),
    st.sampled_from(["bilinear", "bicubic", "lagrange", "catmull-rom", "spline3", "omoms5"]),
)
def test_a_ramp_stays_a_ramp(matrix, method):
    def ramp(points):
        return points @ (2.0, -3.0)

    image = ramp(np.moveaxis(np.indices((120, 120)), 0, -1))
    matrix = matrix @ gw.Transform.translation(-60, -60)
    result = gw.warp(image, matrix, shape=(20, 20), method=method, antialias=False)
    sources = matrix.inverse(np.moveaxis(np.indices((20, 20)), 0, -1))
    inside = (np.abs(sources - 60) < 20).all(axis=-1)
    assert_allclose(result[inside], ramp(sources)[inside], atol=1e-8)


@given(shapes, shapes, methods, edges)
def test_resize_agrees_with_warp(shape, new_shape, method, edge):
    image = noise(shape)
    new_shape = np.maximum(new_shape, 2)
    down, across = np.divide(new_shape, shape)
    matrix = [[down, 0, (down - 1) / 2], [0, across, (across - 1) / 2]]
    options = {"method": method, "edge": edge, "antialias": False}
    warped = gw.warp(image, matrix, shape=new_shape, **options)
    assert_allclose(gw.resize(image, new_shape, **options), warped, atol=1e-8)


@given(
    homographies() | st.none(),
    methods,
    edges,
    st.sampled_from(["u1", "f8"]),
    st.tuples(st.integers(1, 269), st.integers(1, 39)),
)
def test_tiling_and_threads_do_not_change_the_pixels(matrix, method, edge, dtype, cut):
    image, settings = prepare(noise((150, 90), dtype), {"method": method}, edge)
    shape = 270, 40
    plan = plan_warp(settings, matrix, shape) if matrix else plan_resize(settings, shape, "center")
    whole = run(plan, image, threads=1)
    assert_array_equal(run(plan, image, threads=3), whole)
    halves = ([range(at), range(at, size)] for at, size in zip(cut, shape, strict=True))
    for region in itertools.product(*halves):
        assert_allclose(run(plan, image, region), whole[np.ix_(*region)], rtol=0, atol=1e-9)


@pytest.mark.parametrize("method", list(KERNELS))
@pytest.mark.parametrize(
    ("shape", "axes", "plane"),
    [((9, 11, 3), None, (0, 1)), ((2, 7, 9, 11), None, (2, 3)), ((9, 5, 11), (2, 0), (2, 0))],
)
def test_other_axes_are_carried_along(method, shape, axes, plane):
    image = noise(shape, "u1")
    for verb, amount in ((gw.rotate, 25), (gw.rescale, (0.6, 1.5))):
        result = np.moveaxis(verb(image, amount, method=method, axes=axes), plane, (-2, -1))
        planes = np.moveaxis(image, plane, (-2, -1))
        for index in np.ndindex(planes.shape[:-2]):
            assert_array_equal(result[index], verb(planes[index], amount, method=method))


@pytest.mark.parametrize("zoom", [1, 0.5, 0.05])
def test_a_warp_frees_its_memory_without_the_garbage_collector(zoom):
    image = noise((60, 60))
    watched = weakref.ref(image)
    gc.disable()
    try:
        gw.warp(image, gw.Transform.rotation(9) @ gw.Transform.scaling(zoom), method="lagrange")
        del image
        assert watched() is None
    finally:
        gc.enable()


@pytest.mark.parametrize("method", list(KERNELS))
def test_the_input_is_neither_changed_nor_shared(method):
    image = noise((20, 20, 4))
    image.flags.writeable = False
    for result in (
        gw.rescale(image, 1, method=method, alpha=True),
        gw.rotate(image, 5, method=method, alpha=True),
    ):
        assert not np.shares_memory(result, image)
