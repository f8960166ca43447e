"""Tiled TIFFs are read by windows, and written with their pyramid from chunks in any order."""

import pickle
import shutil
import subprocess
from pathlib import Path

import dask.array as da
import imagecodecs
import numpy as np
import PIL.Image
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis.extra.numpy import basic_indices
from napari.layers import Image, Labels
from numpy.testing import assert_array_equal
from skimage import data

import napari_geowarp as gw
from napari_geowarp.files.images import pyramid_writing
from napari_geowarp.files.images.reading import read_image
from napari_geowarp.files.images.tiff import tile_writing
from napari_geowarp.files.images.tiff.tile_reading import TiledArray

pytestmark = pytest.mark.usefixtures("geowarp")  # an empty working folder


def levels_in(path):
    with tifffile.TiffFile(path) as file:
        return [level.asarray() for level in file.series[0].levels]


def write_pyramid(path, pixels, kind=Image, **details):
    """Save as a layer of three levels. Only the first is taken from it."""
    axis = pixels.ndim - 2 - details.get("rgb", False)
    steps = [(*[slice(None)] * axis, *[slice(None, None, n)] * 2) for n in (1, 2, 4)]
    gw.layers.write(path, kind([pixels[step] for step in steps], multiscale=True, **details))


@pytest.mark.parametrize("shape", [(40, 50), (40, 50, 3), (2, 5, 40, 50), (2, 40, 50, 3)])
def test_any_window_of_a_tiled_tiff_is_read(rng, shape):
    pixels = rng.integers(0, 999, shape, np.uint16)
    tifffile.imwrite("in.tif", pixels, tile=(16, 32), compression="zlib", byteorder=">")
    array = read_image("in.tif").data
    assert isinstance(array, TiledArray)
    assert_array_equal(pickle.loads(pickle.dumps(array)), pixels)

    @settings(max_examples=40)
    @given(basic_indices(shape))
    def check(key):
        assert_array_equal(array[key], pixels[key], strict=True)

    check()


def test_a_tile_that_is_left_out_is_zeros():
    tiles = iter([np.ones((16, 16), np.uint8), None])
    tifffile.imwrite("in.tif", tiles, shape=(16, 32), dtype=np.uint8, tile=(16, 16))
    assert_array_equal(read_image("in.tif").data, tifffile.imread("in.tif"))


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.int16, np.float32])
@pytest.mark.parametrize("shape", [(257, 301), (257, 301, 3), (2, 130, 257)])
def test_each_level_is_the_block_mean_of_the_last(rng, monkeypatch, dtype, shape):
    pixels, is_rgb = rng.integers(0, 255, shape).astype(dtype), shape[-1] == 3
    write_pyramid("a.ome.tif", pixels, rgb=is_rgb)
    levels = levels_in("a.ome.tif")
    assert_array_equal(levels[0], pixels, strict=True)
    planes = [np.moveaxis(k, -1, 0) if is_rgb else k.reshape(-1, *k.shape[-2:]) for k in levels]
    for fine, coarse in (planes[:2], planes[1:]):
        even = np.pad(fine, [(0, 0), *((0, n % 2) for n in fine.shape[1:])], "edge")
        means = even.reshape(len(even), -1, 2, even.shape[2] // 2, 2).mean(axis=(2, 4))
        assert_array_equal(coarse, means if dtype == np.float32 else np.rint(means))
    # Odd chunks, which also split the colours, with no memory for incomplete tiles.
    monkeypatch.setattr(tile_writing, "_INCOMPLETE_BYTES", 0)
    write_pyramid("b.ome.tif", da.from_array(pixels, [min(n - 1, 100) for n in shape]), rgb=is_rgb)
    for level, same in zip(levels, levels_in("b.ome.tif"), strict=True):
        assert_array_equal(level, same)


@pytest.mark.parametrize("ids", [(0, 7, 900), (False, True)])
def test_a_masks_levels_hold_only_its_ids(rng, ids):
    mask = rng.choice(ids, (150, 261))
    write_pyramid("a.tif", mask, Labels)
    levels = levels_in("a.tif")
    assert_array_equal(levels[0], mask)
    assert [set(np.unique(level)) for level in levels] == [set(ids)] * 3


def test_transparent_pixels_give_no_colour_to_a_level():
    pixels = np.zeros((140, 140, 4), np.uint8)
    pixels[::2], pixels[1::2] = (200, 0, 0, 255), (0, 200, 0, 0)
    write_pyramid("a.tif", pixels, rgb=True)
    assert_array_equal(levels_in("a.tif")[2][..., :3], np.broadcast_to((200, 0, 0), (35, 35, 3)))


def test_a_slides_levels_are_pages_as_openslide_expects(rng):
    write_pyramid("a.tif", rng.integers(0, 255, (256, 300, 3), np.uint8), rgb=True)
    with tifffile.TiffFile("a.tif") as file:
        found = [(page.imagewidth, page.is_tiled, page.is_reduced) for page in file.pages]
    assert found == [(300, True, False), (150, True, True), (75, True, True)]


@pytest.mark.parametrize("dtype", [np.uint8, np.int64])
@pytest.mark.parametrize("shape", [(1, 2, 16, 18), (3, 5, 16, 18), (2, 2, 2, 18)])
def test_a_volumes_pyramid_is_one_series_in_a_plain_tiff(shape, dtype):
    write_pyramid("a.tif", np.ones(shape, dtype), axis_labels=tuple("czyx"))
    with tifffile.TiffFile("a.tif") as file:
        assert [series.levels[1].shape[-1] for series in file.series] == [9]
    assert gw.layers.read("a.tif")[0].axis_labels == tuple("czyx")


def test_a_slide_of_many_chunks_has_the_pixels_of_the_same_rotation_in_memory(geowarp, monkeypatch):
    pixels = np.tile(data.immunohistochemistry(), (2, 3, 1))[:900, :1300]
    pixels[:, 700:] = 200
    tifffile.imwrite("in.tif", pixels, tile=(128, 256))
    monkeypatch.setattr(pyramid_writing, "_CHUNKS_A_STRIP", 1)
    geowarp("rotate in.tif out.tif --angle 40 --fill 255,0,9 --compression zstd")
    expected = gw.rotate(pixels, 40, expand=True, fill=(255, 0, 9))
    assert_array_equal(tifffile.imread("out.tif"), expected)


def test_tiles_of_one_colour_each_keep_their_own():
    pixels = np.array([[0, 0, 7], [7, 9, 0]], np.uint8).repeat(128, 0).repeat(128, 1)[:200, :300]
    write_pyramid("a.tif", pixels)
    assert_array_equal(tifffile.imread("a.tif"), pixels)


@pytest.mark.parametrize("stage", ["_store", "tiles"])
def test_a_stopped_write_leaves_the_old_file_whole(geowarp, monkeypatch, stage):
    def stop(*arguments):
        raise KeyboardInterrupt

    tifffile.imwrite("in.tif", data.camera(), tile=(64, 64))
    Path("out.tif").write_bytes(b"old")
    monkeypatch.setattr(tile_writing.TiledPyramid, stage, stop)
    geowarp("rotate in.tif out.tif --angle 9 --overwrite", status=130)
    assert sorted(path.name for path in Path().iterdir()) == ["in.tif", "out.tif"]
    assert Path("out.tif").read_bytes() == b"old"


def jpeg_error(pixels, quality):
    """Return the mean error of Pillow's JPEG, which is what this quality costs."""
    photo = PIL.Image.fromarray(np.rint(pixels).astype(np.uint8))
    photo.save("a.jpg", quality=quality, subsampling="4:4:4" if quality >= 90 else "4:2:0")
    return np.abs(imagecodecs.imread("a.jpg").astype(float) - pixels).mean()


@pytest.mark.skipif(not shutil.which("vips"), reason="libvips is not installed")
@pytest.mark.parametrize("codec", ["none", "deflate", "zstd", "jpeg", "jpeg --quality 70"])
def test_libvips_and_openslide_read_a_slide(geowarp, codec):
    pixels = data.immunohistochemistry()[:300, :400]
    write_pyramid("in.tif", pixels, rgb=True)
    geowarp(f"rotate in.tif out.tif --angle 0 --compression {codec}")
    coarse = pixels.reshape(150, 2, 200, 2, 3).mean(axis=(1, 3))
    for reader, level, expected in (
        ("tiffload", "--page=0", pixels),
        ("tiffload", "--page=1", coarse),
        ("openslideload", "--level=0", pixels),
        ("openslideload", "--level=1", coarse),
    ):
        subprocess.run(["vips", reader, "out.tif", "a.png", level], check=True, capture_output=True)
        error = np.abs(imagecodecs.imread("a.png")[..., :3].astype(float) - expected).mean()
        assert error < 0.5 + (
            jpeg_error(expected, 70 if "70" in codec else 90) if "jpeg" in codec else 0
        )
