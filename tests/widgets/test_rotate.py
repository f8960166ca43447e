from pathlib import Path

import numpy as np
import pandas as pd
import PIL.Image
import pytest
import tifffile
from driving import click, key, press
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage


@pytest.mark.parametrize(("end", "angle"), [((150, 200), 26.57), ((220, 60), 18.43)])
def test_levelling_a_line(viewer, photo, open_widget, apply, end, angle):
    widget = open_widget("Rotate")
    widget.expand.value = False
    press(widget.level_button)
    click(viewer, (100, 100))
    assert apply(widget) == []
    assert "point 2 of 2" in widget.status.value
    click(viewer, end)
    assert widget.angle.value == pytest.approx(angle, abs=0.5)
    assert [layer.name for layer in viewer.layers] == ["photo", "Preview"]
    (result,) = apply(widget)
    scipy_options = {"reshape": False, "order": 1, "mode": "grid-constant", "output": float}
    assert_allclose(
        result.data, ndimage.rotate(photo.data, widget.angle.value, **scipy_options), atol=0.52
    )


def test_a_levelling_line_stays_with_its_image(viewer, photo, open_widget):
    widget = open_widget("Rotate")
    widget.previews.value = False
    press(widget.level_button)
    click(viewer, (100, 100))
    click(viewer, (150, 200))
    levelled = widget.angle.value
    viewer.add_image(photo.data.T.copy())
    assert (widget.angle.value, widget.reuse_button.visible) == (0, True)
    press(widget.reuse_button)
    assert widget.angle.value == levelled == pytest.approx(26.57, abs=0.5)
    widget.angle.value = 10  # typed, so it is meant for any image
    viewer.add_image(photo.data[::-1].copy())
    assert (widget.angle.value, widget.reuse_button.visible) == (10, False)


def test_the_centre_can_be_clicked(viewer, photo, open_widget):
    widget = open_widget("Rotate")
    widget.pivot.value = True
    press(widget.pivot_button)
    click(viewer, (40, 200))
    assert_allclose(widget.call().keywords["center"], (40, 200), atol=1)


def test_the_plane_on_show_is_the_one_that_turns(viewer, open_widget, apply, rng):
    stack = viewer.add_image(rng.random((5, 6, 7)))
    widget = open_widget("Rotate")
    widget.angle.value = 90
    viewer.dims.order = 1, 2, 0
    assert_array_equal(apply(widget)[0].data, np.rot90(stack.data, axes=(2, 0)))
    viewer.dims.ndisplay = 3
    assert "Switch the viewer to 2D" in widget.status.value
    assert apply(widget) == []


def test_a_turn_looks_counter_clockwise_under_a_flipped_camera(viewer, photo, open_widget, apply):
    viewer.scene.camera.orientation2d = "up", "right"
    widget = open_widget("Rotate")
    widget.angle.value = 90
    assert_array_equal(apply(widget)[0].data[::-1], np.rot90(photo.data[::-1]))


def test_from_keys_to_a_stack_saved_with_its_mask_and_points(
    viewer, stack, open_widget, enter, save, qtbot, tmp_path
):
    spots, ids = [(0, 4, 5), (3, 15, 22)], np.zeros(stack.data.shape, np.uint8)
    for number, (z, y, x) in enumerate(spots, 1):
        ids[z, y - 1 : y + 2, x - 1 : x + 2] = number
    mask = viewer.add_labels(ids, name="mask", scale=stack.scale, units=stack.units)
    points = viewer.add_points(spots * stack.scale, name="spots", units=stack.units)
    viewer.layers.selection = {stack, mask, points}
    viewer.dims.set_point(0, 2)
    widget = open_widget("Rotate")
    widget.expand.value = False
    enter(widget.angle, "-15.494")
    turn = {"axes": (1, 2), "reshape": False, "order": 1, "mode": "grid-constant", "output": float}
    expected = ndimage.rotate(stack.data, -15.494, **turn)
    on_show, preview = expected[1], viewer.layers["Preview"]
    qtbot.waitUntil(
        lambda: preview.data.shape == (20, 30) and abs(preview.data - on_show).max() < 1
    )
    key(widget.angle, "Return")
    qtbot.waitUntil(lambda: widget.results.enabled)
    assert not Path(widget.results.main.name).suffix  # which napari's own writers would trip over

    pixels, sizes = save(widget)
    assert_allclose(pixels, expected, atol=0.6)
    assert sizes == [2, 0.5, 0.5]
    table = pd.read_csv(tmp_path / "saved spots.csv")[["axis-0", "axis-1", "axis-2"]]
    saved_ids = tifffile.imread(tmp_path / "saved mask.ome.tif")
    assert saved_ids[tuple(np.rint(table.to_numpy()).astype(int).T)].tolist() == [1, 2]


def test_a_photograph_that_napari_shows_sideways_is_pointed_out(
    viewer, open_widget, npe2pm, tmp_path
):
    npe2pm.register("napari")
    exif = PIL.Image.Exif()
    exif[274] = 6
    PIL.Image.new("RGB", (30, 20)).save(tmp_path / "page.jpg", exif=exif)
    viewer.open(tmp_path / "page.jpg", plugin="napari")
    assert "Open with calibration" in open_widget("Rotate").status.value
