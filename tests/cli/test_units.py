"""Points and matrices are taken in the unit of the tool that wrote them."""

from pathlib import Path

import numpy as np
import PIL.Image
import pytest
import tifffile
from napari.layers import Image
from numpy.testing import assert_allclose, assert_array_equal

import napari_geowarp as gw

IMAGE = np.random.default_rng(0).integers(1, 255, (40, 60), np.uint8)
CORNERS = np.array([(0, 0), (0, 60), (40, 60), (40, 0)])


def calibrated(name, image=IMAGE, size=0.5):
    tifffile.imwrite(name, image, imagej=True, resolution=(1 / size,) * 2, metadata={"unit": "um"})


def moved_right(pixels):
    return np.pad(IMAGE, ((0, 0), (pixels, 0)))[:, :60]


def write_qgis(to_map):
    rows = ("{},{},{},{},1\n".format(*to_map(x, -y), x, -y) for y, x in CORNERS)
    Path("a.points").write_text("mapX,mapY,sourceX,sourceY,enable\n" + "".join(rows))


@pytest.mark.parametrize(
    "given", ["--pairs pairs.csv --model translation", "--matrix affinder.txt"]
)
@pytest.mark.parametrize(
    ("units", "pixels", "words"),
    [
        ("", 10, "taken in µm"),
        ("--units pixels", 5, "taken in p"),
        ("--units nm", 0, "taken in nm"),
    ],
)
def test_calibrated_coordinates_move_by_their_length(geowarp, given, units, pixels, words):
    calibrated("in.tif")
    gw.write_pairs("pairs.csv", [(3, 4)], [(3, 9)])
    np.savetxt("affinder.txt", [[1, 0, 0], [0, 1, 5], [0, 0, 1]], delimiter=",")
    assert words in geowarp(f"warp in.tif out.tif {given} {units} --method nearest").err
    assert_array_equal(tifffile.imread("out.tif"), moved_right(pixels))


def test_a_typed_matrix_and_landmarks_on_a_photograph_are_in_pixels(geowarp):
    calibrated("in.tif")
    PIL.Image.fromarray(IMAGE).save("in.png", dpi=(300, 300))
    gw.write_pairs("pairs.csv", [(3, 4)], [(3, 9)])
    for line in "in.tif --matrix 1,0,0,0,1,5", "in.png --pairs pairs.csv --model translation":
        assert not geowarp(f"warp {line} out.tif --overwrite").err
        assert_array_equal(tifffile.imread("out.tif"), moved_right(5))


def test_rigid_is_rigid_between_two_pixel_sizes(geowarp):
    calibrated("in.tif")
    calibrated("fixed.tif", np.zeros((80, 120), np.uint8), 0.25)
    gw.write_pairs("pairs.csv", [(0, 0), (9, 9)], [(0.125, 0.125), (9.125, 9.125)])
    geowarp(
        "warp in.tif out.tif --pairs pairs.csv --model rigid --reference fixed.tif --method nearest"
    )
    assert_array_equal(tifffile.imread("out.tif"), IMAGE.repeat(2, 0).repeat(2, 1))
    assert gw.layers.read("out.tif")[0].scale.tolist() == [0.25, 0.25]


@pytest.mark.parametrize("words", ["", "--expand", "--reference in.tif"])
def test_qgis_pairs_that_map_each_point_to_itself_change_nothing(geowarp, words):
    tifffile.imwrite("in.tif", IMAGE)
    write_qgis(lambda x, y: (x, y))
    geowarp(f"warp in.tif out.tif --pairs a.points {words}")
    assert_array_equal(tifffile.imread("out.tif"), IMAGE)


@pytest.mark.parametrize("words", ["", "--expand"])
@pytest.mark.parametrize(
    ("size", "east", "north"), [(1e-4, 8.5, 47.3), (1e-4, 0, 0), (1, 5e5, 6e6)]
)
def test_a_map_is_drawn_at_the_images_own_resolution(geowarp, words, size, east, north):
    tifffile.imwrite("in.tif", IMAGE)
    write_qgis(lambda x, y: (east - size * y, north + size * x))
    assert (
        "own resolution"
        in geowarp(f"warp in.tif out.tif --pairs a.points --model affine {words}").err
    )
    with tifffile.TiffFile("out.tif") as file:
        assert_array_equal(file.asarray(), np.rot90(IMAGE))
        assert_allclose(file.pages[0].tags[33550].value[:2], size)
        assert_allclose(file.pages[0].tags[33922].value[3:5], (east, north + 60 * size), atol=1e-7)
    geowarp("warp in.tif again.tif --pairs a.points --model affine --reference out.tif")
    assert_array_equal(tifffile.imread("again.tif"), np.rot90(IMAGE))


def test_calibrated_corners_from_the_outer_corner(geowarp):
    calibrated("in.tif")
    Path("corners.csv").write_text(" ,X,Y\n" + "".join(f"1,{x / 2},{y / 2}\n" for y, x in CORNERS))
    geowarp("rectify in.tif out.tif --corners corners.csv --origin corner")
    assert_array_equal(tifffile.imread("out.tif"), IMAGE)


def test_a_calibrated_table_is_moved_in_its_own_unit(geowarp):
    calibrated("in.tif")
    gw.write_recipe("turn.json", gw.layers.rotate(Image(IMAGE), 180).metadata["geowarp"])
    Path("in.tsv").write_text("Centroid X µm\tCentroid Y µm\n1\t2\n", "utf-8")
    assert "in µm" in geowarp("apply turn.json in.tif in.tsv out").err
    assert Path("out/in.csv").read_text("utf-8").split("\n")[1] == "29.0,18.0"


def test_an_alignment_gives_a_file_its_references_pixel_size(geowarp):
    tifffile.imwrite("in.tif", IMAGE)
    fixed = Image(IMAGE, scale=(3, 3), units="um")
    result = gw.layers.align(Image(IMAGE), fixed, CORNERS, 3 * CORNERS, "affine")
    gw.write_recipe("a.json", result.metadata["geowarp"])
    geowarp("apply a.json in.tif out --format ome.tif")
    (layer,) = gw.layers.read("out/in.ome.tif")
    assert (layer.scale.tolist(), str(layer.units[0])) == ([3, 3], "micrometer")


@pytest.mark.parametrize("name", ["in.png", "in.tif"])
@pytest.mark.parametrize(("dpi", "shift"), [(300, 3), (10, 2)])
def test_our_own_matrix_moves_a_scan_by_pixels(geowarp, name, dpi, shift):
    PIL.Image.fromarray(IMAGE).save(name, dpi=(dpi, dpi))
    gw.write_transform("m.txt", gw.Transform.translation(0, shift))
    assert "taken in p" in geowarp(f"warp {name} out.tif --matrix m.txt").err
    assert_array_equal(tifffile.imread("out.tif"), moved_right(shift))


@pytest.mark.parametrize("given", ["--matrix m.txt", "--pairs pairs.csv --model translation"])
@pytest.mark.parametrize(("size", "pixels"), [(0.5, 10), (0.01, 5)])
def test_our_own_files_are_calibrated_unless_that_misses_the_image(geowarp, given, size, pixels):
    calibrated("in.tif", size=size)
    gw.write_transform("m.txt", gw.Transform.translation(0, 5))
    gw.write_pairs("pairs.csv", [(3, 4)], [(3, 9)])
    assert geowarp(f"warp in.tif out.tif {given} --method nearest").err.count("taken in") == 1
    assert_array_equal(tifffile.imread("out.tif"), moved_right(pixels))


@pytest.mark.parametrize(("shift", "pixels"), [(0.05, 5), (7, 7)])
def test_affinders_matrix_on_a_scan_is_in_inches_if_it_can_be(geowarp, shift, pixels):
    PIL.Image.fromarray(IMAGE).save("in.tif", dpi=(100, 100))
    np.savetxt("m.txt", [[1, 0, 0], [0, 1, shift], [0, 0, 1]], delimiter=",")
    geowarp("warp in.tif out.tif --matrix m.txt --method nearest")
    assert_array_equal(tifffile.imread("out.tif"), moved_right(pixels))
