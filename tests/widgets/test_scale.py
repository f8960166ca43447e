import numpy as np
from driving import click
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage


def test_scaling_by_a_factor(viewer, photo, open_widget, apply):
    widget = open_widget("Scale")
    widget.factor.value = 3
    widget.resampling.method.value = "nearest"
    click(viewer, (100, 100))
    assert "768 wide and 768 high" in widget.status.value
    (result,) = apply(widget)
    assert_array_equal(result.data, np.kron(photo.data, np.ones((3, 3), np.uint8)))


def test_the_lock_keeps_the_proportions(viewer, open_widget, apply, rng):
    image = viewer.add_image(rng.random((40, 60)))
    widget = open_widget("Scale")
    widget.mode.value = "size"
    widget.columns.value = 30
    assert widget.rows.value == 20
    widget.lock.value = False
    widget.rows.value = 10
    widget.resampling.method.value = "area"
    (result,) = apply(widget)
    assert np.allclose(result.data, image.data.reshape(10, 4, 30, 2).mean(axis=(1, 3)))


def test_an_enormous_result_is_refused_before_apply(photo, open_widget, apply):
    widget = open_widget("Scale")
    widget.factor.value = 1000
    assert widget.status.is_error
    assert "61 GiB" in widget.status.value
    assert apply(widget) == []


def test_from_keys_to_a_saved_stack_and_to_cubic_voxels(
    viewer, stack, open_widget, enter, apply, save
):
    widget = open_widget("Scale")
    enter(widget.factor, "0.5")
    enter(widget.resampling.method, "area")
    assert [control.enabled for control in widget.resampling.advanced] == [True, False, False]
    apply(widget)
    pixels, sizes = save(widget)
    assert_allclose(pixels, stack.data.reshape(4, 10, 2, 15, 2).mean(axis=(2, 4)), atol=0.5)
    assert sizes == [2, 1, 1]

    enter(widget.depth_factor, "0.5")
    (result,) = apply(widget)
    assert_allclose(result.data, stack.data.reshape(2, 2, 10, 2, 15, 2).mean((1, 3, 5)), atol=0.5)

    widget.resampling.method.value = "bilinear"
    apply(widget, widget.cubic_button)
    pixels, sizes = save(widget, "cubic")
    zoom = {"order": 1, "mode": "nearest", "grid_mode": True, "output": float}
    assert_allclose(pixels, ndimage.zoom(stack.data, (4, 1, 1), **zoom), atol=0.51)
    assert sizes == [0.5, 0.5, 0.5]

    viewer.add_image(np.eye(9))
    assert not any(c.native.isVisible() for c in (widget.depth_factor, widget.cubic_button))
    assert widget.mode.value == "factor"
