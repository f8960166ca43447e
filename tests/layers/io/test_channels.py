"""Several layers in one file, as other programs see it and as it opens again."""

import dask.array as da
import numpy as np
import ome_types
import pytest
import tifffile
import zarr
from independent_readers import contents_of
from napari.layers import Image, Labels, Points
from numpy.testing import assert_allclose, assert_array_equal
from ome_zarr.io import parse_url
from ome_zarr.reader import Reader
from ome_zarr_models import open_ome_zarr
from other_programs import ome_pixels

import napari_geowarp as gw

PIXELS = np.random.default_rng(0).integers(0, 250, (3, 2, 8, 9), dtype=np.uint16)
IDS = (PIXELS[0] // 100).astype(np.uint8)
PLACE = {"scale": (2, 0.5, 0.5), "translate": (0, 3, 4), "units": "um"}
NAMES, COLOURS = ["DAPI", "GFP 1.5", "µ"], [(0, 0, 255), (0, 255, 0), (255, 128, 0)]
LIMITS = [[0, 90], [5, 200], [10, 240]]


def channels(colormaps=("blue", "green", "#ff8000"), convert=np.asarray):
    looks = zip(PIXELS, NAMES, colormaps, LIMITS, strict=True)
    return [
        Image(convert(data), name=name, colormap=colormap, contrast_limits=limits, **PLACE)
        for data, name, colormap, limits in looks
    ]


def colours_of(layer):
    return layer.colormap.map(np.linspace(0, 1, 9))


@pytest.mark.parametrize("convert", [np.asarray, da.from_array])
@pytest.mark.parametrize("extension", ["ome.tif", "ome.zarr", "tif"])
def test_other_programs_see_the_channels(tmp_path, extension, convert):
    gw.layers.write(path := tmp_path / f"a.{extension}", channels(convert=convert))
    found = contents_of(path)
    assert_array_equal(np.moveaxis(found.pixels, found.letters.index("C"), 0), PIXELS)
    assert (found.steps["Z"], found.steps["X"]) == ((2e-6, True), (0.5e-6, True))
    if extension == "tif":
        with tifffile.TiffFile(path) as file:
            imagej = file.imagej_metadata
        assert (imagej["mode"], imagej["Labels"][:3]) == ("composite", NAMES)
        assert [tuple(table[:, -1]) for table in imagej["LUTs"]] == COLOURS
        assert_array_equal(imagej["Ranges"], np.ravel(LIMITS))
    else:
        assert (found.channel_names, found.channel_colours) == (NAMES, COLOURS)
    if extension == "ome.zarr":
        assert next(Reader(parse_url(path))()).metadata["contrast_limits"] == LIMITS


@pytest.mark.parametrize("colormaps", [("gray", "gray", "gray"), ("viridis", "gray_r", "#ff8000")])
@pytest.mark.parametrize("extension", ["ome.tif", "ome.zarr", "tif", "zarr"])
def test_channels_open_as_they_looked(tmp_path, extension, colormaps):
    layers = channels(colormaps)
    layers[1].gamma = 0.5
    gw.layers.write(path := tmp_path / f"a.{extension}", layers)
    for back, layer in zip(gw.layers.read(path), layers, strict=True):
        for name in "name", "data", "contrast_limits", "gamma", "scale", "translate", "axis_labels":
            assert_array_equal(getattr(back, name), getattr(layer, name))
        assert_allclose(colours_of(back), colours_of(layer), atol=0.01)
    assert back.blending == "additive"


@pytest.mark.parametrize("version", ["0.4", "0.5"])
def test_masks_go_into_an_ome_zarr(tmp_path, version):
    mask = Labels(IDS, name="a/b", colormap={None: "gray", 1: "red", 2: "blue"}, **PLACE)
    layers, path = (
        [mask, *channels(), Labels(IDS > 0, name="any", **PLACE)],
        tmp_path / "a.ome.zarr",
    )
    for _ in range(2):
        gw.layers.write(path, layers, ome_zarr_version=version, compression="zstd")
    assert open_ome_zarr(zarr.open_group(path, mode="r")).ome_zarr_version == version
    *_, first, second = Reader(parse_url(path))()
    assert_array_equal([first.data[0], second.data[0]], [[IDS], [IDS > 0]])
    *_, back, _ = gw.layers.read(path)
    assert_array_equal(back.data, IDS, strict=True)
    assert_array_equal([back.scale, back.translate], [mask.scale, mask.translate])
    assert_array_equal(back.get_color(2), (0, 0, 1, 1))
    with pytest.raises(gw.GeowarpError, match="would delete labels/any,"):
        gw.layers.write(path, layers[:-1])
    assert list(tmp_path.iterdir()) == [path]


def test_masks_and_points_go_beside_a_tiff_and_stay_exact(tmp_path):
    photo = Image(np.full((32, 32, 3), 90, np.uint8), rgb=True)
    layers = [Points([(1, 2)], name="spots"), Labels(np.eye(32, dtype="u1"), name="cells"), photo]
    gw.layers.write(tmp_path / "a.ome.tif", layers, compression="jpeg", quality=80)
    names = sorted(path.name for path in tmp_path.iterdir())
    assert names == ["a cells.ome.tif", "a spots.csv", "a.ome.tif"]
    assert_array_equal(tifffile.imread(tmp_path / names[0]), np.eye(32))
    with tifffile.TiffFile(tmp_path / "a.ome.tif") as file:
        assert file.pages.first.compression.name == "JPEG"


@pytest.mark.parametrize(
    ("name", "layers", "options", "words"),
    [
        ("a.ome.tif", lambda: [], {}, "no layers"),
        ("a.ome.tif", lambda: [*channels(), Image(PIXELS[0])], {}, "one grid"),
        ("a.ome.zarr", lambda: [*channels(), Image(PIXELS[0, 0], name="flat")], {}, "'flat'"),
        ("a.png", lambda: [Image(IDS[0]), Image(IDS[1])], {}, "TIFF or a zarr"),
        ("a.tif", lambda: [Image(IDS.astype("i8")), Image(IDS / 2)], {}, "no one type"),
        ("a.tif", channels, {"compression": "jpeg"}, "8"),
        ("a.tif", lambda: [Labels(IDS)], {"compression": "jpeg"}, "mask"),
        ("a.csv", lambda: [Points()], {"compression": "zstd"}, "cannot have"),
        ("a.ome.zarr", channels, {"ome_zarr_version": "0.6"}, "'0.4' or '0.5'"),
    ],
)
def test_what_is_refused_leaves_no_file(tmp_path, name, layers, options, words):
    with pytest.raises(gw.GeowarpError, match=words):
        gw.layers.write(tmp_path / name, layers(), **options)
    assert not list(tmp_path.iterdir())


def test_channels_of_different_types_keep_their_values(tmp_path):
    with pytest.warns(UserWarning, match="stored as int32"):
        gw.layers.write(tmp_path / "a.ome.tif", [Image(PIXELS[0]), Image(-IDS.astype("i1"))])
    assert_array_equal(tifffile.imread(tmp_path / "a.ome.tif"), [PIXELS[0], -IDS.astype(int)])


@pytest.mark.parametrize("count", [2, 3, 12])
@pytest.mark.parametrize("is_named", [True, False])
def test_channels_without_colours_get_distinct_ones(tmp_path, count, is_named):
    metadata = {"axes": "CYX"} | {
        "Channel": {"Name": list("abcdefghijkl"[:count])} if is_named else {}
    }
    pixels, path = np.zeros((count, 5, 6), "u2"), tmp_path / "a.ome.tif"
    tifffile.imwrite(path, pixels, photometric="minisblack", metadata=metadata)
    layers = gw.layers.read(path, split_channels=not is_named)
    assert len({colours_of(layer).tobytes() for layer in layers}) == count
    assert {layer.blending for layer in layers[1:]} == {"additive"}
    assert len(gw.layers.read(path)) == (count if is_named else 1)


@pytest.fixture
def acquired(tmp_path):
    metadata = {
        "axes": "CZYX",
        "AcquisitionDate": "2020-01-02T03:04:05",
        "Channel": {"Name": NAMES, "EmissionWavelength": [461, 509, 600]},
        "Plane": {"ExposureTime": [1, 2, 3, 4, 5, 6]},
    }
    tifffile.imwrite(tmp_path / "in.ome.tif", PIXELS, metadata=metadata)
    return gw.layers.read(tmp_path / "in.ome.tif")


def test_acquisition_details_follow_their_channels(tmp_path, acquired):
    third, first = (gw.layers.rescale(gw.layers.rotate(acquired[k], 12.5), 2) for k in (2, 0))
    third.name = "renamed"
    gw.layers.write(path := tmp_path / "a.ome.tif", [third, first])
    pixels = ome_pixels(path)
    assert [(k.name, k.emission_wavelength) for k in pixels.channels] == [
        ("renamed", 600),
        ("DAPI", 461),
    ]
    exposures = {(plane.the_c, plane.the_z): plane.exposure_time for plane in pixels.planes}
    assert exposures == {(0, 0): 5, (0, 1): 6, (1, 0): 1, (1, 1): 2}
    assert ome_types.from_tiff(path).images[0].acquisition_date.year == 2020
    gw.layers.write(path, acquired[1])
    assert [k.emission_wavelength for k in ome_pixels(path).channels] == [509]


def test_details_that_no_longer_hold_are_named(tmp_path, acquired):
    flip = gw.Transform([[-1, 0, 0, 1], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
    other = Image(PIXELS[0], axis_labels=tuple("zyx"))
    for name, layers, words in [
        ("a.ome.zarr", acquired, "acquisition details"),
        ("b.ome.tif", [gw.layers.warp(k, flip) for k in acquired], "over: the plane times"),
        ("c.ome.tif", [acquired[0], other], "acquisition details"),
    ]:
        with pytest.warns(UserWarning, match=words):
            gw.layers.write(tmp_path / name, layers)
    assert not ome_pixels(tmp_path / "b.ome.tif").planes
    assert ome_pixels(tmp_path / "c.ome.tif").channels[0].emission_wavelength is None
