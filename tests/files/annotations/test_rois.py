"""ImageJ's ROIs, written and checked with roifile."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
import shapely
from napari.layers import Image
from numpy.testing import assert_allclose
from roifile import ROI_OPTIONS, ROI_TYPE, ImagejRoi, roiread, roiwrite

import napari_geowarp as gw

IMAGE = Image(np.zeros((100, 120), np.uint8))
XY = np.array([(10, 20), (50, 25.5), (30, 60)])


def roi_of(roitype, name, **fields):
    roi = ImagejRoi.frompoints(XY, name=name)
    roi.roitype = roitype
    vars(roi).update(fields)
    return roi


def composite(*steps):
    path = np.array(np.concatenate(steps), np.float32)
    return ImagejRoi(roitype=ROI_TYPE.RECT, shape_roi_size=len(path), multi_coordinates=path)


def square(low, high):
    return [0, low, low, 1, high, low, 1, high, high, 1, low, high, 4]


def moved(geowarp, rois, result, way="command"):
    roiwrite("a.zip", rois, name=[f"{index}" for index in range(len(rois))], mode="w")
    gw.write_recipe("r.json", recipe := result.metadata["geowarp"])
    if way == "command":
        geowarp("apply r.json a.zip out")
        return roiread("out/a.zip")
    layers = [gw.layers.replay(recipe, layer, like=result) for layer in gw.layers.read("a.zip")]
    gw.layers.write("b.zip", layers)
    return roiread("b.zip")


@pytest.mark.parametrize("way", ["command", "layers"])
def test_areas_count_from_the_corner_and_lines_from_the_centre(geowarp, way):
    areas = [
        roi_of(ROI_TYPE.POLYGON, "a/b", stroke_color=b"\xff\x01\x02\x03", group=7, position=3),
        roi_of(ROI_TYPE.FREEHAND, "a/b", c_position=2, z_position=1, t_position=4, props="k: v\n"),
        ImagejRoi(roitype=ROI_TYPE.RECT, left=3, top=4, right=9, bottom=20, name="box"),
    ]
    others = [
        roi_of(ROI_TYPE.POINT, "points", counters=np.array([0, 1, 1], np.uint8)),
        roi_of(ROI_TYPE.POLYLINE, "path", stroke_width=3),
        ImagejRoi(roitype=ROI_TYPE.LINE, x1=1.5, y1=2, x2=30, y2=40, name="line"),
    ]
    after = moved(geowarp, areas + others, gw.layers.rescale(IMAGE, 2), way)
    for index, (ours, given) in enumerate(zip(after, areas + others, strict=True)):
        assert_allclose(ours.coordinates(), 2 * given.coordinates() + 0.5 * (index > 2), atol=1e-3)
        kept = "name", "roitype", "stroke_color", "stroke_width", "group", "props", "position"
        for field in *kept, "c_position", "z_position", "t_position", "counters":
            assert np.array_equal(getattr(ours, field), getattr(given, field)), field


def test_ovals_holes_and_curves_keep_their_area_under_a_rotation(geowarp):
    oval = ImagejRoi(roitype=ROI_TYPE.OVAL, left=10, top=10, right=90, bottom=50)
    rounded = ImagejRoi(roitype=ROI_TYPE.RECT, right=40, bottom=30, rounded_rect_arc_size=20)
    parabola = composite([0, 0, 0, 2, 30, 60, 60, 0, 4])
    rois = [oval, rounded, parabola, composite(square(10, 50), square(20, 40), square(25, 30))]
    areas = []
    for roi in moved(geowarp, rois, gw.layers.rotate(IMAGE, 30)):
        rings = map(shapely.Polygon, roi.coordinates(multi=True))
        areas.append(shapely.make_valid(shapely.MultiPolygon(list(rings))).area)
    assert_allclose(areas, [np.pi * 800, 800 + np.pi * 100, 1200, 1600 - 400 + 25], rtol=2e-3)


def test_a_fitted_spline_is_a_curve_through_its_vertices(geowarp):
    roi = roi_of(ROI_TYPE.POLYGON, "a")
    roi.options |= ROI_OPTIONS.SPLINE_FIT
    curve = shapely.Polygon(moved(geowarp, [roi], gw.layers.rotate(IMAGE, 0))[0].coordinates())
    assert curve.area > 1.5 * shapely.Polygon(XY).area
    assert curve.exterior.distance(shapely.points(XY)).max() < 1e-3


def test_one_roi_goes_to_qupath_and_back(geowarp):
    roi_of(ROI_TYPE.POLYGON, "a").tofile("a.roi")
    gw.layers.write("a.geojson", gw.layers.read("a.roi"))
    (found,) = json.loads(Path("a.geojson").read_text())["features"]
    assert found["geometry"]["coordinates"][0][:3] == XY.tolist()
    gw.layers.write("b.roi", gw.layers.read("a.geojson"))
    assert (roiread("b.roi").name, roiread("b.roi").coordinates().tolist()) == ("a", XY.tolist())


@pytest.mark.parametrize(
    ("second", "words"),
    [(roi_of(ROI_TYPE.POLYGON, "a").tobytes()[:70], "ROI 1 "), (None, "larger than 64 MiB")],
    ids=["cut short", "enormous"],
)
def test_a_bad_member_is_refused(tmp_path, second, words):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("0.roi", roi_of(ROI_TYPE.POLYGON, "a").tobytes())
        archive.writestr("1.roi", second or b"")
        archive.getinfo("1.roi").file_size = len(second) if second else 2**30
    with pytest.raises(gw.GeowarpError, match=words):
        gw.layers.read(tmp_path / "a.zip")


def test_geojson_keeps_what_an_roi_says_and_names_the_rest(geowarp):
    roi = roi_of(ROI_TYPE.POLYGON, "a", group=7, props="stain: H&E\nat: 10:30\n", stroke_width=3)
    roiwrite("a.zip", [roi, roi_of(ROI_TYPE.POLYGON, "b")], mode="w")
    gw.write_recipe("r.json", gw.layers.rescale(IMAGE, 2).metadata["geowarp"])
    printed = geowarp("apply r.json a.zip out --format geojson")
    first, second = json.loads(Path("out/a.geojson").read_text())["features"]
    assert first["properties"]["metadata"] == {"group": "7", "stain": "H&E", "at": "10:30"}
    assert "metadata" not in second["properties"]
    assert "the ROIs' line widths." in printed.err
