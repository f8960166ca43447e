"""`geowarp apply` gives a file the place and the coordinates that its recipe gives a layer."""

import warnings

import numpy as np
import pytest
from napari.layers import Image, Labels, Points, Shapes, Vectors
from numpy.testing import assert_allclose, assert_array_equal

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


@pytest.mark.filterwarnings("ignore:Non-orthogonal slicing", "ignore:.*rotated or sheared")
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


FOLDED = np.array([(0, 0), (0, 19), (19, 0), (19, 19), (10, 6), (10, 13.0)])
STEPS = {
    "rotate": lambda image: gw.layers.rotate(image, 25, fill=9, method="lanczos3"),
    "shrink": lambda image: gw.layers.rescale(image, (0.4, 0.7), method="area"),
    "horizon": lambda image: gw.layers.warp(image, [[1, 0, 0], [0, 1, 0], [-0.07, 0, 1]]),
    "empty": lambda image: gw.layers.warp(image, gw.Transform.translation(99, 0)),
    "fold": lambda image: gw.layers.align(
        image, image, FOLDED[[0, 1, 2, 3, 5, 4]], FOLDED, "thin-plate", smoothing=0
    ),
}
SPOTS = np.array([(1, 1), (10, 9.5), (17, 3), (4, 16)])
LAYERS = {
    "grey.ome.tif": lambda rng: Image(rng.integers(0, 4000, (2, 20, 20), np.uint16)),
    "rgba.png": lambda rng: Image(rng.integers(0, 255, (20, 20, 4), np.uint8), rgb=True),
    "mask.ome.tif": lambda rng: Labels(rng.integers(0, 9, (20, 20))),
    "points.csv": lambda _: Points(SPOTS, features={"kind": list("abcd")}),
    "vectors.csv": lambda _: Vectors(np.stack([SPOTS, np.ones((4, 2))], axis=1)),
    "shapes.csv": lambda _: Shapes(
        [[(1, 1), (3, 4)], [(9, 8), (11, 11)], [(16, 2), (18, 5)], [(2, 12), (1, 18)]],
        shape_type=["ellipse", "rectangle", "rectangle", "line"],
    ),
}


@pytest.mark.parametrize("name", LAYERS)
@pytest.mark.parametrize("step", STEPS)
def test_a_layer_and_a_file_get_the_same_pixels_points_and_notes(applied, rng, step, name):
    layer, is_table = LAYERS[name](rng), name.endswith(".csv")
    layer.name = name.partition(".")[0]
    with warnings.catch_warnings(action="ignore"):
        first = STEPS[step](Image(np.eye(20)))
    with warnings.catch_warnings(record=True, action="always") as warned:
        expected = gw.layers.replay(
            first.metadata["geowarp"], layer, like=first if is_table else None
        )
    saved, printed = applied(first, layer, name)
    notes = [line.split(": ", 2)[2] for line in printed.splitlines() if "more vertices" not in line]
    assert notes == [str(note.message) for note in warned]
    if step in ("horizon", "fold") and is_table:
        assert 0 < len(saved.data) < 4
    if not is_table:
        assert_array_equal(saved.data, expected.data)
        return
    for found, wanted in zip(saved.data, expected.data, strict=True):
        assert_allclose(found, wanted, atol=1e-4)
    assert getattr(saved, "shape_type", None) == getattr(expected, "shape_type", None)
    assert saved.features.to_dict("list") == expected.features.to_dict("list")
