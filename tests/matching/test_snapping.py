import numpy as np
import pytest
import zarr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage import data, transform

import napari_geowarp as gw
from napari_geowarp.matching.corner_detection import nearest_corner
from napari_geowarp.matching.greyscale import GreyImage

TISSUE = data.immunohistochemistry()


@pytest.mark.parametrize(("zoom", "gain"), [(1, 0.5), (2, -3), (0.5, 1e-6)])
def test_clicks_three_pixels_off_snap_whatever_the_contrast(rng, zoom, gain):
    truth = gw.Transform.scaling(zoom) @ gw.Transform.rotation(15, (255, 255))
    inverse, shape = transform.ProjectiveTransform(truth.inverse.to_xy()), (int(512 * zoom),) * 2
    view = gain * (transform.warp(TISSUE[..., 1], inverse, output_shape=shape, order=3) + 0.3)
    src = rng.uniform(110, 400, (12, 2))
    snapped = gw.snap(TISSUE, view, src, truth(src) + rng.uniform(-3, 3, src.shape))
    assert np.median(np.hypot(*(snapped - truth(src)).T)) < 0.2


def test_clicks_snap_between_images_that_share_only_their_edges(rng):
    grey = ndimage.gaussian_filter(TISSUE[..., 1] / 255, 1)
    other = np.abs(grey - ndimage.gaussian_filter(grey, 6))[7:, 4:]
    src = rng.uniform(110, 400, (8, 2))
    snapped = gw.snap(grey, other, src, src - (7, 4) + rng.choice([-3, 3], src.shape))
    assert np.median(np.hypot(*(snapped - src + (7, 4)).T)) < 0.7


def test_patches_follow_a_bend_that_no_perspective_explains(rng):
    def bend(points):
        return points + 22 * np.sin(points[..., ::-1] / 55)

    places = bend(np.moveaxis(np.indices((400, 400)), 0, -1) + 40.0)
    bent = ndimage.map_coordinates(TISSUE[..., 1] / 255, np.moveaxis(places, -1, 0), order=3)
    src = 50.0 + 50 * np.argwhere(np.ones((7, 7)))
    truth = bend(src + 40)
    snapped = gw.snap(bent, TISSUE, src, truth + rng.uniform(-2, 2, src.shape))
    assert np.percentile(np.hypot(*(snapped - truth).T), 80) < 0.7


def test_a_flat_patch_a_lone_edge_a_weak_peak_and_the_void_stay(rng):
    rows, columns = np.indices((100, 100))
    images = [
        (np.ones((100, 100)),) * 2,
        (np.tanh(rows + 0.4 * columns - 70),) * 2,
        rng.random((2, 100, 100)),
        (np.full((100, 100), np.nan),) * 2,
        (np.ones((9, 9)),) * 2,
    ]
    for moving, reference in images:
        assert gw.snap(moving, reference, [(50, 50)], [(51.5, 48)]).tolist() == [[51.5, 48]]


def test_of_a_lazy_image_only_the_patch_is_read(rng):
    noise = zarr.zeros((10**5, 10**5), chunks=(200, 200))
    noise[49_900:50_100, 49_900:50_100] = rng.random((200, 200))
    clicks = np.array([(50_002.0, 49_998)])
    assert_allclose(gw.snap(noise, noise, [(5e4, 5e4)], clicks), [(5e4, 5e4)], atol=0.05)
    assert_array_equal(clicks, [(50_002, 49_998)])


@pytest.mark.parametrize("step", [1, 3])
def test_a_click_finds_the_corner_of_a_sheet_but_not_its_edge(step):
    sheet = np.zeros((200, 200))
    sheet[80:, 90:] = 1
    turn = gw.Transform.rotation(20, (100, 100))
    image, corner = GreyImage([gw.warp(sheet, turn)], "sheet"), turn([79.5, 89.5])
    assert_allclose(nearest_corner(image, np.add(corner, (4 * step, -3)), step), corner, atol=0.4)
    assert nearest_corner(image, turn([140, 90]), step) is None
