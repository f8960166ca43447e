import numpy as np
import pytest
from numpy.testing import assert_allclose
from skimage.exposure import adjust_gamma

import napari_geowarp as gw


@pytest.mark.parametrize("gamma", [0.45, 1, 2.2])
@pytest.mark.parametrize("top", [np.uint8(255), np.uint16(65535), np.float64(1)])
def test_the_gamma_curve_is_scikit_images(gamma, top):
    ramp = np.linspace(0, top, 256).astype(top.dtype).reshape(16, 16)
    expected = top * adjust_gamma(ramp / top, gamma)
    assert_allclose(gw.tone(ramp, "gamma", gamma=gamma), expected, atol=0.501 * (top > 1))


@pytest.mark.parametrize("gamma", [0, -1, np.nan])
def test_a_gamma_must_be_positive(gamma):
    with pytest.raises(gw.GeowarpError, match="gamma"):
        gw.tone(np.eye(3), "gamma", gamma=gamma)
