"""Measurements and IDs are resampled as they are stored, and how to show them travels along."""

from pathlib import Path

import imagecodecs
import numpy as np
import PIL.Image
import pillow_heif
import pytest
import tifffile
import zarr
from napari.layers import Image
from numpy.testing import assert_allclose, assert_array_equal

import napari_geowarp as gw

NO_DATA = 42113


def turned(stack):
    return np.rot90(stack, axes=(-2, -1))


def ramp(size, colour):
    return (np.outer(colour, np.linspace(0, 65535, size))).astype(np.uint16)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_a_bio_formats_palette_is_only_a_display_table(geowarp, rng, dtype):
    stack = rng.integers(0, 200, (2, 20, 30)).astype(dtype)
    tables = [ramp(np.iinfo(dtype).max + 1, colour) for colour in ((0, 1, 0), (1, 0, 1))]
    xml = tifffile.OmeXml()
    xml.addimage(dtype, stack.shape, (2, 1, 1, 20, 30, 1), axes="CYX")
    with tifffile.TiffWriter("in.ome.tif", ome=False) as file:
        for plane, table, text in zip(stack, tables, (xml.tostring(), None), strict=True):
            file.write(plane, colormap=table, description=text, metadata=None)
    assert not geowarp("rotate in.ome.tif out.ome.tif --angle 90").err
    with tifffile.TiffFile("out.ome.tif") as file:
        assert_array_equal(file.asarray(), turned(stack))
        assert_array_equal([page.aspage().colormap for page in file.pages], tables)
    assert [layer.colormap.name for layer in gw.layers.read("out.ome.tif")] == ["green", "magenta"]


@pytest.mark.parametrize("ending", ["tif", "png"])
def test_a_smooth_palette_in_a_plain_file_is_a_display_table_too(geowarp, ending):
    table = ramp(256, (0, 1, 0))
    tifffile.imwrite("in.tif", np.array([[10, 20]], np.uint8), colormap=table)
    geowarp(f"scale in.tif out.{ending} --height 1 --width 1 --method area")
    with PIL.Image.open(f"out.{ending}") as result:
        assert (result.getpixel((0, 0)), result.convert("RGB").getpixel((0, 0))) == (15, (0, 15, 0))


@pytest.mark.parametrize("details", [{}, {"metadata": {"axes": "CYX"}}])
@pytest.mark.filterwarnings("ignore:.*are stored as RGB:DeprecationWarning")
def test_four_planes_that_tifffile_calls_rgba_are_four_channels(geowarp, rng, details):
    stack = rng.integers(0, 999, (4, 20, 30), dtype=np.uint16)
    tifffile.imwrite("in.tif", stack, **details)
    notes = geowarp("scale in.tif out.tif --factor 0.5 --method area").err
    expected = stack.reshape(4, 10, 2, 15, 2).mean(axis=(2, 4))
    assert_allclose(tifffile.imread("out.tif"), expected, atol=0.5)
    assert ("taken as a channel" in notes) == (not details)


@pytest.mark.parametrize("ending", ["tif", "png"])
def test_a_mask_keeps_its_ids_when_zero_is_white(geowarp, ending):
    ids = np.array([[0, 1, 2]], np.uint8)
    tifffile.imwrite("in.tif", ids, photometric="miniswhite")
    gw.write_recipe("turn.json", gw.layers.rotate(Image(ids), 90).metadata["geowarp"])
    geowarp(f"apply turn.json in.tif out --labels --format {ending}")
    read = tifffile.imread if ending == "tif" else PIL.Image.open
    assert_array_equal(np.asarray(read(f"out/in.{ending}")), turned(ids))


def test_a_mask_of_two_bits_keeps_its_ids(geowarp):
    ids = np.array([[0, 1, 2, 3]], np.uint8)
    raw = bytearray(imagecodecs.png_encode(np.array([[0b00011011]], np.uint8)))
    raw[16:20], raw[24] = (4).to_bytes(4), 2
    raw[29:33] = imagecodecs.zlib_crc32(bytes(raw[12:29])).to_bytes(4)
    Path("in.png").write_bytes(raw)
    geowarp("rotate in.png out.tif --angle 90 --labels")
    assert_array_equal(tifffile.imread("out.tif"), turned(ids))


@pytest.mark.parametrize("ending", ["tif", "png", "jpg"])
def test_an_imagej_tiff_with_an_inverting_table_looks_as_it_did(geowarp, ending):
    details = {"photometric": "miniswhite", "description": "ImageJ=1.54f\n", "metadata": None}
    tifffile.imwrite("in.tif", np.full((8, 8), 40, np.uint8), **details)
    geowarp(f"rotate in.tif out.{ending} --angle 90")
    with PIL.Image.open(f"out.{ending}") as result:
        assert_array_equal(result.convert("L"), 215)
    assert ending != "tif" or (tifffile.imread("out.tif") == 40).all()


def test_imagejs_channels_keep_their_tables_ranges_and_names(geowarp):
    tables = [(ramp(256, colour) >> 8).astype(np.uint8) for colour in ((1, 0, 0), (0, 1, 1))]
    details = {"axes": "CYX", "LUTs": tables, "Ranges": (1.0, 9.0, 2.0, 8.0), "Labels": ["a", "b"]}
    tifffile.imwrite("in.tif", np.ones((2, 8, 8), np.uint16), imagej=True, metadata=details)
    assert not geowarp("rotate in.tif out.tif --angle 9").err
    with tifffile.TiffFile("out.tif") as file:
        for key in "LUTs", "Ranges", "Labels":
            assert_array_equal(file.imagej_metadata[key], details[key])
    geowarp("rotate in.tif out.ome.zarr --angle 9")
    channels = zarr.open("out.ome.zarr").attrs["omero"]["channels"]
    found = [(c["label"], c["color"], c["window"]["end"]) for c in channels]
    assert found == [("a", "FF0000", 9), ("b", "00FFFF", 8)]


@pytest.mark.parametrize("dtype", ["i1", "i2"])
def test_cielab_blends_through_zero(geowarp, dtype):
    lab = np.array([[(100, 2, -6), (100, -2, 2)]] * 2, dtype).view(dtype.replace("i", "u"))
    tifffile.imwrite("in.tif", lab, photometric="cielab")
    geowarp("scale in.tif out.tif --factor 0.5")
    with tifffile.TiffFile("out.tif") as file:
        assert file.asarray().view(dtype).ravel().tolist() == [100, 0, -2]
        assert file.pages[0].photometric == tifffile.PHOTOMETRIC.CIELAB


DEEP = np.full((40, 40, 3), 1000, np.uint16)


@pytest.mark.parametrize(
    ("name", "raw"),
    [
        ("in.ppm", b"P6 40 40 65535\n" + DEEP.astype(">u2").tobytes()),
        ("in.ppm", b"P3\n# twelve bits\n40 40\n4095\n" + b"1000 " * DEEP.size),
        ("in.pgm", b"P5 40 40 4095\n" + DEEP[..., 0].astype(">u2").tobytes()),
        ("in.jp2", imagecodecs.jpeg2k_encode(DEEP)),
        ("in.jp2", imagecodecs.jpeg2k_encode(DEEP[..., 0].copy(), bitspersample=12)),
    ],
    ids=["ppm", "plain ppm", "pgm", "jp2", "grey jp2"],
)
def test_deep_values_arrive_as_they_are(geowarp, name, raw):
    Path(name).write_bytes(raw)
    geowarp(f"scale {name} out.tif --factor 0.5")
    result = tifffile.imread("out.tif")
    assert (result.dtype, np.unique(result).tolist()) == (np.uint16, [1000])


def test_a_ten_bit_photograph_keeps_its_depth_and_its_brightness(geowarp):
    Path("in.avif").write_bytes(imagecodecs.avif_encode(DEEP, 100, bitspersample=10))
    geowarp("scale in.avif out.tif --factor 0.5")
    assert_array_equal(tifffile.imread("out.tif"), 1000 << 6)


@pytest.mark.parametrize("source", ["webp", "avif", "heic"])
def test_a_phones_photograph_goes_in_upright_and_out(geowarp, source):
    pixels = np.zeros((32, 48, 3), np.uint8)
    pixels[:16], exif = (200, 30, 30), PIL.Image.Exif()
    exif[274] = 6
    photo = PIL.Image.fromarray(pixels)
    (pillow_heif.from_pillow(photo) if source == "heic" else photo).save(
        f"in.{source}", exif=exif.tobytes()
    )
    geowarp(f"rotate in.{source} between.{source} --angle 90")
    geowarp(f"scale between.{source} out.png --factor 1")
    assert np.median(np.abs(imagecodecs.imread("out.png") - pixels.astype(int))) < 4


def test_heic_without_its_extra_names_it(geowarp, monkeypatch):
    pillow_heif.from_pillow(PIL.Image.new("RGB", (16, 16))).save("in.heic")
    monkeypatch.setitem(__import__("sys").modules, "pillow_heif", None)
    assert "napari-geowarp[heic]" in geowarp("scale in.heic out.png --factor 1", status=1).err


@pytest.mark.parametrize("dtype", [np.int16, np.float32])
@pytest.mark.parametrize("layout", [{}, {"tile": (16, 16)}])
@pytest.mark.parametrize(
    "line", ["scale --factor 0.5", "rotate --angle 30 --method lanczos3", "pixelate --width 3"]
)
def test_no_data_does_not_blend_into_data(geowarp, dtype, layout, line):
    heights = np.where(np.arange(32) < 9, -9999, 100).astype(dtype) * np.ones((32, 1), dtype)
    tifffile.imwrite("in.tif", heights, extratags=[(NO_DATA, "s", 0, "-9999")], **layout)
    geowarp(f"{line} in.tif out.tif")
    with tifffile.TiffFile("out.tif") as file:
        assert np.unique(file.asarray().round(2)).tolist() == [-9999, 100]
        assert file.pages[0].tags[NO_DATA].value == "-9999"


def test_no_data_is_left_out_of_a_curve_and_is_nan_in_a_layer(geowarp):
    heights = np.array([[-9999, 0, 40, 100]], np.int16)
    tifffile.imwrite("in.tif", heights, extratags=[(NO_DATA, "s", 0, "-9999")])
    assert "no-data value -9999" in geowarp("quantize in.tif out.ome.zarr --levels 2").err
    assert zarr.open("out.ome.zarr/0")[:].tolist() == [[-9999, 0, 0, 100]]
    assert_array_equal(gw.layers.read("in.tif")[0].data, [[np.nan, 0, 40, 100]])


@pytest.mark.parametrize("photometric", ["minisblack", "miniswhite"])
def test_a_fill_of_255_is_white_in_a_scan_of_one_bit(geowarp, photometric):
    tifffile.imwrite(
        "in.tif", np.full((9, 9), photometric == "miniswhite"), photometric=photometric
    )
    geowarp("rotate in.tif out.tif --angle 45 --fill 255")
    with PIL.Image.open("out.tif") as result:
        assert (result.mode, result.getpixel((0, 0)), result.getpixel((6, 6))) == ("1", 255, 0)


def test_a_set_of_files_that_lacks_one_is_refused_by_its_name(geowarp):
    planes = "".join(
        f'<TiffData FirstC="{c}" IFD="0" PlaneCount="1">'
        f'<UUID FileName="{c}.ome.tif">urn:uuid:0000000{c}-0000-0000-0000-000000000000'
        "</UUID></TiffData>"
        for c in range(2)
    )
    for c in range(2):
        xml = (
            '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" '
            f'UUID="urn:uuid:0000000{c}-0000-0000-0000-000000000000"><Image ID="Image:0">'
            '<Pixels ID="Pixels:0" DimensionOrder="XYCZT" Type="uint8" SizeX="6" SizeY="6" '
            f'SizeC="2" SizeZ="1" SizeT="1">{planes}</Pixels></Image></OME>'
        )
        tifffile.imwrite(
            f"{c}.ome.tif",
            np.full((6, 6), c + 1, np.uint8),
            description=xml,
            ome=False,
            metadata=None,
        )
    geowarp("rotate 0.ome.tif out.tif --angle 90")
    assert tifffile.imread("out.tif")[:, 0, 0].tolist() == [1, 2]
    Path("1.ome.tif").unlink()
    assert (
        "1.ome.tif, which is missing" in geowarp("rotate 0.ome.tif no.tif --angle 9", status=1).err
    )


def test_wide_integers_go_to_ome_if_they_fit(geowarp):
    tifffile.imwrite("in.tif", np.array([[-5, 7]], np.int64))
    assert "stored as int32" in geowarp("rotate in.tif out.ome.tif --angle 180").err
    assert tifffile.imread("out.ome.tif").ravel().tolist() == [7, -5]
    tifffile.imwrite("in.tif", np.array([[2**40, 7]], np.int64))
    assert "has no int64" in geowarp("rotate in.tif no.ome.tif --angle 180", status=1).err


def test_pages_that_were_appended_are_one_stack(geowarp, rng):
    stack = rng.integers(0, 99, (5, 6, 7), np.uint8)
    for page in stack:
        tifffile.imwrite("in.tif", page, append=True)
    assert not geowarp("rotate in.tif out.tif --angle 90").err
    assert_array_equal(tifffile.imread("out.tif"), turned(stack))


def test_one_of_several_series_is_chosen_by_number_or_name(geowarp):
    with tifffile.TiffWriter("in.ome.tif") as file:
        for value, name in enumerate(["left", "right"]):
            file.write(
                np.full((6, 7 + value), value, np.uint8),
                metadata={"Name": name, "PhysicalSizeX": value + 1, "PhysicalSizeY": value + 1},
            )
    assert (
        "--series chooses 0 (left) or 1 (right)" in geowarp("rotate in.ome.tif 0.tif --angle 0").err
    )
    for series in "1", "right":
        geowarp(f"rotate in.ome.tif out.tif --angle 0 --series {series} --overwrite")
        assert_array_equal(tifffile.imread("out.tif"), np.ones((6, 8)))
    assert "no series '2'" in geowarp("rotate in.ome.tif 2.tif --angle 0 --series 2", status=1).err
    assert [(k.name, k.scale[0]) for k in gw.layers.read("in.ome.tif")] == [
        ("in left", 1),
        ("in right", 2),
    ]


@pytest.mark.parametrize(
    ("text", "mark"),
    [
        ("-3.4028235e+38", np.finfo("f4").min),
        ("-3.40282346638529e+38", np.finfo("f4").min),
        ("3.4028235e+38", np.finfo("f4").max),
        ("-1.#INF", -np.inf),
        ("1.#QNAN", np.nan),
    ],
)
def test_a_no_data_value_is_known_however_it_is_spelled(geowarp, text, mark):
    heights = np.full((20, 20), 100, np.float32)
    heights[5:9, 5:9] = mark
    tifffile.imwrite("in.tif", heights, extratags=[(NO_DATA, "s", 0, text, True)])
    geowarp("scale in.tif out.tif --factor 0.5")
    assert_array_equal(np.unique(tifffile.imread("out.tif")), np.unique(heights))


@pytest.mark.parametrize("dtype", ["q", "Q"])
def test_ids_of_64_bits_go_from_tiff_to_zarr(geowarp, dtype):
    ids = (2**60 + np.arange(30).reshape(5, 6)).astype(dtype)
    tifffile.imwrite("in.tif", ids)
    geowarp("rotate in.tif out.zarr --angle 180 --labels")
    assert_array_equal(zarr.open("out.zarr")[:], ids[::-1, ::-1])


def test_grey_that_becomes_rgb_is_named(geowarp):
    PIL.Image.new("L", (4, 4)).save("in.png")
    assert "saved as RGB" in geowarp("scale in.png out.webp --factor 1").err


@pytest.mark.parametrize("tile", [None, (16, 16)])
def test_a_layer_has_the_colours_from_before_they_were_multiplied(tmp_path, tile):
    stored = np.array([[(100, 50, 0, 128), (0, 0, 0, 0), (9, 8, 7, 255)]], np.uint8)
    path = tmp_path / "in.tif"
    tifffile.imwrite(path, stored, photometric="rgb", extrasamples=["assocalpha"], tile=tile)
    with pytest.warns(UserWarning, match="undone"):
        (layer,) = gw.layers.read(path)
    assert_array_equal(layer.data, [[(199, 100, 0, 128), (0, 0, 0, 0), (9, 8, 7, 255)]])
