import math

import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import napari_geowarp as gw

GREYS = np.arange(256, dtype=np.uint8).reshape(16, 16)


def stretch(f, a=64, b=192, alpha=0.5, beta=1.5, gamma=0.5):
    if f <= a:
        return alpha * f
    return alpha * a + beta * (f - a) if f <= b else alpha * a + beta * (b - a) + gamma * (f - b)


FORMULAS = {
    "log": lambda f, c=255 / 8: c * math.log2(f + 1),
    "exp": lambda f, c=255 * math.e**-2.55: c * math.exp(f / 100),
    "square": lambda f, c=1 / 255: c * f * f,
    "sqrt": lambda f, c=255**0.5: c * math.sqrt(f),
    "stretch": stretch,
}
VERBS = [
    lambda image, **k: gw.tone(image, "sqrt", **k),
    lambda image, **k: gw.quantize(image, 5, **k),
    lambda image, **k: gw.pixelate(image, (7, 5), **k),
]


@pytest.mark.parametrize(
    ("curve", "constants"),
    [
        *((curve, {}) for curve in FORMULAS),
        ("log", {"c": 50}),
        ("square", {"c": 1e300}),
        ("stretch", {"a": 10, "b": 99, "alpha": 2, "beta": 0, "gamma": 3}),
    ],
)
def test_a_curve_follows_its_formula_and_saturates(curve, constants):
    expected = np.array([min(FORMULAS[curve](f, **constants), 255) for f in range(256)])
    assert_allclose(gw.tone(GREYS, curve, **constants).ravel(), expected, atol=0.5 + 1e-9)
    deep = gw.tone(GREYS.astype(">u2") * 257, curve, **constants)
    assert_allclose(deep.ravel(), expected * 257, atol=0.51)
    assert_allclose(
        gw.tone(GREYS / 51 - 2, curve, **constants).ravel(), expected / 51 - 2, atol=1e-12
    )


@pytest.mark.parametrize("levels", [2, 3, 7, 64, 100, 256])
def test_quantize_follows_its_formula(levels):
    expected = [round(f * levels // 256 * 255 / (levels - 1)) for f in range(256)]
    assert gw.quantize(GREYS, levels).ravel().tolist() == expected


def test_signed_and_float_images_use_their_own_range_unless_given_one():
    signed = np.array([[-100, -1, 0, 99]], np.int16)
    assert gw.quantize(signed, 2).tolist() == [[-100, -100, 99, 99]]
    assert gw.quantize(signed, 2, value_range=(0, 50)).tolist() == [[0, 0, 0, 50]]
    floats = np.array([[0, 0.49, 0.51, 1, np.nan, np.inf]], np.float32)
    assert_array_equal(gw.quantize(floats, 2), [[0, 0, 1, 1, np.nan, 1]])


@pytest.mark.parametrize("value", [3.5, np.nan])
def test_an_image_without_a_range_comes_back_as_it_is(value):
    for verb in VERBS:
        assert_array_equal(verb(np.full((9, 9), value)), np.full((9, 9), value))


def test_pixelate_gives_block_means(rng):
    image = rng.integers(0, 256, (24, 30, 3), dtype=np.uint8)
    means = image.reshape(4, 6, 10, 3, 3).mean(axis=(1, 3))
    assert_array_equal(gw.pixelate(image, (4, 10)), np.rint(means).repeat(6, 0).repeat(3, 1))


@given(st.integers(1, 40), st.integers(1, 50))
def test_blocks_of_any_count_hold_the_mean_of_their_own_pixels(size, blocks):
    line = np.arange(size, dtype=float) ** 2
    result = gw.pixelate(line[None], (1, blocks))[0]
    assert len(set(result)) == min(size, blocks)
    assert_allclose(result, [line[result == value].mean() for value in result])


@pytest.mark.parametrize("verb", VERBS)
def test_opacity_is_left_alone_unless_it_is_data(rng, verb):
    image = rng.integers(1, 256, (20, 20, 4), dtype=np.uint8)
    assert_array_equal(verb(image)[..., 3], image[..., 3])
    assert_array_equal(verb(image, opacity=False)[..., 3], verb(image[..., 3]))


@pytest.mark.parametrize("verb", VERBS)
@pytest.mark.parametrize("dtype", [np.uint16, np.float32])
def test_dask_gives_the_same_and_reads_nothing_at_first(rng, verb, dtype):
    image, reads = (1000 * rng.random((2, 40, 50, 4))).astype(dtype), []
    lazy = da.from_array(image, (1, 16, 16, 2)).map_blocks(
        lambda b: reads.append(1) or b, meta=image
    )
    result = verb(lazy)
    assert not reads
    assert_allclose(result.compute(), verb(image), rtol=1e-6)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: gw.quantize(GREYS, 1), "at least 2"),
        (lambda: gw.tone(GREYS, "stretch", a=200, b=100), "knees must be in order"),
        (lambda: gw.tone(GREYS, "log", a=3), "no constant 'a'"),
        (lambda: gw.tone(GREYS, "sigmoid"), "Unknown curve"),
        (lambda: gw.tone(GREYS, "log", value_range=(5, 5)), "from low to high"),
        (lambda: gw.pixelate(GREYS, (0, 4)), "at least 1"),
        (lambda: gw.quantize(GREYS * 1j, 2), "complex"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(gw.GeowarpError, match=words):
        call()
