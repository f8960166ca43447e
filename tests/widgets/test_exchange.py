"""Outlines and transforms go in and out through the window."""

import json

import numpy as np
import SimpleITK as sitk  # noqa: N813
from driving import click_pair, press
from numpy.testing import assert_allclose
from qtpy.QtWidgets import QFileDialog

SRC = np.array([(20, 20), (25, 100), (100, 105), (105, 25), (60, 60)], float)
DST = np.add(SRC, [(2, 1), (1, 2), (2, 2), (1, 1), (6, -3)])


def test_align_by_points_exports_a_field_and_a_matrix(
    viewer, photo, open_widget, apply, choose_file, monkeypatch, qtbot, tmp_path
):
    photo.scale, photo.units = (0.5, 0.5), ("um", "um")
    viewer.add_image(photo.data, name="moving", scale=(0.5, 0.5), units=("um", "um"))
    widget = open_widget("Align by points")
    assert not widget.matrix.export_button.enabled
    press(widget.pick_button)
    for pair in zip(SRC, DST, strict=True):
        click_pair(viewer, *pair)
    src, dst = (widget.pairs.points(side) for side in (0, 1))
    widget.model.value = "thin-plate"
    qtbot.waitUntil(lambda: not widget.state.fitter.is_busy)
    press(widget.matrix.heading)
    choose_file(tmp_path / "field")
    apply(widget, widget.matrix.export_button)
    assert "spacing (0.5, 0.5) and origin (0, 0), in µm" in widget.status.value
    theirs = sitk.DisplacementFieldTransform(sitk.ReadImage(tmp_path / "field.nrrd"))
    found = [theirs.TransformPoint(point[::-1].tolist())[::-1] for point in dst]
    assert_allclose(found, widget.state.recipe.transform.inverse(dst), atol=0.01)

    widget.model.value = "translation"
    qtbot.waitUntil(lambda: not widget.state.fitter.is_busy)
    monkeypatch.setattr(
        QFileDialog, "getSaveFileName", lambda *k: (str(tmp_path / "m"), k[3].split(";;")[-1])
    )
    apply(widget, widget.matrix.export_button)
    shift = np.loadtxt(tmp_path / "m.csv", delimiter=",")[:2, 2]
    assert_allclose(shift, 2 * (dst - src).mean(axis=0)[::-1], atol=1e-3)


def test_affine_loads_a_transform_in_either_order(photo, open_widget, apply, choose_file, tmp_path):
    sitk.WriteTransform(sitk.TranslationTransform(2, (-7, 0)), tmp_path / "a.tfm")
    (tmp_path / "xenium.csv").write_text("1,0,7\n0,1,0\n0,0,1\n")
    widget = open_widget("Affine")
    widget.expand.value = False
    for name, is_xy in ("a.tfm", False), ("a.tfm", True), ("xenium.csv", True):
        widget.is_xy.value = is_xy
        choose_file(tmp_path / name)
        press(widget.load_button)
        assert apply(widget)[0].data[:, 7:].tolist() == photo.data[:, :-7].tolist()


def test_outlines_open_on_their_image_and_are_saved_in_its_results_pixels(
    viewer, photo, open_widget, use_menu, apply, choose_file, monkeypatch, tmp_path
):
    photo.scale, photo.units = (0.5, 0.5), ("um", "um")
    ring = [[10, 20], [90, 20], [90, 60], [10, 20]]
    geometry = {"type": "Polygon", "coordinates": [ring]}
    (tmp_path / "a.geojson").write_text(json.dumps([{"geometry": geometry, "id": "one"}]))
    monkeypatch.setattr(
        QFileDialog, "getOpenFileNames", lambda *_: ([str(tmp_path / "a.geojson")], "")
    )
    use_menu("Open with calibration…")
    assert viewer.layers["a"].scale.tolist() == [0.5, 0.5]
    viewer.layers.selection = {photo, viewer.layers["a"]}
    widget = open_widget("Scale")
    apply(widget)
    choose_file(tmp_path / "out")
    apply(widget, widget.results.save_button)
    (saved,) = json.loads((tmp_path / "out a.geojson").read_text())["features"]
    factor = len(widget.results.main.data) / len(photo.data)
    assert (saved["id"], factor != 1) == ("one", True)
    assert_allclose(saved["geometry"]["coordinates"][0], np.multiply(ring, factor), atol=1e-3)
