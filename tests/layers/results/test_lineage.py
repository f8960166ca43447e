"""What a widget's step starts from, when its layer is itself a result."""

import dask.array as da
import numpy as np
import pytest
from napari.components import ViewerModel
from napari.layers import Labels
from numpy.testing import assert_array_equal

import napari_geowarp as gw
from napari_geowarp.layers.deferred_call import Call


def rotated(viewer, layer, degrees):
    call = Call(gw.layers.rotate, layer, (degrees,), {"expand": False}).stacked_as(viewer.layers)
    (result,) = call.run()
    exec(call.as_python(), {"gw": gw, "viewer": viewer})
    assert_array_equal(viewer.layers.pop().data, result.data)
    return viewer.add_layer(result)


def paint(layer):
    layer.paint((20, 20), 99)


def write_into(layer):
    layer.data[18:22, 18:22] = 99


def replace_data(layer):
    layer.data = layer.data + 1


EDITS = {
    "result painted": lambda _, source, result: paint(result),
    "result written": lambda _, source, result: write_into(result),
    "result replaced": lambda _, source, result: replace_data(result),
    "source painted": lambda _, source, result: paint(source),
    "source replaced": lambda _, source, result: replace_data(source),
    "source moved": lambda _, source, result: setattr(source, "translate", (3, 0)),
    "source gone": lambda viewer, source, result: viewer.layers.remove(source),
}


@pytest.mark.parametrize("wrap", [np.asarray, da.from_array])
@pytest.mark.parametrize("edit", EDITS)
def test_after_an_edit_a_step_starts_from_the_result_as_it_is(rng, edit, wrap):
    viewer = ViewerModel()
    source = viewer.add_layer(Labels(wrap(rng.integers(1, 9, (40, 40)))))
    first = rotated(viewer, source, 20)
    EDITS[edit](viewer, source, first)
    second = rotated(viewer, first, 25)
    assert_array_equal(
        second.data, gw.rotate(np.asarray(first.data), 25, expand=False, method="nearest")
    )
    # From there on, the steps are joined again.
    assert_array_equal(rotated(viewer, second, -25).data[10:30, 10:30], first.data[10:30, 10:30])
    assert len(gw.layers.history(second)["steps"]) == 2


def test_a_move_and_an_intensity_step_keep_their_places(rng):
    viewer = ViewerModel()
    source = viewer.add_image(rng.random((40, 40)))
    toned = viewer.add_layer(gw.layers.tone(rotated(viewer, source, 20), "sqrt"))
    moved = rotated(viewer, toned, 30)
    moved.translate = (100, 5)
    result = rotated(viewer, moved, -30)
    assert_array_equal(result.translate.round(9), (100, 5))
    np.testing.assert_allclose(result.data[10:30, 10:30], toned.data[10:30, 10:30], atol=1e-9)
    np.testing.assert_allclose(
        gw.layers.replay(gw.layers.history(result), source).data, result.data, atol=1e-9
    )
