import numpy as np
import pytest
from driving import drag, press
from numpy.testing import assert_allclose

from napari_geowarp.samples import page_corners


def test_two_presses_straighten_the_sample_page(viewer, open_widget, apply):
    viewer.open_sample("napari-geowarp", "slanted_page")
    widget = open_widget("Correct perspective")
    apply(widget, widget.finder.button)
    assert_allclose(widget.corners.state, page_corners(), atol=0.5)
    assert "Preview" in viewer.layers
    rows, columns, _ = apply(widget)[0].data.shape
    assert rows / columns == pytest.approx(297 / 210, rel=0.02)


def test_pressing_again_offers_the_next_outline_in_the_world(viewer, open_widget, apply):
    stack = np.zeros((3, 120, 160), np.uint8)
    stack[1, 20:100, 10:80] = stack[1, 30:100, 95:150] = 200
    viewer.add_image(stack, scale=(1, 2, 2), translate=(0, 11, 21), rgb=False)
    widget = open_widget("Correct perspective")
    large = [(50, 40), (50, 180), (210, 180), (210, 40)]
    small = [(70, 210), (70, 320), (210, 320), (210, 210)]
    for number, expected in (1, large), (2, small), (1, large):
        apply(widget, widget.finder.button)
        assert_allclose(widget.corners.state, expected, atol=0.3)
        assert f"Outline {number} of 2" in widget.status.value
    press(widget.undo_button)
    drag(viewer, small[0], (90, 230))
    assert_allclose(widget.corners.state, [(90, 230), *small[1:]], atol=3)

    kept = widget.corners.state
    viewer.dims.set_current_step(0, 0)
    apply(widget, widget.finder.button)
    assert "Pick the corners by hand" in widget.status.value
    assert widget.corners.state == kept
