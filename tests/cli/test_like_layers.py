"""`geowarp apply` gives a file the place and the coordinates that its recipe gives a layer."""

import numpy as np
import pytest
from napari.layers import Image, Shapes, Vectors
from numpy.testing import assert_allclose

import napari_geowarp as gw

PLANE = {"scale": (0.5, 0.5), "translate": (3, 4), "units": ("um", "um")}
SRC = np.array([(4, 5), (4, 12), (11, 13), (12, 5), (8, 8.0)])


@pytest.fixture
def applied(geowarp):
    def applied(result, layer, name):
        gw.layers.write(name, layer)
        gw.write_recipe("recipe.json", result.metadata["geowarp"])
        notes = geowarp(f"apply recipe.json {name} out").err
        return gw.layers.read(f"out/{name}")[0], notes

    return applied


def test_a_grid_in_another_unit_is_converted(applied):
    layer = Image(np.eye(20), **PLANE)
    like = Image(np.eye(9), scale=(800, 800), translate=(2000, 1000), units=("nm", "nm"))
    saved, _ = applied(gw.layers.regrid(layer, like), layer, "in.ome.tif")
    assert str(saved.units[0]) == "micrometer"
    assert_allclose([saved.scale, saved.translate], [(0.8, 0.8), (2, 1)])


def test_a_bend_keeps_the_pixel_size(applied):
    layer = Image(np.eye(20), **PLANE)
    plate = gw.estimate(SRC, SRC + np.sin(SRC) / 2, "thin-plate", smoothing=0).transform
    saved, _ = applied(gw.layers.warp(layer, plate), layer, "in.ome.tif")
    assert_allclose([saved.scale, saved.translate], [(0.5, 0.5), (3, 4)])


@pytest.mark.filterwarnings("ignore:Non-orthogonal slicing", "ignore:.*turned, flipped or sheared")
def test_a_sheared_file_is_made_upright_with_its_own_steps(applied):
    shear = gw.Transform.shear_3d(0, 0.8, 0).matrix
    layer = Image(np.ones((6, 8, 9)), scale=(1.5, 0.5, 0.5), units=("um",) * 3, affine=shear)
    upright = gw.layers.regrid(layer)
    saved, notes = applied(upright, layer, "in.ome.tif")
    assert_allclose([saved.scale, saved.translate], [(1.5, 0.5, 0.5), upright.translate], atol=1e-9)
    assert "shear" not in notes


def test_vectors_turn_with_their_image(applied):
    turned = gw.layers.rotate(Image(np.eye(11)), 90)
    saved, _ = applied(turned, Vectors([[(5, 8), (1, 2)]]), "arrows.csv")
    assert_allclose(saved.data, [[(2, 5), (-2, 1)]], atol=1e-9)


@pytest.mark.parametrize(("factor", "is_noted"), [(2, False), ((1, 2), True)])
def test_shapes_whose_outlines_may_not_follow_get_a_note(applied, factor, is_noted):
    ellipse = Shapes([[(0, 5), (5, 10), (10, 5), (5, 0)]], shape_type="ellipse")
    _, notes = applied(gw.layers.rescale(Image(np.eye(11)), factor), ellipse, "shapes.csv")
    assert ("vertices" in notes) == is_noted
