import dask.array as da
import numpy as np
import pytest
from napari.layers import Image
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage import data, metrics

import napari_geowarp as gw

PHOTO = data.camera()[100:196, 200:280]


def test_the_table_of_a_scaling_matches_scikit_image():
    found = gw.layers.compare(Image(PHOTO), "rescale", 2.25, antialias=False)
    assert found.table.method.tolist() == ["nearest", "bilinear", "bicubic", "lagrange"]
    zoom = {"order": 1, "mode": "nearest", "grid_mode": True}
    there = ndimage.zoom(PHOTO, 2.25, **zoom)
    back, row = ndimage.zoom(there, 1 / 2.25, **zoom), found.table.iloc[1]
    assert_allclose(found.layers[1].data, there, atol=1)
    assert row.rmse == pytest.approx(metrics.mean_squared_error(PHOTO, back) ** 0.5, rel=2e-3)
    assert row.psnr == pytest.approx(metrics.peak_signal_noise_ratio(PHOTO, back), abs=0.02)
    assert row.ssim == pytest.approx(metrics.structural_similarity(PHOTO, back), abs=2e-4)
    assert (found.table.rmse[0], found.table.psnr[0]) == (0, np.inf)


def test_pixels_that_touched_the_fill_do_not_count():
    def turned(image, angle):
        return ndimage.rotate(
            image, angle, reshape=False, order=1, mode="grid-constant", cval=np.nan
        )

    photo = PHOTO.astype(float)
    back = turned(turned(photo, 21), -21)
    recipe = gw.layers.rotate(Image(photo), 21, expand=False, fill=999).metadata["geowarp"]
    (row,) = gw.layers.compare(Image(photo), recipe, methods=["bilinear"]).table.itertuples()
    assert row.pixels == np.isfinite(back).sum() < photo.size
    assert row.rmse == pytest.approx(np.sqrt(np.nanmean((back - photo) ** 2)))


def test_of_a_lazy_stack_only_the_region_is_compared_and_it_lies_in_place():
    image = da.random.default_rng(0).random((3, 50_000, 50_000), chunks=(1, 2000, 2000))
    layer = Image(image, contrast_limits=(0, 1), scale=(4, 1, 1), visible=False)
    view = {"region": [(999.5, 1999.5), (1019.5, 2029.5)], "position": (8, 0, 0)}
    found = gw.layers.compare(layer, "rescale", 2, methods=["nearest"], **view)
    assert_array_equal(found.layers[0].data[0, ::2, ::2], image[2, 1000:1020, 2000:2030])
    assert_allclose(found.layers[0].translate, (8, 999.75, 1999.75))
    assert "Only a region 30 wide and 20 high" in found.note


def test_two_layers_are_compared_where_they_overlap_on_the_finer_grid():
    ramp = np.add.outer(np.arange(40.0), np.arange(40.0))
    coarse = Image(
        2 * ramp[:10, :10] + 23, scale=(2e3, 2e3), translate=(1e4, 1e4), units=("nm",) * 2
    )
    found = gw.layers.compare_two(Image(ramp, units=("um", "um")), coarse, "difference")
    (layer,) = found.layers
    assert layer.scale.tolist() == [1, 1]
    assert_allclose(layer.data[1:-2, 1:-2], 3)
    with pytest.raises(gw.GeowarpError, match="do not overlap"):
        gw.layers.compare_two(Image(ramp), Image(ramp, translate=(40, 0)))


def test_the_views_of_two_layers():
    limits = {"contrast_limits": (0, 255)}
    first, second = Image(PHOTO[:80], **limits), Image(255 - PHOTO[:80], **limits)
    (overlay,), (board,), blinks = (
        gw.layers.compare_two(first, second, view).layers
        for view in ("overlay", "checkerboard", "blink")
    )
    assert_array_equal(overlay.data, np.dstack([first.data, second.data, first.data]))
    squares = np.kron(np.indices((8, 8)).sum(axis=0) % 2, np.ones((10, 10)))
    assert_array_equal(board.data[..., 0], np.where(squares, second.data, first.data))
    assert_array_equal([layer.data[..., 1] for layer in blinks], [first.data, second.data])


def test_a_results_fill_is_not_part_of_the_overlap():
    pair = [(0, 0)], [(30, 20)], "translation"
    result = gw.layers.align(Image(PHOTO[30:, 20:]), Image(PHOTO), *pair)
    assert gw.layers.compare_two(Image(PHOTO), result).table.rmse[0] == 0


def test_all_methods_are_judged_on_the_same_pixels():
    narrow, wide, both = (
        gw.layers.compare(Image(PHOTO), "rotate", 21, methods=methods).table.pixels.tolist()
        for methods in (["bilinear"], ["lanczos3"], ["bilinear", "lanczos3"])
    )
    assert narrow > wide
    assert both == wide * 2


def test_the_leading_figure_is_the_error_in_restoring_a_half_size_copy():
    photo = PHOTO.astype(float)
    table = gw.layers.compare(Image(photo), "rescale", 2).table.set_index("method")
    half = photo.reshape(48, 2, 40, 2).mean(axis=(1, 3))
    for method, order in ("nearest", 0), ("bilinear", 1):
        restored = ndimage.zoom(half, 2, order=order, mode="nearest", grid_mode=True)
        assert table.restored[method] == pytest.approx(np.sqrt(np.mean((restored - photo) ** 2)))
    assert table.columns[0] == "restored"
    assert table.restored["nearest"] > table.restored["lagrange"] > table.rmse["nearest"] == 0


def test_a_thin_plate_through_a_turns_pairs_is_judged_as_that_turn():
    layer, src = Image(PHOTO.astype(float)), [(0, 0), (0, 80), (96, 0), (96, 80), (30, 50)]
    turn = gw.Transform.rotation(10, (48, 40))
    plate = gw.estimate(src, turn(src), "thin-plate", smoothing=0).transform
    straight, bent = (
        gw.layers.compare(layer, "warp", move, methods=["bilinear"]).table for move in (turn, plate)
    )
    assert bent.rmse[0] == pytest.approx(straight.rmse[0], rel=0.01)
    assert gw.layers.compare(layer, "warp", plate, region=[(9, 9), (40, 40)]).table.pixels[0] > 400


@pytest.mark.parametrize(("axes", "shown"), [((0, 1, 2), (1, 2)), ((2, 0, 1), (0, 2))])
def test_a_volumes_fill_is_left_out_and_its_methods_are_refused(axes, shown):
    flat = Image(np.full((24, 30, 36), 100.0), scale=(2, 1, 1))
    tilt = gw.Transform.translation_3d(15, 0, 0) @ gw.Transform.rotation_3d(0, 8, 12)
    tilted = gw.layers.warp(flat, tilt, axes=axes)
    (row,) = gw.layers.compare_two(flat, tilted, axes=shown).table.itertuples()
    middle = tilted.data[11] if shown == (1, 2) else tilted.data[:, 14]
    assert row.rmse < 0.1
    assert 0.5 * (middle > 99.9).sum() < row.pixels < (middle > 99.9).sum() < middle.size
    with pytest.raises(gw.GeowarpError, match="plane by plane"):
        gw.layers.compare(flat, tilted.metadata["geowarp"])
    with pytest.raises(gw.GeowarpError, match="one slice"):
        gw.layers.compare_two(flat, tilted, axes=axes)
