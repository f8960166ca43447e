"""Slow, obvious resampling, written straight from the formulas, one pixel at a time."""

import itertools
import math

import numpy as np


def b_spline(s):
    def p(t):
        return max(t, 0)

    return (p(s + 2) ** 3 - 4 * p(s + 1) ** 3 + 6 * p(s) ** 3 - 4 * p(s - 1) ** 3) / 6


def keys(s, a=-0.5):
    s = abs(s)
    if s <= 1:
        return (a + 2) * s**3 - (a + 3) * s**2 + 1
    return a * s**3 - 5 * a * s**2 + 8 * a * s - 4 * a


def taps(method, x):
    """Return (index, weight) for each pixel that a position reads."""
    i = math.floor(x)
    d = x - i
    if method == "nearest":
        return [(math.floor(round(x, 10) + 0.5), 1)]
    if method == "bilinear":
        return [(i, 1 - d), (i + 1, d)]
    if method == "bicubic":
        return [(i + m, b_spline(m - d)) for m in range(-1, 3)]
    if method == "catmull-rom":
        return [(i + m, keys(m - d)) for m in range(-1, 3)]
    if method == "lanczos3":
        raw = {i + m: np.sinc(m - d) * np.sinc((m - d) / 3) for m in range(-2, 4)}
        return [(index, weight / sum(raw.values())) for index, weight in raw.items()]
    assert method == "lagrange"
    return [
        (i - 1, -d * (d - 1) * (d - 2) / 6),
        (i, (d + 1) * (d - 1) * (d - 2) / 2),
        (i + 1, -d * (d + 1) * (d - 2) / 2),
        (i + 2, d * (d + 1) * (d - 1) / 6),
    ]


def resample(image, shape, source_of, method, edge, fill=0):
    """Fill `shape` by reading a plane or a volume at ``source_of(*index)``."""
    pad = 100 if image.ndim == 2 else 30
    extra = {"constant_values": fill} if edge == "constant" else {}
    padded = np.pad(image.astype(float), pad, mode=edge, **extra)
    out = np.zeros(shape)
    for index in np.ndindex(shape):
        for tap in itertools.product(*(taps(method, x) for x in source_of(*index))):
            out[index] += math.prod(w for _, w in tap) * padded[*(i + pad for i, _ in tap)]
    return out


def aligned(j, n, m, align):
    if align == "center":
        return (j + 0.5) * n / m - 0.5
    return j * n / m if align == "origin" else j * (n - 1) / (m - 1)


def through(matrix):
    """Return the inverse map of a matrix."""
    inverse = np.linalg.inv(matrix)

    def source_of(*index):
        *point, divisor = inverse @ (*index, 1)
        return np.divide(point, divisor).tolist()

    return source_of


def centroid(image):
    weights = np.asarray(image, dtype=float)
    return np.tensordot(np.indices(weights.shape), weights, weights.ndim) / weights.sum()


def blob(shape, centre, sigma):
    offsets = (np.moveaxis(np.indices(shape), 0, -1) - centre) / sigma
    return np.exp(-(offsets**2).sum(axis=-1) / 2)
