"""Regridding changes a layer's pixels or coordinates, and never its place."""

import json

import dask.array as da
import numpy as np
import pytest
from napari.layers import Image, Labels, Points, Shapes, Vectors
from numpy.testing import assert_allclose, assert_array_equal
from reference import blob, centroid

import napari_geowarp as gw

TURNED = {"scale": (0.5, 0.2), "rotate": 25, "translate": (4, -7), "units": ("um", "um")}
SKEWED = {"scale": (-0.4, 0.3), "shear": [0.3], "affine": [[0.9, 0.2, 5], [-0.3, 1, 2], [0, 0, 1]]}
BOX = np.array([(10, 10), (10, 50), (30, 50), (30, 10.0)])


def in_world(layer, points):
    return np.array([layer.data_to_world(point) for point in points])


def assert_upright(layer):
    assert (layer.scale > 0).all()
    assert_allclose(layer.rotate, np.eye(layer.ndim))
    assert_allclose(layer.shear, 0)
    assert_allclose(layer.affine.affine_matrix, np.eye(layer.ndim + 1))


@pytest.mark.parametrize("spacing", [None, 0.25, (0.3, 0.1)])
@pytest.mark.parametrize("placed", [TURNED, SKEWED, {"rotate": 180}])
def test_a_placed_image_becomes_upright_where_it_lay(placed, spacing):
    image = Image(blob((40, 60), (15, 35), 3), **placed)
    result = gw.layers.regrid(image, spacing=spacing)
    assert_upright(result)
    assert_allclose(result.scale, spacing or result.scale)
    assert_allclose(
        result.data_to_world(centroid(result.data)), image.data_to_world((15, 35)), atol=0.01
    )


def test_flips_quarter_turns_and_whole_shears_are_exact(rng):
    pixels = rng.random((4, 5))
    turned = gw.layers.regrid(Image(pixels, scale=(2, 3), rotate=90))
    assert_allclose(turned.data, np.rot90(pixels), atol=1e-12)
    assert turned.scale.tolist() == [3, 2]
    assert_allclose(gw.layers.regrid(Image(pixels, scale=(1, -2))).data, pixels[:, ::-1])
    sheared = gw.layers.regrid(Image(pixels, affine=[[1, 0, 0], [1, 1, 0], [0, 0, 1]]))
    for row in range(4):
        assert_allclose(sheared.data[row, row + 1 : row + 6], pixels[row], atol=1e-12)


@pytest.mark.parametrize("spacing", [0.5, 0.37])
def test_finer_pixels_do_not_fade_at_the_border(spacing):
    assert_allclose(gw.layers.regrid(Image(np.ones((5, 7))), spacing=spacing).data, 1)


@pytest.mark.parametrize("extra", [((), ()), ((2,), ()), ((), (2,))], ids=["same", "more", "fewer"])
def test_a_mask_takes_an_images_grid_and_units(extra, rng):
    ids = rng.integers(1, 9, (*extra[0], 4, 5))
    mask = Labels(ids, scale=(200,) * ids.ndim, units=("nm",) * ids.ndim)
    shape = (*extra[1], 8, 12)
    place = {"scale": [0.1], "translate": [-0.05], "units": ["um"]}
    like = Image(np.zeros(shape), **{name: value * len(shape) for name, value in place.items()})
    result = gw.layers.regrid(mask, like)
    assert_array_equal(result.data[..., :10], ids.repeat(2, -1).repeat(2, -2))
    assert not result.data[..., 10:].any()
    assert result.units[-2:] == like.units[-2:]
    assert_allclose([result.scale[-2:], result.translate[-2:]], [[0.1] * 2, [-0.05] * 2])


def test_lazy_layers_and_pyramids_stay_lazy():
    levels = [da.ones((2**k, 2**k), chunks=512) for k in (15, 12, 9)]
    result = gw.layers.regrid(Image(levels, rotate=30, contrast_limits=(0, 1)))
    assert result.multiscale
    assert all(isinstance(level, da.Array) for level in result.data)
    assert isinstance(gw.layers.regrid(Image(da.ones((9, 9)), rotate=30)).data, da.Array)


def test_annotations_take_an_images_pixel_coordinates():
    like = Image(np.zeros((40, 60)), **TURNED)
    pixels = np.array([like.world_to_data(point / 1000 * 20) for point in BOX])
    place = {"scale": (20, 20), "units": ("nm", "nm")}
    assert_allclose(gw.layers.regrid(Points(BOX, **place), like).data, pixels)
    shapes = gw.layers.regrid(Shapes([BOX], **place), like)
    assert_allclose(shapes.data[0], pixels, rtol=1e-5)
    assert shapes.shape_type == ["polygon"]
    vectors = gw.layers.regrid(Vectors([[BOX[0], BOX[2] - BOX[0]]], **place), like)
    assert_allclose(vectors.data[0], [pixels[0], pixels[2] - pixels[0]])
    assert_allclose(in_world(vectors, pixels), BOX / 50)
    assert vectors.units == like.units


def test_points_take_every_axis_that_they_share_and_keep_their_size():
    like = Image(np.zeros((5, 9, 9)), scale=(2, 0.5, 0.5), translate=(10, 0, 1))
    result = gw.layers.regrid(Points([(7, 14, 3, 3)], size=4), like)
    assert result.data.tolist() == [[7, 2, 6, 4]]
    assert result.size * result.scale[-1] == 4
    assert gw.layers.regrid(Points([(3, 3)]), like).data.tolist() == [[6, 4]]


def test_points_alone_keep_their_origin():
    points = Points(BOX, scale=(2, 3), rotate=40)
    result = gw.layers.regrid(points, spacing=1)
    assert_upright(result)
    assert_allclose(result.data, in_world(points, BOX))


def test_the_recipe_is_a_warp_to_the_first_release_and_repeats_on_other_grids():
    like = Image(np.zeros((3, 6, 8)), scale=(2, 2, 2), name="b")
    saved = gw.layers.regrid(Image(np.ones((12, 16))), like).metadata["geowarp"]
    recipe = json.loads(json.dumps(saved))
    assert (recipe["version"], recipe["operation"]) == (1, "warp")
    assert gw.layers.replay(recipe, Image(np.ones((50, 50)))).data.shape == (6, 8)
    result = gw.layers.replay(recipe, Points([(4, 6, 8)], name="a"))
    assert (result.name, result.data.tolist()) == ("a on the grid of b", [[2, 3, 4]])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"like": Points()}, "must be an Image or a Labels layer"),
        ({"spacing": 0}, "greater than zero"),
        ({"spacing": (1, 1, 1, 1)}, "one for each"),
        ({"spacing": "fine"}, "spacing"),
        ({"method": "bilinear"}, "invent IDs"),
    ],
)
def test_what_cannot_be_done_is_refused(keywords, message):
    with pytest.raises(gw.GeowarpError, match=message):
        gw.layers.regrid(Labels(np.ones((4, 4), int)), **keywords)


def test_the_warp_that_stands_for_a_regrid_gives_its_border_too(rng):
    image = Image(rng.random((8, 9)))
    finer = gw.layers.regrid(image, spacing=0.7)
    as_warp = {k: v for k, v in finer.metadata["geowarp"].items() if k != "stands_for"}
    assert_allclose(gw.layers.replay(as_warp, image).data, finer.data, atol=1e-6)


def test_a_recipe_in_a_unit_that_napari_lacks_is_refused():
    recipe = gw.layers.rotate(Image(np.eye(4)), 5).metadata["geowarp"]
    recipe["target"]["unit"] = "x"
    with pytest.raises(gw.GeowarpError, match="no such unit"):
        gw.layers.replay(recipe, Image(np.eye(4)))
