"""Each tool's tables are read, and taken in the unit that the tool uses."""

import json

import numpy as np
import pandas as pd
import pytest
from napari.layers import Image
from numpy.testing import assert_allclose, assert_array_equal
from skimage.measure import regionprops_table

import napari_geowarp as gw
from napari_geowarp.data.grid import Grid
from napari_geowarp.files.tables.pairs import read_pair_table
from napari_geowarp.files.tables.points import read_point_table

HALF_MICRON = Grid((40, 60), gw.Transform.scaling(0.5))
# Each holds the pixel (3, 5) of that image.
TABLES = {
    "napari": "index,axis-0,axis-1\n0,3,5",
    "scikit-image": ",label,centroid-0,centroid-1\n0,1,3,5",
    "ImageJ point": " ,Area,Mean,X,Y\n1,0,9,2.5,1.5",
    "ImageJ centroid": " ,Area,Mean,X,Y\n1,0.25,9,2.75,1.75",
    "ImageJ centre of mass": " \tXM\tYM\n1\t2.75\t1.75",
    "QuPath": "Image\tCentroid X µm\tCentroid Y µm\tNucleus: Area\na\t2.75\t1.75\t9",
    "QuPath in capitals": "CENTROID X µM,CENTROID Y UM\n2.75,1.75",
    "QuPath in pixels": "Image\tCentroid X px\tCentroid Y px\na\t5.5\t3.5",
    "TrackMate": "LABEL,ID,POSITION_X,POSITION_Y,POSITION_Z\nLabel,Spot ID,X,Y,Z\n"
    "Label,Spot ID,X,Y,Z\n,,(micron),(micron),(micron)\nID7,7,2.5,1.5,0",
    "CellProfiler": "ImageNumber,Location_Center_X,Location_Center_Y\n1,5,3",
    "a row of units": "x,y\nnm,nm\n2500,1500",
    "units in brackets": "x [mm];y [mm]\n0,0025;0,0015",
    "no unit": "row,column\n1.5,2.5",
}


@pytest.fixture
def saved(tmp_path):
    def saved(text, name="table.csv", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding)
        return tmp_path / name

    return saved


@pytest.mark.parametrize("name", TABLES)
def test_a_table_lands_on_its_pixel_and_says_how(saved, name):
    table = read_point_table(saved(TABLES[name]))
    points, sentence = table.convention.in_world(table.points, HALF_MICRON, "micrometer")
    assert_allclose(points, [(1.5, 2.5)])
    assert "are taken in" in sentence


def test_a_length_needs_a_pixel_size_and_a_stray_unit_is_remarked_on(saved):
    table = read_point_table(saved(TABLES["QuPath"]))
    with pytest.raises(gw.GeowarpError, match="in µm, and the image has no pixel size"):
        table.convention.in_world(table.points, Grid.of_pixels((9, 9)), "pixel")
    assert (
        "outside the image" in table.convention.in_world(table.points, HALF_MICRON, "nanometer")[1]
    )


def test_a_centroid_can_be_counted_from_the_corner(saved):
    path = saved(" ,X,Y\n1,5.5,3.5")
    assert gw.read_points(path, origin="corner").tolist() == [[3, 5]]
    with pytest.raises(gw.GeowarpError, match="half a pixel"):
        gw.read_points(saved(TABLES["QuPath"]), origin="corner")


@pytest.mark.parametrize("ndim", [2, 3])
def test_scikit_images_own_table(tmp_path, ndim):
    mask = np.zeros((9,) * ndim, int)
    mask[(2, 3, 5)[-ndim:]] = 1
    pd.DataFrame(regionprops_table(mask, properties=["label", "centroid"])).to_csv(
        tmp_path / "a.csv"
    )
    assert gw.read_points(tmp_path / "a.csv", ndim=ndim).tolist() == [[2, 3, 5][-ndim:]]


@pytest.mark.parametrize(
    "text",
    [
        "fixedX,fixedY,movingX,movingY\n3,4,1,2",
        "x_src;y_src;x_dst;y_dst;active\npx;px;px;px;\n1;2;3;4;yes",
        "Moving row,Moving column,Reference row,Reference column\n2,1,4,3",
        "movingX,movingY,movingZ,fixedX,fixedY,fixedZ\n1,2,0,3,4,0",
    ],
)
def test_pairs_are_found_by_their_headings(saved, text):
    pairs = gw.read_pairs(saved(text))
    assert (pairs.src.tolist(), pairs.dst.tolist()) == ([[2, 1]], [[4, 3]])


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("is_project", [False, True])
def test_bigwarps_json(saved, ndim, is_project):
    landmarks = {
        "numDimensions": ndim,
        "movingPoints": [[1, 2, 3][:ndim]] * 2,
        "fixedPoints": [[4, 5, 6][:ndim], [np.inf] * ndim],
        "active": [True, True],
        "names": ["a", "b"],
    }
    data = {"type": "BigWarpLandmarks", "landmarks": landmarks}
    path = saved(json.dumps({"Sources": {}, "Transform": data} if is_project else data), "a.json")
    pairs = gw.read_pairs(path, ndim=ndim)
    assert_array_equal(pairs.dst, [[6, 5, 4][-ndim:], [np.nan] * ndim])
    assert (pairs.enabled.tolist(), pairs.names) == ([True, False], ("a", "b"))
    assert read_pair_table(path).moving.unit == "calibrated"


def test_points_and_landmarks_of_volumes_go_in_and_out(tmp_path, saved):
    gw.write_pairs(path := tmp_path / "a.csv", [(3, 2, 1)], [(6, 5, 4)])
    assert path.read_text().strip() == '"Pt-0","true","1.0","2.0","3.0","4.0","5.0","6.0"'
    assert gw.read_pairs(path, ndim=3).dst.tolist() == [[6, 5, 4]]
    gw.write_points(path, [(3, 2, 1)])
    assert gw.read_points(path, ndim=3).tolist() == [[3, 2, 1]]
    assert gw.read_points(saved("x,y,z\n1,2,3"), ndim=3).tolist() == [[3, 2, 1]]
    assert gw.read_points(saved("1,2,3"), ndim=3, order="xy").tolist() == [[3, 2, 1]]
    for read, text in (gw.read_points, "x,y\n1,2"), (gw.read_pairs, "a,true,1,2,3,4"):
        with pytest.raises(gw.GeowarpError, match="2D"):
            read(saved(text), ndim=3)


@pytest.mark.parametrize("ending", ["npy", "json", "txt"])
@pytest.mark.parametrize("matrix", [[[1, 2, 3], [4, 5, 6], [0, 0, 1]], np.diag([2, 3, 4, 1])])
def test_a_matrix_goes_in_and_out(tmp_path, ending, matrix):
    gw.write_transform(tmp_path / f"m.{ending}", matrix)
    assert_array_equal(gw.read_transform(tmp_path / f"m.{ending}").matrix, matrix)


def test_numpys_own_matrix_file_is_read_and_a_pickle_is_not(tmp_path):
    np.save(tmp_path / "m.npy", np.array([[1, 0, 5], [0, 1, 7]], np.float32))
    assert gw.read_transform(tmp_path / "m.npy")([0, 0]).tolist() == [5, 7]
    np.save(tmp_path / "m.npy", np.array([{}], object))
    with pytest.raises(gw.GeowarpError, match="array of numbers"):
        gw.read_transform(tmp_path / "m.npy")


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp932", "表ソ"), ("cp932", "細胞"), ("cp1252", "Größe")]
)
def test_a_recipe_that_an_editor_saved_again(saved, encoding, name):
    image = Image(np.eye(4), name=name)
    recipe = gw.layers.align(image, image, [(0, 0)], [(1, 1)], "translation").metadata["geowarp"]
    text = json.dumps(recipe | {"version": 1.0}, ensure_ascii=False)
    assert gw.read_recipe(saved(text, "a.json", encoding)) == recipe
