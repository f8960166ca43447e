import dask.array as da
import numpy as np
import pytest
from napari.layers import Image
from numpy.testing import assert_allclose, assert_array_equal
from reference import blob, centroid

import napari_geowarp as gw

PERSPECTIVE = [[0.9, 0.2, -1.3], [-0.15, 1.1, 2.4], [1e-4, -1e-4, 1]]


@pytest.mark.parametrize(
    ("verb", "argument"), [("rotate", 25), ("rescale", 1.5), ("warp", PERSPECTIVE)]
)
def test_a_pyramid_gives_a_pyramid_whose_levels_are_in_register(verb, argument):
    top = blob((1201, 1003), (500, 620), 20)
    pyramid = Image([top, *(gw.rescale(top, f) for f in (1 / 2, 1 / 4))], multiscale=True)
    result = getattr(gw.layers, verb)(pyramid, argument)
    assert result.multiscale
    assert len(result.data) >= 3
    assert_allclose(result.data[0], getattr(gw, verb)(top, argument), atol=1e-9)
    for level, factors in zip(result.data, result.downsample_factors, strict=True):
        assert_allclose(
            (centroid(level) + 0.5) * factors - 0.5, centroid(result.data[0]), atol=0.05
        )


def test_showing_the_whole_result_reads_only_coarse_levels():
    read = []

    def level(side):
        def note(block):
            read.append(side)
            return block

        return da.ones((side, side), dtype=np.uint8, chunks=1024).map_blocks(
            note, meta=np.uint8([[]])
        )

    pyramid = Image([level(65536 >> k) for k in range(8)], contrast_limits=(0, 1))
    read.clear()
    result = gw.layers.rotate(pyramid, 20)
    assert result.data[0].shape[0] > 65536
    assert np.asarray(result.data[-1]).any()
    assert max(read) <= 1024


def test_a_lazy_stack_stays_lazy(rng):
    stack = rng.random((3, 20, 30))
    result = gw.layers.rotate(Image(da.from_array(stack, (1, 20, 30))), 20)
    assert isinstance(result.data, da.Array)
    assert_array_equal(result.data, gw.rotate(stack, 20))


def test_a_lazy_layer_that_grows_huge_becomes_a_pyramid():
    result = gw.layers.rescale(Image(da.ones((500, 500), dtype=np.uint8)), 200)
    assert result.data[0].shape == (100_000, 100_000)
    assert max(result.data[-1].shape) <= 512
