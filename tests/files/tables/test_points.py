import contextlib
import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from napari.components import ViewerModel
from napari.layers import Points
from numpy.testing import assert_array_equal

import napari_geowarp as gw
from napari_geowarp.files.disk import LARGEST_TEXT

POINTS = [[20, 1.5], [1040.25, -3]]
TABLES = {
    "napari": "index,axis-0,axis-1,label\n0,20,1.5,a\n1,1040.25,-3,b\n",
    "napari, one slice": "index,axis-0,axis-1,axis-2\n0,7,20,1.5\n1,7,1040.25,-3\n",
    "ImageJ": " ,Area,X,Y,Slice\n1,0,1.500,20,1\n2,0,-3,1040.250,1\n",
    "ImageJ, summarised": " \tLabel\tX\tY\n1\t\t1.5\t20\n2\t\t-3\t1040.25\n3\tMean\t1\t1\n",
    "rows and columns": "Column ; ROW\r\n1,5;20\r\n\r\n;\r\n−3;1.040,25\r\n",
    "a title": 'Größe, 2 Zellen; 3\n\nNote,X (µm),Y (µm)\n"a;\nb",1.5,20\n,-3,"1,040.25"',
    "NumPy": "# x y\n1.5e0   2e1\n-3 1040.25\n",
    "numbered": "# x y\n1 1.5 20\n2 -3 1040.25\n",
    "a last column with no heading": "X,Y,\n1.5,20,1\n-3,1040.25,2\n",
    "quoted commas": 'sep=,\rx,y\r"1,5",20\r-3,"1040,25"\r',
}
BIGWARP = (
    '"Pt-0","true","1.5","20","3","4"\n"Pt-1","false","5","6","7","8"\n'
    '"Pt-2","true","9","10","Infinity","Infinity"\n'
)


@pytest.fixture
def saved(tmp_path):
    def saved(text, encoding="utf-8"):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return tmp_path / "table.csv"

    return saved


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_table_gives_the_same_points_however_it_was_saved(saved, name, encoding):
    text = TABLES[name].replace("−", "-") if encoding == "cp1252" else TABLES[name]
    assert gw.read_points(saved(text, encoding)).tolist() == POINTS


def test_points_go_to_and_from_napari(tmp_path, npe2pm):
    npe2pm.register("napari")
    Points(POINTS).save(str(tmp_path / "theirs.csv"))
    assert gw.read_points(tmp_path / "theirs.csv").tolist() == POINTS
    gw.write_points(tmp_path / "ours.csv", POINTS)
    assert ViewerModel().open(tmp_path / "ours.csv", plugin="napari")[0].data.tolist() == POINTS


def test_an_unknown_order_is_asked_for(saved):
    for text in "1,2\n", "a,b\n1,2\n", "x,y,row,column\n1,2,1,2\n":
        with pytest.raises(gw.GeowarpError, match='order="xy" or "rc"'):
            gw.read_points(saved(text))
        assert gw.read_points(saved(text), order="xy").tolist() == [[2, 1]]
        assert gw.read_points(saved(text), order="rc").tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("read", "text", "words"),
    [
        (gw.read_points, "x,y\n1,2\n\n3,four\n", r"table.csv, line 4: The y value 'four' is not"),
        (gw.read_points, "x,y\n1,\n", "line 2: The y value is missing"),
        (gw.read_points, "x,y\n1,nan\n", "line 2"),
        (gw.read_points, "x,y\n1,5,2,5\n", "line 2: There are 4 cells under 2"),
        (gw.read_points, "x;y\n987;1,234\n", "thousands or decimals"),
        (gw.read_points, 'x,y,n\n1,2,"a\n3,4,b\n', "line 2: The table is damaged"),
        (gw.read_points, "x,y,z\n1,2,3\n1,2,4\n", "3D points"),
        (gw.read_points, "x,y\n", "no points"),
        (gw.read_points, "", "empty"),
        (gw.read_pairs, '"Pt-0","true","1","2","3","4","5","6"\n', "3D landmarks"),
        (gw.read_pairs, BIGWARP.replace('"7"', '"x"'), "line 2: The fixed x 'x'"),
        (gw.read_pairs, BIGWARP.replace("false", "maybe"), "line 2: Expected true or false"),
        (gw.read_pairs, TABLES["ImageJ"], "needs a second table"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(saved, read, text, words):
    with pytest.raises(gw.GeowarpError, match=words):
        read(saved(text))


def test_a_missing_or_enormous_file_is_refused(tmp_path):
    with pytest.raises(gw.GeowarpError, match=r"big\.csv: No such file"):
        gw.read_points(tmp_path / "big.csv")
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(LARGEST_TEXT + 1)
    with pytest.raises(gw.GeowarpError, match="larger than 1 GiB"):
        gw.read_pairs(tmp_path / "big.csv")


@pytest.mark.parametrize("text", [BIGWARP, BIGWARP.replace(",", ";").replace(".", ",").upper()])
def test_bigwarp_landmarks_go_in_and_out(saved, text):
    pairs = gw.read_pairs(saved(text))
    assert pairs.src.tolist() == [[20, 1.5], [6, 5], [10, 9]]
    assert_array_equal(pairs.dst, [[4, 3], [8, 7], [np.nan] * 2])
    assert pairs.enabled.tolist() == [True, False, False]
    gw.write_pairs(path := saved(""), pairs.src, pairs.dst, pairs.enabled, ["=1+1", 'a"b', "c"])
    assert list(csv.reader(path.read_text().splitlines())) == [
        ["'=1+1", "true", "1.5", "20.0", "3.0", "4.0"],
        ['a"b', "false", "5.0", "6.0", "7.0", "8.0"],
        ["c", "false", "9.0", "10.0", "Infinity", "Infinity"],
    ]


@pytest.mark.parametrize("kind", ["source", "pixel"])
def test_qgis_points_count_up_from_the_corner(saved, kind):
    header = f"mapX,mapY,{kind}X,{kind}Y,enable,dX,dY,residual"
    rows = "500,6000,0.5,-0.5,1,0,0,0\n1,2,10,-20,0,0,0,0"
    text = f'#CRS: PROJCRS["a",ID["EPSG",1],2,3]\n{header}\n{rows}'
    pairs = gw.read_pairs(saved(text))
    assert pairs.src.tolist() == [[0, 0], [19.5, 9.5]]
    assert pairs.dst.tolist() == [[-6000, 500], [-2, 1]]
    assert pairs.enabled.tolist() == [True, False]


PIECES = [
    *',;\t "#\n\r{}[]().-e019',
    "x,y\n",
    "true",
    "mapX,mapY",
    "axis-0,axis-1",
    "1e999",
    "٣",
    "²",
]
SEEDS = [*TABLES.values(), BIGWARP, "1,0,0\n0,1,0\n0,0,1", ""]


@given(
    st.sampled_from(SEEDS),
    st.lists(st.tuples(st.integers(0, 99), st.integers(0, 9), st.sampled_from(PIECES)), max_size=6),
    st.binary(max_size=4),
)
def test_damaged_files_raise_only_our_error(tmp_path_factory, text, edits, start):
    for position, length, piece in edits:
        text = text[:position] + piece + text[position + length :]
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    for raw in text.encode(), start + text.encode():
        path.write_bytes(raw)
        with contextlib.suppress(gw.GeowarpError):
            assert np.isfinite(gw.read_points(path, order="xy")).all()
        with contextlib.suppress(gw.GeowarpError):
            pairs = gw.read_pairs(path)
            assert np.isfinite(pairs.src[pairs.enabled] + pairs.dst[pairs.enabled]).all()
        with contextlib.suppress(gw.GeowarpError):
            assert gw.read_transform(path).matrix.shape == (3, 3)
