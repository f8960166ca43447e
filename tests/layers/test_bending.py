"""Layers and recipes under a thin plate. SciPy's spline says where things belong."""

import json

import dask.array as da
import numpy as np
import pytest
from napari.components import ViewerModel
from napari.layers import Image, Labels, Points, Shapes, Vectors
from numpy.testing import assert_allclose, assert_array_equal
from reference import blob, centroid
from scipy.interpolate import RBFInterpolator

import napari_geowarp as gw
from napari_geowarp.layers.deferred_call import Call
from napari_geowarp.layers.functions.shared_steps import recipe_of
from napari_geowarp.layers.layer_geometry import LayerGeometry
from napari_geowarp.layers.slices import Slice
from napari_geowarp.recipes.apply_to_image import options_for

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
    with pytest.warns(UserWarning, match=r"in a fold of the thin-plate spline: 1 of 2 \(index 0\)"):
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


PLACE = {"scale": (0.5, 0.8), "translate": (-3, 2), "units": ("um", "um")}
REFERENCE = Image(np.zeros((70, 80)), scale=(750, 800), units=("nm", "nm"))


def aligned(layer, **options):
    return gw.layers.align(layer, REFERENCE, SRC, DST * 1000, "thin-plate", smoothing=0, **options)


def test_a_stack_is_read_where_the_spline_says():
    ramps = Image(np.indices((110, 80), float), **{k: (v[0], *v) for k, v in PLACE.items()})
    result = aligned(ramps, antialias=False)
    world = np.indices((70, 80)).reshape(2, -1).T * (0.75, 0.8)
    expected = ((BACK(world) - (-3, 2)) / (0.5, 0.8)).T.reshape(2, 70, 80)
    assert_allclose(result.data[:, 5:60, 8:70], expected[:, 5:60, 8:70], atol=0.05)


@pytest.mark.parametrize("expand", [False, True])
def test_a_point_stays_on_its_blob_and_its_label(expand):
    pixels = blob((110, 80), (55, 38), 1.5)
    others = [Labels((pixels > 0.5 * pixels.max()) * 7, **PLACE), Points([(55, 38)], **PLACE)]
    keywords = {"smoothing": 0, "expand": expand}
    arguments = REFERENCE, SRC, DST * 1000, "thin-plate"
    image, mask, point = Call(
        gw.layers.align, Image(pixels, **PLACE), arguments, keywords, others
    ).run()
    assert_allclose(point.data[0], centroid(image.data), atol=0.1)
    assert mask.data[*np.rint(point.data[0]).astype(int)] == 7


def test_pyramids_and_dask_stay_lazy_and_agree(rng):
    pixels = rng.random((110, 80))
    expected = aligned(Image(pixels, **PLACE)).data
    lazy = aligned(Image(da.from_array(pixels, 32), **PLACE)).data
    top = aligned(Image([pixels, pixels[::2, ::2]], **PLACE)).data[0]
    for result in lazy, top:
        assert isinstance(result, da.Array)
        assert_allclose(result, expected, atol=1e-9)


def test_an_expanded_warp_prints_as_python_and_loses_nothing():
    layer = Image(np.ones((50, 60)), name="a")
    call, viewer = Call(gw.layers.warp, layer, (PLATE,), {"expand": True}), ViewerModel()
    viewer.add_layer(layer)
    exec(call.as_python(), {"viewer": viewer, "gw": gw})
    assert_array_equal(viewer.layers[1].data, call.run()[0].data)
    corners = PLATE([(0, 0), (0, 59), (49, 0), (49, 59)])
    assert all(viewer.layers[1].get_value(corner, world=True) > 0.2 for corner in corners)


def test_an_overlay_is_the_result_with_opacity_where_the_image_is(rng):
    layer = Image(rng.integers(1, 256, (40, 50, 3), np.uint8), rgb=True)
    recipe = recipe_of(gw.layers.warp, layer, PLATE, shape=(50, 60), method="nearest")
    plane = LayerGeometry(layer)
    options = options_for(recipe, plane.image, plane.axes, transparent=True)
    overlay = Slice(plane, np.zeros(2)).render(recipe, recipe.target, options)
    assert_array_equal(
        overlay[..., :3], gw.warp(layer.data, PLATE, shape=(50, 60), method="nearest")
    )
    assert_array_equal(overlay[..., 3], 255 * overlay[..., :3].any(axis=-1))


def test_a_fold_in_the_image_is_reported():
    image = Image(np.ones((50, 60)))
    with pytest.warns(UserWarning, match=r"folds the image over itself near \(2\d"):
        gw.layers.align(image, image, *FOLDED, "thin-plate", smoothing=0)
