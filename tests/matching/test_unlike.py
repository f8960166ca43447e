import dask.array as da
import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import napari_geowarp as gw
from napari_geowarp.core.progress import Cancelled, Progress
from napari_geowarp.matching.greyscale import GreyImage
from napari_geowarp.matching.pairs.pair_search import find_pairs

PHOTO = gw.rescale(data.astronaut().mean(axis=2) / 255, 0.4)
# Dark and bright both become dark, so that brightness tells nothing.
STAIN = np.sin(np.pi * PHOTO) ** 2
SPOTS = 40.0 + 20 * np.argwhere(np.ones((7, 7)))


def miss(pairs, truth, model="projective"):
    return np.hypot(*(gw.estimate(*pairs, model).transform(SPOTS) - truth(SPOTS)).T).mean()


def test_another_stain_is_found_at_another_angle_and_scale():
    truth = gw.Transform.translation(50, 50) @ gw.Transform.scaling(1.6, center=(102, 102))
    truth = truth @ gw.Transform.rotation(143, (102, 102))
    pairs = gw.match(PHOTO, gw.warp(STAIN, truth, shape=(300, 300), fill=1))
    assert len(pairs[0]) == 36
    assert max(miss(pairs, truth), miss(pairs, truth, "affine")) < 1


def test_a_section_mounted_face_down_is_found_and_named():
    with pytest.warns(UserWarning, match="only with one of them mirrored"):
        pairs = gw.match(PHOTO, STAIN.T)
    assert miss(pairs, lambda points: points[:, ::-1]) < 0.5


def test_a_symmetric_specimen_is_left_unmirrored_with_a_note():
    half = slice(None), slice(40, 140)
    first, second = (np.hstack([p[half], p[half][:, ::-1]]) for p in (PHOTO, STAIN))
    with pytest.warns(UserWarning, match="as well mirrored"):
        assert miss(gw.match(first, second[9:]), gw.Transform.translation(-9, 0)) < 0.5


def test_a_thin_plate_follows_a_bend_and_serves_as_a_guess():
    def bend(points):
        return points + 5 * np.sin(points[..., ::-1] / 30)

    places = bend(np.moveaxis(np.indices(PHOTO.shape), 0, -1))
    bent = ndimage.map_coordinates(PHOTO, np.moveaxis(places, -1, 0), mode="nearest")
    rough = gw.estimate(SPOTS[::4], bend(SPOTS[::4]) + 2, "thin-plate").transform
    for guess in None, rough:
        pairs = gw.match(bent, STAIN, guess, bend=True)
        assert len(pairs[0]) > 100
        assert miss(pairs, bend, "thin-plate") < 0.8 < 2 < miss(pairs, bend, "affine")


def test_a_guess_settles_which_repeat_is_meant():
    first, second = (np.tile(p[30:80, 60:110], (4, 4)) for p in (PHOTO, STAIN))
    pairs = gw.match(first, second, gw.Transform.translation(47, 3))
    assert miss(pairs, gw.Transform.translation(50, 0)) < 0.5
    with pytest.raises(gw.GeowarpError, match=r"more than one|repeats"):
        gw.match(first, second)


class Level:
    """A slide's level that enlarges the windows that are read, and counts their pixels."""

    ndim, dtype, chunks = 2, np.dtype(float), (64, 64)

    def __init__(self, image, side):
        self.image, self.shape, self.pixels_read = image, (side, side), 0

    def __getitem__(self, window):
        places = (np.mgrid[window] + 0.5) * len(self.image) / self.shape[0] - 0.5
        self.pixels_read += places[0].size
        return ndimage.map_coordinates(self.image, places, order=1, mode="nearest")


def test_a_slide_is_matched_from_its_pyramid():
    side = 2**17
    slides = [[Level(p, side >> k) for k in range(7)] for p in (PHOTO, np.rot90(STAIN))]
    images = (GreyImage([*s, gw.resize(s[0].image, (1400, 1400))], "slide") for s in slides)
    src, dst, _ = find_pairs(*images)
    truth = np.column_stack([side - 1 - src[:, 1], src[:, 0]])
    assert np.median(np.hypot(*(dst - truth).T)) < side / 1000
    assert sum(level.pixels_read for slide in slides for level in slide) < 1e7


def test_the_search_of_a_slide_can_be_cancelled():
    def slide(image):
        def never():
            raise AssertionError("A level that is far too fine was read.")

        top = da.zeros((2**17, 2**17), chunks=2**13).map_blocks(lambda _: never(), meta=image)
        return GreyImage([top, gw.resize(image, (1500, 1500)), image], "slide")

    class Impatient(Progress):
        def report(self, fraction):
            self.cancelled = self.fraction > 0.2
            super().report(fraction)

    with pytest.raises(Cancelled), Impatient().watching():
        find_pairs(slide(PHOTO), slide(STAIN))


@pytest.mark.parametrize(
    ("moving", "reference"),
    [
        (np.s_[20:132, 60:172], np.s_[0:, 0:]),
        (np.s_[0:, 0:], np.s_[70:182, 30:142]),
        (np.s_[0:, 0:125], np.s_[0:, 80:]),
    ],
    ids=["crop of the moving image", "crop of the reference", "strip"],
)
def test_images_that_share_a_third_are_matched_all_over_that(moving, reference):
    points = np.moveaxis(np.indices(PHOTO.shape), 0, -1)
    shared = np.zeros(PHOTO.shape, int)
    for window in moving, reference:
        shared[window] += 1
    src, dst = (points[shared == 2] - points[window][0, 0] for window in (moving, reference))
    fit = gw.estimate(*gw.match(PHOTO[moving], STAIN[reference]))
    assert np.hypot(*(fit.transform(src) - dst).T).max() < 1.5


def test_a_guess_must_be_flat_and_bend_a_flag():
    with pytest.raises(gw.GeowarpError, match="not of a volume"):
        gw.match(PHOTO, STAIN, np.eye(4))
    with pytest.raises(gw.GeowarpError, match="bend"):
        gw.match(PHOTO, STAIN, bend="no")
