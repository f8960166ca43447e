"""Layers hold more than NumPy arrays."""

import tracemalloc

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from napari.layers import Image, Labels
from numpy.testing import assert_array_equal

import napari_geowarp as gw

CORNERS = [(1, 2), (0, 18), (17, 19), (19, 1)]
SMALL = Image(np.zeros((20, 20)))
VERBS = {
    "rescale": lambda layer: gw.layers.rescale(layer, 0.5),
    "rotate": lambda layer: gw.layers.rotate(layer, 20),
    "project": lambda layer: gw.layers.project(layer, CORNERS, transparent=True),
    "placed": lambda layer: gw.layers.align(
        layer, SMALL, CORNERS, CORNERS, "rigid", resample=False
    ),
    "pixelate": lambda layer: gw.layers.pixelate(layer, (8, 8)),
    "quantize": lambda layer: gw.layers.quantize(layer, 4),
    "tone": lambda layer: gw.layers.tone(layer, "sqrt"),
}


@pytest.mark.parametrize("verb", VERBS)
def test_a_pyramid_of_memory_maps_is_not_copied(verb, tmp_path):
    levels = [
        np.memmap(tmp_path / str(side), np.uint8, "w+", shape=(side, side, 3))
        for side in (8192, 1024, 128)
    ]
    pyramid = Image(levels, rgb=True, visible=False)
    tracemalloc.start()
    result = VERBS[verb](pyramid)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.multiscale
    assert peak < levels[0].nbytes / 10


@pytest.mark.parametrize("verb", VERBS)
def test_an_xarray_is_taken_as_napari_shows_it(verb, rng):
    pixels = rng.random((2, 20, 24))
    result = VERBS[verb](Image(xr.DataArray(pixels, dims=("y", "x", "band"))))
    assert_array_equal(result.data, VERBS[verb](Image(pixels)).data)


@pytest.mark.parametrize("kind", [Image, Labels])
@pytest.mark.parametrize("holder", [np.asanyarray, da.from_array])
def test_a_mask_is_refused_with_advice_that_works(kind, holder):
    layer = kind(holder(np.ma.masked_equal([[1, 2], [3, 9]], 9)))
    with pytest.raises(gw.GeowarpError, match="would lose its mask") as refusal:
        gw.layers.rotate(layer, 180)
    advice = str(refusal.value).partition("data by ")[2].removesuffix(".")
    layer.data = eval(advice, {"data": layer.data, "numpy": np, "dask": __import__("dask")})
    assert_array_equal(
        gw.layers.rotate(layer, 180).data, [[0 if kind is Labels else np.nan, 3], [2, 1]]
    )
