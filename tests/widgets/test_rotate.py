import numpy as np
import pytest
from driving import click, press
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
