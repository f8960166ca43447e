"""A clip region should look like the constant edge of an image of that size."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import napari_geowarp as gw
from napari_geowarp.arrays.execution import execute
from napari_geowarp.arrays.geometry import plan_warp
from napari_geowarp.core.interpolation.options import resolve
from napari_geowarp.core.resampling.canvas_cropping import ClipRegion
from napari_geowarp.core.tiling.plan import run

T = gw.Transform
SHAPE, CANVAS = (70, 90), (30, 40)
PLACED = T.translation(15, 25) @ T.rotation(20)
STEEP = T([[1, 0, 0], [0, 1, 0], [0.03, 0, 1]]).facing([0, 0])
CORNERS = [(0, 0), (0, 90), (70, 0), (70, 90)]
BENT = gw.estimate([*CORNERS, (30, 40)], [*CORNERS, (33, 42)], "thin-plate", smoothing=0).transform


def plan(image, transform, clips, shape=SHAPE, **options):
    settings = resolve(image.shape, image.dtype, options, "edge", transform.ndim)
    return plan_warp(settings, transform, shape, [ClipRegion(*clip) for clip in clips])


def clipped(image, *args, **options):
    return run(plan(image, *args, **options), image)


@pytest.mark.parametrize("placed", [PLACED, STEEP, BENT @ PLACED, PLACED @ T.scaling(1.7)])
@pytest.mark.parametrize("whole", [T.rotation(3), BENT, T.translation()])
def test_the_edge_is_that_of_an_image_of_the_canvas_s_size(placed, whole):
    ones, clips = np.ones(SHAPE), [(placed.inverse, CANVAS)]
    for method in "nearest", "bilinear":
        options = {"method": method, "antialias": False, "fill": 0}
        wanted = gw.warp(np.ones(CANVAS), placed, shape=SHAPE, **options)
        differs = np.abs(clipped(ones, whole, clips, **options) - wanted) > 0.06
        assert differs.sum() <= 16  # at the corners, and where a spline is a hair off


def test_a_shrunk_canvas_keeps_its_area_and_a_soft_edge():
    small = PLACED @ T.scaling(0.1)
    result = clipped(np.ones(SHAPE), T.rotation(3), [(small.inverse, (300, 400))])
    assert result.sum() == pytest.approx(30 * 40, abs=2)
    assert ((result > 0.1) & (result < 0.9)).sum() > 100


def test_edges_that_coincide_fade_once():
    ones, clips = np.ones(CANVAS), [(PLACED.inverse, CANVAS)] * 15
    result = clipped(ones, PLACED, clips, edge="constant")
    assert_allclose(result, gw.warp(ones, PLACED, shape=SHAPE), atol=1e-5)


def test_many_turns_leave_a_disc_of_untouched_pixels(rng):
    image = rng.integers(1, 255, (64, 64), np.uint8)
    clips = [(T.rotation(3.6 * turn, (31.5, 31.5)), image.shape) for turn in range(100)]
    result = clipped(image, T.translation(), clips, image.shape)
    radii = np.hypot(*(np.indices(image.shape) - 31.5))
    assert_array_equal(result[radii < 31.4], image[radii < 31.4])
    assert not result[radii > 32.6].any()


@pytest.mark.parametrize("whole", [T.rotation(3), T.translation()])
def test_colours_do_not_darken_where_opacity_fades(whole):
    image = np.tile(np.uint8([200, 100, 50, 255]), (*SHAPE, 1))
    result = clipped(image, whole, [(PLACED.inverse, CANVAS)], alpha=True)
    assert len(np.unique(result[..., 3])) > 50
    assert (result[result[..., 3] > 0, :3] == (200, 100, 50)).all()


@pytest.mark.parametrize("method", ["nearest", "bilinear", "area"])
def test_any_window_or_chunk_gets_the_same_pixels(rng, method):
    image = rng.random(SHAPE)
    clips = [(PLACED.inverse @ BENT.inverse, CANVAS), (T.rotation(9), (50, 60))]
    job = plan(image, BENT, clips, method=method, fill=np.nan)
    whole = run(job, image)
    assert_array_equal(run(job, image, [range(11, 37), range(23, 61)]), whole[11:37, 23:61])
    assert_array_equal(execute(job, da.from_array(image, chunks=32)), whole)


def test_a_volume_is_cut_on_all_three_axes():
    shape, wanted = (12, 14, 16), np.zeros((12, 14, 16))
    wanted[2:7, 3:9, 4:11] = 1
    clips = [(T.translation_3d(-2, -3, -4), (5, 6, 7))]
    assert_allclose(clipped(np.ones(shape), T.rotation_3d(5, 6), clips, shape), wanted)


def test_several_tiles_are_cut_along_one_straight_edge():
    shape, placed = (500, 930), T.translation(170, 20) @ T.rotation(10)
    clips = [(placed.inverse, (300, 800))]
    result = clipped(np.ones((9, 9), np.float32), T.scaling(2), clips, shape)
    places = placed.inverse(np.moveaxis(np.indices(shape), 0, -1))
    wanted = np.minimum(places + 1, (300, 800) - places).min(axis=-1).clip(0, 1)
    assert_allclose(result, wanted, atol=1e-5)
