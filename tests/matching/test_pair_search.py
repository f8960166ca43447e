import dask.array as da
import numpy as np
import pytest
from skimage import data

import napari_geowarp as gw

PHOTO = data.immunohistochemistry()[:280, :280]
BOARD = np.kron(np.indices((8, 8)).sum(axis=0) % 2, np.ones((28, 28)))


def error(src, dst, truth):
    return np.median(np.hypot(*(truth(src) - dst).T))


def test_a_turned_tilted_and_noisy_view_gives_spread_exact_pairs(rng):
    tilt = gw.Transform([[1, 0, 0], [0, 1, 0], [8e-4, 0, 1]])
    truth = tilt @ gw.Transform.rotation(130, (140, 140))
    view = gw.warp(PHOTO[..., 0], truth, dtype=float) + rng.normal(0, 4, (280, 280))
    src, dst = gw.match(PHOTO, view)
    assert len(src) >= 24
    assert np.ptp(src, axis=0).min() > 150
    assert error(src, dst, truth) < 0.2


def test_a_large_lazy_image_is_refined_at_full_resolution(rng):
    large = gw.rescale(PHOTO[..., 0], 6, dtype=np.float32) + rng.normal(0, 12, (1680, 1680))
    lazy, shift = da.from_array(large, 840), gw.Transform.translation(-101, -53)
    guess = gw.Transform.translation(-90, -60)
    assert error(*gw.match(lazy, lazy[101:, 53:], guess=guess), shift) < 0.02


def test_a_rough_start_finds_what_features_cannot():
    mirror = gw.Transform([[1, 0, 0], [0, -1, 279]])
    rough = gw.Transform.rotation(2, (100, 100)) @ mirror
    assert error(*gw.match(PHOTO, 255 - PHOTO[:, ::-1], guess=rough), mirror) < 0.1


@pytest.mark.parametrize(
    ("moving", "reference"),
    [
        (data.camera()[::4, ::4], data.coins()[::2, ::2]),
        (np.zeros((99, 99)), np.ones((99, 99), bool)),
        (np.full((40, 40), np.nan), np.ones((1, 1))),
        (PHOTO[:3], PHOTO),
        (BOARD, gw.rotate(BOARD, 20)),
    ],
    ids=["unrelated", "blank", "nothing", "line", "checkerboard"],
)
def test_in_doubt_it_refuses_and_asks_for_four_pairs(moving, reference):
    with pytest.raises(gw.GeowarpError, match="Pick four pairs"):
        gw.match(moving, reference)


def test_a_stack_is_refused():
    with pytest.raises(gw.GeowarpError, match="pass one plane"):
        gw.match(np.ones((5, 40, 40)), PHOTO)
