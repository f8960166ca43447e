import numpy as np
import pytest
from driving import RIGHT, click, drag, press
from numpy.testing import assert_allclose, assert_array_equal
from skimage import transform

from napari_geowarp.samples import page_corners

CORNERS = np.array([(40, 50), (25, 210), (220, 230), (200, 30)])


def pick(viewer, widget, corners):
    press(widget.pick_button)
    for corner in corners:
        click(viewer, corner)


def test_four_clicks_a_drag_and_apply(viewer, photo, open_widget, apply, qtbot):
    widget = open_widget("Correct perspective")
    widget.proportions.value = "a given size"
    widget.rows.value, widget.columns.value = 300, 320
    pick(viewer, widget, [CORNERS[2], CORNERS[0], (180, 60), CORNERS[1]])
    preview = viewer.layers["Preview"]
    qtbot.waitUntil(lambda: preview.data.shape == (300, 320))
    before, centre = preview.data, viewer.scene.camera.center
    drag(viewer, (180, 60), CORNERS[3])
    assert viewer.scene.camera.center == centre
    qtbot.waitUntil(lambda: not np.array_equal(preview.data, before))
    picked = np.array(widget.corners.state)[[1, 3, 0, 2]]
    assert_allclose(picked, CORNERS, atol=1.5)

    (result,) = apply(widget)
    outer = np.array([(0, 0), (320, 0), (320, 300), (0, 300)]) - 0.5
    inverse = transform.estimate_transform("projective", outer, picked[:, ::-1])
    expected = transform.warp(photo.data, inverse, output_shape=(300, 320), preserve_range=True)
    assert_allclose(result.data, expected, atol=0.7)
    assert list(viewer.layers) == [photo, result]
    cells = [viewer.canvas.grid.position(index, viewer.layers) for index in (0, 1)]
    assert cells == [(0, 0), (0, 1)]


def test_the_sample_page_comes_out_as_a4(viewer, open_widget, apply):
    widget = open_widget("Correct perspective")
    viewer.open_sample("napari-geowarp", "slanted_page")
    pick(viewer, widget, page_corners())
    rows, columns, _ = apply(widget)[0].data.shape
    assert rows / columns == pytest.approx(297 / 210, rel=0.02)


def test_panning_adds_no_corner_and_corners_can_be_taken_back(viewer, photo, open_widget):
    widget = open_widget("Correct perspective")
    pick(viewer, widget, CORNERS[:3])
    centre = viewer.scene.camera.center
    drag(viewer, (120, 120), (130, 140))
    assert viewer.scene.camera.center != centre
    click(viewer, CORNERS[1], button=RIGHT)
    assert_allclose(widget.corners.state, CORNERS[[0, 2]], atol=1.5)
    press(widget.clear_button)
    press(widget.undo_button)
    press(widget.undo_button)
    assert len(widget.corners.state) == 3
    assert list(filter(None, viewer.layers["Picked points"].text.values)) == ["1", "2", "3"]


def test_concave_corners_get_a_sentence(viewer, photo, open_widget, apply):
    widget = open_widget("Correct perspective")
    pick(viewer, widget, [*CORNERS[:3], (70, 170)])
    assert apply(widget) == []
    assert "Corner 4" in widget.status.value


def test_corners_come_from_a_shape_on_a_calibrated_stack(viewer, open_widget, apply, rng, qtbot):
    stack = viewer.add_image(rng.random((3, 30, 40)), scale=(5, 2, 2), units=("um",) * 3)
    box = [[(4.5, 9.5), (20.5, 34.5)]]
    viewer.add_shapes(np.array(box), scale=(2000, 2000), units=("nm",) * 2)
    viewer.layers.selection.active = stack
    widget = open_widget("Correct perspective")
    widget.exchange.set_open(True)
    press(widget.exchange.take_button)
    viewer.dims.set_point(0, 10_000)
    preview = viewer.layers["Preview"]
    qtbot.waitUntil(lambda: np.array_equal(preview.data, stack.data[2, 5:21, 10:35]))
    assert viewer.layers.units is not None
    assert_array_equal(apply(widget)[0].data, stack.data[:, 5:21, 10:35])


def test_corners_can_be_picked_on_a_side_view(viewer, open_widget, apply, rng):
    viewer.add_image(rng.random((250, 3, 250)), rgb=False)
    viewer.dims.order = 1, 0, 2
    widget = open_widget("Correct perspective")
    widget.proportions.value = "square"
    pick(viewer, widget, CORNERS)
    assert_allclose(widget.corners.state, CORNERS, atol=1.5)
    rows, planes, columns = apply(widget)[0].data.shape
    assert (rows, planes) == (columns, 3)


def test_projecting_an_image_onto_the_corners(viewer, photo, open_widget, apply):
    viewer.add_image(np.full((300, 300, 3), 200, np.uint8), name="poster")
    viewer.layers.selection.active = photo
    widget = open_widget("Correct perspective")
    widget.projects.value = True
    pick(viewer, widget, CORNERS)
    result = apply(widget)[-1]
    assert result.data.shape == (256, 256, 4)
    assert result.data[[5, 128], 128].tolist() == [[0, 0, 0, 0], [200, 200, 200, 255]]


def test_clicks_do_not_paint_on_the_users_labels(viewer, photo, open_widget):
    labels = viewer.add_labels(np.zeros((256, 256), int))
    labels.mode = "paint"
    pick(viewer, open_widget("Correct perspective"), CORNERS)
    assert not labels.data.any()


def test_clicks_snap_to_corners_which_can_be_saved_and_loaded(
    viewer, open_widget, apply, choose_file, tmp_path
):
    sheet = np.pad(np.ones((100, 140)), 60)
    corners = np.array([(0, 0), (0, 140), (100, 140), (100, 0)]) + 59.5
    viewer.add_image(sheet)
    widget = open_widget("Correct perspective")
    widget.snaps.value, widget.proportions.value = True, "A4"
    pick(viewer, widget, corners + 3)
    assert_allclose(widget.corners.state, corners, atol=0.4)
    choose_file(*[tmp_path / "corners.json"] * 2)
    press(widget.exchange.save_button)
    (first,) = apply(widget)
    press(widget.clear_button)
    widget.proportions.value = "square"
    press(widget.exchange.load_button)
    assert_array_equal(apply(widget)[0].data, first.data)


def test_another_image_starts_without_the_last_ones_corners(viewer, photo, open_widget):
    widget = open_widget("Correct perspective")
    widget.corners.replace([(9, 9), (9, 200), (200, 200), (200, 9)])
    viewer.add_image(np.eye(50))
    assert "Press Pick corners" in widget.status.value
    viewer.layers.selection.active = photo
    assert "191 wide and 191 high" in widget.status.value
    viewer.add_image(photo.data.T.copy())
    assert (widget.corners.state, widget.apply_button.enabled) == ((), False)
    press(widget.reuse_button)
    assert "191 wide and 191 high" in widget.status.value
