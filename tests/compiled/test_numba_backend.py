"""The compiled engine gives NumPy's pixels, and reads nothing but the image."""

import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import napari_geowarp as gw
from napari_geowarp.arrays.geometry import plan_warp, prepare
from napari_geowarp.compiled.numba_backend import NumbaBackend
from napari_geowarp.core.interpolation.edge_modes import EDGES
from napari_geowarp.core.interpolation.kernels import KERNELS
from napari_geowarp.core.tiling.plan import run

METHODS = ["nearest", "bilinear", "bicubic", "lagrange", "catmull-rom", "spline3"]
DTYPES = ["u1", "u2", "f4"]
TURN = gw.Transform.rotation(17, (9, 9))
LAYOUTS = [
    lambda image: image,
    np.asfortranarray,
    lambda image: image[::-1],
    lambda image: np.repeat(image, 2, -1)[..., ::2],
    lambda image: np.broadcast_to(image[:1], image.shape),
    lambda image: image.astype(image.dtype.newbyteorder()),
]


def noise(shape, dtype, seed=0):
    rng = np.random.default_rng(seed)
    if dtype == "f4":
        return rng.uniform(-100, 100, shape).astype(dtype)
    return rng.integers(0, np.iinfo(dtype).max, shape, dtype, endpoint=True)


def by_both(*arguments, **options):
    with gw.use_engine("numba"):
        compiled = gw.warp(*arguments, **options)
    return compiled, gw.warp(*arguments, **options)


def random_map(rng, kind, shape):
    ndim, middle = len(shape), np.divide(shape, 2)
    if kind == "plate":
        dst = rng.uniform(-5, 45, (8, ndim))
        src = dst * rng.uniform(0.7, 1.5) + rng.normal(0, 0.2, dst.shape)
        return gw.estimate(src, dst, "thin-plate", smoothing=0).transform
    matrix = np.eye(ndim + 1)
    if kind == "ties":  # many points fall on a pixel, or half-way between two
        matrix[:-1, :-1] = np.diag(rng.choice([-1, 1, 2, 3, 6], ndim))
        matrix[:-1, -1] = rng.integers(0, 9, ndim) / 2
        return gw.Transform(matrix)
    turn = np.linalg.qr(rng.normal(size=(ndim, ndim)))[0]
    matrix[:-1, :-1] = turn * rng.choice([0.3, 0.7, 1, 1.1, 2.5], ndim)
    matrix[:-1, -1] = middle - matrix[:-1, :-1] @ middle + rng.normal(0, 3, ndim)
    if kind == "perspective" and ndim == 2:  # the horizon is often in view
        matrix[-1, :-1] = rng.normal(0, rng.choice([0.001, 0.02]), 2)
    return gw.Transform(matrix)


@settings(max_examples=300)
@given(
    st.integers(0, 2**32),
    st.sampled_from([2, 2, 3]),
    st.sampled_from(["affine", "perspective", "ties", "plate"]),
    st.sampled_from(DTYPES),
    st.sampled_from(METHODS),
    st.sampled_from(list(EDGES)),
)
@pytest.mark.filterwarnings("ignore:The thin-plate spline folds")
def test_the_engines_agree(seed, ndim, kind, dtype, method, edge):
    rng = np.random.default_rng(seed)
    shape, new_shape = map(tuple, rng.integers(1, 50 if ndim == 2 else 12, (2, ndim)))
    before, after = [((), ()), ((3,), ()), ((2,), (3,)), *(((), (n,)) for n in range(1, 6))][
        seed % 8
    ]
    image = noise(before + shape + after, dtype, seed)
    options = {
        "method": method,
        "edge": edge,
        "shape": new_shape,
        "axes": range(len(before), len(before) + ndim),
        "antialias": rng.random() < 0.5,
        "dtype": rng.choice([dtype, dtype, dtype, *DTYPES]),
        "fill": rng.integers(0, 200, after).tolist(),
    }
    if dtype == "f4":
        image[rng.random(image.shape) < rng.choice([0, 0.02])] = rng.choice([np.nan, np.inf])
    if options["dtype"] == "f4" and rng.random() < 0.3:
        options["fill"] = np.nan
    image = LAYOUTS[rng.integers(len(LAYOUTS))](image)
    compiled, plain = by_both(image, random_map(rng, kind, shape), **options)
    assert compiled.dtype == plain.dtype
    rounding = 1e-6 * {"u1": 255, "u2": 65535, "f4": 200}[dtype] * (4 if method == "spline3" else 1)
    allowed = 0 if method == "nearest" else rounding if plain.dtype.kind == "f" else 1
    assert_allclose(compiled.astype(float), plain.astype(float), rtol=0, atol=allowed)


@pytest.mark.parametrize(("dtype", "method"), list(itertools.product(DTYPES[:2], METHODS[1:])))
@pytest.mark.parametrize("transform", [TURN, np.diag([3, 6, 3, 1])], ids=["plane", "volume"])
def test_they_agree_on_colours_under_a_faint_opacity(dtype, method, transform, calls, rng):
    image = noise((60, 60, 4) if transform is TURN else (14, 20, 20, 4), dtype)
    chance = rng.random(image.shape[:-1])
    image[chance < 0.8, 3], image[chance < 0.7, 3] = 1, 0
    compiled, plain = by_both(image, transform, method=method, alpha=True)
    assert calls
    assert np.abs(compiled.astype(int) - plain).max() <= 1


@pytest.mark.parametrize(("ndim", "dtype"), list(itertools.product([2, 3], DTYPES)))
@pytest.mark.parametrize(("method", "order"), [("nearest", 0), ("bilinear", 1), ("bicubic", 3)])
def test_it_agrees_with_scipy(ndim, dtype, method, order, calls, rng):
    image = noise((500, 470) if ndim == 2 else (20, 30, 70), dtype)
    transform = random_map(rng, "affine", image.shape)
    with gw.use_engine("numba"):
        result = gw.warp(image, transform, method=method, antialias=False, edge="wrap")
    expected = ndimage.affine_transform(
        image,
        transform.inverse.matrix,
        output=float,
        order=order,
        mode="grid-wrap",
        prefilter=False,
    )
    assert calls
    assert_allclose(result, expected, rtol=0, atol=1e-4 if dtype == "f4" else 0.55)


@pytest.mark.parametrize("method", METHODS[:3])
def test_its_larger_tiles_change_only_the_rounding(method):
    tilt = gw.Transform([[1, 0, 0], [0, 1, 0], [2e-4, 1e-4, 1]]) @ gw.Transform.scaling(1.3) @ TURN
    compiled, plain = by_both(noise((800, 500), "u1"), tilt, shape=(1000, 500), method=method)
    assert np.abs(compiled.astype(int) - plain).max() <= (method != "nearest")


def test_its_largest_tiles_hold_a_diagonal_view_in_one_call(calls):
    image, view = noise((2048, 2048), "u1"), gw.Transform.rotation(45, (1024, 1024))
    with gw.use_engine("numba"):
        result = gw.warp(image, view)[960:1088, 960:1088]
    assert len(calls) == 4
    back = (view.inverse @ gw.Transform.translation(960, 960)).matrix
    expected = ndimage.affine_transform(image, back, output_shape=(128, 128), output=float, order=1)
    assert_allclose(result, expected, rtol=0, atol=0.56)


@pytest.mark.parametrize("kind", ["shrunk", "slanted", "plate"])
def test_antialiased_warps_and_plates_go_through_it(kind, calls, rng):
    transform = {
        "shrunk": gw.Transform.scaling(0.3) @ TURN,
        "slanted": gw.Transform.scaling(0.3, 1) @ TURN,
        "plate": random_map(rng, "plate", (40, 40)),
    }[kind]
    compiled, plain = by_both(noise((40, 40, 3), "u1"), transform)
    assert calls
    assert np.abs(compiled.astype(int) - plain).max() <= 1


@pytest.mark.parametrize("count", [1, 16, 37])
@pytest.mark.parametrize("is_last", [False, True])
@pytest.mark.parametrize(("dtype", "taps"), [("u1", 3), ("u2", 4), ("f4", 9)])
def test_it_filters_an_axis_in_any_layout(dtype, taps, is_last, count, rng):
    starts, weights = np.arange(count) * 3 // 2, rng.random((count, taps), np.float32)
    for order in itertools.permutations(range(3)):
        shape = np.take([3, starts[-1] + taps, 530], order)
        pixels = noise(shape, dtype).transpose(np.argsort(order))
        expected = np.einsum("pjtx,jt->pxj", pixels[:, starts[:, None] + range(taps)], weights)
        result = NumbaBackend().filter_axis(pixels, starts, weights, is_last)
        assert_allclose(result, expected, rtol=1e-5, atol=1e-3)
    with pytest.raises(ValueError, match="cannot keep within"):
        NumbaBackend().filter_axis(pixels[:, 1:], starts, weights, is_last)


@pytest.mark.parametrize(("shrink", "has_level"), [(1.3, False), (2, False), (3, True)])
@pytest.mark.parametrize("edge", list(EDGES))
@pytest.mark.parametrize("shape", [(70, 60, 3), (20, 22, 24)], ids=["plane", "volume"])
def test_a_mild_bilinear_shrink_needs_no_mipmap_level(shape, edge, shrink, has_level, calls):
    transform = gw.Transform.scaling(1 / shrink) @ TURN
    if shape[-1] > 3:
        transform = gw.Transform.scaling_3d(*[1 / shrink] * 3) @ gw.Transform.rotation_3d(20, 9, 5)
    compiled, plain = by_both(noise(shape, "u2"), transform, edge=edge, fill=900)
    assert ("filter_lines" in calls) == has_level
    assert np.abs(compiled.astype(int) - plain).max() <= 1


@pytest.mark.parametrize(
    ("dtype", "options"),
    [
        ("f8", {}),
        ("i2", {}),
        ("u1", {"dtype": "f8"}),
        *(("u1", {"method": method}) for method in KERNELS if method not in METHODS),
    ],
)
def test_anything_else_takes_the_numpy_way(dtype, options, calls):
    assert_array_equal(*by_both(noise((20, 20), "u1").astype(dtype), TURN, **options))
    assert not calls


def test_flat_areas_and_the_fill_stay_exact():
    image = np.full((20, 20), 0.1, "f4")
    with gw.use_engine("numba"):
        assert (gw.warp(image, TURN, fill=0.1) == image).all()
        corner = gw.warp(image, TURN, shape=(60, 60), fill=0.7, method="lagrange")[40:, 40:]
    assert (corner == np.float32(0.7)).all()


@pytest.mark.parametrize("dtype", DTYPES)
def test_a_window_gets_the_bits_of_the_whole(dtype):
    image, checked = prepare(noise((150, 90, 3), dtype), {"method": "lagrange"}, "reflect", 2)
    tilt = gw.Transform([[1.1, 0.1, 3], [0, 1.2, 4], [1e-4, 2e-4, 1]])
    with gw.use_engine("numba"):
        plan = plan_warp(dataclasses.replace(checked, antialias=False), tilt, (170, 100))
    region = range(31, 170), range(17, 80), range(3)
    assert_array_equal(run(plan, image, region), run(plan, image)[np.ix_(*region)])


@pytest.mark.parametrize("method", METHODS[:3])
@pytest.mark.parametrize("shape", [(1, 4, 5), (3, 4, 4, 6)])
@pytest.mark.parametrize(("dtype", "real"), list(itertools.product(DTYPES, ["f4", "f8"])))
def test_no_point_reads_beyond_the_pixels(method, shape, dtype, real):
    places = [np.nan, np.inf, -np.inf, -1e30, -3.5, -0.5, 1.5, 3.5, 9.25, 2**31, 2**32 + 1, 1e30]
    points = np.array(list(itertools.product(places, repeat=len(shape) - 1)), real).T
    sample = NumbaBackend().sampler(np.full(shape, 77, dtype), KERNELS[method])
    values = sample(points, np.dtype(dtype if method == "nearest" else "f4"))
    has_weights = np.isfinite(points).all(axis=0) | (method == "nearest")
    assert_allclose(values[:, has_weights], 77, rtol=1e-6)


def test_pixels_that_are_fewer_than_the_taps_are_refused():
    with pytest.raises(ValueError, match="cannot keep within"):
        NumbaBackend().sampler(np.zeros((1, 3, 9), "u1"), KERNELS["bicubic"])
