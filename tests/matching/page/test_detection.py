from functools import cache

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from page_scenes import empty_scene, scene, worst_corner
from PIL import Image, ImageDraw
from skimage import data

from napari_geowarp import GeowarpError
from napari_geowarp.matching.page import detection, find_corners, find_outlines

SHAPE = 360, 480
CORNERS = np.array([(22, 31), (16, 121), (99, 133), (104, 20)])


def drawn(*polygons, shape=(120, 160)):
    """Return bright polygons on a dark ground, drawn eight times as large and reduced."""
    image = Image.new("L", (8 * shape[1], 8 * shape[0]), 40)
    for corners in polygons:
        ImageDraw.Draw(image).polygon([tuple(8 * point[::-1] + 3.5) for point in corners], 220)
    return np.asarray(image.reduce(8))


@cache
def card():
    return drawn(CORNERS)


@pytest.mark.parametrize(
    "kind",
    [
        "pale desk",
        "tiles",
        "wood grain",
        "hard shadow",
        "clipboard",
        "table",
        "letterhead",
        "finger",
        "rounded card",
        "corner outside",
    ],
)
def test_a_made_page_is_found_within_a_pixel(kind):
    photo, corners = scene(kind, 1, SHAPE)
    assert worst_corner(find_corners(photo), corners) < 1


def test_a_folded_page_is_found_by_the_ends_of_its_edges():
    folded = np.array([(20, 40), (20, 130), (62, 134), (104, 130), (104, 40), (62, 44)]) * 2
    assert_allclose(find_corners(drawn(folded, shape=(240, 320))), folded[[0, 1, 3, 4]], atol=1)


def test_the_edges_are_fitted_at_full_resolution():
    photo = np.full((1500, 2000), 60, np.uint8)
    photo[203:1301, 407:1702] = 200
    expected = [(202.5, 406.5), (202.5, 1701.5), (1300.5, 1701.5), (1300.5, 406.5)]
    assert_allclose(find_corners(photo), expected, atol=0.2)


@pytest.mark.parametrize(
    "convert",
    [
        lambda a: a.astype(">u2") * 16 + 3000,
        lambda a: (a / 255).astype("float16"),
        lambda a: a * -1e-6,
        lambda a: np.where(a == 40, np.nan, a),
        lambda a: a > 130,
        lambda a: np.dstack([a, 260 - a.astype(int), np.full_like(a, 99)]),
        lambda a: Image.fromarray(a).convert("RGBA"),
        lambda a: Image.fromarray(a).convert("LA"),
        lambda a: xr.DataArray([a, a, a], dims=("c", "y", "x")),
    ],
)
def test_any_depth_or_colour_gives_the_corners_clockwise(convert):
    assert_allclose(find_corners(convert(card())), CORNERS, atol=0.7)


def test_a_huge_lazy_image_is_reduced_before_it_is_loaded(monkeypatch):
    monkeypatch.setattr(detection, "_MOST_PIXELS_LOADED", card().size)
    large = da.from_array(card().repeat(4, 0).repeat(4, 1), 256)
    assert_allclose(find_corners(large), 4 * CORNERS + 1.5, atol=1.5)
    assert_allclose(find_outlines([large, card()], 1)[0], 4 * CORNERS + 1.5, atol=1.5)


def test_a_second_page_is_offered_after_the_larger():
    large = np.array([(20, 12), (18, 80), (100, 84), (104, 10)])
    small = np.array([(30, 98), (32, 148), (98, 150), (96, 96)])
    assert_allclose(find_outlines([drawn(large, small)], 4), [large, small], atol=0.5)


def framed_table():
    page = np.full((300, 400), 230, np.uint8)
    page[90:212, 100:302], page[92:210, 102:300] = 20, 230
    return page


@pytest.mark.parametrize(
    "photo",
    [
        data.cat,
        data.moon,
        data.coins,
        data.checkerboard,
        data.brick,
        lambda: empty_scene("tiles", 0, SHAPE),
        framed_table,
        lambda: card()[:80],
        lambda: np.zeros((50, 50)),
        lambda: np.full((50, 50), np.nan),
        lambda: np.eye(1, 900),
    ],
)
def test_a_photograph_with_no_whole_page_is_refused(photo):
    with pytest.raises(GeowarpError, match="Pick the corners by hand"):
        find_corners(photo())


@pytest.mark.parametrize(
    "image", [np.ones((5, 40, 40)), np.ones(9), np.ones((0, 9)), np.ones((9, 9), complex)]
)
def test_what_is_not_one_plane_is_refused(image):
    with pytest.raises(GeowarpError, match="one grey or colour plane"):
        find_corners(image)
