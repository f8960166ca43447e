"""Layers and recipes in 3D."""

import numpy as np
import pytest
from napari.layers import Image, Points, Shapes, Vectors
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import napari_geowarp as gw

TILT = np.eye(4)
TILT[:3] = np.c_[Rotation.from_rotvec((0.2, 0.3, -0.25)).as_matrix(), (1, -2, 3)]
SRC = np.array([(1, 2, 3), (2, 20, 4), (9, 4, 22), (12, 18, 20), (6, 10, 9.0)])
STACK = Image(np.zeros((14, 24, 26)))


def tilted(points):
    return points @ TILT[:3, :3].T + TILT[:3, 3]


def test_points_and_vectors_turn_in_3d_and_keep_their_time():
    points = Points(np.c_[range(5), SRC])
    assert_allclose(gw.layers.warp(points, TILT).data, np.c_[range(5), tilted(SRC)])
    base, step = gw.layers.warp(Vectors([[SRC[0], SRC[1] - SRC[0]]]), TILT).data[0]
    assert_allclose([base, base + step], tilted(SRC[:2]))


def version_of_fit(src, dst, model, moving=Points(SRC), **options):  # noqa: B008
    return gw.layers.align(moving, STACK, src, dst, model, **options).metadata["geowarp"]["version"]


def test_pairs_that_no_fit_of_the_plane_explains_are_fitted_in_3d():
    result = gw.layers.align(Points(SRC), STACK, Points(SRC), Points(tilted(SRC)), "rigid")
    assert_allclose(result.data, tilted(SRC))
    assert result.metadata["geowarp"]["axes"] == [-3, -2, -1]


def test_a_stack_otherwise_stays_2d():
    on_two_slices = SRC * (0, 1, 1), SRC * (0, 1, 1) + (4, 1, 2)
    assert version_of_fit(*on_two_slices, "affine") == 1
    assert version_of_fit(SRC, SRC + np.array([0, 1, 2]), "affine") == 1
    assert version_of_fit(SRC, tilted(SRC), "affine", axes=(1, 2)) == 1
    assert version_of_fit(SRC, tilted(SRC), "affine", Points(SRC, axis_labels=tuple("tyx"))) == 1
    assert version_of_fit(*on_two_slices, "translation", axes=(0, 1, 2)) == 2
    for pairs, model in (on_two_slices, "translation"), ((SRC, tilted(SRC)), "projective"):
        with pytest.warns(UserWarning, match="the fit is in 2D"):
            assert version_of_fit(*pairs, model) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gw.layers.warp(Image(np.eye(4)), TILT), "is flat, and this works in 3D"),
        (lambda: gw.layers.warp(Shapes(ndim=3), TILT), "must lie flat in a plane"),
        (lambda: gw.layers.warp(STACK, TILT, axes=(1, 2)), "is for 3 axes"),
        (lambda: gw.layers.resize(STACK, (4, 4), axes=(0, 1, 2)), "three numbers"),
        (lambda: gw.layers.rotate(STACK, 9, axes=(0, 1, 2)), "plane by plane"),
        (lambda: gw.layers.quantize(STACK, 9, axes=(0, 1, 2)), "plane by plane"),
        (lambda: gw.layers.rescale(STACK, 2, axes=(0, 1, 1)), "three different axes"),
        (lambda: gw.layers.align(STACK, STACK, SRC, SRC, axes=(0, 1, 2)), "view of a plane"),
    ],
)
def test_what_has_no_meaning_in_3d_gets_a_sentence(call, message):
    with pytest.raises(gw.GeowarpError, match=message):
        call()
