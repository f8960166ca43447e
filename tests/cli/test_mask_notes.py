"""A folder may hold masks that nothing marks as masks."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from napari.layers import Image, Labels

import napari_geowarp as gw

MASK = np.kron([[0, 7], [21, 14]], np.ones((10, 10))).astype(np.uint16)


@pytest.mark.parametrize(
    ("name", "is_mask", "option", "is_noted"),
    [
        ("a nuclei", True, "", True),
        ("b_cp_masks", True, "", True),
        ("a nuclei", True, "--labels", False),
        ("a nuclei", True, "--method nearest", False),
        ("a GFP", False, "", False),
        ("chart", True, "", False),
    ],
)
def test_blending_a_likely_mask_gets_a_note(geowarp, rng, name, is_mask, option, is_noted):
    image = rng.integers(0, 999, MASK.shape, np.uint16)
    Path("in").mkdir()
    tifffile.imwrite("in/a.tif", image)
    tifffile.imwrite(f"in/{name}.tif", MASK if is_mask else image)
    gw.write_recipe("turn.json", gw.layers.rotate(Image(image), 20).metadata["geowarp"])
    assert geowarp(f"apply turn.json in out {option}").err.count("--labels") == is_noted


def test_a_masks_recipe_on_channels_gets_a_note(geowarp):
    tifffile.imwrite("a.ome.tif", np.stack([MASK, MASK]), metadata={"axes": "CYX"})
    gw.write_recipe("turn.json", gw.layers.rotate(Labels(MASK), 20).metadata["geowarp"])
    assert "2 channels are taken for masks" in geowarp("apply turn.json a.ome.tif out").err
