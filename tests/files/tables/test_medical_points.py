import json
from pathlib import Path

import numpy as np
import pytest
from napari.layers import Image

import napari_geowarp as gw

FCSV = """# Markups fiducial file version = 4.13
# CoordinateSystem = {}
# columns = id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID
0,{},7,0,0,0,1,1,1,0,"F, 1",,
"""
MARKUPS = {"markups": [{"coordinateSystem": "RAS", "controlPoints": [{"position": [-1, -2, 7]}]}]}
FILES = {
    "lps.fcsv": FCSV.format("LPS", "1,2"),
    "ras.fcsv": FCSV.format("RAS", "-1,-2"),
    "old.fcsv": FCSV.format("0", "-1,-2"),
    "ras.mrk.json": json.dumps(MARKUPS),
    "index.txt": "index\n1\n1 2 7\n",
    "point.txt": "point\n1\n1.0\t 2.0  7\n\n",
    "outputpoints.txt": "Point\t0\t; InputIndex = [ 5 5 5 ]\t; OutputPoint = [ 1.0 2.0 7.0 ]\n",
}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_points_are_read_in_lps_and_moved_in_their_own_format(geowarp, name, encoding):
    Path(name).write_text(FILES[name], encoding, newline="\r\n")
    assert gw.read_points(name, ndim=3).tolist() == [[7, 2, 1]]
    assert gw.layers.read(name)[0].data.tolist() == [[2, 1]]
    gw.write_recipe("r.json", gw.layers.rotate(Image(np.eye(9)), 180).metadata["geowarp"])
    geowarp(f"apply r.json {name} out")
    assert gw.read_points(f"out/{name}", ndim=3).tolist() == [[7, 6, 7]]
    if name == "ras.fcsv":
        assert Path("out", name).read_text() == FCSV.format("RAS", "-7.0,-6.0").replace(
            ",7,", ",7.0,"
        )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("point\n3\n1 2\n", "announces 3 points, and has 1"),
        ("point\n2\n1 2\n1 2 3\n", "line 4"),
        (FCSV.format("IJK", "1,2"), "not LPS or RAS"),
        ('{"markups": 3}', "not 3D Slicer's"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, text, words):
    (tmp_path / "a.txt").write_text(text)
    with pytest.raises(gw.GeowarpError, match=words):
        gw.read_points(tmp_path / "a.txt")
