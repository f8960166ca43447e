import numpy as np
from driving import click
from numpy.testing import assert_array_equal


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
