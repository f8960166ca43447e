import re

import imageio.v3 as iio
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from scipy import ndimage
from skimage import data

import napari_geowarp as gw
from napari_geowarp.cli.channels import channel_groups
from napari_geowarp.data.image import ImageData
from napari_geowarp.data.image_metadata import Channel, ImageMetadata
from napari_geowarp.recipes.recipe import Recipe

NUCLEI = data.immunohistochemistry()[:140, :150, 0]
MARKERS = data.camera()[:140, 200:350], data.coins()[:140, :150]
EMPTY = np.zeros_like(NUCLEI)


def write_cycle(path, planes, names=None):
    channels = {"Channel": {"Name": names}} if names else {}
    metadata = {"axes": "CYX", **channels}
    tifffile.imwrite(path, np.array(planes), photometric="minisblack", metadata=metadata)


@pytest.mark.parametrize(
    ("names", "flag", "said"),
    [
        (["CD3", "CD8", "DAPI"], "", "channel 2 (DAPI) of the moving image to channel 0 (DAPI)"),
        (None, "", "channel 2 of the moving image to channel 0 (DAPI)"),
        (None, "--channel 2 --channel dapi", "channel 2 of the moving image to channel 0 (DAPI)"),
    ],
    ids=["named alike", "best match", "given"],
)
def test_cycles_that_share_one_stain_are_matched_on_it(geowarp, names, flag, said):
    moving = np.array([MARKERS[0], EMPTY, NUCLEI])
    write_cycle("moving.ome.tif", np.rot90(moving, axes=(1, 2)), names)
    write_cycle("fixed.ome.tif", [NUCLEI, MARKERS[1], EMPTY], ["DAPI", "Ki67", "blank"])
    printed = geowarp(f"align moving.ome.tif fixed.ome.tif out.ome.tif --method nearest {flag}")
    assert said in printed.out
    assert_array_equal(tifffile.imread("out.ome.tif"), moving)


def image(letters, count=1, names=()):
    shape = [9 if letter in "YX" else count for letter in letters]
    return ImageData(
        np.zeros(shape), ImageMetadata.lettered(letters, channels=[*map(Channel, names)])
    )


CYCLE = image("CYX", 3, ["DAPI", "CD3", "1"])


@pytest.mark.parametrize(
    ("other", "chosen", "expected"),
    [
        (image("CYX", 2, ["Ki67", "Dapi"]), ["DAPI"], (0, 1)),
        (image("CYX", 2), ["0"], (0, 0)),
        (image("CYX", 2), ["1"], (2, 1)),  # a name outranks a number
        (image("CYX", 2), ["CD3,1"], (1, 1)),
        (image("YX"), ["CD3"], (1, 0)),
        (image("YXS", 3), ["CD3"], (1, 0)),
        (image("YXS", 3), ["CD3", "blue"], (1, 2)),
        (image("QYX", 20), ["0", "17"], (0, 17)),
    ],
)
def test_a_channel_is_given_by_name_or_number_for_both_or_each(other, chosen, expected):
    assert channel_groups(CYCLE, other, chosen)[1] == [[expected]]


def test_of_many_unnamed_channels_only_the_likely_pairs_are_compared():
    _, every, _ = channel_groups(image("CYX", 40), image("CYX", 40), [])[1]
    assert {(0, 17), (39, 5), (20, 20)} <= set(every)
    assert len(every) < 200


@pytest.mark.parametrize(
    ("flag", "complaint"),
    [
        ("--channel CD4", "no channel 'CD4'. It has 0 DAPI and 1 CD3"),
        ("--channel 2", "no channel '2'"),
        ("--channel 0,1,1", "one for each"),
        ("", "with --channel"),
    ],
)
def test_a_missing_or_empty_channel_is_refused(geowarp, flag, complaint):
    write_cycle("in.ome.tif", [EMPTY, EMPTY], ["DAPI", "CD3"])
    assert complaint in geowarp(f"align in.ome.tif in.ome.tif out.tif {flag}", status=1).err


@pytest.mark.parametrize("model", ["rigid", "thin-plate"])
def test_the_printed_error_is_near_the_true_one(geowarp, model):
    def deform(points):
        return points + 3 * np.sin(points[..., ::-1] / 9 + 1) * [1, 0.5] / 2

    photo = data.immunohistochemistry()[:200, :200, 0]
    places = np.moveaxis(deform(np.moveaxis(np.indices(photo.shape), 0, -1)), -1, 0)
    iio.imwrite("moving.png", ndimage.map_coordinates(photo, places, mode="nearest"))
    iio.imwrite("fixed.png", np.uint8(255 * np.sin(np.pi * (photo / 255)) ** 2))
    printed = geowarp(f"align moving.png fixed.png out.png --model {model} --save found.json").out
    points = 20.0 + 7 * np.argwhere(np.ones((23, 23)))
    transform = Recipe.from_json(gw.read_recipe("found.json")).transform
    errors = np.hypot(*(transform(points) - deform(points)).T)
    stated = float(re.search(r"Median error ([\d.]+) px", printed)[1])
    assert 0.5 < stated / np.median(errors) < 2
    assert "does not cover" in printed
