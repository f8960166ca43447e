"""Whatever table we write, we read; and so does the standard library."""

import csv

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from napari.layers import Points

import napari_geowarp as gw
from napari_geowarp.files.tables.points import read_point_table, rewrite_points

PIECES = [*",;|\t\r\n \"'#=-@.019eµ\u200b", "frames 1; 2; 3", "Sd", "1.10", "True", "nan", "axis-2"]
NAME = st.lists(st.sampled_from(PIECES), max_size=5).map("".join)
NAMES = st.lists(NAME, min_size=1, max_size=4)


@settings(max_examples=40)
@given(NAMES, NAME)
@example(["frames 1; 2; 3"] * 3, "name")
@example(["1.10", "1.1"], "axis 2")
@example(["a\n1,2,3", "Sd"], "two\nlines")
def test_names_survive_a_layer_and_a_rewrite(tmp_path_factory, names, heading):
    path, points = tmp_path_factory.getbasetemp() / "a.csv", np.ones((len(names), 2)) / 3
    gw.layers.write(path, Points(points, features={heading: names}))
    table = read_point_table(path)
    rewrite_points(path, table, table.points)
    (back,) = gw.layers.read(path)
    assert (back.data.tolist(), back.features.to_dict("list")) == (
        points.tolist(),
        {heading: names},
    )
    with path.open(encoding="utf-8", newline="") as file:
        cells = [row[3] for row in csv.reader(file)][1:]
    assert [cell.lstrip("'") for cell in cells] == [name.lstrip("'") for name in names]


@given(NAMES, st.sampled_from([1.5, np.nan]))
def test_names_of_pairs_survive(tmp_path_factory, names, value):
    path, points = tmp_path_factory.getbasetemp() / "b.csv", np.full((len(names), 2), value)
    gw.write_pairs(path, points, points, np.isfinite(points[:, 0]), names)
    assert list(gw.read_pairs(path).names) == names


def test_a_table_of_many_megabytes_is_read(tmp_path):
    points = np.random.default_rng(0).random((100, 2))
    gw.layers.write(tmp_path / "a.csv", Points(points, features={"note": ["n" * 200_000] * 100}))
    assert (gw.read_points(tmp_path / "a.csv") == points).all()


def test_names_that_an_earlier_release_left_unquoted_stay_apart(tmp_path):
    (tmp_path / "a.csv").write_text("index,axis-0,axis-1,n,area\n0,1,2,1.10,1.50\n1,3,4,1.1,2\n")
    features = gw.layers.read(tmp_path / "a.csv")[0].features
    assert features.to_dict("list") == {"n": ["1.10", "1.1"], "area": [1.5, 2]}


@pytest.mark.parametrize("name", ["Sd", "Mean", "MAX", "total"])
def test_a_last_point_may_be_named_like_a_statistic(tmp_path, name):
    (tmp_path / "a.csv").write_text(f"name,x,y\nSa,1,2\nSb,3,8\n{name},30,40\n")
    assert gw.read_points(tmp_path / "a.csv").tolist() == [[2, 1], [8, 3], [40, 30]]


@pytest.mark.parametrize("last", ["Mean,2,5\nSD,1.414,4.243", "Total,4,10", "Total,,"])
def test_true_statistics_are_no_points(tmp_path, last):
    (tmp_path / "a.csv").write_text(f"name,x,y\nSa,1,2\nSb,3,8\n{last}\n")
    assert gw.read_points(tmp_path / "a.csv").tolist() == [[2, 1], [8, 3]]
