import numpy as np
import pytest
from skimage import data

import napari_geowarp as gw
from napari_geowarp.matching.pairs.specimen_box import find_specimen

TISSUE = 0.85 * gw.resize(data.immunohistochemistry()[100:400, 100:400].mean(axis=2), (90, 90))


def slide(rng, background=240, noise=3):
    image = rng.normal(background, noise, (1200, 1200))
    image[400:490, 700:790] += TISSUE - background
    return image


@pytest.mark.parametrize(("background", "noise"), [(0, 0), (240, 3)])
def test_a_small_specimen_on_an_empty_slide_is_matched(rng, background, noise):
    truth = gw.Transform.rotation(25, (600, 600))
    rotated = gw.warp(slide(rng, background, noise), truth)
    fit = gw.estimate(*gw.match(slide(rng, background, noise), rotated))
    specimen, corners = [(400, 700), (490, 790)], [(0, 0), (1199, 1199)]
    assert np.abs(fit.transform(specimen) - truth(specimen)).max() < 0.3
    assert np.abs(fit.transform(corners) - truth(corners)).max() < 3


def test_dust_and_uneven_light_are_left_out_of_the_box(rng):
    image = slide(rng) * (1 - 0.15 * ((np.indices((1200, 1200)) / 600 - 1) ** 2).sum(axis=0))
    for row, column in rng.integers(0, 1190, (15, 2)):
        image[row : row + 4, column : column + 4] -= 90
    (first, last), is_alone = find_specimen(image)
    assert not is_alone
    margins = np.concatenate([(400, 700) - first, last - (490, 790)])
    assert 0 < margins.min() <= margins.max() < 50


def test_a_bright_part_of_a_faint_image_is_no_specimen():
    image = data.camera() / 10
    image[200:290, 200:290] = TISSUE
    assert find_specimen(image) is None


def test_fine_tissue_is_not_taken_for_an_empty_slide(rng):
    image = rng.normal(150, 30, (600, 600))
    image[200:290, 200:290] = TISSUE
    assert find_specimen(image) is None
