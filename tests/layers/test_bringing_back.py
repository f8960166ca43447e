"""Which result a drawing is taken back from."""

import numpy as np
import pytest
from napari.layers import Image, Labels, Points

import napari_geowarp as gw
from napari_geowarp.layers.bringing_back import bring_back, result_under


@pytest.fixture
def results():
    source = Image(np.zeros((6, 8)))
    return gw.layers.rotate(source, 90), gw.layers.rotate(source, 180)


def test_it_is_the_topmost_result_in_view(results):
    (first, second), points = results, Points([(1, 2)])
    assert result_under(points, [first, second, points], ()) is second
    assert result_under(points, [first, second, points], {first}) is first
    second.visible = False
    assert result_under(points, [first, second, points], ()) is first
    assert result_under(points, [first, points, second], ()) is first


def test_a_mask_tells_by_its_grid(results):
    first, second = results
    mask = Labels(np.zeros((8, 6), int), translate=first.translate)
    assert result_under(mask, [first, mask, second], ()) is first


def test_doubt_is_refused(results):
    (first, second), points = results, Points([(1, 2)])
    for layers in [points, first], [first, points, second]:
        with pytest.raises(gw.GeowarpError, match="Select that result too"):
            result_under(points, layers, ())
    first.visible = second.visible = False
    with pytest.raises(gw.GeowarpError, match="Select that result too"):
        result_under(points, [first, second, points], ())
    assert result_under(points, [first, points], ()) is first


def test_nothing_comes_back_twice(results):
    back = bring_back(Points([(1, 2)]), results[0])
    with pytest.raises(gw.GeowarpError, match="brought back already"):
        result_under(back, [results[0], back], ())
