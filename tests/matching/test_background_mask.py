import numpy as np
import pytest
from skimage import data

import napari_geowarp as gw
from napari_geowarp.matching.background_mask import mask_background

TISSUE = data.immunohistochemistry()[:300, :300, 0] / 255
DOWN, RIGHT = np.indices(TISSUE.shape) - 150
RADIUS = np.hypot(DOWN, RIGHT)


def kept(image, keep_outline=True):
    return np.isfinite(mask_background(image, keep_outline))


@pytest.mark.parametrize("fill", [0, 1, np.nan])
def test_the_fill_of_a_turn_is_masked(fill):
    turn = gw.Transform.rotation(30, (150, 150))
    depth = 149.5 - np.abs(turn.inverse(np.dstack([DOWN, RIGHT]) + 150) - 149.5).max(axis=2)
    mask = kept(gw.warp(TISSUE, turn, fill=fill))
    assert not mask[depth < -1].any()
    assert mask[(depth > 8) & (RADIUS < 140)].all()


def test_a_noisy_field_stop_is_masked(rng):
    mask = kept(TISSUE * (RADIUS < 130) + rng.normal(0, 0.02, TISSUE.shape))
    assert not mask[RADIUS > 130].any()
    assert mask[RADIUS < 120].all()


def test_a_specimen_keeps_its_outline_unless_told_otherwise():
    depth = 100 + 7 * np.sin(3 * np.arctan2(DOWN, RIGHT)) - RADIUS
    section = np.where(depth > 0, 0.8 * TISSUE, 1)
    assert kept(section)[depth > -8].all()
    assert not kept(section)[0, 0]
    assert not kept(section, keep_outline=False)[depth < 0].any()


def test_an_image_without_a_surround_is_whole():
    assert kept(TISSUE).all()
