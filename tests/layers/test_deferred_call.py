"""A call's annotations fall on its image's pixels, whether it is run or printed."""

import numpy as np
import pytest
from napari.components import ViewerModel
from napari.layers import Image, Labels
from numpy.testing import assert_allclose, assert_array_equal

import napari_geowarp as gw
from napari_geowarp.core.progress import Progress
from napari_geowarp.layers.deferred_call import Call, replay_each
from napari_geowarp.recipes.recipe import Recipe

IDS = np.arange(1, 26).reshape(5, 5).repeat(8, 0).repeat(8, 1)
CENTRES = np.argwhere(np.ones((5, 5))) * 8 + 4


@pytest.fixture
def viewer():
    viewer, place = ViewerModel(), {"scale": (0.5, 0.25), "translate": (3, 9)}
    viewer.add_labels(IDS, name="mask", **place)
    viewer.add_points(CENTRES, name="points", **place)
    return viewer


def assert_on_their_labels(points, mask):
    assert_array_equal(mask.data[*np.rint(points.data).astype(int).T], range(1, 26))


def assert_prints_what_it_runs(call, viewer):
    results = call.run()
    exec(call.as_python(), {"viewer": viewer, "gw": gw})
    for result, printed in zip(results, viewer.layers[-len(results) :], strict=True):
        assert_array_equal(printed.data, result.data)
        assert (printed.name, printed.metadata) == (result.name, result.metadata)


@pytest.mark.parametrize("main", [0, 1])
@pytest.mark.parametrize(
    ("verb", "args"), [(gw.layers.rotate, (30,)), (gw.layers.rescale, (2,)), (gw.layers.regrid, ())]
)
def test_points_fall_on_their_labels(viewer, main, verb, args):
    call = Call(verb, viewer.layers[main], args, {}, [viewer.layers[1 - main]])
    mask, points = call.stacked_as(viewer.layers).run()
    assert_on_their_labels(points, mask)
    assert_prints_what_it_runs(call, viewer)


def test_aligned_points_alone_take_the_references_pixels(viewer):
    mask, points = viewer.layers
    call = Call(gw.layers.align, points, (mask, [(0, 0)], [(1, 1)], "translation"))
    assert_allclose(call.run()[0].data, CENTRES + np.array([2, 4]))
    assert_prints_what_it_runs(call, viewer)


def test_a_repeat_is_on_the_grid_of_the_earlier_result_and_a_replay_is_not(viewer):
    mask, points = viewer.layers
    turned = gw.layers.rotate(mask, 30)
    recipe = turned.metadata["geowarp"]
    for earlier in None, turned:
        assert_on_their_labels(replay_each(Recipe.from_json(recipe), [points], earlier)[0], turned)
    assert_array_equal(gw.layers.replay(recipe, points).translate, points.translate)
    with pytest.raises(gw.GeowarpError, match="regrid the result"):
        gw.layers.replay(recipe, mask, like=turned)


@pytest.mark.parametrize(
    ("kind", "name", "method", "noise", "warns"),
    [
        (Image, "cells_mask", "bilinear", 0, True),
        (Image, "cells_mask", "nearest", 0, False),
        (Image, "cells", "bilinear", 0, False),
        (Image, "labelled cells", "bilinear", 9, False),
        (Labels, "cells_mask", "nearest", 0, False),
    ],
)
def test_blending_what_looks_like_a_mask_is_noted(rng, kind, name, method, noise, warns):
    layer = kind(IDS + rng.integers(0, noise + 1, IDS.shape), name=name)
    with (watcher := Progress()).watching():
        Call(gw.layers.rotate, layer, (20,), {"method": method}).run()
    assert any("Convert to Labels" in note for note in watcher.notes) == warns
