"""The compression that is asked for is the one that other readers find, or it is refused."""

from pathlib import Path

import numpy as np
import PIL.Image
import pytest
import tifffile
import zarr
from numpy.testing import assert_array_equal
from other_programs import ome_pixels, ome_zarr_image
from skimage import data

from napari_geowarp import GeowarpError
from napari_geowarp.files.images.compression import Compression

PHOTO = data.astronaut()[:150, 100:300]
TAGS = {"none": 1, "lzw": 5, "jpeg": 7, "deflate": 8, "zstd": 50000}


def error_of(pixels, expected=PHOTO):
    return np.abs(np.asarray(pixels, float) - expected).mean()


@pytest.mark.parametrize("codec", TAGS)
@pytest.mark.parametrize("tile", [None, (64, 64)])
@pytest.mark.parametrize(("pixels", "output"), [(PHOTO, "a.ome.tif"), (PHOTO[..., 0], "a.tif")])
def test_a_tiff_has_the_codec_that_is_asked_for(geowarp, codec, tile, pixels, output):
    tifffile.imwrite("in.tif", pixels, tile=tile)
    assert not geowarp(f"rotate in.tif {output} --angle 0 --compression {codec}").err
    with tifffile.TiffFile(output) as file, PIL.Image.open(output) as by_libtiff:
        assert file.pages[0].compression == TAGS[codec]
        for result in file.asarray(), by_libtiff:
            assert error_of(result, pixels) <= (2.5 if codec == "jpeg" else 0)
    assert "ome" not in output or ome_pixels(output).size_c == 3


@pytest.mark.parametrize("codec", ["deflate", "jpeg"])
def test_an_imagej_stack_can_be_compressed(geowarp, codec):
    stack = np.moveaxis(PHOTO, 2, 0)
    tifffile.imwrite("in.tif", stack, imagej=True, metadata={"axes": "ZYX"})
    geowarp(f"rotate in.tif out.tif --angle 0 --compression {codec}")
    with tifffile.TiffFile("out.tif") as file:
        assert (file.imagej_metadata["slices"], file.pages[2].compression) == (3, TAGS[codec])
        assert error_of(file.asarray(), stack) < 2.5


@pytest.mark.parametrize("output", ["a.tif --compression jpeg", "a.jpg", "a.webp", "a.avif"])
def test_a_lower_quality_gives_a_smaller_file_and_a_larger_error(geowarp, output):
    tifffile.imwrite("in.tif", PHOTO, tile=(64, 64))
    found, name = [], output.split()[0]
    for quality in 30, 95:
        geowarp(f"rotate in.tif {output} --angle 0 --quality {quality} --overwrite")
        with PIL.Image.open(name) as result:
            found.append((Path(name).stat().st_size, error_of(result)))
    (small, rough), (large, fine) = found
    assert small < large / 2
    assert fine < rough < 8


@pytest.mark.parametrize(("codec", "name"), [("none", ""), ("deflate", "gzip"), ("zstd", "zstd")])
def test_a_zarr_store_has_the_codec_that_is_asked_for(geowarp, codec, name):
    tifffile.imwrite("in.tif", PHOTO[..., 0])
    for output in "a.zarr", "a.ome.zarr":
        geowarp(f"rotate in.tif {output} --angle 0 --compression {codec}")
    for array in zarr.open("a.zarr"), zarr.open("a.ome.zarr/0"):
        assert [name in repr(k).lower() for k in array.compressors] == [True] * bool(name)
        assert_array_equal(array, PHOTO[..., 0])
    assert_array_equal(ome_zarr_image("a.ome.zarr")[0][0], PHOTO[..., 0])


@pytest.mark.parametrize(
    ("pixels", "line", "words"),
    [
        (PHOTO[..., 0], "a.tif --compression jpeg --labels", "IDs of a mask"),
        (PHOTO.astype(np.uint16), "a.ome.tif --compression jpeg", "these are uint16"),
        (np.dstack([PHOTO, PHOTO[..., 0]]), "a.tif --compression jpeg", "without opacity"),
        (PHOTO, "a.ome.zarr --compression jpeg", "Choose none, deflate or zstd"),
        (PHOTO, "a.png --compression jpeg", "Choose none or deflate"),
        (PHOTO, "a.jpg --compression none", "Choose jpeg"),
        (PHOTO, "a.tif --quality 80", "Choose the compression jpeg"),
        (PHOTO, "a.png --quality 80", "has no quality"),
        (PHOTO, "a.tif --compression rar", "must be none, deflate"),
        (PHOTO, "a.jpg --quality 0", "from 1 to 100"),
    ],
)
def test_what_cannot_be_done_is_refused(geowarp, pixels, line, words):
    tifffile.imwrite("in.tif", pixels)
    assert words in geowarp(f"rotate in.tif {line} --angle 0", status=1).err
    assert [path.name for path in Path().iterdir()] == ["in.tif"]


@pytest.mark.parametrize("quality", [True, 0.9, "90", 101])
def test_a_quality_is_a_whole_percentage(quality):
    with pytest.raises(GeowarpError, match="from 1 to 100"):
        Compression("jpeg", quality)
