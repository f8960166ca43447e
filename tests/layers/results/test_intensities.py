import dask.array as da
import numpy as np
import pytest
from napari.layers import Image, Labels
from numpy.testing import assert_allclose, assert_array_equal

import napari_geowarp as gw


def test_a_result_stays_in_place_and_can_be_replayed(rng):
    layer = Image(rng.integers(0, 256, (2, 8, 4), np.uint8), scale=(3, 1, 2), rgb=False, gamma=0.5)
    result = gw.layers.quantize(layer, 2)
    assert_array_equal(result.data, 255 * (layer.data > 127))
    assert (result.scale.tolist(), result.gamma) == ([3, 1, 2], 0.5)
    assert_array_equal(gw.layers.replay(result.metadata["geowarp"], layer).data, result.data)


def test_a_pyramid_stays_lazy_and_shares_one_range():
    ramp = np.linspace(0, 4, 64 * 64).reshape(64, 64)
    layer = Image([da.from_array(ramp), ramp[::2, ::2]], contrast_limits=(0, 4))
    levels = gw.layers.tone(layer, "square").data
    assert all(isinstance(level, da.Array) for level in levels)
    assert_allclose(levels[1], ramp[::2, ::2] ** 2 / 4)


def test_labels_have_no_intensities():
    with pytest.raises(gw.GeowarpError, match="Labels layer, which has no intensities"):
        gw.layers.pixelate(Labels(np.eye(4, dtype=int)), (2, 2))
