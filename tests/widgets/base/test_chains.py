"""A step on a result is resampled from its first source, and what is drawn on it comes back."""

import numpy as np
from driving import press
from numpy.testing import assert_allclose, assert_array_equal
from qtpy.QtWidgets import QApplication
from skimage import data

import napari_geowarp as gw


def test_fifteen_rotations_give_back_the_middle(viewer, open_widget, apply):
    camera = viewer.add_image(data.camera(), name="camera")
    widget = open_widget("Rotate")
    widget.previews.value, widget.expand.value, widget.angle.value = False, False, 24
    result = camera
    for _ in range(15):
        widget.source.value = result
        (result,) = apply(widget)
    assert "resampled once, from “camera”" in widget.status.value
    radii = np.hypot(*(np.indices((512, 512)) - 255.5))
    assert_allclose(result.data[radii < 250], data.camera()[radii < 250], atol=1)
    assert not result.data[radii > 262].any()


def test_preview_apply_recipe_and_python_agree(
    viewer, photo, open_widget, apply, choose_file, tmp_path, qtbot
):
    mask = viewer.add_labels(photo.data // 100, name="mask")
    widget = open_widget("Rotate")
    viewer.layers.selection = {photo, mask}
    widget.expand.value, widget.angle.value = False, 20
    first = apply(widget)
    viewer.layers.selection = {photo}
    viewer.layers.selection = set(first)
    widget.angle.value = 25
    assert "is resampled once, from “photo”" in widget.status.value
    qtbot.waitUntil(lambda: not widget._preview.is_busy)
    previewed = viewer.layers["Preview"].data
    press(widget.copy_button)
    results = apply(widget)
    assert_array_equal(previewed, results[0].data)
    middle = np.s_[50:-50, 50:-50]
    assert_allclose(
        results[0].data[middle], gw.rotate(photo.data, 45, expand=False)[middle], atol=1
    )
    assert widget.repeating.steps.value == "1. rotated 20°\n2. rotated 25°"

    choose_file(tmp_path / "both.json", tmp_path / "both.json")
    widget.repeating.save_button.clicked.emit(False)
    widget.repeating.layers.value = [photo, mask]
    widget.repeating.load_button.clicked.emit(False)
    qtbot.waitUntil(lambda: not widget.is_running)
    repeats = widget.results.layers
    widget.close_view()
    for layer in first:
        viewer.layers.remove(layer)
    exec(QApplication.clipboard().text(), {"gw": gw, "viewer": viewer})
    for result, repeat, scripted in zip(results, repeats, viewer.layers[-2:], strict=True):
        assert_array_equal(repeat.data, result.data)
        assert_array_equal(scripted.data, result.data)


def test_selected_layers_come_back_in_one_press(viewer, photo, open_widget, apply):
    result = viewer.add_layer(
        gw.layers.tone(gw.layers.rescale(gw.layers.rotate(photo, 90), 0.5, keep_size=False), "sqrt")
    )
    widget = open_widget("Scale")
    assert not widget.bring_back_button.visible
    painted = np.zeros(result.data.shape, int)
    painted[:10, :20] = 3
    drawn = viewer.add_labels(painted), viewer.add_points([(10, 20)])
    viewer.layers.selection = set(drawn)
    assert widget.bring_back_button.visible
    assert "press Bring back" in widget.status.value
    *_, mask, points = apply(widget, widget.bring_back_button)
    assert_array_equal(mask.data, np.rot90(np.kron(painted, np.ones((2, 2))), -1))
    assert_allclose(points.data, [(40.5, 255 - 20.5)])
    assert "to “photo”" in widget.status.value
    assert not widget.bring_back_button.visible


def test_bring_back_asks_rather_than_take_a_later_result(viewer, photo, open_widget, apply):
    first = viewer.add_layer(gw.layers.rotate(photo, 90))
    points = viewer.add_points([(10, 20)])
    viewer.add_layer(gw.layers.rotate(photo, 180))
    widget = open_widget("Scale")
    viewer.layers.selection = {points}
    press(widget.bring_back_button)
    assert "Select that result too" in widget.status.value
    viewer.layers.selection = {points, first}
    *_, back = apply(widget, widget.bring_back_button)
    assert_allclose(back.data, [(20, 255 - 10)])


def test_bring_back_asks_rather_than_take_an_older_result(viewer, photo, open_widget):
    widget = open_widget("Scale")
    _, drawn_on = (viewer.add_layer(gw.layers.rotate(photo, angle)) for angle in (90, 180))
    points = viewer.add_points([(10, 20)])
    viewer.layers.remove(drawn_on)
    viewer.layers.selection = {points}
    press(widget.bring_back_button)
    assert "Select that result too" in widget.status.value
