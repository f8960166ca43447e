import numpy as np
import pandas as pd
import pytest
import tifffile
from driving import LEFT, click, click_pair, key, press, settle
from moving_scenes import drifting
from numpy.testing import assert_allclose, assert_array_equal
from qtpy.QtCore import QPoint
from qtpy.QtTest import QTest

import napari_geowarp as gw
from napari_geowarp import samples
from napari_geowarp.widgets.stack import StackWidget

MOVIE = drifting(5)[0]


def click_frame(widget, frame):
    settle(widget.viewer)
    QTest.mouseClick(widget.plot.native, LEFT, pos=QPoint(round(widget.plot.across(frame)), 50))


def pick(widget, src, dst):
    for cell, point in enumerate((src, dst)):
        settle(widget.viewer)
        click(widget.viewer, widget.picker.sides[cell].shown(point), cell)


def shifts_of(layer):
    return np.array(layer.metadata["geowarp"]["arguments"]["matrices"])[..., 2]


def test_from_a_sample_through_a_correction_to_a_saved_file(
    viewer, open_widget, apply, choose_file, tmp_path
):
    widget = open_widget("Align stack")
    assert "Drifting cells" in widget.status.value
    (movie,) = viewer.open_sample("napari-geowarp", "drifting_cells")
    assert not widget.apply_button.enabled
    apply(widget, widget.measure_button)
    assert "Frame 12 is doubtful" in widget.summary.value

    click_frame(widget, 12)
    assert viewer.dims.current_step[0] == 12
    assert widget.frame_note.value.endswith("as a guess.")
    press(widget.correct_button)
    assert widget.status.value.startswith("Click point 1 on frame 12")
    pick(widget, (40, 50), (43, 46))
    screen_pixel = widget.picker.viewport.screen_pixel
    press(widget.correct_button)
    assert list(viewer.layers) == [movie]
    assert viewer.dims.current_step[0] == 12
    assert "by your pairs with frame 11" in widget.frame_note.value
    assert "doubtful" not in widget.summary.value

    (result,) = apply(widget)
    views = samples.cell_views()
    truth = np.array([(views[0] @ view.inverse)([0, 0]) for view in views]) * 0.5
    measured = np.arange(30) != 12
    assert_allclose(shifts_of(result)[measured], truth[measured], atol=0.03)
    assert_allclose(shifts_of(result)[12], truth[11] + (3, -4), atol=screen_pixel)
    choose_file(tmp_path / "steady")
    apply(widget, widget.results.save_button)
    with tifffile.TiffFile(tmp_path / "steady.ome.tif") as file:
        assert_array_equal(file.asarray(), result.data)
        found = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
    assert (found["SizeT"], found["TimeIncrement"], found["PhysicalSizeX"]) == (30, 30, 0.5)


@pytest.fixture
def widget(viewer, open_widget, apply):
    viewer.add_image(MOVIE, name="movie")
    widget = open_widget("Align stack")
    apply(widget, widget.measure_button)
    return widget


def test_corrections_are_copied_exported_and_loaded_again(
    viewer, widget, apply, choose_file, tmp_path
):
    click_frame(widget, 3)
    press(widget.correct_button)
    pick(widget, (40, 50), (45, 50))
    key(viewer, "Return")
    click_frame(widget, 1)
    QTest.mouseClick(widget.exclude.native, LEFT, pos=QPoint(6, widget.exclude.height // 2))
    widget.canvas.value, widget.reference.value = "union", 4
    code = widget.as_python()
    (result,) = apply(widget)
    exec(code, {"gw": gw, "viewer": viewer})
    assert_array_equal(viewer.layers[-1].data, result.data)

    choose_file(tmp_path / "drift.csv", tmp_path / "drift.json")
    viewer.layers.selection = {viewer.layers["movie"]}
    press(widget.export_button)
    assert pd.read_csv(tmp_path / "drift.csv").doubtful.tolist() == [0, 1, 0, 0, 0]
    gw.write_recipe(tmp_path / "drift.json", result.metadata["geowarp"])
    another = StackWidget(viewer)
    press(another.load_button)
    assert another.status.value == "Loaded 2 corrections. Press Measure."
    apply(another, another.measure_button)
    assert another.as_python() == code
    another.detach()


def test_a_change_to_what_is_measured_asks_for_measuring_again(viewer, widget, apply):
    assert widget.apply_button.enabled
    widget.measuring.model.value = "rigid"
    assert (widget.apply_button.enabled, widget.plot.native.isVisible()) == (False, False)
    widget.measuring.model.value = "translation"
    assert widget.apply_button.enabled
    region = viewer.add_shapes([[(10, 10), (70, 80)]], shape_type="rectangle")
    widget.measuring.region.value = region
    apply(widget, widget.measure_button)
    assert widget.apply_button.enabled
    region.add_rectangles([[(60, 60), (90, 90)]])
    assert widget.status.value.startswith("Press Measure")


def test_selected_layers_come_along_and_a_further_step_previews_the_frame_on_show(
    viewer, widget, apply, open_widget, qtbot
):
    spots = viewer.add_points([(4, 40, 50)])
    viewer.layers.selection = {viewer.layers["movie"], spots}
    image, points = apply(widget)
    assert_allclose(points.data, [(4, 40 + 2.8, 50 - 5.2)], atol=0.05)
    viewer.layers.selection = {image}
    viewer.dims.set_current_step(0, 4)
    affine = open_widget("Affine")
    affine.angle.value = 180
    qtbot.waitUntil(lambda: "Preview" in viewer.layers and viewer.layers["Preview"].data.size > 4)
    inner = np.s_[10:-10, 10:-10]
    qtbot.waitUntil(
        lambda: np.allclose(viewer.layers["Preview"].data[inner], image.data[4, ::-1, ::-1][inner])
    )


def test_align_by_points_says_that_one_transform_moves_every_frame(viewer, open_widget, qtbot):
    viewer.add_image(MOVIE[0], name="first")
    viewer.add_image(MOVIE, name="movie")
    widget = open_widget("Align by points")
    press(widget.pick_button)
    click_pair(viewer, (40, 50), (40, 50))
    qtbot.waitUntil(lambda: "moves all 5 frames alike" in widget.status.value)
    assert "use Align stack" in widget.status.value


def test_a_result_is_not_saved_without_a_later_correction(widget, apply, choose_file, tmp_path):
    apply(widget)
    click_frame(widget, 2)
    widget.exclude.value = True
    assert "does not have your latest corrections" in widget.status.value
    assert not widget.results.save_button.enabled
    choose_file(tmp_path / "drift.json")
    widget.repeating.save_button.clicked.emit(False)
    assert "To include your later changes, press Apply" in widget.status.value
    apply(widget)
    assert widget.results.save_button.enabled
    click_frame(widget, 3)
    press(widget.correct_button)
    assert not widget.results.save_button.enabled
