"""A lazy Labels result shows what it holds, and is painted apart from its source."""

import dask.array as da
import numpy as np
import pytest
import zarr
from napari.layers import Image, Labels
from numpy.testing import assert_array_equal

import napari_geowarp as gw

SHIFT = [(0, 0)], [(0, 0)], "translation"
VERBS = {
    "turned": lambda layer: gw.layers.rotate(layer, 90),
    "twice": lambda layer: gw.layers.rotate(gw.layers.rotate(layer, 180), 270),
    "placed": lambda layer: gw.layers.align(layer, Image(np.eye(9)), *SHIFT, resample=False),
}
STORES = {
    "zarr": zarr.array,
    "dask": da.from_array,
    "dask of zarr": lambda a: da.from_zarr(zarr.array(a)),
}


def shown(layer):
    return [[layer.get_value((row, column)) for column in range(6)] for row in range(6)]


@pytest.mark.parametrize("verb", VERBS)
@pytest.mark.parametrize("store", STORES)
def test_painting_and_undoing_the_source_leaves_no_stale_result(store, verb):
    source = Labels(STORES[store](np.ones((6, 6), np.uint8)))
    source.brush_size = 1
    result = VERBS[verb](source)
    source.paint((1, 2), 7)
    assert_array_equal(shown(result), result.data)
    assert np.sum(np.asarray(result.data) == 7) == (store == "zarr")
    source.undo()
    assert_array_equal(shown(result), 1)


@pytest.mark.parametrize("verb", ["turned", "placed"])
@pytest.mark.parametrize("store", STORES)
def test_painting_the_result_never_reaches_the_source(store, verb):
    source = Labels(STORES[store](np.ones((6, 6), np.uint8)))
    result = VERBS[verb](source)
    result.brush_size = 1
    result.paint((1, 2), 7)
    result.refresh()
    assert np.argwhere(np.asarray(result.data) == 7).tolist() == [[1, 2]]
    assert_array_equal(shown(result), result.data)
    source.refresh()
    assert_array_equal([source.data[:], shown(source)], 1)
