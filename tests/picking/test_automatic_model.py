import numpy as np
import pytest
from skimage import transform

from napari_geowarp.picking.automatic_model import automatic_model

PERSPECTIVE = transform.ProjectiveTransform(
    np.array([[0.95, 0.1, -5], [-0.12, 0.9, 25], [4e-4, -5e-4, 1]])
)
TRUTHS = {
    "translation": lambda points: points + np.array((5, -9)),
    "rigid": transform.EuclideanTransform(rotation=0.3),
    "similarity": transform.SimilarityTransform(scale=1.3, rotation=0.3),
    "affine": transform.AffineTransform(scale=(1.3, 0.8), shear=0.2),
    "projective": PERSPECTIVE,
    "thin-plate": lambda points: points + 12 * np.sin(points[:, ::-1] / 90),
}
CORNERS = np.array([(20, 30), (460, 480), (40, 470), (480, 20.0)])


def pairs(model, count, rng, noise=0.5):
    src = np.vstack([CORNERS, rng.uniform(20, 480, (count, 2))])[:count]
    return src, TRUTHS[model](src) + rng.normal(0, noise, src.shape)


@pytest.mark.parametrize("model", TRUTHS)
def test_the_true_model_is_found_from_many_pairs(model, rng):
    assert automatic_model(*pairs(model, 25, rng), 1) == model


@pytest.mark.parametrize(
    ("model", "count"),
    [("translation", 1), ("rigid", 2), ("similarity", 2), ("affine", 3), ("projective", 4)],
)
def test_just_enough_pairs_give_the_model_that_they_need(model, count, rng):
    assert automatic_model(*pairs(model, count, rng), 1) == model


@pytest.mark.parametrize("model", ["rigid", "affine", "projective"])
@pytest.mark.parametrize(("wrong", "threshold"), [(1, None), (3, 3)])
def test_wrong_pairs_do_not_buy_a_more_general_model(model, wrong, threshold, rng):
    src, dst = pairs(model, 12, rng)
    dst[-wrong:] += 40
    assert automatic_model(src, dst, 1, threshold) == model


def test_a_deformation_within_a_pixel_gets_no_spline(rng):
    src, dst = pairs("projective", 40, rng, noise=0)
    assert automatic_model(src, dst + 0.3 * np.sin(src / 90), 1) == "projective"
