import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage


@pytest.mark.filterwarnings("ignore:Non-orthogonal slicing")
def test_from_keys_to_a_saved_upright_stack(viewer, stack, open_widget, enter, apply, save):
    stack.rotate = [[1, 0, 0], [0, 0, -1], [0, 1, 0]]  # as napari's transform tool would
    widget = open_widget("Resample to a grid")
    enter(widget.spacing, "0.25")
    enter(widget.resampling.method, "nearest")
    (upright,) = apply(widget)
    pixels, sizes = save(widget)
    assert_array_equal(pixels, np.rot90(stack.data, axes=(1, 2)).repeat(2, 1).repeat(2, 2))
    assert sizes == [2, 0.25, 0.25]

    enter(widget.spacing, "fine")
    assert "must be numbers" in widget.status.value
    widget.spacing.value = ""
    enter(widget.is_like, "that")
    assert widget.like.value is upright
    assert_array_equal(apply(widget)[0].data, pixels)

    widget.is_like.value = False
    stack.rotate = tilt = np.array([[0.8, -0.6, 0], [0.6, 0.8, 0], [0, 0, 1]])  # out of the plane
    widget.resampling.method.value = "bilinear"
    (untilted,) = apply(widget)
    pixels, sizes = save(widget, "untilted")
    to_source = tilt.T / stack.scale[:, None]
    place = to_source * sizes, to_source @ untilted.translate, pixels.shape
    expected = ndimage.affine_transform(stack.data, *place, float, 1, "grid-constant")
    assert_allclose(pixels, expected, atol=0.6)
    assert pixels.sum() * np.prod(sizes) == pytest.approx(stack.data.sum() * 0.5, rel=0.02)
