from pathlib import Path

import cv2
import dask.array as da
import numpy as np
import pytest
import tifffile
import zarr
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageCms, ImageOps
from skimage import data

PHOTO = data.astronaut()[:40, 200:260]
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


@pytest.mark.parametrize("channels", [3, 4])
def test_a_deep_png_stays_deep_and_a_jpeg_says_what_it_loses(geowarp, rng, channels):
    pixels = rng.integers(0, 2**16, (9, 12, channels), dtype=np.uint16)
    cv2.imwrite("in.png", pixels)
    geowarp("rotate in.png out.png --angle 90")
    assert_array_equal(cv2.imread("out.png", cv2.IMREAD_UNCHANGED), np.rot90(pixels))
    notes = geowarp("rotate in.png out.jpg --angle 90").err
    assert ("16 bits are reduced to 8" in notes, "laid on white" in notes) == (True, channels == 4)


@pytest.mark.parametrize("name", ["in.png", "in.gif", "in.tif"])
def test_a_palette_is_expanded_with_its_transparency(geowarp, name):
    Image.fromarray(PHOTO).quantize(9).save(name, transparency=2)
    geowarp(f"rotate {name} out.png --angle 90")
    with Image.open(name) as source, Image.open("out.png") as result:
        assert_array_equal(result, np.rot90(source.convert("RGB" if "tif" in name else "RGBA")))


@pytest.mark.parametrize("source", ["in.png", "in.jpg", "in.tif"])
@pytest.mark.parametrize("output", ["out.png", "out.jpg", "out.tif"])
def test_the_profile_stays_and_the_resolution_follows(geowarp, source, output):
    Image.fromarray(PHOTO).save(source, icc_profile=PROFILE, dpi=(100, 100))
    geowarp(f"scale {source} {output} --factor 3")
    with Image.open(output) as result:
        assert result.info["icc_profile"] == PROFILE
        assert_allclose(np.array(result.info["dpi"], float), 300, rtol=1e-3)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_photographs_orientation_is_honoured_once(geowarp, orientation):
    exif = Image.Exif()
    exif.update({274: orientation, 271: "Maker", 256: 60})
    Image.fromarray(PHOTO).save("in.jpg", exif=exif)
    for name in "out.png", "out.jpg":
        geowarp(f"scale in.jpg {name} --factor 1")
    with Image.open("in.jpg") as source, Image.open("out.png") as png, Image.open("out.jpg") as jpg:
        assert_array_equal(png, ImageOps.exif_transpose(source))
        assert dict(jpg.getexif()) == {271: "Maker"}


def test_an_imagej_stack_keeps_its_axes_and_gets_its_new_pixel_size(geowarp, rng):
    stack = rng.integers(0, 4096, (2, 5, 3, 8, 4), dtype=np.uint16)
    details = {"axes": "TZCYX", "spacing": 2.5, "unit": "um", "finterval": 7}
    tifffile.imwrite("in.tif", stack, imagej=True, resolution=(2, 4), metadata=details)
    geowarp("scale in.tif big.tif --factor 2 --method nearest")
    geowarp("rotate big.tif out.tif --angle 90")
    with tifffile.TiffFile("out.tif") as file:
        assert_array_equal(file.asarray(), np.rot90(stack.repeat(2, 3).repeat(2, 4), axes=(3, 4)))
        assert (file.series[0].axes, file.pages[0].resolution) == ("TZCYX", (8, 4))
        assert (
            file.imagej_metadata.items() >= {"spacing": 2.5, "unit": "um", "finterval": 7}.items()
        )
    assert "Write a TIFF" in geowarp("scale in.tif out.png --factor 2", status=1).err


def test_an_ome_stack_keeps_its_axes_and_gets_its_new_pixel_size(geowarp, rng):
    details = {"axes": "CZYX", "PhysicalSizeX": 300, "PhysicalSizeY": 0.3, "PhysicalSizeZ": 2}
    details |= {
        "PhysicalSizeXUnit": "nm",
        "PhysicalSizeYUnit": "µm",
        "Channel": {"Name": ["a", "007"]},
    }
    stack = rng.random((2, 3, 8, 4), np.float32)
    tifffile.imwrite("in.ome.tif", stack, photometric="minisblack", metadata=details)
    geowarp("scale in.ome.tif out.tif --height 4 --width 8")
    with tifffile.TiffFile("out.tif") as file:
        pixels = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
        assert (file.series[0].axes, file.series[0].shape) == ("CZYX", (2, 3, 4, 8))
        assert 'Name="007"' in file.ome_metadata
    assert [pixels[f"PhysicalSize{key}"] for key in ("Y", "X", "Z", "YUnit")] == [600, 150, 2, "nm"]


@pytest.mark.parametrize("imagej", [False, True])
def test_another_stack_can_be_written_as_ome(geowarp, imagej):
    details = {"axes": "TZYX", "spacing": 3, "finterval": 7, "unit": "um"} if imagej else {}
    tifffile.imwrite("in.tif", np.ones((2, 5, 8, 8), np.uint8), imagej=imagej, metadata=details)
    geowarp("scale in.tif out.ome.tif --factor 2")
    with tifffile.TiffFile("out.ome.tif") as file:
        pixels = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
        assert (file.series[0].axes, file.series[0].shape) == ("TZYX", (2, 5, 16, 16))
    steps = [pixels.get(key) for key in ("PhysicalSizeZ", "TimeIncrement")]
    assert steps == ([3, 7] if imagej else [None, None])


def test_a_result_takes_its_references_pixel_size(geowarp):
    Image.fromarray(PHOTO).save("in.png", dpi=(72, 72))
    Image.fromarray(PHOTO).save("fixed.tif", dpi=(25_400, 25_400))
    geowarp("warp in.png out.tif --matrix 2,0,0,0,2,0 --reference fixed.tif")
    with Image.open("out.tif") as result:
        assert result.info["dpi"] == (25_400, 25_400)


@pytest.mark.parametrize("channels", [2, 4])
def test_opacity_survives_zarr(geowarp, rng, channels):
    pixels = rng.integers(1, 256, (9, 12, channels), dtype=np.uint8)
    Image.fromarray(pixels).save("in.png")
    geowarp("rotate in.png between.zarr --angle 90")
    geowarp("rotate between.zarr out.png --angle 90")
    with Image.open("out.png") as result:
        assert_array_equal(result, pixels[::-1, ::-1])


def test_a_zarr_name_is_not_taken_for_a_url(geowarp):
    Image.fromarray(PHOTO).save("in.png")
    geowarp("rotate in.png a::b.zarr --angle 90")
    geowarp("rotate a::b.zarr out.png --angle 90")
    with Image.open("out.png") as result:
        assert_array_equal(result, PHOTO[::-1, ::-1])


def test_a_fill_of_three_values_is_opaque(geowarp):
    Image.fromarray(PHOTO).convert("RGBA").save("in.png")
    geowarp("rotate in.png out.png --angle 45 --fill 255,255,0")
    with Image.open("out.png") as result:
        assert result.getpixel((0, 0)) == (255, 255, 0, 255)


def test_a_guess_at_the_axes_is_remarked_on_and_lab_is_not_taken_for_rgb(geowarp):
    tifffile.imwrite("five.tif", np.ones((30, 40, 5), np.uint8))
    assert "40 x 5, are taken" in geowarp("scale five.tif out.tif --factor 2").err
    tifffile.imwrite("lab.tif", PHOTO, photometric="cielab")
    assert "Write a TIFF" in geowarp("scale lab.tif out.png --factor 2", status=1).err


@pytest.mark.parametrize(
    ("pixels", "details"),
    [
        (np.moveaxis(PHOTO, 2, 0), {"photometric": "rgb", "planarconfig": "separate"}),
        (PHOTO[..., :2], {"photometric": "minisblack", "extrasamples": ["unassalpha"]}),
        (PHOTO.astype(np.float32), {"photometric": "minisblack"}),
        (PHOTO[..., 0] > 99, {"photometric": "minisblack"}),
        (PHOTO[..., 0].astype(">i2"), {"compression": "lzw", "byteorder": ">"}),
    ],
)
def test_other_tiffs(geowarp, pixels, details):
    tifffile.imwrite("in.tif", pixels, **details)
    geowarp("rotate in.tif out.tif --angle 90")
    expected = np.rot90(PHOTO if "planarconfig" in details else pixels)
    assert_array_equal(tifffile.imread("out.tif"), expected)


def test_a_truncated_stack_is_refused(geowarp):
    tifffile.imwrite("in.tif", np.ones((9, 20, 20), np.uint16), imagej=True)
    Path("in.tif").write_bytes(Path("in.tif").read_bytes()[:4000])
    assert "damaged" in geowarp("rotate in.tif out.tif --angle 9", status=1).err


def test_zarr_goes_chunk_by_chunk(geowarp, monkeypatch):
    da.from_array(PHOTO, 16).to_zarr("in.zarr")
    monkeypatch.setenv("GEOWARP_MAX_BYTES", "100")
    geowarp("rotate in.zarr out.zarr --angle 180")
    geowarp("rotate in.zarr out.zarr --angle 90 --overwrite")
    assert_array_equal(zarr.open("out.zarr"), np.rot90(PHOTO))
    assert sorted(path.name for path in Path().iterdir()) == ["in.zarr", "out.zarr"]
