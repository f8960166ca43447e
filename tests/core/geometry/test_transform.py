import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation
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


def test_turns_of_a_volume_agree_with_scipy_and_with_turns_of_a_plane():
    theirs = Rotation.from_euler("xyz", (20, -35, 70), degrees=True).as_matrix()
    assert_allclose(gw.Transform.rotation_3d(20, -35, 70).matrix[:3, :3], theirs, atol=1e-15)
    flat = gw.Transform.rotation_3d(90, center=(0, 5, 5))
    assert_array_equal(flat([3, 5, 6]), [3, *gw.Transform.rotation(90, (5, 5))([5, 6])])


def test_a_volume_is_moved_scaled_and_sheared_along_the_named_axes():
    assert_array_equal(gw.Transform.translation_3d(planes=2)([1, 1, 1]), [3, 1, 1])
    assert_array_equal(gw.Transform.scaling_3d(2, 1, -1, center=(1, 1, 1))([2, 2, 2]), [3, 2, 0])
    assert_allclose(gw.Transform.shear_3d(1, 2, 3).inverse([1, 11, 132]), [1, 10, 100])
    assert_array_equal(gw.Transform.translation_3d(1, 2, 3).to_xy()[:, 3], [3, 2, 1, 1])
    canvas = gw.expanded_canvas((4, 6, 8), gw.Transform.rotation_3d(about_columns=90))
    assert canvas == ((6, 4, 8), (-5, 0, 0))


def test_what_a_volume_cannot_do_is_refused():
    with pytest.raises(gw.GeowarpError, match="only be given an affine matrix"):
        gw.Transform(gw.Transform.translation_3d(1, 2, 3).matrix.T)
    with pytest.raises(gw.GeowarpError, match="singular"):
        gw.Transform(np.ones((3, 4)))
    with pytest.raises(gw.GeowarpError, match="cannot be combined"):
        gw.Transform(np.eye(4)) @ gw.Transform(np.eye(3))
    with pytest.raises(gw.GeowarpError, match=r"\(plane, row, column\) triples"):
        gw.Transform(np.eye(4))([1, 2])
