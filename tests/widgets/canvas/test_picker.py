"""The canvas, the mouse and the keys, as Correct perspective has them."""

import numpy as np
import pytest
import tifffile
from driving import canvas_of, click, double_click, drag, hover, key, press, screen_position, settle
from numpy.testing import assert_allclose, assert_array_equal
from qtpy.QtTest import QTest
from skimage import transform

from napari_geowarp.widgets.canvas.magnifier import Magnifier

CORNERS = [(99.5, 199.5), (99.5, 1299.5), (499.5, 1299.5), (499.5, 199.5)]


def share_of_cell(viewer, shape):
    """Return how much of its cell an image fills, along the side where it fills most."""
    settle(viewer)
    size = screen_position(viewer, shape) - screen_position(viewer, (0, 0))
    return max(np.divide((size.y(), size.x()), viewer.canvas.viewbox_size(viewer.layers)))


def test_the_images_get_all_the_room_there_is(viewer, open_widget, qtbot):
    unrelated = viewer.add_labels(np.ones((2000, 2000), np.uint8))
    viewer.add_image(np.zeros((600, 1500), np.uint8))
    widget, grid = open_widget("Correct perspective"), viewer.canvas.grid
    press(widget.pick_button)
    for corner in CORNERS:
        assert (grid.enabled, unrelated.visible) == (False, False)
        assert 0.9 < share_of_cell(viewer, (600, 1500)) <= 1
        click(viewer, corner)
    assert grid.actual_shape(viewer.layers) == (2, 1)
    assert 0.9 < share_of_cell(viewer, (600, 1500)) <= 1
    viewer.window.resize(2800, 700)
    qtbot.waitUntil(lambda: grid.actual_shape(viewer.layers) == (1, 2))
    assert 0.9 < share_of_cell(viewer, (600, 1500)) <= 1

    grid.enabled = False
    click(viewer, (300, 700))
    assert (widget.is_picking, unrelated.visible, grid.enabled) == (False, True, False)
    assert "picking has stopped" in widget.status.value
    picked = widget.corners.state
    viewer.window.remove_dock_widget(widget.native)
    assert open_widget("Correct perspective").corners.state == picked
    assert_allclose(picked, CORNERS, atol=3)


def test_from_keys_and_the_magnifier_to_a_saved_file(
    viewer, open_widget, apply, choose_file, qtbot, tmp_path, rng
):
    pixels = rng.integers(0, 256, (600, 1500), np.uint8)
    viewer.add_image(pixels, scale=(0.5, 0.5), units=("um", "um"), contrast_limits=(0, 255))
    widget, corners = open_widget("Correct perspective"), np.divide(CORNERS, 2)
    press(widget.pick_button)
    magnifier = canvas_of(viewer).findChild(Magnifier)
    hover(viewer, (100, 300))
    qtbot.waitUntil(magnifier.isVisible)
    row, column = np.rint(2 * np.array(viewer.cursor.position)).astype(int)
    four_times = magnifier.pixels[67 - 40 : 67 + 41 : 4, 67 - 40 : 67 + 41 : 4, 0]
    assert_array_equal(four_times, pixels[row - 10 : row + 11, column - 10 : column + 11])

    double_click(viewer, (100, 300))
    assert (widget.corners.state, widget.corners.can_undo) == ((), False)
    viewer.reset_view()
    click(viewer, (20, 20))
    placed = widget.corners.state
    key(viewer, "Space", QTest.KeyAction.Press)
    drag(viewer, (20, 20), (30, 40))
    click(viewer, (150, 150))
    key(viewer, "Space", QTest.KeyAction.Release)
    assert widget.corners.state == placed
    for name in "Down", "Right", "Shift+Right":
        key(viewer, name)
    assert_allclose(widget.corners.state, np.add(placed, (0.5, 5.5)))
    key(viewer, "Shift+Down")
    drawn = viewer.screenshot(flash=False).astype(int)
    is_pink = drawn[..., 0] - drawn[..., 1] > 60
    at = screen_position(viewer, widget.corners.state[0])
    assert is_pink[int(at.y()) - 1 :, int(at.x()) - 1 :][:3, :3].any()  # the centre mark
    key(viewer, "Ctrl+Z")
    assert widget.corners.state == placed
    key(viewer, "Del")
    key(viewer, "Esc")
    assert (widget.corners.state, widget.is_picking) == ((), False)

    widget.proportions.value, widget.resampling.antialias.value = "a given size", False
    widget.rows.value, widget.columns.value = 400, 1100
    press(widget.pick_button)
    for corner in corners:
        click(viewer, corner)
    outer = np.array([(0, 0), (1100, 0), (1100, 400), (0, 400)]) - 0.5
    picked = 2 * np.fliplr(widget.corners.state)
    inverse = transform.estimate_transform("projective", outer, picked)
    expected = transform.warp(pixels, inverse, output_shape=(400, 1100), preserve_range=True)
    key(viewer, "Return")
    qtbot.waitUntil(lambda: bool(widget.results.layers))
    choose_file(tmp_path / "page.ome.tif")
    apply(widget, widget.results.save_button)
    with tifffile.TiffFile(tmp_path / "page.ome.tif") as saved:
        assert_allclose(saved.asarray(), expected, atol=1)
        described = tifffile.xml2dict(saved.ome_metadata)["OME"]["Image"]["Pixels"]
    assert described["PhysicalSizeX"] == pytest.approx(0.5, rel=0.01)
    assert described.get("PhysicalSizeXUnit", "µm") == "µm"
