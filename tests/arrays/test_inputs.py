"""Arrays are taken for what they say they are."""

import re

import dask.array
import numpy as np
import PIL.Image
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import napari_geowarp as gw


def test_a_pillow_palette_blends_colours_and_not_indices():
    image = PIL.Image.fromarray(np.array([[0, 2]], np.uint8))
    image.putpalette([200, 0, 0, 0, 255, 0, 0, 0, 100])
    assert gw.resize(image, (1, 1), method="area").tolist() == [[[100, 0, 50]]]


@pytest.mark.parametrize("mode", ["LAB", "HSV"])
def test_pillow_modes_that_wrap_around_are_refused(mode):
    with pytest.raises(gw.GeowarpError, match=r"image\.convert\('RGB'\)"):
        gw.rescale(PIL.Image.new(mode, (4, 4)), 2)


MASKED = np.ma.masked_equal([[1, 2], [3, 4]], 4)


@pytest.mark.parametrize(
    "image",
    [
        MASKED,
        dask.array.from_array(MASKED),
        dask.array.ma.masked_equal(dask.array.from_array(MASKED.data), 4),
        xr.Dataset({"depth": (("y", "x"), [[1, 2], [3, np.nan]])}),
    ],
)
def test_the_advice_in_a_refusal_works(image):
    with pytest.raises(gw.GeowarpError) as refusal:
        gw.rotate(image, 180)
    advice = re.search(r"(?:Pass (?!one)|such as )(.*)\.$", str(refusal.value))[1]
    mended = eval(advice, {"image": image, "np": np, "dask": dask})
    assert_array_equal(gw.rotate(mended, 180), [[np.nan, 3], [2, 1]])


def test_a_pillow_modes_opacity_weights_its_colours():
    image = PIL.Image.fromarray(np.array([[(200, 255), (0, 0)]], np.uint8))
    assert gw.resize(image, (1, 1), method="area").tolist() == [[[200, 128]]]


@pytest.mark.parametrize(
    ("dims", "shape"),
    [
        (("y", "x", "band"), (20, 30, 5)),
        (("lon", "time", "lat"), (20, 60, 3)),
        (("a", "b", "c"), (20, 30, 5)),
    ],
)
def test_xarrays_names_say_which_axes_are_the_plane(dims, shape):
    image = xr.DataArray(np.ones((40, 60, 5)), dims=dims)
    assert gw.rescale(image, 0.5).shape == shape
    assert gw.rescale(image, 0.5, axes=(1, 2)).shape == (40, 30, 3)


def test_opencvs_points_are_read():
    points = np.array([[(0, 0)], [(5, 5)]], np.float32)
    assert gw.estimate(points, points + 2, "translation").transform([0, 0]).tolist() == [2, 2]
