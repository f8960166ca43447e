"""Gather each point's taps and add them up: the inner loop of every warp.

Planes are flat, a step along each axis is one of `strides`, and `index` is each point's
first tap. One index serves every tap, through shifted views. It is in range by
construction; "wrap" is merely the mode of `take` that checks it fastest.

Gathering is the slowest step, and costs the same for four bytes as for one. So
uint8 planes are gathered four taps at a time, as 32-bit words.
"""

from __future__ import annotations

import itertools
import math
import sys
from collections.abc import Sequence

import numpy as np

from ..interpolation.kernels import Kernel
from ..type_aliases import Array, Indices

Strides = Sequence[int]
# Batches of fewer taps than this would spend their time waiting for the interpreter's lock.
_TAPS_IN_CACHE = 2**18 + 2**17


def can_pack(kernel: Kernel) -> bool:
    """Return whether these functions take uint8 planes for this kernel, and not only floats."""
    four_taps = kernel.degree == 1 or kernel.radius == 2
    return four_taps and not kernel.prefiltered and sys.byteorder == "little"


def blend(planes: Array, strides: Strides, index: Indices, weights: Array, out: Array) -> None:
    """Write the sums for (axes, taps, N) weights to (planes, N)."""
    scratch = np.empty(weights.shape, out.dtype)
    packed = planes.dtype == np.uint8
    for plane, total in zip(planes, out, strict=True):
        words = np.ndarray(len(plane) - 3, np.uint32, plane, strides=1).copy() if packed else plane
        _add_up(words, strides, index, weights, scratch, total)


def _add_up(
    plane: Array, strides: Strides, index: Indices, weights: Array, scratch: Array, out: Array
) -> None:
    """Sum along the first of the axes that are left, and within each of its taps the others."""
    values = scratch[0]
    if len(strides) > 1:
        for tap, value in enumerate(values):
            _add_up(plane[tap * strides[0] :], strides[1:], index, weights[1:], scratch[1:], value)
    elif plane.dtype == np.uint32:
        _gather_bytes(plane, index, values)
    else:
        for tap, value in enumerate(values):
            plane[tap:].take(index, out=value, mode="wrap")
    np.einsum("tn,tn->n", values, weights[0], out=out)


def blend_linearly(
    planes: Array, strides: Strides, index: Indices, fraction: Array, out: Array
) -> None:
    """Do as `blend` for bilinear, as ``a + d·(b − a)``, which needs no weights."""
    offsets = [sum(steps) for steps in itertools.product(*((0, stride) for stride in strides))]
    step = math.ceil(len(index) / math.ceil(len(index) * len(offsets) / _TAPS_IN_CACHE))
    scratch = np.empty((len(offsets), step), out.dtype)
    for plane, totals in zip(planes, out, strict=True):
        words = _squares(plane, strides[-2]) if plane.dtype == np.uint8 else None
        for start in range(0, len(index), step):
            part = slice(start, start + step)
            values = scratch[:, : len(index[part])]
            if words is None:
                for tap, offset in zip(values, offsets, strict=True):
                    plane[offset:].take(index[part], out=tap, mode="wrap")
            else:
                for first in range(0, len(values), 4):
                    _gather_bytes(words[offsets[first] :], index[part], values[first : first + 4])
            for d in fraction[:, part]:
                before, values = values[: len(values) // 2], values[len(values) // 2 :]
                values -= before
                values *= d
                np.add(before, values, out=values if len(values) > 1 else totals[None, part])


def _squares(plane: Array, width: int) -> Array:
    """Return for each byte a word that holds the 2 × 2 pixels which start there."""
    pairs = np.ndarray(len(plane) - 1, np.uint16, plane, strides=1).astype(np.uint32)
    words = pairs[width:] << 16
    words |= pairs[:-width]
    return words


def blend_carefully(plane: Array, strides: Strides, index: Indices, weights: Array) -> Array:
    """Return one plane's sums without the taps of no weight, since zero times NaN is NaN."""
    total = np.zeros(len(index), plane.dtype)
    taps = np.arange(weights.shape[1])
    for row in itertools.product(taps, repeat=len(strides) - 1):
        products = weights[range(len(row)), row].prod(axis=0) * weights[-1]
        values = plane[np.dot(row, strides[:-1]) :].take(index + taps[:, None], mode="wrap")
        total += np.where(products != 0, products * values, 0).sum(axis=0)
    return total


def _gather_bytes(words: Array, index: Indices, out: Array) -> None:
    """Write the four bytes of each indexed word to the four rows of `out`."""
    gathered = np.empty(len(index) + 1, np.uint32)
    words.take(index, out=gathered[:-1], mode="wrap")
    # Row j of this view has byte j lowest, which is what a narrowing cast keeps.
    shifted = np.ndarray(out.shape, np.uint32, gathered, strides=(1, 4))
    out[...] = shifted.astype(np.uint8, order="C")
