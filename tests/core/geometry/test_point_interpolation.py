from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose

import napari_geowarp as gw
from napari_geowarp.core.geometry.point_interpolation import interpolated

SRC = np.array([(0, 0), (0, 999), (999, 0), (999, 999), (500, 450), (500, 550)], float)


@pytest.mark.parametrize(("push", "most_exact"), [(3, 0.05), (150, 1)], ids=["gentle", "folded"])
def test_many_points_land_within_the_tolerance(rng, push, most_exact):
    dst = SRC.copy()
    dst[4, 1] += push
    spline = gw.estimate(SRC, dst, "thin-plate", smoothing=0).transform
    points = rng.uniform(0, 999, (100_000, 2))
    move = interpolated(spline, points, 0.0025)
    some = np.vstack([points[:3000], SRC[4:] + 0.3, [(np.nan, 1), (-500, 5000)]])
    with mock.patch.object(
        type(spline), "apply_where_defined", autospec=True, side_effect=type(spline).__call__
    ) as exact:
        moved = move(some)
    assert_allclose(moved, spline(some), atol=0.0025, rtol=0)
    assert len(exact.call_args.args[1]) <= most_exact * len(some)
