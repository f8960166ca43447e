import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from moving_scenes import SCENE, film, pose
from napari.layers import Image
from numpy.testing import assert_allclose, assert_array_equal

import napari_geowarp as gw

SHIFTS = np.array([(0, 0), (3, -2), (7, 1), (-4, 5), (1, 1)])
MOVIE = np.array([SCENE[50 + r : 114 + r, 50 + c : 122 + c] for r, c in SHIFTS]).astype(np.uint16)
INNER = np.s_[..., 8:-8, 8:-8]


@pytest.fixture
def drift(geowarp):
    """Align a movie whose first channel shows only what stays on the camera."""
    details = {"axes": "TCYX", "PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5, "TimeIncrement": 30.0}
    details["Channel"] = {"Name": ["dirt", "DAPI"]}
    tifffile.imwrite("in.ome.tif", np.stack([9 * MOVIE[[0] * 5], MOVIE], 1), metadata=details)
    line = "align-stack in.ome.tif out.ome.tif --channel dapi --save drift.json --table drift.csv"
    return geowarp(line)


def test_the_file_is_steady_and_keeps_its_calibration(drift):
    assert drift.out.startswith("5 frames, moved by up to 7.1 px\n")
    with tifffile.TiffFile("out.ome.tif") as file:
        pixels, found = file.asarray(), tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]
    assert (pixels.shape, pixels.dtype) == ((5, 2, 64, 72), np.uint16)
    assert_allclose(pixels[:, 1][INNER], MOVIE[[0] * 5][INNER], atol=2)
    assert (found["Pixels"]["PhysicalSizeX"], found["Pixels"]["TimeIncrement"]) == (0.5, 30)
    assert_allclose(pd.read_csv("drift.csv")[["shift_rows", "shift_columns"]], SHIFTS, atol=0.05)


def test_its_recipe_moves_masks_tables_and_outlines(drift, geowarp):
    tifffile.imwrite("mask.tif", MOVIE, photometric="minisblack")
    spots = pd.DataFrame((30, 40) - SHIFTS, columns=["y", "x"])
    spots.assign(frame=range(5)).to_csv("trackpy.csv", index=False)
    gw.write_points("napari.csv", np.column_stack([range(5), spots]))
    point = {"type": "Point", "coordinates": [39.5, 23.5], "plane": {"z": 0, "t": 2}}
    Path("a.geojson").write_text(json.dumps({"type": "Feature", "geometry": point}))
    inputs = "mask.tif trackpy.csv napari.csv a.geojson"
    printed = geowarp(f"apply drift.json {inputs} moved --labels --units pixels")
    assert "'frame' is taken to count frames from 0" in printed.err
    assert_array_equal(tifffile.imread("moved/mask.tif")[INNER], MOVIE[[0] * 5][INNER])
    still = np.array([(frame, 30, 40) for frame in range(5)])
    assert_allclose(pd.read_csv("moved/trackpy.csv")[["frame", "y", "x"]], still, atol=0.05)
    assert_allclose(pd.read_csv("moved/napari.csv").iloc[:, 1:], still, atol=0.05)
    moved = json.loads(Path("moved/a.geojson").read_text())["features"][0]["geometry"]
    assert_allclose(moved["coordinates"], (40.5, 30.5), atol=0.05)


def test_one_matrix_is_never_taken_for_all_frames(drift, geowarp):
    gw.write_points("flat.csv", [(1, 2)])
    assert "which frame" in geowarp("apply drift.json flat.csv moved", 1).err
    with pytest.raises(gw.GeowarpError, match="each of 5 frames"):
        gw.read_transform("drift.json")
    with pytest.raises(gw.GeowarpError, match="each of 5 frames"):
        gw.write_transform("drift.tfm", gw.read_recipe("drift.json"))


def test_the_table_has_each_frames_matrix(tmp_path):
    poses = [pose((k, -k), 4 * k) for k in range(3)]
    result = gw.layers.align_stack(Image(film(poses), scale=(1, 0.2, 0.2)), "rigid")
    gw.write_transform(tmp_path / "a.csv", result.metadata["geowarp"])
    table = pd.read_csv(tmp_path / "a.csv")
    assert_allclose(
        table.filter(regex=r"m\d").values.reshape(3, 2, 3), np.array(poses)[:, :2], atol=0.1
    )
    assert_allclose(
        table[["frame", "angle_degrees", "doubtful"]], np.outer(range(3), (1, 4, 0)), atol=0.05
    )


def test_a_region_an_excluded_frame_and_the_shared_canvas(geowarp):
    tifffile.imwrite("in.tif", np.where(np.arange(72) < 50, MOVIE, 999 * (MOVIE[0] > 99)))
    line = "align-stack in.tif out.tif --region 0,0,63,48 --exclude 4 --canvas intersection"
    geowarp(f"{line} --table drift.csv")
    assert pd.read_csv("drift.csv").doubtful.tolist() == [0, 0, 0, 0, 1]
    pixels = tifffile.imread("out.tif")[:4, :, :40]
    assert pixels.shape[1] in (51, 52, 53)
    assert_allclose(pixels, pixels[[0] * 4], atol=3)


@pytest.mark.parametrize(
    ("shape", "flags", "reason"),
    [
        ((64, 72), "", "no stack axis"),
        ((5, 64, 72), "--reference 5", "from 0 to 4"),
        ((5, 64, 72), "--channel GFP", "no channel 'GFP'"),
        ((5, 64, 72), "--along Z", "no axis 'Z'"),
        ((5, 64, 72), "--model projective", "Unknown model"),
        ((5, 64, 72), "--save in.tif", "an input"),
    ],
)
def test_refusals(geowarp, shape, flags, reason):
    tifffile.imwrite("in.tif", np.resize(MOVIE, shape))
    assert reason in geowarp(f"align-stack in.tif out.tif {flags}", 1).err
    assert not Path("out.tif").exists()
