"""Each method against its formula, and against the library that has the same one."""

import itertools
import math

import cv2
import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy import ndimage
from skimage import data, transform

import napari_geowarp as gw
from napari_geowarp.core.geometry.horizon import clip_polygon, outline, polygon_area
from napari_geowarp.core.interpolation.kernels import KERNELS

FORMULAS = ["nearest", "bilinear", "bicubic", "lagrange", "catmull-rom", "lanczos3"]
EDGES = ["constant", "edge", "reflect", "symmetric", "wrap"]
SCIPY_MODES = ["grid-constant", "nearest", "mirror", "reflect", "grid-wrap"]
PERSPECTIVE = np.array([[0.9, 0.2, -1.3], [-0.15, 1.1, 2.4], [0.004, -0.006, 1]])


@pytest.fixture(params=["float64", "uint8"])
def image(request, rng):
    return (rng.random((11, 14)) * 255).astype(request.param)


def assert_matches(result, expected, image):
    assert result.dtype == image.dtype
    if image.dtype == np.uint8:
        assert np.abs(result - expected.clip(0, 255)).max() <= 0.502
    else:
        assert_allclose(result, expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("method", FORMULAS)
@pytest.mark.parametrize("align", ["center", "origin", "corners"])
@pytest.mark.parametrize("edge", EDGES)
def test_resize_follows_the_formula(image, method, align, edge):
    def source_of(row, column):
        return reference.aligned(row, 11, 19, align), reference.aligned(column, 14, 6, align)

    options = {"method": method, "edge": edge, "fill": 9}
    result = gw.resize(image, (19, 6), align=align, antialias=False, **options)
    assert_matches(result, reference.resample(image, (19, 6), source_of, **options), image)


@pytest.mark.parametrize("method", FORMULAS)
@pytest.mark.parametrize("edge", EDGES)
def test_warp_follows_the_formula(image, method, edge):
    options = {"method": method, "edge": edge, "fill": 9}
    result = gw.warp(image, PERSPECTIVE, shape=(17, 20), antialias=False, **options)
    expected = reference.resample(image, (17, 20), reference.through(PERSPECTIVE), **options)
    assert_matches(result, expected, image)


@pytest.mark.parametrize("method", FORMULAS)
def test_rotate_follows_the_formula(image, method):
    cos, sin = math.cos(math.radians(21)), math.sin(math.radians(21))

    def source_of(row, column):
        down, right = row - 5, column - 6.5
        return 5 + cos * down + sin * right, 6.5 - sin * down + cos * right

    result = gw.rotate(image, 21, expand=False, method=method)
    assert_matches(
        result, reference.resample(image, (11, 14), source_of, method, "constant"), image
    )


@pytest.mark.parametrize(
    ("method", "order", "prefilter"),
    [("bilinear", 1, False), ("bicubic", 3, False), ("spline3", 3, True)],
)
@pytest.mark.parametrize(("edge", "mode"), list(zip(EDGES, SCIPY_MODES, strict=True)))
def test_splines_match_scipy(rng, method, order, prefilter, edge, mode):
    image = rng.random((300, 280))
    matrix = np.array([[1, 0.05, -4], [-0.04, 1.02, 9], [1e-5, 2e-5, 1]])
    grid = np.moveaxis(np.indices(image.shape), 0, -1)
    points = transform.ProjectiveTransform(np.linalg.inv(matrix))(grid.reshape(-1, 2))
    scipy_options = {"order": order, "prefilter": prefilter, "mode": mode}
    expected = ndimage.map_coordinates(image, points.T, **scipy_options).reshape(image.shape)
    # SciPy pads these two modes by only 12 pixels before its prefilter.
    tolerance = 1e-6 if prefilter and edge in ("constant", "edge") else 1e-8
    assert_allclose(gw.warp(image, matrix, method=method, edge=edge), expected, atol=tolerance)
    zoomed = ndimage.zoom(image, (2, 2.5), grid_mode=True, **scipy_options)
    assert_allclose(gw.rescale(image, (2, 2.5), method=method, edge=edge), zoomed, atol=tolerance)


@pytest.mark.parametrize(
    ("method", "pillow"),
    [("bilinear", Image.BILINEAR), ("catmull-rom", Image.BICUBIC), ("lanczos3", Image.LANCZOS)],
)
@pytest.mark.parametrize("shape", [(170, 230), (31, 27)])
def test_resize_matches_pillow_inside_the_border(rng, method, pillow, shape):
    image = rng.random((100, 120), dtype=np.float32)
    expected = np.asarray(Image.fromarray(image).resize(shape[::-1], pillow))
    inner = np.s_[7:-7, 7:-7]
    assert_allclose(gw.resize(image, shape, method=method)[inner], expected[inner], atol=1e-5)


def test_catmull_rom_matches_scikit_image(rng):
    image = rng.random((60, 70))
    theirs = transform.AffineTransform(scale=1.3, rotation=0.05, translation=(-8, -9))
    expected = transform.warp(image, theirs.inverse, order=3, clip=False)
    assert_allclose(gw.warp(image, theirs, method="catmull-rom"), expected, atol=1e-8)


def test_lagrange_reproduces_a_cubic():
    def cubic(r, c):
        return 0.01 * r**3 - 0.02 * r * c**2 + r * c - 3 * c + 0.001 * r**3 * c**3

    result = gw.warp(cubic(*np.indices((20, 20))), [[1, 0, 0.3], [0, 1, -0.6]], method="lagrange")
    rows, columns = np.indices((20, 20))
    assert_allclose(result[3:-3, 3:-3], cubic(rows - 0.3, columns + 0.6)[3:-3, 3:-3], atol=1e-9)


def test_omoms5_survives_fifteen_turns_better_than_scipy_order_5():
    original = image = data.camera().astype(float)
    for _ in range(15):
        image = gw.rotate(image, 24, expand=False, method="omoms5")
    near = np.hypot(*(np.indices(image.shape) - 255.5)) <= 200
    assert 10 * np.log10(255**2 / np.mean((image - original)[near] ** 2)) > 35.6


def test_area_gives_block_means(rng):
    image = rng.random((120, 400))
    expected = image.reshape(40, 3, 4, 100).mean(axis=(1, 3))
    assert_allclose(gw.resize(image, (40, 4), method="area"), expected, atol=1e-12)


def test_area_matches_opencv(rng):
    image = rng.random((97, 83))
    expected = cv2.resize(image, (31, 40), interpolation=cv2.INTER_AREA)
    assert_allclose(gw.resize(image, (40, 31), method="area"), expected, atol=1e-6)


@pytest.mark.parametrize("zoom", [0.23, 1, 2.5])
def test_area_keeps_the_total_under_any_affine_map(rng, zoom):
    image = rng.random((30, 40))
    matrix = gw.Transform.rotation(33) @ gw.Transform.shear(0.3) @ gw.Transform.scaling(zoom)
    result = gw.warp(image, matrix, expand=True, method="area")
    assert result.sum() == pytest.approx(image.sum() * zoom**2, rel=1e-7)


@pytest.mark.parametrize("zoom", [0.2, 0.9, 3])
@pytest.mark.parametrize("tilt", [0, 0.002])
def test_area_and_majority_go_by_the_polygon_that_a_pixel_covers(rng, zoom, tilt):
    labels = rng.integers(0, 5, (60, 60), np.uint8) * 60
    labels[:30, :30] = 7
    placing = gw.Transform([[1, 0, 3], [0, 1, 3], [tilt, 0, 1]]) @ gw.Transform.rotation(20)
    matrix = placing @ gw.Transform.scaling(zoom, -zoom) @ gw.Transform.translation(-30, -30)
    means, bytes_, votes = (
        gw.warp(labels, matrix, shape=(6, 6), method=method, dtype=dtype)
        for method, dtype in (("area", float), ("area", None), ("majority", None))
    )
    for pixel in np.ndindex(6, 6):
        centre = matrix.inverse(pixel)
        polygon = centre + (outline((1, 1))) @ matrix.inverse.jacobians(pixel).T
        shares = np.zeros(256)
        near = (
            range(round(low), round(high) + 1)
            for low, high in zip(polygon.min(0), polygon.max(0), strict=True)
        )
        for r, c in itertools.product(*near):
            sides = np.array([(1, 0, 0.5 - r), (-1, 0, r + 0.5), (0, 1, 0.5 - c), (0, -1, c + 0.5)])
            shares[labels[r, c]] += polygon_area(clip_polygon(polygon, sides))
        assert means[pixel] == pytest.approx(shares @ np.arange(256) / shares.sum(), abs=1e-6)
        assert abs(bytes_[pixel] - means[pixel]) < 0.501
        assert shares[votes[pixel]] == pytest.approx(shares.max())


def test_majority_takes_the_commonest_id_of_each_block(rng):
    labels = rng.choice(np.array([0, 7, 2**63 + 1], np.uint64), (45, 60), p=[0.3, 0.3, 0.4])
    expected = np.zeros((9, 20), np.uint64)
    for row, column in np.ndindex(9, 20):
        block = labels[5 * row : 5 * row + 5, 3 * column : 3 * column + 3].ravel().tolist()
        expected[row, column] = max(block, key=lambda value: (block.count(value), value))
    assert_array_equal(gw.resize(labels, (9, 20), method="majority"), expected)


@pytest.mark.parametrize("kernel", [k for k in KERNELS.values() if k.degree], ids=lambda k: k.name)
def test_polynomial_taps_are_the_kernels_own_weights(kernel):
    d = np.linspace(0, 1, 33)
    expected = [kernel.at(d - m) for m in range(1 - kernel.radius, kernel.radius + 1)]
    assert_allclose(kernel.weights(d), expected, atol=1e-13)
