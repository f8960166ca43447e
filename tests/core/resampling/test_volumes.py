"""Resizing and warping along three axes."""

import itertools

import dask.array as da
import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import napari_geowarp as gw
from napari_geowarp.arrays import lazy
from napari_geowarp.arrays.geometry import plan_warp, prepare
from napari_geowarp.core.interpolation.kernels import KERNELS
from napari_geowarp.core.resampling import separable, warping
from napari_geowarp.core.tiling.plan import run

T = gw.Transform
MODES = {
    "constant": "grid-constant",
    "edge": "nearest",
    "reflect": "mirror",
    "symmetric": "reflect",
    "wrap": "grid-wrap",
}


def turn(shape):
    return T.rotation_3d(20, -13, 31, center=np.subtract(shape, 1) / 2)


def noise(shape, dtype="f8"):
    return (np.random.default_rng(2).random(shape) * 127).astype(dtype)


def grating(frequencies, side=72):
    return 100 * np.cos(2 * np.pi * np.tensordot(frequencies, np.indices((side,) * 3), 1))


@pytest.mark.parametrize(
    ("method", "order", "prefilter"),
    [("bilinear", 1, False), ("bicubic", 3, False), ("spline3", 3, True)],
)
@pytest.mark.parametrize("edge", list(MODES))
def test_splines_match_scipy(rng, method, order, prefilter, edge):
    # SciPy's own prefilter is approximate at the border of a short axis.
    volume, options = rng.random((34, 20, 22)), {"method": method, "edge": edge}
    theirs = {"order": order, "prefilter": prefilter, "mode": MODES[edge]}
    matrix = turn(volume.shape)
    expected = ndimage.affine_transform(volume, matrix.inverse.matrix, **theirs)
    assert_allclose(gw.warp(volume, matrix, **options), expected, rtol=0, atol=1e-6)
    zoomed = ndimage.zoom(volume, (1.5, 1.2, 1), grid_mode=True, **theirs)
    assert_allclose(gw.rescale(volume, (1.5, 1.2, 1), **options), zoomed, rtol=0, atol=1e-6)


@pytest.mark.parametrize("method", ["nearest", "bilinear", "lagrange", "catmull-rom", "lanczos3"])
@pytest.mark.parametrize(("dtype", "edge"), [("f8", "wrap"), ("u1", "constant"), ("u2", "reflect")])
def test_a_warp_follows_the_formula(method, dtype, edge):
    volume, options = noise((5, 6, 7), dtype), {"method": method, "edge": edge, "fill": 9}
    matrix = turn(volume.shape) @ T.scaling_3d(0.6, 1.2, 1)
    result = gw.warp(volume, matrix, shape=(4, 7, 6), antialias=False, **options)
    expected = reference.resample(volume, (4, 7, 6), reference.through(matrix), **options)
    assert result.dtype == dtype
    if dtype == "f8":
        assert_allclose(result, expected, atol=1e-9)
    else:
        assert_allclose(result, expected.clip(0), atol=0.502, rtol=0)


def test_sixteen_bits_are_rounded_from_the_exact_value(rng):
    volume = rng.integers(0, 2**16, (40, 60, 90), np.uint16)
    matrix = turn(volume.shape)
    exact = ndimage.affine_transform(
        volume, matrix.inverse.matrix, order=1, output=float, mode="grid-constant"
    )
    assert np.abs(gw.warp(volume, matrix) - exact).max() < 0.53


@pytest.mark.parametrize("method", [name for name in KERNELS if name != "bicubic"])
def test_quarter_turns_and_axis_swaps_are_exact(method):
    volume = noise((5, 6, 7), "f4")
    turned = gw.warp(volume, T.rotation_3d(90, 0, 0), expand=True, method=method)
    assert_array_equal(turned, np.rot90(volume, 1, (1, 2)), strict=True)
    for order in itertools.permutations(range(3)):
        swapped = gw.warp(volume, np.eye(4)[[*order, 3]], expand=True, method=method)
        assert_array_equal(swapped, volume.transpose(order), strict=True)


def test_a_ball_on_oblong_voxels_stays_a_ball():
    ball = reference.blob((21, 61, 61), (10, 30, 30), (2, 6, 6))
    cubic = gw.rescale(ball, (3, 1, 1), method="spline3")
    assert_allclose(cubic, reference.blob(cubic.shape, (31, 30, 30), 6), atol=2e-3)
    spacing = T.scaling_3d(3, 1, 1, center=(10, 30, 30))
    tilt = spacing.inverse @ T.rotation_3d(10, 40, 25, center=(10, 30, 30)) @ spacing
    assert_allclose(gw.warp(ball, tilt, method="catmull-rom"), ball, atol=0.02)


def test_area_and_majority_go_by_blocks(rng):
    labels = rng.integers(0, 4, (6, 8, 10))
    blocks = labels.reshape(2, 3, 4, 2, 5, 2).transpose(0, 2, 4, 1, 3, 5).reshape(2, 4, 5, -1)
    assert_allclose(gw.resize(labels, (2, 4, 5), method="area", dtype=float), blocks.mean(axis=3))
    votes = (blocks[..., None] == np.arange(3, -1, -1)).sum(axis=3)
    assert_array_equal(gw.resize(labels, (2, 4, 5), method="majority"), 3 - votes.argmax(axis=3))
    swap = np.eye(4)[[2, 0, 1, 3]] @ T.scaling_3d(1 / 3, 1 / 2, 1 / 2).matrix
    swapped = gw.warp(labels, swap, expand=True, method="area", dtype=float)
    assert_allclose(swapped, blocks.mean(axis=3).transpose(2, 0, 1), atol=1e-9)
    with pytest.raises(gw.GeowarpError, match=r"'majority' can only resize.*'nearest'"):
        gw.warp(labels, turn(labels.shape), method="majority")


@pytest.mark.parametrize("direction", [*np.eye(3), (0.58, 0.58, -0.58)])
def test_a_shrunken_volume_has_no_moire(direction):
    shrink = T.translation_3d(-32, -32, -32) @ T.scaling_3d(*[1 / 3] * 3, center=[35.5] * 3)
    fine, coarse = (grating(np.multiply(direction, frequency)) for frequency in (0.4, 0.03))
    matrix = shrink @ turn(fine.shape)
    assert gw.warp(fine, matrix, shape=(8, 8, 8)).std() < 3
    # The triangle of width 3 is two boxes of 3, along each axis.
    passed = np.prod(np.sinc(1.2 * np.array(direction)) / np.sinc(0.4 * np.array(direction))) ** 2
    inner = np.s_[2:-2, 2:-2, 2:-2]
    expected = passed * fine[1::3, 1::3, 1::3]
    assert_allclose(gw.resize(fine, (24, 24, 24))[inner], expected[inner], atol=1e-9)
    plain = gw.warp(coarse, matrix, shape=(8, 8, 8), antialias=False)
    assert_allclose(gw.warp(coarse, matrix, shape=(8, 8, 8)), plain, atol=3)


def test_a_slanting_squash_smooths_only_along_the_slant():
    frame = turn((72,) * 3)
    squash = frame @ T.scaling_3d(1 / 4, 1, 1, center=[35.5] * 3) @ frame.inverse
    matrix = T.translation_3d(-32, -32, -32) @ squash
    lost, *kept = (
        gw.warp(grating(way * frequency), matrix, shape=(8, 8, 8)).std()
        for way, frequency in zip(frame.matrix[:3, :3].T, (0.25, 0.12, 0.12), strict=True)
    )
    assert lost < 7
    assert min(kept) > 0.88 * 70.7


def test_a_deskew_slides_planes_without_blurring_them():
    volume = noise((4, 5, 12))
    result = gw.warp(volume, T.shear_3d(0, 2, 0), edge="wrap")
    assert_allclose(result, [np.roll(plane, 2 * k, axis=1) for k, plane in enumerate(volume)])


def test_time_and_channels_are_carried_along():
    stack = noise((2, 6, 7, 8, 3), "u1")
    for verb, amount in ((gw.warp, turn((6, 7, 8))), (gw.rescale, (0.5, 1.5, 2))):
        result = verb(stack, amount)
        for time, channel in np.ndindex(2, 3):
            assert_array_equal(result[time, ..., channel], verb(stack[time, ..., channel], amount))
        reordered = verb(stack.transpose(3, 0, 1, 4, 2), amount, axes=(2, 4, 0))
        assert_array_equal(reordered.transpose(1, 2, 4, 0, 3), result)


def test_one_factor_means_two_axes_unless_three_are_named():
    assert gw.rescale(np.ones((4, 6, 8)), 2).shape == (4, 12, 16)
    assert gw.rescale(np.ones((4, 6, 8)), 2, axes=(0, 1, 2)).shape == (8, 12, 16)
    assert gw.resize(np.ones((6, 8, 3)), (2, 2, 2)).shape == (2, 2, 2)
    with pytest.raises(gw.GeowarpError, match="three different axes"):
        gw.resize(np.ones((4, 6, 8)), (2, 2, 2), axes=(1, 2))


@pytest.mark.parametrize("method", ["bilinear", "spline3"])
def test_nan_stays_local_and_opacity_leaves_no_fringe(method):
    volume = np.ones((12, 12, 12), np.float32)
    volume[6, 6, 6] = np.nan
    result = gw.warp(volume, turn(volume.shape), method=method, edge="edge")
    assert 0 < np.isnan(result).sum() < 1.5 * (2 * KERNELS[method].radius) ** 3
    colours = np.zeros((9, 9, 9, 4), np.uint8)
    colours[3:6, 3:6, 3:6] = 250, 120, 30, 255
    result = gw.warp(colours, turn((9, 9, 9)), method=method, alpha=True)
    assert (result[result[..., 3] > 0][:, :3] == (250, 120, 30)).all()


@settings(max_examples=25)
@given(
    st.sampled_from(["nearest", "bilinear", "catmull-rom"]),
    st.sampled_from(list(MODES)),
    st.tuples(*[st.sampled_from([0.1, 0.45, 1, 1.6])] * 3),
)
def test_chunks_and_slices_agree_with_the_whole(method, edge, zooms):
    volume, shape = noise((40, 50, 60), "u1"), (9, 7, 10)
    matrix = T.rotation_3d(20, -13, 31) @ T.scaling_3d(*zooms) @ T.translation_3d(-9, -20, -30)
    options = {"method": method, "edge": edge}
    whole = gw.warp(volume, matrix, shape=shape, **options).astype(int)
    plan = plan_warp(prepare(volume, options, edge, 3)[1], matrix, shape)
    one_slice = run(plan, volume, [range(9), range(3, 4), range(10)])
    assert np.abs(one_slice - whole[:, 3:4]).max() <= KERNELS[method].blends
    with pytest.MonkeyPatch.context() as patch:
        for module in separable, warping:
            patch.setattr(module, "_VOLUME_TILE", (16, 32, 32))
        patch.setattr(lazy, "_VOLUME_CHUNK", (16, 32, 32))
        source = da.from_array(volume, 20)
        warped, scaled = (
            gw.warp(source, matrix, shape=shape, **options),
            gw.rescale(source, zooms, **options),
        )
    for chunked, expected in (warped, whole), (scaled, gw.rescale(volume, zooms, **options)):
        difference = chunked.compute(scheduler="sync").astype(int) - expected
        assert np.abs(difference).max() <= KERNELS[method].blends


def test_a_chunk_reads_only_the_input_near_it():
    source = da.zeros((2048,) * 3, dtype=np.uint8, chunks=64)
    result = gw.warp(source, T.rotation_3d(5, 5, 5, center=[1024] * 3))
    block = result.blocks[tuple(count // 2 for count in result.numblocks)]
    read = len(block.dask.cull(set(block.__dask_keys__()[0][0]))) - 2
    assert 0 < read <= 3 * 4 * 4  # the box that it needs is about 70 × 130 × 160
