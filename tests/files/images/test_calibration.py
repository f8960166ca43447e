"""Axes and calibration come from the file, and are converted, never relabelled or invented."""

from pathlib import Path

import numpy as np
import ome_types
import PIL.Image
import pytest
import tifffile
import zarr
from napari.components import ViewerModel
from napari.layers import Image
from numpy.testing import assert_allclose, assert_array_equal
from other_programs import ome_pixels, ome_zarr_image, write_ome_zarr

import napari_geowarp as gw

GREY = np.ones((40, 60), np.uint8)


@pytest.mark.parametrize("reference", ["cm.tif", "um.ome.tif"])
@pytest.mark.parametrize("output", ["out.tif", "out.ome.tif", "out.ome.zarr"])
def test_a_step_stays_what_it_was_on_a_reference_in_another_unit(geowarp, reference, output):
    details = {"axes": "ZYX", "spacing": 2, "unit": "um"}
    tifffile.imwrite(
        "in.tif", np.stack([GREY] * 3), imagej=True, resolution=(2, 2), metadata=details
    )
    tifffile.imwrite("cm.tif", GREY, resolution=(2500, 2500), resolutionunit="centimeter")
    tifffile.imwrite("um.ome.tif", GREY, metadata={"PhysicalSizeX": 4, "PhysicalSizeY": 4})
    geowarp(f"warp in.tif {output} --matrix 1,0,0,0,1,0 --reference {reference}")
    (layer,) = gw.layers.read(output)
    microns = [
        (step * unit).m_as("um") for step, unit in zip(layer.scale, layer.units, strict=True)
    ]
    assert_allclose(microns, (2, 4, 4))
    if output == "out.tif":
        with tifffile.TiffFile(output) as file:
            details = file.imagej_metadata
        assert details["spacing"] * {"um": 1, "cm": 1e4}[details["unit"]] == pytest.approx(2)


def test_imagejs_units_are_read_for_each_axis_even_with_a_literal_micro(geowarp):
    text = "ImageJ=1.54f\nimages=2\nslices=2\nunit=µm\nyunit=nm\nzunit=mm\nspacing=3\nxorigin=-4\n"
    for encoding in "utf-8", "cp1252":
        details = {"description": text.encode(encoding), "metadata": None}
        tifffile.imwrite(
            "in.tif",
            np.stack([GREY] * 2),
            resolution=(2, 1 / 250),
            resolutionunit="none",
            **details,
        )
        geowarp("rotate in.tif between.tif --angle 0 --overwrite")
        geowarp("rotate between.tif out.ome.tif --angle 0 --overwrite")
        pixels = ome_pixels("out.ome.tif")
        sizes = [getattr(pixels, f"physical_size_{k}_quantity").m_as("um") for k in "zyx"]
        assert_allclose(sizes, (3000, 0.25, 0.5))
        assert pixels.planes[0].position_x == 2


@pytest.mark.parametrize("details", [{}, {"dpi": (72, 72)}, {"dpi": (71, 71)}])
def test_a_photograph_gets_no_pixel_size_that_it_did_not_measure(geowarp, details):
    exif = PIL.Image.Exif()
    exif[271] = "Maker"
    PIL.Image.fromarray(GREY).save("in.jpg", exif=exif, **details)
    assert "Not carried over: the EXIF." in geowarp("scale in.jpg out.ome.tif --factor 2").err
    assert ome_pixels("out.ome.tif").physical_size_x is None
    assert gw.layers.read("in.jpg")[0].scale.tolist() == [1, 1]


@pytest.mark.parametrize("version", ["0.4", "0.5"])
def test_an_ome_zarrs_axes_arrive_in_an_ome_tiff(geowarp, rng, version):
    stack = rng.integers(0, 99, (2, 3, 4, 8, 9), np.uint16)
    write_ome_zarr("in.zarr", stack, "tczyx", (5, 1, 2, 0.5, 0.5), (0, 0, 6, 7, 8), version=version)
    assert not geowarp("scale in.zarr out.ome.tif --factor 2 --method nearest").err
    with tifffile.TiffFile("out.ome.tif") as file:
        assert file.series[0].axes == "TCZYX"
        assert_array_equal(file.asarray(), stack.repeat(2, 3).repeat(2, 4))
    pixels = ome_pixels("out.ome.tif")
    assert (pixels.time_increment, pixels.physical_size_z, pixels.physical_size_y) == (5, 2, 0.25)
    # The outer edge stays where it was.
    first = pixels.planes[0]
    assert (first.position_z, first.position_y, first.position_x) == (6, 6.875, 7.875)


@pytest.mark.parametrize("unit", ["micrometer", None])
def test_an_ome_zarr_turns_on_its_own_oblong_pixels(geowarp, unit):
    write_ome_zarr("in.zarr", GREY, "yx", (2, 1), unit=unit)
    geowarp("rotate in.zarr out.ome.zarr --angle 30")
    levels, placements = ome_zarr_image("out.ome.zarr")
    layer = gw.layers.rotate(Image(GREY, scale=(2, 1)), 30)
    assert (levels[0].shape, placements[0][0]["scale"]) == ((50, 92), [2, 1])
    assert_allclose(placements[0][1]["translation"], layer.translate)


def test_an_ome_zarrs_labels_are_read_and_a_plate_points_to_its_images(geowarp):
    group = write_ome_zarr("in.zarr", GREY, "yx", (2, 2))
    group.create_group("labels").attrs["labels"] = ["cells"]
    ids = np.arange(40 * 60, dtype=np.uint32).reshape(40, 60) // 700 * 50
    write_ome_zarr("in.zarr/labels/cells", ids, "yx", (2, 2))
    image, mask = gw.layers.read("in.zarr")
    assert (image.name, mask.name, type(mask).__name__) == ("in", "in cells", "Labels")
    assert_array_equal(mask.data, ids)
    assert not geowarp("rotate in.zarr image.ome.zarr --angle 9").err
    assert np.unique(zarr.open("image.ome.zarr/labels/cells/0")[:]).tolist() == [0, 50, 100, 150]
    geowarp("rotate in.zarr mask.ome.zarr --angle 9 --series cells")
    assert np.unique(zarr.open("mask.ome.zarr/0")[:]).tolist() == [0, 50, 100, 150]
    zarr.open_group("plate.zarr", mode="w").attrs["ome"] = {"plate": {"wells": [{"path": "A/1"}]}}
    assert (
        str(Path("plate.zarr/A/1/0")) in geowarp("rotate plate.zarr a.tif --angle 9", status=1).err
    )


def test_an_aperio_slide_is_lazy_and_has_its_pixel_size(geowarp, rng):
    slide = rng.integers(0, 255, (300, 400, 3), np.uint8)
    header = "Aperio Image Library v12\n"
    with tifffile.TiffWriter("in.svs") as file:
        file.write(
            slide,
            tile=(64, 64),
            description=f"{header}400x300|AppMag = 20|MPP = 0.5",
            metadata=None,
        )
        file.write(slide[::10, ::10], description=f"{header}400x300 -> 40x30", metadata=None)
        file.write(slide[::4, ::4], tile=(64, 64), description=header, metadata=None)
    assert "instrument's own metadata" in geowarp("scale in.svs out.ome.tif --factor 0.5").err
    assert ome_pixels("out.ome.tif").physical_size_x == 1
    (layer,) = gw.layers.read("in.svs")
    assert (layer.multiscale, layer.rgb, layer.scale.tolist()) == (True, True, [0.5, 0.5])
    assert_array_equal(layer.data[1].compute(), slide[::4, ::4])


def test_axes_and_a_pixel_size_can_be_supplied(geowarp):
    tifffile.imwrite("in.tif", np.ones((3, 30, 40, 5), np.uint8), photometric="minisblack")
    assert not geowarp(
        "scale in.tif out.ome.tif --factor 2 --axes zyxc --pixel-size 2um,500,500nm"
    ).err
    with tifffile.TiffFile("out.ome.tif") as file:
        assert (file.series[0].axes, file.series[0].shape) == ("ZCYX", (3, 5, 60, 80))
    pixels = ome_pixels("out.ome.tif")
    assert (pixels.physical_size_z_quantity.m_as("um"), pixels.physical_size_x) == (2, 250)
    for words in (
        "--axes ZYX",
        "--axes ZZYX",
        "--pixel-size 0",
        "--pixel-size 2kg",
        "--pixel-size 1,2,3,4",
    ):
        assert words.split()[0] in geowarp(f"scale in.tif no.tif --factor 2 {words}", status=1).err


def test_omes_plane_times_and_positions_follow_or_are_named(geowarp):
    planes = {"DeltaT": [0, 1.5, 4], "PositionX": [10, 11, 13], "PositionXUnit": ["µm"] * 3}
    details = {"axes": "TYX", "PhysicalSizeX": 1, "PhysicalSizeY": 1, "Plane": planes}
    details["Channel"] = {"Name": "a", "EmissionWavelength": 510}
    tifffile.imwrite("in.ome.tif", np.stack([GREY] * 3), photometric="minisblack", metadata=details)
    assert not geowarp("scale in.ome.tif out.ome.tif --factor 0.5").err
    pixels = ome_pixels("out.ome.tif")
    assert [(p.delta_t, p.position_x) for p in pixels.planes] == [(0, 10.5), (1.5, 11.5), (4, 13.5)]
    assert pixels.channels[0].emission_wavelength == 510
    (note,) = geowarp("scale in.ome.tif out.ome.zarr --factor 0.5").err.splitlines()
    assert "the plane times and positions and OME's acquisition details" in note


def test_ome_xml_that_breaks_the_schema_still_gives_its_calibration(geowarp):
    tifffile.imwrite("in.ome.tif", GREY, metadata={"PhysicalSizeX": 2, "PhysicalSizeY": 2})
    xml = tifffile.tiffcomment("in.ome.tif").replace("<Pixels", "<Unknown/><Pixels")
    tifffile.tiffcomment("in.ome.tif", xml.replace('SizeX="2"', 'SizeX="2" PhysicalSizeXUnit="um"'))
    assert "acquisition details" in geowarp("scale in.ome.tif out.ome.tif --factor 2").err
    assert ome_types.from_tiff("out.ome.tif").images[0].pixels.physical_size_x == 1


def test_a_georeference_follows_the_image_or_is_named(geowarp):
    bands, keys = np.zeros((2, 40, 60), np.uint16), (1, 1, 0, 1, 3072, 0, 1, 32633)
    bands[:, 10, 20] = 999
    tags = [
        (33550, "d", 3, (2, 2, 0)),
        (33922, "d", 6, (0, 0, 0, 500, 900, 0)),
        (34735, "H", 8, keys),
    ]
    tifffile.imwrite(
        "in.tif",
        bands,
        photometric="minisblack",
        planarconfig="separate",
        extratags=tags,
        metadata=None,
    )
    assert not geowarp("rotate in.tif out.tif --angle 90").err
    with tifffile.TiffFile("out.tif") as file:
        (page,), (row, column) = file.pages, np.argwhere(file.asarray()[0])[0]
        assert (page.samplesperpixel, page.tags[34735].value) == (2, keys)
        place = np.reshape(page.tags[34264].value, (4, 4)) @ (column + 0.5, row + 0.5, 0, 1)
    assert_allclose(place[:2], (500 + 2 * 20.5, 900 - 2 * 10.5))
    assert "the georeference" in geowarp("warp in.tif bent.tif --matrix 1,0,0,0,1,0,0.001,0,1").err


@pytest.mark.parametrize("orientation", [1, 2, 3, 6, 7])
@pytest.mark.parametrize("reader", ["napari", "geowarp", "array"])
def test_a_recipe_cuts_the_same_patch_from_a_file_as_from_its_layer(
    geowarp, npe2pm, orientation, reader
):
    npe2pm.register("napari")
    pixels, exif = np.dstack([*np.indices((48, 64)) * 3, np.zeros((48, 64))]), PIL.Image.Exif()
    exif[274] = orientation
    PIL.Image.fromarray(pixels.astype(np.uint8)).save("in.jpg", exif=exif)
    (layer,) = (
        gw.layers.read("in.jpg")
        if reader == "geowarp"
        else ViewerModel().open("in.jpg", plugin="napari")
    )
    layer = Image(layer.data, rgb=True) if reader == "array" else layer
    result = gw.layers.rectify(layer, [(2, 3), (4, 30), (20, 28), (18, 5)])
    gw.write_recipe("cut.json", result.metadata["geowarp"])
    notes = geowarp("apply cut.json in.jpg out --format png").err
    assert_array_equal(PIL.Image.open("out/in.png"), result.data)
    assert ("--upright" in notes) == (reader == "array" and orientation in (2, 3))


def test_a_recipe_from_a_sideways_layer_suits_photographs_held_any_way(geowarp, npe2pm, rng):
    npe2pm.register("napari")
    upright, exif = rng.integers(0, 255, (40, 32, 3), np.uint8), PIL.Image.Exif()
    Path("photos").mkdir()
    for exif[274], quarters in (6, 1), (3, 2), (1, 0):
        PIL.Image.fromarray(np.rot90(upright, quarters)).save(f"photos/{quarters}.png", exif=exif)
    (layer,) = ViewerModel().open("photos/1.png", plugin="napari")
    gw.write_recipe("turn.json", gw.layers.rotate(layer, -90).metadata["geowarp"])
    geowarp("apply turn.json photos out")
    for name in "012":
        assert_array_equal(PIL.Image.open(f"out/{name}.png"), upright)


def test_the_thickness_of_a_single_slice_stays(geowarp):
    tifffile.imwrite("in.ome.tif", GREY, metadata={"PhysicalSizeZ": 3, "PhysicalSizeZUnit": "mm"})
    geowarp("rotate in.ome.tif out.ome.tif --angle 9")
    assert ome_pixels("out.ome.tif").physical_size_z_quantity.m_as("mm") == 3
