import csv
import gc

import numpy as np
from driving import press, settle
from napari.components import ViewerModel
from numpy.testing import assert_array_equal
from qtpy.QtWidgets import QApplication

import napari_geowarp as gw
from napari_geowarp.widgets.canvas.viewport import Viewport


def test_methods_appear_side_by_side_and_go_at_one_press(
    viewer, photo, open_widget, apply, enter, choose_file, tmp_path
):
    photo.interpolation2d = "cubic"
    widget = open_widget("Compare")
    enter(widget.factor, "2")
    zoom = viewer.scene.camera.zoom
    results = apply(widget)
    assert_array_equal(results[0].data, photo.data.repeat(2, 0).repeat(2, 1))
    assert {(k.interpolation2d, k.name_overlay.visible) for k in results} == {("nearest", True)}
    assert len({viewer.canvas.grid.position(i, viewer.layers) for i in range(1, 7)}) == 6
    assert "lanczos3" in results[4].name
    assert widget.panel.note.value.startswith("Of photo scaled ×2. ")
    results[0].contrast_limits = 10, 99
    assert results[3].contrast_limits == [10, 99] != photo.contrast_limits
    press(widget.panel.copy_button)
    assert QApplication.clipboard().text().split("\n")[1].startswith("nearest\t")
    choose_file(tmp_path / "errors")
    press(widget.panel.save_button)
    nearest, *_ = csv.DictReader((tmp_path / "errors.csv").read_text().splitlines())
    blocks = np.rint(photo.data.reshape(128, 2, 128, 2).mean(axis=(1, 3))).repeat(2, 0).repeat(2, 1)
    assert np.isclose(float(nearest["restored"]), np.mean((blocks - photo.data) ** 2) ** 0.5, 1e-3)
    assert widget.panel.table.native.horizontalHeaderItem(1).text() == "Restored"
    settle(viewer)
    press(widget.panel.remove_button)
    assert (list(viewer.layers), photo.visible, viewer.scene.camera.zoom) == ([photo], True, zoom)
    gc.collect()
    viewer.theme = "light"  # napari would crash here, on the paint after removing labelled layers
    settle(viewer)
    press(widget.copy_button)
    exec(QApplication.clipboard().text(), {"viewer": viewer, "gw": gw})
    assert_array_equal(viewer.layers[-1].data, results[-1].data)


def test_two_layers_blink_and_their_table_is_saved(
    viewer, photo, open_widget, apply, qtbot, choose_file, tmp_path
):
    viewer.add_image(photo.data // 2, name="=half", contrast_limits=(0, 255))
    widget = open_widget("Compare")
    widget.of_two.value, widget.view.value = True, "blink"
    first, second = apply(widget)
    assert_array_equal(first.data[..., 0], photo.data // 2)
    qtbot.waitUntil(lambda: not second.visible)
    choose_file(tmp_path / "errors.csv")
    press(widget.panel.save_button)
    (row,) = csv.DictReader((tmp_path / "errors.csv").read_text().splitlines())
    assert row["first"] == "'=half"
    assert np.isclose(float(row["rmse"]), np.sqrt(np.mean(np.ceil(photo.data / 2) ** 2)))
    viewer.window.remove_dock_widget(widget.native)
    assert all(layer.visible for layer in viewer.layers)


def test_of_a_pyramid_the_region_in_view_is_compared(viewer, open_widget, apply, rng):
    image = rng.integers(0, 256, (2048, 2048), np.uint8)
    viewer.add_image([image, image[::2, ::2]])
    widget = open_widget("Compare")
    widget.factor.value = 1
    viewer.scene.camera.update({"center": (0, 300, 1500), "zoom": 8})
    result = apply(widget)[0]
    (top, left), (rows, columns) = result.translate.astype(int), result.data.shape
    assert top < 300 < top + rows < top + 200
    assert_array_equal(result.data, image[top : top + rows, left : left + columns])
    assert "Only a region" in widget.panel.note.value


def test_a_large_volume_can_arrive_in_an_empty_viewer(viewer, open_widget):
    widget = open_widget("Compare")
    viewer.add_image(np.zeros((200, 220, 180), np.uint8))
    assert "Press Apply" in widget.status.value
    assert len(Viewport(ViewerModel(), viewer.layers[0]).position_in(viewer.layers[0])) == 3
