import numpy as np
from numpy.testing import assert_allclose, assert_array_equal


def test_each_change_previews_and_applies(viewer, photo, open_widget, apply, qtbot):
    widget = open_widget("Levels and resolution")
    plot = widget.plot.native.pixmap().toImage()
    widget.curve.value = "sqrt"
    assert widget.plot.native.pixmap().toImage() != plot
    assert_allclose(apply(widget)[0].data, np.sqrt(255.0 * photo.data), atol=0.5)
    widget.operation.value, widget.levels.value = "quantize", 2
    qtbot.waitUntil(lambda: np.array_equal(viewer.layers["Preview"].data, 255 * (photo.data > 127)))
    widget.levels.value = 1
    assert "at least 2" in widget.status.value
    widget.operation.value, widget.columns.value = "pixelate", 2
    means = photo.data.reshape(2, 128, 2, 128).mean(axis=(1, 3))
    assert_array_equal(apply(widget)[0].data[::128, ::128], np.rint(means))


def test_the_preview_ends_when_another_layer_is_selected(viewer, photo, open_widget):
    other = viewer.add_image(np.full((9, 9), np.nan), contrast_limits=(0, 1))
    widget = open_widget("Levels and resolution")
    widget.curve.value = "stretch"
    viewer.layers.selection.active = photo
    assert list(viewer.layers) == [photo, other]
    assert widget.source.value is viewer.layers.selection.active is photo


def test_a_curve_spans_the_bits_that_a_camera_used(viewer, open_widget, apply):
    ramp = np.arange(2500, dtype=np.uint16).reshape(50, 50)
    viewer.add_image(ramp)
    widget = open_widget("Levels and resolution")
    widget.curve.value = "sqrt"
    assert_allclose(apply(widget)[0].data, np.sqrt(2499.0 * ramp), atol=0.5)
    widget.value_range.value = "0 4095"
    assert "Preview" in viewer.layers
    (result,) = apply(widget)
    assert_allclose(result.data, np.sqrt(4095.0 * ramp), atol=0.5)
    assert result.contrast_limits_range == [0, 4095]


def test_from_keys_to_a_saved_gamma(stack, open_widget, enter, apply, save):
    widget = open_widget("Levels and resolution")
    enter(widget.curve, "gamma")
    enter(widget.exponent, "2.2")
    enter(widget.value_range, "0 4095")
    apply(widget)
    pixels, sizes = save(widget)
    assert_allclose(pixels, 4095 * (stack.data / 4095) ** 2.2, atol=0.501)
    assert sizes == [2, 0.5, 0.5]
