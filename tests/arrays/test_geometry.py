"""The verbs' arguments: what they accept, and what they say to the rest."""

import subprocess
import sys

import numpy as np
import pytest
import xarray
from PIL import Image
from skimage import transform

import napari_geowarp as gw

IMAGE = np.ones((8, 8), np.uint8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gw.rotate(IMAGE, np.nan), "angle must be a finite number, not nan"),
        (lambda: gw.rotate(IMAGE, "30"), "angle must be a finite number"),
        (lambda: gw.rotate(IMAGE, 3, center=(1, np.inf)), "center's column"),
        (lambda: gw.rescale(IMAGE, 0), "factor must be greater than zero"),
        (lambda: gw.rescale(IMAGE, (1, 2, 3)), "need a volume"),
        (lambda: gw.rescale(IMAGE, (1, 2, 3, 4)), "two.* numbers"),
        (lambda: gw.rescale(IMAGE, 1e5), r"800000 × 800000 uint8 \(596 GiB\).*dask"),
        (lambda: gw.rescale(IMAGE, 1e308), "too large"),
        (lambda: gw.resize(IMAGE, (4.5, 3)), "whole number"),
        (lambda: gw.resize(IMAGE, (4, 4), align="centre"), "'center', 'origin' or 'corners'"),
        (lambda: gw.resize(np.ones((0, 5)), (2, 2)), "empty"),
        (lambda: gw.resize(np.ones(5), (2, 2)), "two dimensions"),
        (lambda: gw.resize([["a"]], (2, 2)), "number or boolean type"),
        (lambda: gw.resize([[1], [1, 2]], (2, 2)), "array of numbers"),
        (lambda: gw.resize(np.ma.ones((2, 2)), (2, 2)), "mask"),
        (lambda: gw.warp(IMAGE, [[1, 2, 0], [2, 4, 0]]), "singular"),
        (lambda: gw.warp(IMAGE, np.arange(1, 10).reshape(3, 3) / 10), "singular"),
        (lambda: gw.warp(IMAGE, np.eye(4)), "need a volume"),
        (lambda: gw.warp(IMAGE, np.eye(5)), "3×3 or 2×3"),
        (lambda: gw.warp(IMAGE, np.full((3, 3), np.nan)), "NaN"),
        (lambda: gw.warp(IMAGE, transform.PolynomialTransform()), "not a matrix transform"),
        (lambda: gw.warp(IMAGE, np.eye(3), shape=(2, 2), expand=True), "one or the other"),
        (lambda: gw.rotate(IMAGE, 3, fill=300), "300 does not fit uint8.*0 to 255"),
        (lambda: gw.rotate(IMAGE, 3, fill=0.5), "whole numbers"),
        (lambda: gw.rotate(IMAGE, 3, fill=np.nan), "nan does not fit uint8"),
        (lambda: gw.rotate(IMAGE, 3, fill=(1, 2)), "one number"),
        (lambda: gw.rotate(IMAGE, 3, method="cubic"), "Unknown method 'cubic'.*'bicubic'"),
        (lambda: gw.rotate(IMAGE, 3, order=3), "Unknown option 'order'.*'method'"),
        (lambda: gw.rotate(IMAGE, 3, axes=(0, -2)), "two different axes"),
        (lambda: gw.rotate(IMAGE, 3, alpha=True), "opacity"),
        (lambda: gw.rotate(IMAGE * 1j, 3, dtype=float), "complex"),
        (lambda: gw.rectify(IMAGE, [(0, 0), (0, 7), (7, 0)]), "exactly 4 corners"),
        (lambda: gw.rectify(IMAGE, [(0, 0), (0, 7), (2, 2), (7, 0)]), r"3 \(2, 2\).*concave"),
        (lambda: gw.rectify(IMAGE, [(0, 0), (0, 7), (0, 2), (7, 0)]), "one line"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, message):
    with pytest.raises(gw.GeowarpError, match=message):
        call()


def test_the_size_limit_can_be_changed(monkeypatch):
    monkeypatch.setenv("GEOWARP_MAX_BYTES", "256")
    assert gw.rescale(IMAGE, 2).nbytes == 256
    with pytest.raises(gw.GeowarpError, match="limit of 256 bytes"):
        gw.rescale(IMAGE, 3)


@pytest.mark.parametrize(("size", "factor", "expected"), [(5, 0.5, 3), (3, 1.5, 5), (9, 0.01, 1)])
def test_scaled_sizes_round_half_up(size, factor, expected):
    assert gw.rescale(np.ones((size, size)), factor).shape == (expected, expected)


@pytest.mark.parametrize("method", ["nearest", "bilinear"])
def test_another_dtype_changes_no_value(method):
    wide = gw.rotate(IMAGE * 200, 45, method=method, dtype=np.float32, fill=np.nan)
    assert np.isnan(wide[0, 0])
    assert wide[6, 6] == 200
    narrow = gw.rescale(np.array([[-5, 2.6, 999, np.nan]]), 1, method=method, dtype=np.uint8)
    assert narrow.tolist() == [[0, 3, 255, 0]]


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_a_short_last_axis_is_channels_unless_axes_say_otherwise(channels):
    image = np.ones((10, 20, channels))
    assert gw.resize(image, (20, 40)).shape == (20, 40, channels)
    assert gw.resize(image, (20, 40), axes=(1, 2)).shape == (10, 20, 40)


def test_an_input_states_its_own_axes_unless_the_caller_does():
    bands = xarray.DataArray(np.ones((40, 60, 5)), dims=("y", "x", "band"))
    assert gw.rescale(bands, 0.5).shape == gw.rescale(bands, 0.5, axes=None).shape == (20, 30, 5)
    assert gw.rotate(bands, 90).shape == (60, 40, 5)
    assert gw.rescale(bands, 0.5, axes=(1, 2)).shape == (40, 30, 3)
    ramp = bands * np.arange(5)
    assert (gw.pixelate(ramp, (1, 1)) == ramp.data).all()


def test_a_pillow_mode_says_whether_there_is_opacity():
    pixels = np.array([[(200, 255), (0, 0)]], np.uint8)
    assert gw.resize(Image.fromarray(pixels), (1, 1)).tolist() == [[[200, 128]]]
    assert gw.resize(Image.fromarray(pixels), (1, 1), alpha=False).tolist() == [[[100, 128]]]
    assert gw.quantize(Image.new("LA", (1, 1), (200, 99)), 2).tolist() == [[[255, 99]]]
    assert gw.quantize(Image.new("CMYK", (1, 1), (9, 9, 9, 200)), 2).tolist() == [[[0, 0, 0, 255]]]


def test_each_channel_can_have_its_own_fill():
    assert gw.rotate(np.ones((9, 9, 3), np.uint8), 45, fill=(9, 8, 7))[0, 0].tolist() == [9, 8, 7]


def test_importing_and_using_the_arrays_loads_nothing_heavy():
    script = (
        "import sys, napari_geowarp as gw; gw.rotate([[1, 2]], 9);"
        "print(*{'napari', 'qtpy', 'dask', 'scipy', 'skimage'} & set(sys.modules))"
    )
    assert not subprocess.check_output([sys.executable, "-c", script], text=True).strip()
