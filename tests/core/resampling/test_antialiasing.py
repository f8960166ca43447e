from functools import partial
from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

import napari_geowarp as gw
from napari_geowarp.core.resampling import warping
from napari_geowarp.core.resampling.antialiasing import antialiaser

SMOOTH = ["bilinear", "bicubic", "lagrange", "catmull-rom", "lanczos3", "spline3", "omoms5"]
CORNERS = [(0, 0), (0, 999), (999, 999), (999, 0)]
FIVEFOLD = gw.estimate(CORNERS, [(-5, 2), (3, 195), (200, 215), (205, -12)]).transform
INNER = np.s_[20:180, 20:180]


def grating(frequency, degrees, size=1000):
    rows, columns = np.indices((size, size))
    angle = np.radians(degrees)
    phase = 2 * np.pi * frequency * (rows * np.sin(angle) + columns * np.cos(angle))
    return 127.5 + 127.5 * np.cos(phase)


@pytest.mark.parametrize("frequency", [0.25, 0.3, 0.35, 0.4, 0.45])
@pytest.mark.parametrize("degrees", [0, 30, 90])
def test_fine_gratings_leave_no_moire(frequency, degrees):
    result = gw.warp(grating(frequency, degrees), FIVEFOLD, shape=(200, 200))
    assert np.sqrt(np.mean((result[INNER] - 127.5) ** 2)) < 3


def view(shrink):
    """Return a turn with some perspective, from the middle of 400² to that of 60²."""
    tilt = gw.Transform([[1, 0, 0], [0, 1, 0], [2e-4, -1e-4, 1]])
    centred = gw.Transform.rotation(17) @ tilt @ gw.Transform.translation(-200, -200)
    return gw.Transform.translation(30, 30) @ gw.Transform.scaling(1 / shrink) @ centred


@pytest.mark.parametrize("method", ["bilinear", "catmull-rom"])
@pytest.mark.parametrize(
    ("shrink", "frequency", "most"), [(2, 0.48, 6), (3, 0.35, 3), (3, 0.45, 3)]
)
def test_mild_shrinks_leave_no_moire_either(method, shrink, frequency, most):
    for degrees in 0, 30, 45:
        image = grating(frequency, degrees, 400)
        assert gw.warp(image, view(shrink), shape=(60, 60), method=method).std() < most


@pytest.mark.parametrize("method", ["catmull-rom", "lanczos3", "bicubic"])
@pytest.mark.parametrize("shrink", [1.5, 2, 3, 5])
def test_a_turned_photograph_is_filtered_as_a_resized_one(method, shrink):
    photo = data.camera()[:480, :480].astype(float)
    side = round(480 / shrink)
    turn = gw.Transform.rotation(90) @ gw.Transform.scaling(1 / shrink)
    turned = gw.warp(photo, turn, expand=True, method=method, edge="edge")
    expected = np.rot90(gw.resize(photo, (side, side), method=method))
    assert np.sqrt(np.mean((turned - expected) ** 2)) < 1.2


def test_contrast_falls_without_a_step_as_the_shrink_grows():
    # Stripes along the rows are constant in each row of the result, whose shrink goes from 1 to 5.
    phase = np.exp(2j * np.pi * 0.08 * np.indices((2100, 8))[0])
    road = gw.Transform([[1, 0, 0], [0, 1, 0], [6e-4, 0, 1]])
    contrast = np.abs(gw.warp(phase, road, shape=(900, 1), method="bicubic", edge="edge"))[8:, 0]
    shrink = (1 - 6e-4 * np.arange(8, 900)) ** -2
    least, most = (np.sinc(0.08 * shrink * factor) ** 4 for factor in (1.2, 1 / 1.2))
    assert ((least < contrast) & (contrast < most)).all()
    # Switching from one level to the next without mixing them would make steps of 0.11.
    assert np.abs(np.diff(contrast)).max() < 0.06


@pytest.mark.parametrize("tilt", [0, 5e-4, 4e-3])
def test_filtered_pixels_do_not_depend_on_the_tiles_or_the_canvas(rng, monkeypatch, tilt):
    image = rng.random((500, 500))
    matrix = gw.Transform([[0.5, 0.2, 0], [-0.1, 0.6, 30], [tilt, 0, 1]])
    whole = gw.warp(image, matrix, shape=(200, 200))
    monkeypatch.setattr(warping, "_TILE_SIDES", {1: 150})
    part = gw.warp(image, gw.Transform.translation(-40, -64) @ matrix, shape=(130, 110))
    assert_allclose(part, whole[40:170, 64:174], atol=1e-9)


@pytest.mark.parametrize("method", ["bilinear", "catmull-rom", "spline3"])
@pytest.mark.parametrize("edge", ["constant", "wrap"])
def test_blocks_give_what_single_cells_do_and_spread_nan_no_further(rng, monkeypatch, method, edge):
    image = rng.random((330, 330, 2))
    image[20::37, 20::41, 1] = np.nan
    # It shrinks from 1.0- to 1.5-fold.
    matrix = gw.Transform.rotation(9) @ gw.Transform([[1, 0, 9], [0, 1, 9], [6e-4, 2e-4, 1]])
    warp = partial(gw.warp, image, matrix, shape=(253, 250), method=method, edge=edge, axes=(0, 1))
    monkeypatch.setattr(antialiaser, "_BLOCK_BUDGET", 2**15)
    with mock.patch.object(antialiaser, "spread", wraps=antialiaser.spread) as in_blocks:
        quick = warp()
    assert in_blocks.call_count > 2
    monkeypatch.setattr(antialiaser, "_WIDEST_MIX", -1)
    assert_allclose(quick, warp(), atol=1e-9)


@pytest.mark.parametrize("squash", [1, 0.3])
def test_bilinear_never_overshoots(rng, squash):
    blocks = np.kron(rng.integers(0, 2, (40, 40)), np.ones((10, 10)))
    matrix = (
        view(1.7)
        @ gw.Transform.scaling(squash, 1, center=(200, 200))
        @ gw.Transform.rotation(30, (200, 200))
    )
    result = gw.warp(blocks, matrix, shape=(60, 60))
    assert_allclose([result.min(), result.max()], [0, 1], atol=1e-12)


def test_a_coarse_grating_keeps_its_contrast():
    image = grating(1 / 60, 20)
    assert gw.warp(image, FIVEFOLD, shape=(200, 200))[INNER].std() > 0.9 * image.std()


@pytest.mark.parametrize("method", ["bilinear", "catmull-rom", "spline3"])
@pytest.mark.parametrize("turn", [0, 90])
def test_squashing_one_axis_leaves_the_other_sharp(method, turn):
    image = grating(0.4, 0, 240) + grating(0.4, 90, 240)
    squash = gw.Transform.rotation(turn) @ gw.Transform.scaling(1 / 6, 1)
    result = np.rot90(gw.warp(image, squash, expand=True, method=method), -turn // 90)
    assert np.abs(result - grating(0.4, 0, 240)[:40] - 127.5)[5:-5, 5:-5].max() < 3


def test_a_diagonal_squash_smooths_only_along_the_diagonal():
    turn = gw.Transform.rotation(45, (200, 200))
    squash = turn @ gw.Transform.scaling(1 / 6, 1, center=(200, 200)) @ turn.inverse
    kept, lost = (gw.warp(grating(0.15, a, 400), squash)[190:210, 190:210] for a in (-45, 45))
    assert kept.std() > 0.85 * 90
    assert lost.std() < 0.1 * 90


@pytest.mark.parametrize("method", [*SMOOTH, "area"])
def test_a_checkerboard_warped_small_is_flat_grey(method):
    board = np.indices((400, 400)).sum(axis=0) % 2 * 255.0
    small = gw.warp(board, [[0.13, 0.01, 0], [0, 0.13, 0], [0, 1e-5, 1]], method=method)
    assert np.abs(small[10:45, 6:45] - 127.5).max() < 2.5


@pytest.mark.parametrize("method", SMOOTH)
def test_what_does_not_shrink_gets_the_plain_formula(rng, method):
    image = rng.random((300, 120))
    # Enlarges at the top of the result, and shrinks at its bottom.
    matrix = [[1.6, 0, 0.3], [0, 1.6, 0.2], [0.003, 0, 1]]
    filtered = gw.warp(image, matrix, method=method)
    plain = gw.warp(image, matrix, method=method, antialias=False)
    assert_allclose(filtered[:60], plain[:60], atol=1e-10)
    assert filtered[215:240, 10:80].std() < 0.8 * plain[215:240, 10:80].std()


@pytest.mark.parametrize("method", ["catmull-rom", "lanczos3", "area"])
def test_an_axis_aligned_warp_filters_as_a_resize_does(rng, method):
    image = rng.random((90, 80))
    shrink = [[1 / 3, 0, -1 / 3], [0, 1 / 2, -1 / 4]]
    warped = gw.warp(image, shrink, shape=(30, 40), method=method, edge="edge")
    assert_allclose(warped, gw.resize(image, (30, 40), method=method), atol=1e-10)


@pytest.mark.parametrize("edge", ["edge", "reflect", "symmetric", "wrap"])
def test_a_thousandfold_shrink_gives_local_means(rng, edge):
    image = rng.integers(0, 256, (3000, 3000), dtype=np.uint8)
    shrink = gw.Transform.rotation(10) @ gw.Transform.scaling(1e-3)
    result = gw.warp(image, shrink, shape=(2, 2) if edge == "edge" else (300, 300), edge=edge)
    assert np.abs(result - 127.5).max() < 2


@pytest.mark.parametrize("edge", ["reflect", "symmetric", "wrap"])
def test_reduced_copies_keep_a_repeated_image_in_place(edge):
    image = grating(1 / 150, 20, 203)
    padded = np.pad(image, (0, 1600), mode=edge)
    shrink = gw.Transform.scaling(1 / 16)
    result, expected = (gw.warp(i, shrink, shape=(100, 100), edge=edge) for i in (image, padded))
    assert np.abs(result - expected)[3:, 3:].max() < 4


def test_a_ramp_shows_no_seam_up_to_the_horizon():
    ramp = np.indices((4000, 600))[1].astype(float)
    road = gw.Transform([[1, 0, 0], [0.6, 1, 0], [0.002, 0, 1]])
    result = gw.warp(ramp, road, shape=(430, 600), fill=np.nan)
    expected = road.inverse(np.moveaxis(np.indices(result.shape), 0, -1))[..., 1]
    errors = np.abs(result - expected)
    assert np.isfinite(errors[5:420, 290:310]).all()
    assert np.nanmax(errors[:, 290:310]) < 0.2


def test_nearest_is_never_antialiased(rng):
    image = rng.random((50, 50))
    assert_array_equal(gw.rescale(image, 0.2, method="nearest"), image[2::5, 2::5])


@pytest.mark.parametrize("method", ["bilinear", "lanczos3", "spline3", "area"])
def test_alpha_leaves_no_dark_fringe(method):
    image = np.zeros((40, 40, 4), np.uint8)
    image[10:30, 10:30] = 250, 120, 30, 255
    for result in (
        gw.rotate(image, 17, method=method, alpha=True),
        gw.rescale(image, 0.37, method=method, alpha=True),
    ):
        visible = result[result[..., 3] > 0]
        assert (visible[:, 3] < 255).any()
        assert (visible[:, :3] == (250, 120, 30)).all()
