"""Thin plates and volumes through the command."""

import numpy as np
import pytest
import tifffile
from napari.layers import Image
from numpy.testing import assert_allclose, assert_array_equal
from other_programs import ome_pixels
from scipy import ndimage
from scipy.interpolate import RBFInterpolator

import napari_geowarp as gw

VOLUME = ndimage.gaussian_filter(np.random.default_rng(0).random((2, 10, 24, 30)), (0, 1, 2, 2))
SRC = np.array([(2, 3), (3, 26), (20, 27), (21, 2), (11, 14), (5, 15.0)])
DST = SRC + np.array([(0, 0), (1, 0), (0, -1), (0, 1), (2, 1), (-1, 0)])


@pytest.fixture(autouse=True)
def _files(geowarp):
    sizes = {
        "PhysicalSizeZ": 1000,
        "PhysicalSizeZUnit": "nm",
        "PhysicalSizeY": 0.5,
        "PhysicalSizeX": 0.5,
    }
    tifffile.imwrite(
        "in.ome.tif", VOLUME, photometric="minisblack", metadata={"axes": "CZYX", **sizes}
    )
    tifffile.imwrite("plane.tif", VOLUME[0, 0])


def voxel_of(path):
    pixels = ome_pixels(path)
    return [getattr(pixels, f"physical_size_{k}_quantity").m_as("um") for k in "zyx"]


@pytest.mark.parametrize("words", ["--cubic", "--factor 2,1,1", "--depth 20"])
def test_voxels_become_cubes(geowarp, words):
    geowarp(f"scale in.ome.tif out.ome.tif {words} --method nearest")
    assert_array_equal(tifffile.imread("out.ome.tif"), VOLUME.repeat(2, 1))
    assert_allclose(voxel_of("out.ome.tif"), 0.5)


@pytest.mark.parametrize(
    ("matrix", "expected", "voxel"),
    [
        ("0,1,0,0,1,0,0,0,0,0,1,0", VOLUME.swapaxes(1, 2), (0.5, 1, 0.5)),
        (
            "1,0,0,0,0,1,0,0,2,0,1,0",
            np.stack(
                [
                    np.pad(VOLUME[:, z], ((0, 0), (0, 0), (2 * z + 1, 19 - 2 * z)))
                    for z in range(10)
                ],
                1,
            ),
            (1, 0.5, 0.5),
        ),
    ],
    ids=["swap", "deskew"],
)
def test_a_matrix_moves_a_volume_and_its_calibration(geowarp, matrix, expected, voxel):
    geowarp(f"warp in.ome.tif out.ome.tif --matrix {matrix} --expand --method nearest")
    assert_array_equal(tifffile.imread("out.ome.tif"), expected)
    assert_allclose(voxel_of("out.ome.tif"), voxel)


def test_calibrated_landmarks_align_a_volume(geowarp):
    src = np.array([(1, 1, 1), (8, 2, 3), (2, 9, 4), (3, 3, 12)])
    gw.write_pairs("pairs.csv", src, src + np.array([2, 1, 0]))
    geowarp("warp in.ome.tif out.ome.tif --pairs pairs.csv")
    assert_allclose(tifffile.imread("out.ome.tif")[:, 2:, 2:], VOLUME[:, :-2, :-2], atol=1e-9)
    assert_allclose(voxel_of("out.ome.tif"), (1, 0.5, 0.5))


def test_a_recipe_made_in_3d_gives_the_same_volume_and_refuses_a_plane(geowarp):
    layer = Image(VOLUME, scale=(1, 1, 0.5, 0.5), units=("pixel", "um", "um", "um"))
    result = gw.layers.warp(layer, gw.Transform.rotation_3d(10, 20, 30), expand=True)
    gw.write_recipe("turn.json", result.metadata["geowarp"])
    assert (
        "plane.tif: It is no volume"
        in geowarp("apply turn.json in.ome.tif plane.tif out", status=1).err
    )
    (back,) = gw.layers.read("out/in.ome.tif")
    assert_array_equal(back.data, result.data)
    assert_allclose(voxel_of("out/in.ome.tif"), result.scale[1:])


def test_a_thin_plate_through_pairs_follows_scipys(geowarp):
    gw.write_pairs("pairs.csv", SRC, DST)
    geowarp(
        "warp plane.tif out.tif --pairs pairs.csv --model thin-plate --smoothing 0 "
        "--no-antialias --edge edge"
    )
    back = RBFInterpolator(DST, SRC, kernel="thin_plate_spline")(
        np.indices((24, 30)).reshape(2, -1).T
    )
    expected = ndimage.map_coordinates(VOLUME[0, 0], back.T, order=1, mode="nearest")
    steepest = np.abs(np.gradient(VOLUME[0, 0])).max()
    assert_allclose(tifffile.imread("out.tif").ravel(), expected, atol=0.1 * steepest)


@pytest.mark.parametrize(
    "line", ["apply bend.json plane.tif out", "warp plane.tif out/plane.tif --pairs bend.json"]
)
def test_a_saved_thin_plate_gives_the_same_pixels(geowarp, tmp_path, line):
    layer = Image(VOLUME[0, 0], scale=(2, 2), units="um")
    result = gw.layers.align(layer, layer, 2 * SRC, 2 * DST, "thin-plate", smoothing=1e-4)
    gw.write_recipe("bend.json", result.metadata["geowarp"])
    (tmp_path / "out").mkdir()
    geowarp(line)
    assert_array_equal(tifffile.imread("out/plane.tif"), result.data)


def test_pairs_in_3d_say_which_image_is_flat(geowarp):
    gw.write_pairs("pairs.csv", np.eye(4, 3), np.eye(4, 3))
    line = "warp in.ome.tif out.ome.tif --pairs pairs.csv --reference plane.tif"
    assert "the reference is not" in geowarp(line, status=1).err
