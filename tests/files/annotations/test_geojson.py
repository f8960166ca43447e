"""QuPath's GeoJSON through the command and through layers, checked with shapely."""

import copy
import json
from pathlib import Path

import numpy as np
import pytest
import shapely
from napari.layers import Image, Points, Shapes
from shapely.geometry import mapping, shape

import napari_geowarp as gw

IMAGE = Image(np.zeros((200, 300), np.uint8))
SRC = np.array([(0, 0), (0, 299), (199, 0), (199, 299), (100, 150), (60, 60)], float)
DST = np.add(SRC, [(2, 1), (0, -3), (1, 1), (-2, 0), (9, -7), (-4, 5)])
RING = shapely.box(20, 20, 280, 180) - shapely.box(100, 80, 160, 120)
TUMOR = {"name": "Tumor", "color": [200, 0, 0]}


def feature(geometry, members=(), plane=None, **properties):
    geometry = {**mapping(geometry), **({"plane": plane} if plane else {})}
    made = {"type": "Feature", **dict(members), "geometry": geometry, "properties": properties}
    return json.loads(json.dumps(made))


CELL = feature(
    shapely.Point(50, 60).buffer(9, 4),
    {"id": "b", "nucleusGeometry": mapping(shapely.Point(50, 60).buffer(4, 3))},
    objectType="cell",
    measurements={"Area µm^2": 12.5, "name": 3, "Missing": "NaN"},
    classification={"names": ["Tumor", "Positive"], "color": [1, 2, 3]},
)
FEATURES = [
    feature(RING, {"id": "a"}, name="1.10", classification=TUMOR, isLocked=True),
    CELL,
    feature(shapely.box(5, 5, 9, 9) | RING, plane={"c": -1, "z": 2, "t": 0}, color=[0, 9, 250]),
    feature(shapely.MultiPoint([(3, 4), (150, 100)]), name="spots"),
    feature(shapely.LineString([(10, 100), (290, 110)]), childObjects=[CELL | {"id": "c"}]),
]


def save(features, name="a.geojson"):
    Path(name).write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def saved(name="out/a.geojson"):
    return json.loads(Path(name).read_text("utf-8"))["features"]


def recipe_of(result):
    gw.write_recipe("r.json", result.metadata["geowarp"])
    return result.metadata["geowarp"]


def assert_moved(after, before, move):
    """Compare features whose geometries should differ by `move`, of (row, column) centres."""
    for ours, given in zip(copy.deepcopy(after), copy.deepcopy(before), strict=True):
        for key in given.keys() & {"geometry", "nucleusGeometry"}:
            fine = shape(given[key]).segmentize(1)
            exact = shapely.transform(fine, lambda xy: move(xy[:, ::-1] - 0.5)[:, ::-1] + 0.5)
            assert shape(ours[key]).is_valid
            assert shape(ours[key]).hausdorff_distance(exact) <= 0.05
            assert shape(ours[key]).area == pytest.approx(exact.area, rel=0.005)
            del ours[key]["coordinates"], given[key]["coordinates"]
        assert_moved(*(k["properties"].pop("childObjects", []) for k in (ours, given)), move)
        assert ours == given


@pytest.mark.parametrize("model", ["affine", "thin-plate"])
@pytest.mark.parametrize("way", ["command", "layers"])
def test_outlines_follow_the_image_with_all_their_properties(geowarp, model, way):
    save(FEATURES)
    recipe = recipe_of(gw.layers.align(IMAGE, IMAGE, SRC, DST, model, smoothing=0))
    if way == "command":
        assert "6 objects" in geowarp("apply r.json a.geojson out").out
    else:
        Path("out").mkdir()
        moved = [gw.layers.replay(recipe, layer) for layer in gw.layers.read("a.geojson")]
        gw.layers.write("out/a.geojson", moved)
    assert_moved(saved(), FEATURES, gw.estimate(SRC, DST, model, smoothing=0).transform)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_bare_list_in_any_encoding_counts_from_the_corner(geowarp, encoding):
    text = json.dumps([feature(shapely.Point(3.5, 7.5), name="µ")], indent=1, ensure_ascii=False)
    Path("a.json").write_text(text, encoding, newline="\r\n")
    (layer,) = gw.layers.read("a.json")
    assert (layer.data.tolist(), layer.features["name"][0]) == ([[7, 3]], "µ")


@pytest.mark.parametrize(("degrees", "is_ellipse"), [(90, True), (30, False)])
def test_an_ellipse_stays_one_only_while_it_is_upright(geowarp, degrees, is_ellipse):
    oval = feature(shapely.transform(shapely.Point(5, 5).buffer(3), lambda xy: xy * (20, 10)))
    oval["geometry"]["isEllipse"] = True
    save([oval])
    recipe_of(gw.layers.rotate(IMAGE, degrees))
    geowarp("apply r.json a.geojson out")
    assert saved()[0]["geometry"].get("isEllipse", False) == is_ellipse


def test_edits_and_new_shapes_are_saved_and_made_valid(geowarp):
    save(FEATURES[:1])
    (layer,) = gw.layers.read("a.geojson")
    layer.features["class"] = "Stroma"
    layer.selected_data = {1}
    layer.add_polygons(np.array([(0, 0), (10, 10), (0, 10), (10, 0)]))
    with pytest.warns(UserWarning, match="Repaired"):
        gw.layers.write("b.geojson", layer)
    ring, bow = saved("b.geojson")
    assert shape(ring["geometry"]).equals(RING)
    assert ring["properties"]["classification"].keys() == {"name", "color"}
    assert (shape(bow["geometry"]).is_valid, shape(bow["geometry"]).area) == (True, 50)
    assert "id" not in bow


def test_layers_from_elsewhere_are_saved(geowarp):
    oval = Shapes([[(0, 10, 10), (0, 10, 50), (0, 30, 50), (0, 30, 10)]], shape_type="ellipse")
    gw.layers.write("a.geojson", [oval, Points([(2, 3, 4)], features={"size": [1.5], "k": ["v"]})])
    first, second = saved("a.geojson")
    assert shape(first["geometry"]).area == pytest.approx(np.pi * 200, rel=2e-3)
    assert (second["geometry"]["coordinates"], second["geometry"]["plane"]["z"]) == ([4.5, 3.5], 2)
    assert second["properties"]["measurements"] | second["properties"]["metadata"] == {
        "size": 1.5,
        "k": "v",
    }


@pytest.mark.parametrize(
    "geometry",
    [
        {"type": "Polygon", "coordinates": [[[0, 0], [1, 1], [0, 0]]]},
        {"type": "Polygon", "coordinates": [[[0, 0], [1, "a"], [2], [0, 0]]]},
        {"type": "LineString", "coordinates": [[0, 0], [float("nan"), 1]]},
        {"type": "Point", "coordinates": [1, 2], "plane": {"z": "top"}},
        {"type": "Circle"},
        {"type": ["Point"]},
        {"type": "MultiPolygon", "coordinates": [3]},
    ],
)
def test_a_damaged_feature_is_named_and_nothing_is_written(geowarp, geometry):
    save([CELL, CELL, {"type": "Feature", "geometry": geometry}])
    recipe_of(gw.layers.rotate(IMAGE, 9))
    assert "Feature 2 " in geowarp("apply r.json a.geojson out", status=1).err
    assert not list(Path("out").iterdir())


def test_a_deep_or_enormous_file_is_refused(geowarp):
    Path("a.geojson").write_text("[" * 900 + "]" * 900)
    with pytest.raises(gw.GeowarpError, match="too deep"):
        gw.layers.read("a.geojson")
    with Path("a.geojson").open("wb") as file:
        file.truncate(4 * 2**30 + 1)
    with pytest.raises(gw.GeowarpError, match="larger than 4 GiB"):
        gw.layers.read("a.geojson")


@pytest.mark.parametrize("geometry", [RING, shapely.Point(3, 4)])
def test_whole_measurements_survive_a_layer(geowarp, geometry):
    save(given := [feature(geometry, measurements={"Num cells": 4, "ID": 2**53 + 1})])
    gw.layers.write("b.geojson", gw.layers.read("a.geojson"))
    assert saved("b.geojson") == given


@pytest.mark.parametrize("shift", [0, 300])
def test_the_objects_of_two_files_stay_apart(geowarp, shift):
    def features(ring):
        child = feature(shapely.Point(ring.bounds[:2]))
        return [feature(ring), feature(ring.envelope, childObjects=[child])]

    first, second = features(RING), features(shapely.transform(RING, lambda xy: xy + shift))
    save(first)
    save(second, "b.geojson")
    gw.layers.write("both.geojson", gw.layers.read("a.geojson") + gw.layers.read("b.geojson"))
    assert saved("both.geojson") == first + second
