"""The compiled loop that interpolates at points.

It takes a block of points at a time, in short passes that numba vectorises. Gathering the taps
is the exception: there a SIMD vector holds one point's channels, or for grey its row of taps.

Types and counts are arguments, which each pass looks at once. So the loop is compiled once,
whatever images follow.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy import float32, int32, uint16, uint32, uint64

from ..core.type_aliases import Array
from .simd import BLOCK, LINE, WIDTH, broadcast, inner, load, store

SIGNATURE = (
    "void(u1[::1], i8, i8[:, ::1], i8, i8, i8, f4[:, ::1], f8,"
    " UniTuple(f4[:, ::1], 3), UniTuple(f8[:, ::1], 3), u1[::1], i8)"
)
_ROWS = 32

_Terms = tuple[Array, Array, Array]


def sample(
    memory: Array,
    size: int,
    axes: Array,
    groups: int,
    group_stride: int,
    channels: int,
    cubics: Array,
    half: float,
    singles: _Terms,
    doubles: _Terms,
    out: Array,
    out_size: int,
) -> None:
    """Write (groups, points, channels) values of `out_size` bytes to `out`.

    `memory` holds (groups, ..., channels) values of `size` bytes, and three more to spare. `axes`
    are their shape and strides, in values. One tap copies bits. With more, four bytes are a float
    and fewer are unsigned. The terms of the points' `PointGrid` are `singles` or `doubles`; the
    others are empty.
    """
    taps, is_single = len(cubics), len(singles[0]) > 0
    total = singles[0].shape[1] * singles[1].shape[1] + doubles[0].shape[1] * doubles[1].shape[1]
    spare = np.zeros(_ROWS * WIDTH + LINE, float32)
    skip = -(spare.ctypes.data // 4) & (LINE - 1)
    rows = spare[skip : skip + _ROWS * WIDTH].reshape(_ROWS, WIDTH)
    # The most that is needed: for three axes, and for four taps or channels.
    narrow, wide = rows[:4], rows[:8].reshape(4, -1).view(np.float64)
    fractions, weights, index = rows[8:11], rows[11:23], rows[23].view(uint32)
    sums, columns = rows[24:28].reshape(-1), rows[28:].reshape(-1)
    words, out16 = (
        memory[: len(memory) // 2 * 2].view(uint16),
        out[: len(out) // 2 * 2].view(uint16),
    )
    floats, out32 = (
        memory[: len(memory) // 4 * 4].view(float32),
        out[: len(out) // 4 * 4].view(float32),
    )
    for start in range(0, total, BLOCK):
        count = min(BLOCK, total - start)
        if is_single:
            _place(singles, start, count, narrow)
            _locate(singles, narrow, axes, taps, half, index, fractions)
        else:
            _place(doubles, start, count, wide)
            _locate(doubles, wide, axes, taps, half, index, fractions)
        if taps == 4:
            _weigh(fractions, axes.shape[1], cubics, weights)
        for group in range(groups):
            first, to = group * group_stride, (group * total + start) * channels
            if taps == 1:
                if size == 1:
                    _copy(memory, first, channels, index, count, out, to)
                elif size == 2:
                    _copy(words, first, channels, index, count, out16, to)
                else:
                    _copy(floats, first, channels, index, count, out32, to)
                continue
            factors = fractions if taps == 2 else weights
            if size == 1:
                _blend(memory, first, axes, channels, taps, index, factors, columns, sums)
            elif size == 2:
                _blend(words, first, axes, channels, taps, index, factors, columns, sums)
            else:
                _blend(floats, first, axes, channels, taps, index, factors, columns, sums)
            if out_size == 1:
                _round(sums, count * channels, float32(255), out, to)
            elif out_size == 2:
                _round(sums, count * channels, float32(65535), out16, to)
            else:
                for i in range(uint64(count * channels)):
                    out32[uint64(to) + i] = sums[i]


@inner
def _place(terms: _Terms, start: int, count: int, lines: Array) -> None:
    """Write the sums of a grid's terms, for `count` points from `start` on."""
    down, across, _ = terms
    columns, done = across.shape[1], 0
    while done < count:
        row, column = divmod(start + done, columns)
        run = min(columns - column, count - done)
        # Unsigned indices spare the test for negative ones, which would stop vectorising.
        to, at = uint64(done), uint64(column)
        for line in range(len(down)):
            term = down[line, row]
            for i in range(uint64(run)):
                lines[line, to + i] = term + across[line, at + i]
        done += run


@inner
def _locate(
    terms: _Terms, lines: Array, axes: Array, taps: int, half: float, index: Array, fractions: Array
) -> None:
    """Write the index of each point's first tap, and how far the point lies beyond a pixel."""
    real, ndim = lines.dtype.type, axes.shape[1]
    divides, lead = len(terms[0]) > ndim, real(max(taps // 2 - 1, 0))
    for axis in range(ndim):
        origin, last, stride = terms[2][axis, 0], real(axes[0, axis] - taps), int32(axes[1, axis])
        for i in range(BLOCK):
            point = lines[axis, i] / lines[ndim, i] if divides else lines[axis, i]
            point = point - origin + real(half)
            whole = np.floor(point)
            fractions[axis, i] = point - whole
            # These two lines keep every tap within the pixels. NaN fails the first test.
            first = whole - lead if whole > lead else real(0)
            first = first if first < last else last
            index[i] = int32(first) * stride + (index[i] if axis else 0)


@inner
def _weigh(fractions: Array, ndim: int, cubics: Array, weights: Array) -> None:
    """Write the weights of the four taps along each axis."""
    for row in range(4 * ndim):
        axis, tap = row // 4, row % 4
        a, b, c, d = cubics[tap, 0], cubics[tap, 1], cubics[tap, 2], cubics[tap, 3]
        for i in range(BLOCK):
            x = fractions[axis, i]
            weights[row, i] = a + x * (b + x * (c + x * d))


@inner
def _copy(
    values: Array, first: int, channels: int, index: Array, count: int, out: Array, to: int
) -> None:
    for channel in range(channels):
        for i in range(uint64(count)):
            value = values[uint64(first + channel) + index[i]]
            out[uint64(to + channel) + i * uint64(channels)] = value


@inner
def _blend(
    values: Array,
    first: int,
    axes: Array,
    channels: int,
    taps: int,
    index: Array,
    factors: Array,
    columns: Array,
    sums: Array,
) -> None:
    """Write the block's (points, channels) values. `factors` are its fractions or its weights.

    A vector reaches into the next point's values, which are written after it.
    """
    across, is_volume = axes.shape[1] - 1, axes.shape[1] == 3
    behind, below = axes[1, 0], axes[1, across - 1]
    if taps == 2 and channels == 1:
        for i in range(BLOCK):
            pair = _down_two(values, first + index[i], behind, below, is_volume, factors, i)
            store(columns, 2 * i, pair)
        for i in range(BLOCK):
            left, right = columns[2 * i], columns[2 * i + 1]
            sums[i] = left + factors[across, i] * (right - left)
    elif taps == 2:
        for i in range(BLOCK):
            left = _down_two(values, first + index[i], behind, below, is_volume, factors, i)
            right = _down_two(
                values, first + index[i] + channels, behind, below, is_volume, factors, i
            )
            store(sums, channels * i, _between(left, right, factors[across, i]))
    elif channels == 1:
        for i in range(BLOCK):
            row = _down_four(values, first + index[i], behind, below, is_volume, factors, i)
            store(columns, 4 * i, row)
        for i in range(BLOCK):
            value = float32(0)
            for tap in range(4):
                value += factors[4 * across + tap, i] * columns[4 * i + tap]
            sums[i] = value
    else:
        for i in range(BLOCK):
            at, colour = first + index[i], broadcast(0)
            for tap in range(4):
                column = _down_four(
                    values, at + tap * channels, behind, below, is_volume, factors, i
                )
                colour = colour + broadcast(factors[4 * across + tap, i]) * column
            store(sums, channels * i, colour)


@inner
def _down_two(
    values: Array, at: int, behind: int, below: int, is_volume: bool, fractions: Array, i: int
) -> Any:
    """Return a vector of neighbouring values, interpolated linearly along all axes but the last."""
    if not is_volume:
        return _between(load(values, at), load(values, at + below), fractions[0, i])
    near = _between(load(values, at), load(values, at + below), fractions[1, i])
    far = _between(load(values, at + behind), load(values, at + behind + below), fractions[1, i])
    return _between(near, far, fractions[0, i])


@inner
def _between(a: Any, b: Any, fraction: float) -> Any:
    """This form keeps a flat area exactly flat."""
    return a + broadcast(fraction) * (b - a)


@inner
def _down_four(
    values: Array, at: int, behind: int, below: int, is_volume: bool, weights: Array, i: int
) -> Any:
    """Do as `_down_two`, with four taps an axis."""
    if not is_volume:
        return _column(values, at, below, weights, 0, i)
    total = broadcast(0)
    for plane in range(4):
        total = total + broadcast(weights[plane, i]) * _column(
            values, at + plane * behind, below, weights, 4, i
        )
    return total


@inner
def _column(values: Array, at: int, below: int, weights: Array, row: int, i: int) -> Any:
    total = broadcast(weights[row, i]) * load(values, at)
    for tap in range(1, 4):
        total = total + broadcast(weights[row + tap, i]) * load(values, at + tap * below)
    return total


@inner
def _round(sums: Array, count: int, most: Any, out: Array, to: int) -> None:
    for i in range(uint64(count)):
        out[uint64(to) + i] = int32(np.rint(min(max(sums[i], float32(0)), most)))
