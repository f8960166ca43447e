import numpy as np
from napari.layers import Image
from skimage import data

import napari_geowarp as gw
from napari_geowarp.core.progress import Progress
from napari_geowarp.layers.layer_geometry import LayerGeometry
from napari_geowarp.layers.matching import found_pairs
from napari_geowarp.layers.slices import Slice


def test_calibration_gives_the_scale_the_proportions_and_the_side():
    photo = data.astronaut().mean(axis=2) / 255
    overview = Image(np.sin(np.pi * photo[::2, ::2]) ** 2, scale=(2, 2))
    # Pixels that are four times as wide as high, and stored from right to left.
    stored = gw.resize(photo[20:260, 300:60:-1], (720, 180), align="corners")
    detail = Image(stored, scale=(239 / 719, -239 / 179), translate=(20, 300))
    slices = (Slice(LayerGeometry(layer), np.zeros(2)) for layer in (detail, overview))
    watcher = Progress()
    with watcher.watching():
        src, dst, checks = found_pairs(*slices, None)
    assert np.median(np.hypot(*(src - dst).T)) < 1
    assert np.median(np.hypot(*(checks[0] - checks[1]).T)) < 1
    assert watcher.notes == []
