"""Layers and recipes under a thin plate. SciPy's spline says where things belong."""

import json

import numpy as np
import pytest
from napari.layers import Image, Points, Shapes, Vectors
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RBFInterpolator

import napari_geowarp as gw

DST = np.array([(0, 0), (0, 60), (50, 0), (50, 60), (25, 30), (12, 40), (38, 15.0)])
SRC = DST + np.array([(0, 0), (1, 0), (0, -1), (0, 0), (4, -3), (-1, 2), (2, 2)])
BACK = RBFInterpolator(DST, SRC, kernel="thin_plate_spline")
PLATE = gw.estimate(SRC, DST, "thin-plate", smoothing=0).transform
# The last two pairs have changed places.
FOLDED = [*DST[:4], (25, 20), (25, 40)], [*DST[:4], (25, 40), (25, 20)]
BOX = np.array([(10, 10), (10, 50), (40, 50), (40, 10.0)])


def distance_to_box(points):
    return np.abs((np.abs(points - (25, 30)) - (15, 20)).max(axis=1))


def test_points_and_vectors_follow_the_plate_and_keep_other_axes():
    points = gw.layers.warp(Points([(3, 20, 30), (4, 40, 5)]), PLATE).data
    assert_allclose(np.c_[points[:, 0], BACK(points[:, 1:])], [(3, 20, 30), (4, 40, 5)], atol=1e-4)
    base, step = gw.layers.warp(Vectors([[(10, 20), (5, 1)]], length=4), PLATE).data[0]
    assert_allclose(BACK([base, base + 4 * step]), [(10, 20), (30, 24)], atol=1e-4)


def test_the_edges_of_shapes_bend():
    kinds = ["rectangle", "polygon", "path", "line", "ellipse"]
    result = gw.layers.warp(Shapes([BOX, BOX, BOX, BOX[:2], BOX], shape_type=kinds), PLATE)
    assert result.shape_type == ["polygon", "polygon", "path", "path", "polygon"]
    for vertices, kind in zip(result.data[:4], kinds, strict=False):
        chain = vertices if kind in ("path", "line") else np.vstack([vertices, vertices[:1]])
        assert distance_to_box(BACK((chain[1:] + chain[:-1]) / 2)).max() < 0.07
    assert_allclose(BACK(result.data[2][[0, -1]]), BOX[[0, -1]], atol=1e-3)
    assert_allclose(np.hypot(*((BACK(result.data[4]) - (25, 30)) / (15, 20)).T), 1, atol=1e-3)


@pytest.mark.parametrize(
    "layer",
    [
        lambda **style: Points([(25, 30), (2, 2)], **style),
        lambda **style: Shapes([[(25, 2), (25, 58)], [(1, 1), (1, 9)]], shape_type="line", **style),
        lambda **style: Vectors([[(2, 30), (23, 0)], [(2, 2), (1, 1)]], **style),
    ],
)
def test_what_lies_in_a_fold_is_left_out_and_reported(layer):
    plate = gw.estimate(*FOLDED, "thin-plate", smoothing=0).transform
    with pytest.warns(UserWarning, match=r"in a fold of the thin plate: 1 of 2 \(index 0\)"):
        result = gw.layers.warp(layer(features={"name": ["lost", "kept"]}), plate)
    assert result.features["name"].tolist() == ["kept"]


def test_a_saved_plate_is_version_2_and_repeats_exactly():
    points = Points([(20, 30)])
    result = gw.layers.align(points, Image(np.eye(9)), SRC, DST, "thin-plate", smoothing=0.01)
    recipe = json.loads(json.dumps(result.metadata["geowarp"], allow_nan=False))
    assert (recipe["version"], recipe["arguments"]["smoothing"]) == (2, 0.01)
    assert_array_equal(gw.layers.replay(recipe, points).data, result.data)


def test_a_plate_cannot_place_a_layer():
    with pytest.raises(gw.GeowarpError, match="has no matrix"):
        gw.layers.align(Image(np.eye(9)), Image(np.eye(9)), SRC, DST, "thin-plate", resample=False)
