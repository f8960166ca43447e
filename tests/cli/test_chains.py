"""`geowarp apply` with several steps, and backwards."""

import numpy as np
import pytest
import tifffile
from napari.layers import Image
from numpy.testing import assert_allclose, assert_array_equal

import napari_geowarp as gw

SRC = np.array([(5, 6), (6, 33), (25, 35), (24, 5), (15, 20.0)])
CALIBRATION = {"scale": (0.5, 0.5), "units": ("um", "um")}


@pytest.fixture
def steps(geowarp, rng):
    """Save a source and each of three steps, and return the source and the last result."""
    source = Image(rng.integers(0, 255, (60, 80), np.uint8), **CALIBRATION)
    rotated = gw.layers.rotate(source, 20)
    scaled = gw.layers.rescale(rotated, 0.7)
    reference = Image(np.zeros((50, 70)), scale=(0.6, 0.6), units=("um", "um"))
    aligned = gw.layers.align(scaled, reference, SRC, SRC + np.sin(SRC), "thin-plate")
    for name, result in zip("abc", (rotated, scaled, aligned), strict=True):
        gw.write_recipe(f"{name}.json", result.metadata["geowarp"])
    gw.write_recipe("all.json", gw.layers.history(aligned))
    gw.layers.write("in.ome.tif", source)
    return source, aligned


@pytest.mark.parametrize("recipes", ["all.json", "a.json --then b.json --then c.json"])
def test_it_gives_the_pixels_of_replay(geowarp, steps, recipes):
    source, aligned = steps
    assert not geowarp(f"apply {recipes} in.ome.tif out").err
    with tifffile.TiffFile("out/in.ome.tif") as file:
        assert_array_equal(
            file.asarray(), gw.layers.replay(gw.layers.history(aligned), source).data
        )
        assert 'PhysicalSizeX="0.6"' in file.ome_metadata


def test_it_takes_points_and_images_back(geowarp, steps):
    gw.write_points("spots.csv", SRC * 2)
    geowarp("apply all.json spots.csv in.ome.tif there")
    geowarp("apply --inverse all.json there/spots.csv there/in.ome.tif back")
    assert_allclose(gw.read_points("back/spots.csv"), SRC * 2, atol=1e-5)
    with tifffile.TiffFile("back/in.ome.tif") as file:
        assert file.series[0].shape == (60, 80)
        assert 'PhysicalSizeX="0.5"' in file.ome_metadata


def test_each_step_meets_the_last_ones_pixels_whatever_their_size(geowarp, rng):
    tifffile.imwrite("in.tif", pixels := rng.random((9, 14)))
    far_away = Image(np.eye(20), translate=(500, 0))
    gw.write_recipe("turn.json", gw.layers.rotate(far_away, 90).metadata["geowarp"])
    gw.write_recipe("double.json", gw.layers.rescale(Image(np.eye(5)), 2).metadata["geowarp"])
    geowarp("apply turn.json --then double.json --then turn.json in.tif out --method nearest")
    assert_array_equal(tifffile.imread("out/in.tif"), np.kron(pixels[::-1, ::-1], np.ones((2, 2))))


@pytest.mark.parametrize("recipes", ["all.json", "turn.json --then placed.json"])
def test_an_alignment_that_only_placed_its_layer_moves_a_file(geowarp, rng, recipes):
    tifffile.imwrite("in.tif", pixels := rng.integers(1, 255, (9, 14), np.uint8))
    turned, reference = gw.layers.rotate(Image(pixels), 90), Image(np.zeros((20, 16)))
    corner = [turned.data_to_world((0, 0))]
    placed = gw.layers.align(turned, reference, corner, [(2, 3)], "translation", resample=False)
    gw.write_recipe("all.json", gw.layers.history(placed))
    gw.write_recipe("turn.json", turned.metadata["geowarp"])
    gw.write_recipe("placed.json", placed.metadata["geowarp"])
    geowarp(f"apply {recipes} in.tif there")
    assert_array_equal(tifffile.imread("there/in.tif"), np.pad(np.rot90(pixels), [(2, 4), (3, 4)]))
    geowarp(f"apply --inverse {recipes} there/in.tif back")
    assert_array_equal(tifffile.imread("back/in.tif"), pixels)


def test_a_last_step_alone_gets_a_note(geowarp, steps):
    assert "only the last of several steps" in geowarp("apply b.json in.ome.tif out").err


def test_steps_that_do_not_fit_are_refused_before_any_file(geowarp, steps):
    gw.write_recipe("pixels.json", gw.layers.rotate(Image(np.eye(5)), 9).metadata["geowarp"])
    assert "Step 2" in geowarp("apply a.json --then pixels.json in.ome.tif out", status=1).err
