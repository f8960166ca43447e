import numpy as np
import pytest
from napari.components import ViewerModel

from napari_geowarp.widgets.controls.volume_choice import volume_axes


@pytest.mark.parametrize(
    ("shape", "look", "axes"),
    [
        ((4, 5), {}, None),
        ((4, 5, 3), {"rgb": True}, None),
        ((1, 4, 5), {}, None),
        ((2, 4, 5), {"axis_labels": tuple("tyx")}, None),
        ((2, 4, 5), {"units": ("ms", "um", "um")}, None),
        ((2, 4, 5), {}, (-3, -2, -1)),
        ((2, 2, 4, 5, 3), {"rgb": True}, (-3, -2, -1)),
        ((2, 2, 4, 5), {"axis_labels": ("Z", "stain", "Y", "X")}, (-4, -2, -1)),
    ],
)
def test_what_counts_as_a_volume(shape, look, axes):
    viewer = ViewerModel()
    assert volume_axes(viewer, viewer.add_image(np.zeros(shape), **look)) == axes
