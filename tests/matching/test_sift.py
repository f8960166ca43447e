import numpy as np
from scipy.spatial import KDTree
from skimage import data, feature

import napari_geowarp as gw
from napari_geowarp.matching.greyscale import unit_range
from napari_geowarp.matching.pairs.sift import detect, proposals

PHOTO = data.camera()[60:260, 150:350] / 255


def test_the_keypoints_are_those_of_scikit_image():
    sift = feature.SIFT(upsampling=1, c_dog=0.008)
    sift.detect(unit_range(PHOTO))
    gaps, _ = KDTree(detect(PHOTO, 200, 1).points).query(sift.positions)
    assert np.mean(gaps < 0.5) > 0.9


def test_a_rotated_enlarged_and_tilted_view_is_proposed():
    truth = gw.Transform([[1, 0, 0], [0, 1, 0], [1e-3, 0, 1]]) @ gw.Transform.scaling(1.6)
    truth = truth @ gw.Transform.rotation(110, (100, 100))
    view = gw.warp(PHOTO, truth, shape=(300, 300))
    found = next(proposals(detect(PHOTO, 200, 1), detect(view, 300, 1)))
    points = [(50, 50), (50, 150), (150, 50), (150, 150)]
    assert np.abs(found(points) - truth(points)).max() < 1
