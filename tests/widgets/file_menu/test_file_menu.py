import json

import numpy as np
import pytest
import roifile
import tifffile
import zarr
from driving import view_of
from napari.layers import Image, Labels, Points
from npe2 import PluginManager
from numpy.testing import assert_allclose, assert_array_equal
from qtpy.QtWidgets import QFileDialog

import napari_geowarp as gw

SELECTIONS = [
    ["image"],
    ["labels"],
    ["points"],
    ["shapes"],
    ["image", "labels"],
    ["image", "image"],
]
NAMES = ["a", "a.tif", "a.tiff", "a.png", "a.jpg", "a.csv", "a.json", "a.zarr", "a.npy", "a 1.5"]


def routes(folder, *plugins):
    """Return who is asked to open and to save each kind of file, and each dialog's first entry."""
    manager = PluginManager()
    for plugin in plugins:
        manager.register(plugin)
    paths = [str(folder / name) for name in [*NAMES, "a.ome.tif", "a.ome.zarr", "folder.zarr"]]
    readers = [{r.command for r in manager.iter_compatible_readers(path)} for path in paths]
    writers = [manager.get_writer(name, kinds) for name in NAMES for kinds in SELECTIONS]
    # For several images or masks, napari puts any writer with an extension before its folders.
    defaults = [next(manager.iter_compatible_writers(k)) for k in SELECTIONS if len(k) == 1]
    return readers, writers, defaults


@pytest.mark.parametrize("plugins", [("napari", "napari-geowarp"), ("napari-geowarp", "napari")])
def test_other_files_open_and_save_as_they_do_without_geowarp(tmp_path, plugins):
    (tmp_path / "folder.zarr").mkdir()
    assert routes(tmp_path, *plugins) == routes(tmp_path, "napari")


def test_saving_under_naparis_suggested_name_and_opening_again(
    viewer, stack, npe2pm, use_menu, monkeypatch, tmp_path
):
    npe2pm.register("napari-geowarp")
    stack.name = "cells rotated -15.494°"

    def save_selected(title):
        def accept(_, parent, caption, suggested, filter, options):
            (kind,) = (kind for kind in filter.split(";;") if title in kind)
            return str(tmp_path / suggested.rsplit("/", 1)[-1]), kind

        monkeypatch.setattr(QFileDialog, "getSaveFileName", accept)
        view_of(viewer)._save_layers_dialog(selected=True)

    save_selected("OME-TIFF")
    save_selected("OME-Zarr")
    tiff, store = (tmp_path / f"{stack.name}.ome{ending}" for ending in (".tif", ".zarr"))
    assert_array_equal(tifffile.imread(tiff), stack.data)
    assert_array_equal(zarr.open_group(store, mode="r")["0"], stack.data)
    with pytest.raises(gw.GeowarpError, match="exists already"):
        save_selected("OME-TIFF")

    mask = Labels(stack.data // 1000, scale=stack.scale, translate=(0, 7, 0), units=stack.units)
    mask.save(str(tmp_path / "mask.ome.tif"))
    gw.layers.write(tmp_path / "spots.csv", Points([(1, 2, 3)], scale=stack.scale, units="um"))
    chosen = [str(path) for path in (tmp_path / "spots.csv", tmp_path / "mask.ome.tif", tiff)]
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: (chosen, ""))
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(store))
    use_menu("Open with calibration…")
    use_menu("Open an OME-Zarr with calibration…")
    assert [type(layer) for layer in viewer.layers[1:]] == [Image, Labels, Points, Image]
    assert_allclose([layer.scale for layer in viewer.layers], [stack.scale] * 5)
    assert viewer.layers["mask"].translate.tolist() == [0, 7, 0]


def test_opening_an_alignment_leads_to_its_pairs(viewer, photo, npe2pm, tmp_path):
    npe2pm.register("napari-geowarp")
    fixed, src = viewer.add_image(photo.data, name="fixed"), np.array([(10, 20), (200, 90)])
    aligned = gw.layers.align(photo, fixed, src, src + 5, "translation")
    gw.write_recipe(tmp_path / "pairs.geowarp.json", aligned.metadata["geowarp"])
    for _ in range(2):
        assert viewer.open(tmp_path / "pairs.geowarp.json", plugin=None) == []
    (widget,) = viewer.window.dock_widgets.values()
    assert (widget.source.value, widget.reference.value) == (photo, fixed)
    assert_allclose([pair.ends for pair in widget.pairs.state], np.stack([src, src + 5], axis=1))


def test_shapes_are_saved_for_qupath_and_fiji(viewer, npe2pm, monkeypatch, tmp_path):
    npe2pm.register("napari-geowarp")
    corners = np.array([(1, 2), (1, 9), (7, 4)])
    viewer.add_shapes([corners], shape_type="polygon")
    for title in "GeoJSON", "ImageJ ROIs":

        def accept(_, parent, caption, suggested, filter, options, title=title):
            return str(tmp_path / "drawn"), next(k for k in filter.split(";;") if title in k)

        monkeypatch.setattr(QFileDialog, "getSaveFileName", accept)
        view_of(viewer)._save_layers_dialog(selected=True)
    (feature,) = json.loads((tmp_path / "drawn.geojson").read_text())["features"]
    (roi,) = roifile.roiread(tmp_path / "drawn.zip")
    for found in feature["geometry"]["coordinates"][0], roi.coordinates().tolist():
        assert set(map(tuple, found)) == set(map(tuple, corners[:, ::-1] + 0.5))
