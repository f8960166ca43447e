"""Gather each point's taps and add them up: the inner loop of every warp.

Planes are flat, `width` pixels a row, and `index` is each point's first tap. One
index serves every tap, through shifted views. It is in range by construction;
"wrap" is merely the mode of `take` that checks it fastest.

Gathering is the slowest step, and costs the same for four bytes as for one. So
uint8 planes are gathered four taps at a time, as 32-bit words.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator

import numpy as np

from ..aliases import Array, Indices
from ..engine.kernels import Kernel


def can_pack(kernel: Kernel) -> bool:
    """Return whether these functions take uint8 planes for this kernel, and not only floats."""
    four_taps = kernel.degree == 1 or kernel.radius == 2
    return four_taps and not kernel.prefiltered and sys.byteorder == "little"


def blend(planes: Array, width: int, index: Indices, weights: Array, out: Array) -> None:
    """Write the sums for (2, taps, N) weights, down and across, to (planes, N)."""
    down, across = weights
    values, lines = np.empty(weights.shape, out.dtype)
    for plane, total in zip(planes, out, strict=True):
        for line, row in zip(lines, _rows(plane, width, index, values), strict=True):
            np.einsum("tn,tn->n", row, across, out=line)
        np.einsum("tn,tn->n", lines, down, out=total)


def blend_linearly(planes: Array, width: int, index: Indices, fraction: Array, out: Array) -> None:
    """Do as `blend` for bilinear, as ``a + d·(b − a)``, which needs no weights."""
    taps = np.empty((4, len(index)), out.dtype)
    upper, lower = taps[:2], taps[2:]
    for plane, total in zip(planes, out, strict=True):
        if plane.dtype == np.uint8:
            pairs = np.ndarray(len(plane) - 1, np.uint16, plane, strides=1).astype(np.uint32)
            words = pairs[width:] << 16
            words |= pairs[:-width]
            _gather_bytes(words, index, taps)
        else:
            for tap, offset in zip(taps, (0, 1, width, width + 1), strict=True):
                plane[offset:].take(index, out=tap, mode="wrap")
        lower -= upper
        lower *= fraction[0]
        lower += upper
        left, right = lower
        right -= left
        right *= fraction[1]
        np.add(left, right, out=total)


def blend_carefully(plane: Array, width: int, index: Indices, weights: Array) -> Array:
    """Return one plane's sums without the taps of no weight, since zero times NaN is NaN."""
    down, across = weights
    total = np.zeros(len(index), plane.dtype)
    rows = _rows(plane, width, index, np.empty(across.shape, plane.dtype))
    for row_weight, row in zip(down, rows, strict=True):
        products = row_weight * across
        total += np.where(products != 0, products * row, 0).sum(axis=0)
    return total


def _rows(plane: Array, width: int, index: Indices, out: Array) -> Iterator[Array]:
    """Yield `out`, filled with each row of every point's taps in turn."""
    packed = plane.dtype == np.uint8
    if packed:
        plane = np.ndarray(len(plane) - 3, np.uint32, plane, strides=1).copy()
    for row in range(len(out)):
        if packed:
            _gather_bytes(plane[row * width :], index, out)
        else:
            for column, tap in enumerate(out):
                plane[row * width + column :].take(index, out=tap, mode="wrap")
        yield out


def _gather_bytes(words: Array, index: Indices, out: Array) -> None:
    """Write the four bytes of each indexed word to the four rows of `out`."""
    gathered = np.empty(len(index) + 1, np.uint32)
    words.take(index, out=gathered[:-1], mode="wrap")
    # Row j of this view has byte j lowest, which is what a narrowing cast keeps.
    shifted = np.ndarray(out.shape, np.uint32, gathered, strides=(1, 4))
    out[...] = shifted.astype(np.uint8, order="C")
