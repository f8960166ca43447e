"""Files as other programs write or edit them, with our results checked by other readers."""

from pathlib import Path

import imagecodecs
import numpy as np
import ome_types
import PIL.Image
import pytest
import tifffile
import zarr
from napari.layers import Image, Labels
from numpy.testing import assert_allclose, assert_array_equal
from other_programs import ome_pixels

import napari_geowarp as gw

pytestmark = pytest.mark.usefixtures("geowarp")  # an empty working folder
GREY = np.arange(48, dtype=np.uint8).reshape(6, 8)
STACK = np.stack([GREY + n for n in range(5)])


def edit(path, old, new):
    text = tifffile.tiffcomment(path)
    assert old in text
    tifffile.tiffcomment(path, text.replace(old, new).encode())


@pytest.mark.parametrize("samples", [3, 4])
@pytest.mark.parametrize("details", [{}, {"metadata": None}, {"metadata": {"axes": "SYX"}}])
def test_planar_rgb_of_16_bits_becomes_an_rgb_png(geowarp, rng, samples, details):
    planes = rng.integers(1, 2**16, (samples, 6, 8), np.uint16)
    tifffile.imwrite("in.tif", planes, photometric="rgb", planarconfig="separate", **details)
    notes = geowarp("scale in.tif out.png --factor 1").err
    assert_array_equal(imagecodecs.imread("out.png"), np.moveaxis(planes, 0, 2))
    assert ("saved as RGB" in notes) == (not details)


@pytest.mark.parametrize("shape", [(64, 80), (64, 80, 3), (5, 64, 80), (2, 5, 64, 80)])
def test_a_multiscale_layer_is_a_pyramid_in_a_plain_tiff(rng, shape):
    data, is_rgb = rng.integers(0, 255, shape, np.uint8), shape[-1] == 3
    half = data[::2, ::2] if is_rgb else data[..., ::2, ::2]
    gw.layers.write("a.tif", Image([data, half], rgb=is_rgb))
    with tifffile.TiffFile("a.tif") as file:
        (series,) = file.series
        assert [level.shape for level in series.levels] == [shape, half.shape]
        assert_array_equal(series.asarray(), data)
    assert_array_equal(gw.layers.read("a.tif")[0].data[0], data)


@pytest.mark.parametrize(
    ("lines", "step"),
    [("slices=5\nunit=micron", 1), ("unit=micron", 1), ("slices=5\nunit=um\nzunit=mm", 1000)],
)
def test_imagej_leaves_out_a_spacing_of_one(geowarp, lines, step):
    details = {"description": f"ImageJ=1.54f\nimages=5\n{lines}\n", "metadata": None}
    tifffile.imwrite("in.tif", STACK, resolution=(4, 4), resolutionunit="none", **details)
    geowarp("rotate in.tif out.ome.tif --angle 0")
    assert ome_pixels("out.ome.tif").physical_size_z_quantity.m_as("um") == pytest.approx(step)


def test_an_imagej_stack_gets_no_spacing_that_it_did_not_have(geowarp):
    tifffile.imwrite("in.tif", STACK, imagej=True, metadata={"axes": "ZYX"})
    geowarp("rotate in.tif out.tif --angle 0 --pixel-size 0.5um")
    with tifffile.TiffFile("out.tif") as file:
        assert (file.imagej_metadata["unit"], file.imagej_metadata["zunit"]) == ("um", "pixel")


def test_imagejs_origin_stays_on_its_spot(geowarp):
    details = {"unit": "um", "xorigin": 10, "yorigin": -2}
    tifffile.imwrite("in.tif", GREY, imagej=True, resolution=(2, 2), metadata=details)
    assert gw.layers.read("in.tif")[0].data_to_world((0, 10)) == (1, 0)
    geowarp("scale in.tif out.tif --factor 2")
    with tifffile.TiffFile("out.tif") as file:  # the centre of column 10 is now at 20.5
        assert (file.imagej_metadata["xorigin"], file.imagej_metadata["yorigin"]) == (20.5, -3.5)


def write_calibrated(stored, dtype, function):
    text = f"ImageJ=1.54f\n{function}\nvunit=Gray Value\nmin=0\nmax={stored}\n"
    tifffile.imwrite("in.tif", np.full((6, 8), stored, dtype), description=text, metadata=None)


@pytest.mark.parametrize(("stored", "dtype"), [(32808, np.uint16), (40, np.int16)])
def test_imagejs_signed_16_bits_keep_their_values_through_a_layer(stored, dtype):
    write_calibrated(stored, dtype, "cf=0\nc0=-32768.0\nc1=1.0")
    gw.layers.write("out.tif", gw.layers.rotate(gw.layers.read("in.tif")[0], 90))
    assert_array_equal(tifffile.imread("out.tif"), np.full((8, 6), 40, np.int16), strict=True)


@pytest.mark.parametrize(
    ("function", "value", "words"),
    [
        ("cf=0\nc0=-1024\nc1=0.5", -1019, "converted"),
        ("cf=0\nc0=-1024\nc1=1\nzeroclip=true", 0, "converted"),
        ("cf=1\nc0=1\nc1=2\nc2=3", 321, "converted"),
        ("cf=5\nc0=2\nc1=3", 2000, "converted"),
        ("cf=21", np.log10(25.5), "converted"),
        ("cf=8\nc0=1", 10, "raw"),
    ],
)
def test_imagejs_calibration_function_is_applied_or_named(function, value, words):
    write_calibrated(10, np.uint8, function)
    with pytest.warns(UserWarning, match=words):
        assert_allclose(gw.layers.read("in.tif")[0].data, value, rtol=1e-6)


@pytest.mark.parametrize("limit", ["", "10"])
def test_linked_ome_tiffs_each_give_their_own_pixels(geowarp, monkeypatch, limit):
    uuid = "urn:uuid:0000000{}-0000-0000-0000-000000000000".format
    images = "".join(
        f'<Image ID="Image:{n}"><Pixels ID="Pixels:{n}" DimensionOrder="XYCZT" Type="uint8" '
        'SizeX="8" SizeY="6" SizeC="1" SizeZ="1" SizeT="1"><TiffData IFD="0" PlaneCount="1">'
        f'<UUID FileName="{n}.ome.tif">{uuid(n)}</UUID></TiffData></Pixels></Image>'
        for n in range(3)
    )
    for n in range(3):
        head = f'<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="{uuid(n)}">'
        details = {"description": f'<?xml version="1.0"?>{head}{images}</OME>', "metadata": None}
        tifffile.imwrite(f"{n}.ome.tif", np.full_like(GREY, 10 + n), ome=False, **details)
    monkeypatch.setenv("GEOWARP_MAX_BYTES", limit)
    assert [int(k.data[0, 0]) for k in gw.layers.read("2.ome.tif")] == [10, 11, 12]
    assert "Only number 2 of its 3" in geowarp("rotate 2.ome.tif out.tif --angle 90").err
    assert_array_equal(tifffile.imread("out.tif"), 12)


@pytest.mark.parametrize("details", [{"PhysicalSizeZ": 2}, {}])
def test_planes_whose_positions_descend(geowarp, details):
    positions = [106, 104, 102, 100, 98]
    planes = {"PositionZ": positions, "PositionZUnit": ["µm"] * 5}
    tifffile.imwrite("in.ome.tif", STACK, metadata={"axes": "ZYX", "Plane": planes, **details})
    (layer,) = gw.layers.read("in.ome.tif")
    assert [layer.data_to_world((z, 0, 0))[0] for z in range(5)] == positions
    assert not geowarp("rotate in.ome.tif out.ome.tif --angle 90").err
    pixels = ome_pixels("out.ome.tif")
    assert (pixels.physical_size_z, [p.position_z for p in pixels.planes]) == (2, positions)
    assert_array_equal(tifffile.imread("out.ome.tif"), np.rot90(STACK, axes=(1, 2)))


@pytest.mark.parametrize(
    ("times", "step"),
    [([0, 250, 500, 750, 1000], 250), ([3, 252, 505, 751, 1003], 250), ([0, 9, 20, 80, 99], None)],
)
def test_even_plane_times_give_a_time_step(geowarp, times, step):
    planes = {"DeltaT": times, "DeltaTUnit": ["ms"] * 5}
    tifffile.imwrite("in.ome.tif", STACK, metadata={"axes": "TYX", "Plane": planes})
    (layer,) = gw.layers.read("in.ome.tif")
    assert (layer.scale[0], layer.units[0]) == ((step, "millisecond") if step else (1, "pixel"))
    geowarp("rotate in.ome.tif out.ome.tif --angle 90")
    assert ome_pixels("out.ome.tif").time_increment == step


@pytest.mark.parametrize("axes", ["THYX", "HYX", "ZACEYX", "TZCHYX"])
@pytest.mark.parametrize("output", ["out.ome.tif", "out.tif", "layer.ome.tif"])
def test_an_axis_that_ome_folds_into_another_stays(geowarp, rng, axes, output):
    data = rng.integers(0, 99, (*(2, 5, 2, 6)[: len(axes) - 2], 6, 8), np.uint8)
    tifffile.imwrite("in.ome.tif", data, metadata={"axes": axes})
    if output.startswith("layer"):
        gw.layers.write(output, gw.layers.rotate(gw.layers.read("in.ome.tif")[0], 90))
    else:
        assert not geowarp(f"rotate in.ome.tif {output} --angle 90").err
    with tifffile.TiffFile(output) as file:
        assert file.series[0].axes == axes
        assert_array_equal(file.asarray(), np.rot90(data, axes=(-2, -1)))
    assert ome_pixels(output).size_x == 6


def test_an_image_that_a_user_named_label_is_read():
    with tifffile.TiffWriter("in.ome.tif") as file:
        for name in "cells", "label":
            file.write(GREY, metadata={"Name": name})
    assert [layer.name for layer in gw.layers.read("in.ome.tif")] == ["in cells", "in label"]


def test_a_qptiffs_channels_keep_their_names_and_colours(geowarp):
    with tifffile.TiffWriter("in.qptiff") as file:
        for name, colour in ("DAPI", "0,0,255"), ("Opal 570", "255,255,0"):
            tag = "PerkinElmer-QPI-ImageDescription"
            xml = '<?xml version="1.0" encoding="utf-16"?>'
            xml += f"<{tag}><Name>{name}</Name><Color>{colour}</Color></{tag}>"
            file.write(GREY, description=xml, software="PerkinElmer-QPI", metadata=None)
    geowarp("rotate in.qptiff out.ome.tif --angle 90")
    found = [(c.name, c.color.as_rgb_tuple()) for c in ome_pixels("out.ome.tif").channels]
    assert found == [("DAPI", (0, 0, 255)), ("Opal 570", (255, 255, 0))]


def test_five_axes_without_labels_are_t_c_z_y_x(rng):
    data = rng.integers(0, 99, (2, 3, 4, 5, 6), np.uint8)
    gw.layers.write("a.ome.tif", Image(data))
    with tifffile.TiffFile("a.ome.tif") as file:
        assert file.series[0].axes == "TCZYX"
        assert_array_equal(file.asarray(), data)


def test_white_stays_white_in_a_16_bit_png(geowarp):
    tifffile.imwrite("in.tif", np.zeros((6, 8), np.uint16), photometric="miniswhite")
    assert "inverted" in geowarp("rotate in.tif out.png --angle 90").err
    assert_array_equal(PIL.Image.open("out.png"), 65535)


def test_an_ome_tiffs_own_fields_outrank_the_private_metadata():
    gw.layers.write("a.ome.tif", Labels(GREY))
    edit("a.ome.tif", "<Pixels ", '<Pixels PhysicalSizeX="0.25" PhysicalSizeY="0.25" ')
    (layer,) = gw.layers.read("a.ome.tif")
    assert (type(layer), layer.scale.tolist()) == (Labels, [0.25, 0.25])
    assert layer.units == ("micrometer",) * 2
    gw.layers.write("b.ome.tif", Image(STACK, scale=(2, 1, 1), translate=(0, 0, 7), units="um"))
    edit("b.ome.tif", 'PhysicalSizeZ="2.0"', 'PhysicalSizeZ="2.01"')
    edit("b.ome.tif", 'PositionX="7.0"', 'PositionX="9"')
    (layer,) = gw.layers.read("b.ome.tif")
    assert (layer.scale.tolist(), layer.translate.tolist()) == ([2.01, 1, 1], [0, 0, 9])


def test_an_ome_zarrs_own_fields_outrank_the_private_metadata():
    gw.layers.write("a.ome.zarr", Image(GREY, translate=(3, 4)))
    group = zarr.open_group("a.ome.zarr")
    pyramids = group.attrs["multiscales"]
    scale, translation = pyramids[0]["datasets"][0]["coordinateTransformations"]
    scale["scale"], translation["translation"] = [1, 0.5], [0, 6]
    group.attrs["multiscales"] = pyramids
    (layer,) = gw.layers.read("a.ome.zarr")
    assert (layer.scale.tolist(), layer.translate.tolist()) == ([1, 0.5], [0, 6])


@pytest.mark.parametrize("name", ["a.png", "a.jpg"])
def test_a_photographs_own_fields_and_values_outrank_the_private_metadata(name):
    gw.layers.write(name, Image(GREY > 9 if "png" in name else GREY))
    with PIL.Image.open(name) as saved:
        PIL.Image.fromarray(GREY).save(name, exif=saved.getexif(), dpi=(254, 254))
    (layer,) = gw.layers.read(name)
    assert_allclose(layer.data, GREY, atol=4)
    assert (layer.scale[0] * layer.units[0]).m_as("mm") == pytest.approx(0.1)


@pytest.mark.parametrize("layout", [{"rowsperstrip": 6}, {"tile": (16, 16)}])
@pytest.mark.parametrize("compression", ["zlib", "lzw", "zstd", None])
def test_a_tiny_tiff_that_declares_a_huge_image_is_damaged(geowarp, layout, compression):
    tifffile.imwrite("in.tif", GREY, compression=compression, metadata=None, **layout)
    with tifffile.TiffFile("in.tif", mode="r+") as file:
        for name in "ImageWidth", "ImageLength", *["RowsPerStrip"] * ("tile" not in layout):
            file.pages[0].tags[name].overwrite(200_000, dtype="I")
    assert "damaged" in geowarp("rotate in.tif out.tif --angle 9", status=1).err


@pytest.mark.parametrize("name", ["in.png", "in.jp2", "in.ppm"])
@pytest.mark.parametrize("shape", [(20, 20), (20, 20, 3)])
def test_16_bits_count_as_two_bytes_against_the_limit(monkeypatch, name, shape):
    pixels = np.full(shape, 999, np.uint16)
    if "ppm" in name:
        Path(name).write_bytes(
            b"P%d 20 20 65535\n" % (3 + len(shape)) + pixels.byteswap().tobytes()
        )
    else:
        imagecodecs.imwrite(name, pixels)
    monkeypatch.setenv("GEOWARP_MAX_BYTES", str(pixels.nbytes))
    assert_array_equal(gw.layers.read(name)[0].data, pixels)
    monkeypatch.setenv("GEOWARP_MAX_BYTES", str(pixels.nbytes - 1))
    with pytest.raises(gw.GeowarpError, match="over the limit"):
        gw.layers.read(name)


@pytest.mark.parametrize("name", ["a.tif", "a.ome.tif", "a.png"])
def test_a_write_that_runs_out_of_room_names_the_cause(rng, name):
    resource = pytest.importorskip("resource")
    layer = Image(rng.integers(0, 255, (400, 400), np.uint8))
    gw.layers.write(name, Image(GREY))
    old, limits = Path(name).read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    try:
        with pytest.raises(gw.GeowarpError, match="File too large"):
            gw.layers.write(name, layer)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [path.read_bytes() for path in Path().iterdir()] == [old]


def test_a_name_with_a_line_break_is_saved_as_written():
    gw.layers.write("a.ome.tif", Image(GREY, name="left\nkidney\xa0\0"))
    assert ome_types.from_tiff("a.ome.tif").images[0].name == "left\nkidney\xa0"


def test_private_metadata_that_is_nested_too_deeply_is_ignored():
    tifffile.imwrite("in.tif", GREY, extratags=[(65270, "s", 0, "[" * 100_000)])
    assert_array_equal(gw.layers.read("in.tif")[0].data, GREY)


def test_the_step_of_an_unnamed_axis_is_in_a_plain_tiff():
    gw.layers.write("a.tif", Image(STACK, scale=(3, 1, 1), units="um"))
    assert ome_pixels("a.tif").physical_size_z == 3


@pytest.mark.filterwarnings("ignore:WebP has no grey")
@pytest.mark.parametrize("name", ["a.webp", "a.avif"])
def test_a_grey_layer_comes_back_grey_and_in_its_place(name):
    gw.layers.write(name, Image(GREY, translate=(3, 4)))
    (layer,) = gw.layers.read(name)
    assert layer.translate.tolist() == [3, 4]
    assert_allclose(layer.data, GREY, atol=3)


@pytest.mark.parametrize("name", ["a.ome.tif", "a.tif", "a.png", "a.zarr"])
def test_a_flip_that_other_programs_will_not_see_is_named(name):
    with pytest.warns(UserWarning, match="that Y runs backwards"):
        gw.layers.write(name, Image(GREY, scale=(-2, 2), units="um"))
    assert gw.layers.read(name)[0].scale.tolist() == [-2, 2]


def test_an_uncalibrated_stack_comes_back_rotated_and_in_its_place():
    layer = Image(STACK, translate=(1, 1, 2), rotate=20)
    with pytest.warns(UserWarning, match="regrid"):
        gw.layers.write("a.ome.tif", layer)
    (back,) = gw.layers.read("a.ome.tif")
    assert_allclose(back.data_to_world((2, 3, 4)), layer.data_to_world((2, 3, 4)))


@pytest.mark.parametrize("output", ["out.png", "out.tif"])
def test_white_stays_white_through_a_layer(output):
    tifffile.imwrite("in.tif", GREY, photometric="miniswhite")
    for source, quarters in ("in.tif", 1), (output, 2):
        gw.layers.write(output, gw.layers.rotate(gw.layers.read(source)[0], 90))
        with PIL.Image.open(output) as result:
            assert_array_equal(result.convert("L"), np.rot90(255 - GREY, quarters))


@pytest.mark.parametrize("way", ["command", "layer"])
def test_white_stays_white_by_way_of_an_ome_zarr(geowarp, way):
    tifffile.imwrite("in.tif", GREY, photometric="miniswhite")
    for source, output in ("in.tif", "a.ome.zarr"), ("a.ome.zarr", "out.png"):
        if way == "command":
            assert "inverted" not in geowarp(f"rotate {source} {output} --angle 90").err
        else:
            gw.layers.write(output, gw.layers.rotate(gw.layers.read(source)[0], 90))
    assert zarr.open_group("a.ome.zarr").attrs["omero"]["channels"][0]["inverted"] is True
    with PIL.Image.open("out.png") as result:
        assert_array_equal(result.convert("L"), np.rot90(255 - GREY, 2))


def test_names_with_a_line_break_are_saved_as_written_for_channels_and_in_zarr():
    layers = [Image(GREY, name=name) for name in ("left\nkidney", "a\r\n<b>")]
    names = [layer.name for layer in layers]
    for path in "a.ome.tif", "a.ome.zarr", "a.tif":
        gw.layers.write(path, layers)
        assert [layer.name for layer in gw.layers.read(path)] == names
    assert [channel.name for channel in ome_pixels("a.ome.tif").channels] == names
    assert [k["label"] for k in zarr.open_group("a.ome.zarr").attrs["omero"]["channels"]] == names
    gw.layers.write("b.ome.zarr", layers[0])
    assert zarr.open_group("b.ome.zarr").attrs["multiscales"][0]["name"] == names[0]


def test_standard_metadata_that_is_nested_too_deeply_is_damage():
    deep = f'{{"shape": [6, 8], "geowarp": {"[" * 100_000}{"]" * 100_000}}}'
    tifffile.imwrite("in.tif", GREY, metadata=None, description=deep)
    zarr.open_group("in.zarr", zarr_format=2)
    Path("in.zarr/.zattrs").write_text(deep)
    for path in "in.tif", "in.zarr":
        with pytest.raises(gw.GeowarpError, match="damaged"):
            gw.layers.read(path)
