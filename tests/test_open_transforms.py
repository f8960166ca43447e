"""A transform that the package has never heard of works wherever its own do."""

import dask.array as da
import numpy as np
import pytest
from napari.layers import Image, Labels, Points, Shapes
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import napari_geowarp as gw

SHAPE = 60, 80
PIXELS = np.moveaxis(np.indices(SHAPE, float), 0, -1)
TURN = gw.Transform.rotation(20, (30, 40))


class RadialDistortion:
    """Takes a radius r to r / sqrt(1 + k·r²). Its inverse is the same with −k."""

    def __init__(self, k, center=(30, 40)):
        self.k, self.center, self.ndim = k, np.array(center), len(center)

    def __call__(self, points):
        offsets = points - self.center
        return self.center + offsets / np.sqrt(1 + self.k * (offsets**2).sum(-1, keepdims=True))

    @property
    def inverse(self):
        return RadialDistortion(-self.k, self.center)


LENS = RadialDistortion(1e-4)


def scipy_warp(image, sources, order=1):
    return ndimage.map_coordinates(
        image, np.moveaxis(sources, -1, 0), order=order, mode="grid-constant"
    )


@pytest.mark.parametrize(
    ("transform", "back"),
    [
        (LENS, LENS.inverse),
        (TURN @ LENS, lambda p: LENS.inverse(TURN.inverse(p))),
        (LENS @ TURN, lambda p: TURN.inverse(LENS.inverse(p))),
    ],
)
def test_it_warps_images_and_masks_alone_or_with_a_matrix(rng, transform, back):
    image, mask = rng.random(SHAPE), rng.integers(1, 9, SHAPE, np.uint16)
    warped = gw.warp(image, transform, antialias=False)
    assert_allclose(warped, scipy_warp(image, back(PIXELS)), atol=1e-9)
    assert_array_equal(
        gw.warp(mask, transform, method="nearest"), scipy_warp(mask, back(PIXELS), 0)
    )


@pytest.mark.parametrize("method", ["bilinear", "area", "majority"])
def test_a_lazy_array_gets_the_same_pixels(rng, method):
    image = rng.integers(0, 255, SHAPE, np.uint8)
    lazy = gw.warp(da.from_array(image, chunks=17), LENS, method=method)
    assert isinstance(lazy, da.Array)
    assert_array_equal(lazy, gw.warp(image, LENS, method=method))


def test_it_moves_points_and_brings_them_back(rng):
    points, both = rng.uniform(0, 60, (9, 2)), TURN @ LENS @ TURN
    assert_allclose(both(points), TURN(LENS(TURN(points))))
    assert_allclose(both.inverse(both(points)), points)
    assert np.isnan((TURN @ LENS.inverse)([30, 200])).all()


def test_the_expanded_canvas_holds_the_whole_image():
    # The sides bulge, so their middles go farthest: 30.5 and 29.5 rows, 40.5 and 39.5 columns.
    extents = [sum(r / np.sqrt(1 + 1e-4 * r * r) for r in (n + 0.5, n - 0.5)) for n in (30, 40)]
    shape = tuple(np.ceil(extents))
    assert gw.expanded_canvas(SHAPE, LENS).shape == shape
    assert gw.warp(np.ones(SHAPE), LENS, expand=True).shape == shape
    with pytest.raises(gw.GeowarpError, match="where the transform is undefined"):
        gw.expanded_canvas(SHAPE, RadialDistortion(-1e-3))


@pytest.mark.parametrize("edge", ["constant", "edge"])
def test_pixels_without_a_source_are_fill(edge):
    warped = gw.warp(np.ones(SHAPE), RadialDistortion(1 / 25**2), edge=edge, fill=7)
    radii = np.linalg.norm(PIXELS - (30, 40), axis=-1)
    assert_array_equal(warped[radii > 25], 7)
    assert_allclose(warped[radii < 12], 1)


def test_it_is_antialiased_for_the_joint_scale():
    stripes = np.tile([0.0, 1.0], (240, 160))
    warped = gw.warp(stripes, LENS @ gw.Transform.scaling(0.27), shape=SHAPE)
    assert_allclose(warped[10:50, 15:65], 0.5, atol=0.03)


def test_it_warps_a_volume(rng):
    volume, lens = rng.random((9, 10, 11)), RadialDistortion(1e-3, (4, 5, 5))
    sources = lens.inverse(np.moveaxis(np.indices(volume.shape, float), 0, -1))
    assert_allclose(gw.warp(volume, lens, antialias=False), scipy_warp(volume, sources), atol=1e-9)
    with pytest.raises(gw.GeowarpError, match="cannot be combined"):
        TURN @ lens


def test_its_own_has_image_is_heeded():
    class LeftHalf(RadialDistortion):
        inverse = property(lambda self: self)

        def has_image(self, points):
            return points[..., 1] < 40

    assert_array_equal(gw.warp(np.ones(SHAPE), LeftHalf(0)), PIXELS[..., 1] < 40)


def test_a_wrong_answer_is_refused():
    class Transposed(RadialDistortion):
        def inverse(self, points):
            return points.T

    with pytest.raises(gw.GeowarpError, match="returned an array of shape"):
        gw.warp(np.ones(SHAPE), Transposed(0))


def test_it_warps_every_kind_of_layer_in_the_world(rng):
    mask, points = rng.integers(1, 9, SHAPE, np.uint16), rng.uniform(0, 60, (9, 2))
    for layer, order in (Image(mask.astype(float)), 1), (Labels(da.from_array(mask, 17)), 0):
        warped = gw.layers.warp(layer, LENS, antialias=False).data
        assert_allclose(
            warped, scipy_warp(np.asarray(layer.data), LENS.inverse(PIXELS), order), atol=1e-9
        )
    assert_allclose(gw.layers.warp(Points(points / 2, scale=(2, 2)), LENS).data, LENS(points) / 2)
    (curve,) = gw.layers.warp(Shapes([[(0, 0), (0, 80)]], shape_type="line"), LENS).data
    middles = LENS.inverse((curve[1:] + curve[:-1]) / 2)
    assert_allclose(middles[:, 0], 0, atol=0.06)


def test_its_recipe_says_that_it_cannot_be_saved(tmp_path):
    recipe = gw.layers.warp(Image(np.ones(SHAPE)), LENS).metadata["geowarp"]
    with pytest.raises(gw.GeowarpError, match="from outside GeoWarp"):
        gw.write_recipe(tmp_path / "lens.json", recipe)
