import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import transform

import napari_geowarp as gw

MATRIX = np.array([[0.9, 0.2, -1.3], [-0.15, 1.1, 2.4], [0.004, -0.006, 1]])
POINTS = np.array([(0, 0), (3, 50), (40, 7.5)])


def test_xy_matrices_mean_what_they_do_in_scikit_image():
    theirs = transform.ProjectiveTransform(MATRIX)
    ours = gw.Transform.from_xy(MATRIX)
    assert_allclose(ours(POINTS), theirs(POINTS[:, ::-1])[:, ::-1])
    assert_array_equal(ours.to_xy(), MATRIX)


def test_the_inverse_undoes_it():
    assert_allclose(gw.Transform(MATRIX).inverse(gw.Transform(MATRIX)(POINTS)), POINTS, atol=1e-12)


def test_a_positive_angle_takes_the_right_side_up():
    assert_array_equal(gw.Transform.rotation(90, center=(5, 5))([5, 6]), [4, 5])


def test_shear_and_scaling_act_on_the_named_axis():
    assert_array_equal(gw.Transform.shear(rows=0.5)([1, 4]), [3, 4])
    assert_array_equal(gw.Transform.scaling(2, -1, center=(1, 1))([2, 2]), [3, 0])


def test_it_cannot_be_changed_from_outside():
    matrix = MATRIX.copy()
    ours = gw.Transform(matrix)
    matrix[0, 0] = 7
    with pytest.raises(ValueError, match="read-only"):
        ours.matrix[0, 0] = 7
    assert ours == gw.Transform(MATRIX)


def test_pickling_keeps_the_side_of_the_horizon():
    beyond = gw.Transform(MATRIX).facing([0, 1000])
    assert pickle.loads(pickle.dumps(beyond)).side == beyond.inverse.side == -1


def test_the_expanded_canvas_tells_where_points_land():
    image = np.zeros((30, 40))
    image[10, 25] = 1
    result = gw.warp(image, MATRIX, expand=True)
    canvas = gw.expanded_canvas(image.shape, MATRIX)
    assert result.shape == canvas.shape
    peak = np.unravel_index(result.argmax(), result.shape)
    assert_allclose(peak, gw.Transform(MATRIX)([10, 25]) - canvas.offset, atol=0.55)
