"""The compiled loops: `sample` interpolates at points, and `filter_lines` makes mipmap levels.

`sample` takes a block of points at a time, in short passes. Only gathering cannot use vector
instructions, so it is a pass of its own, and it fetches 32-bit words, which hold several taps.
Every other pass runs along whole rows of scratch.

Types and counts are arguments, which each pass looks at once. So each loop is compiled
once, whatever images follow. numba judges its cache by this file alone, so nothing that is
compiled may come from another.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy import float32, int32, uint8, uint16, uint32, uint64

from ..core.type_aliases import Array

# A multiple of every vector's width, and short enough for the rows to stay in the first cache.
_BLOCK = 512
# Rows of scratch start on a cache line, and have one to spare, lest they compete for the same.
_LINE = 16
_ROWS, _WIDTH = 64, _BLOCK + _LINE

# Of the liberties that numba can take, only fused multiplication leaves NaN its meaning.
OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}
SIGNATURES = {
    "sample": "void(u1[::1], i8, i8[:, ::1], i8, i8, i8, f4[:, ::1], f8,"
    " UniTuple(f4[:, ::1], 3), UniTuple(f8[:, ::1], 3), u1[::1], i8)",
    "filter_lines": "void(u1[::1], i8, i8, i8[::1], f4[:, ::1], b1, f4[::1])",
}

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Terms = tuple[Array, Array, Array]


def _part(function: _Function) -> _Function:
    """Compile it for the loops alone to call."""
    return cast(_Function, numba.njit(function, no_cpython_wrapper=True, **OPTIONS))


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

    `memory` holds (groups, ..., channels) values of `size` bytes, and `axes` their shape and
    strides. One tap copies bits. With more, four bytes are a float and fewer are unsigned.
    The terms of the points' `PointGrid` are `singles` or `doubles`; the others are empty.
    """
    taps, is_single = len(cubics), len(singles[0]) > 0
    total = singles[0].shape[1] * singles[1].shape[1] + doubles[0].shape[1] * doubles[1].shape[1]
    spare = np.zeros(_ROWS * _WIDTH + _LINE, float32)
    skip = -(spare.ctypes.data // 4) & (_LINE - 1)
    rows = spare[skip : skip + _ROWS * _WIDTH].reshape(_ROWS, _WIDTH)
    # The most that is needed: for three axes, and for four taps of four floats.
    narrow, wide = rows[:4], rows[:8].reshape(4, -1).view(np.float64)
    fractions, weights, sums = rows[8:11], rows[11:23], rows[23:27]
    bits, index, words = sums.view(uint32), rows[27].view(uint32), rows[28:60].view(uint32)
    tray = rows[60:].reshape(-1).view(uint32)
    out16 = out[: len(out) // 2 * 2].view(uint16)
    out32 = out[: len(out) // 4 * 4].view(uint32)
    for start in range(0, total, _BLOCK):
        count = min(_BLOCK, total - start)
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
                _copy(memory, first, size, channels, index, bits)
            elif taps == 2:
                _blend_linearly(
                    memory, first, size, axes, channels, index, fractions, tray, words, sums
                )
            else:
                _blend(memory, first, size, axes, channels, index, weights, tray, words, sums)
            rounds = taps > 1 and out_size < 4
            if rounds:
                _round(sums, channels, float32(256**out_size - 1), words)
            if out_size == 1:
                _interleave(words if rounds else bits, channels, count, out, to)
            elif out_size == 2:
                _interleave(words if rounds else bits, channels, count, out16, to)
            else:
                _interleave(bits, channels, count, out32, to)


def filter_lines(
    memory: Array,
    size: int,
    width: int,
    starts: Array,
    weights: Array,
    transposes: bool,
    out: Array,
) -> None:
    """Write the sum of ``weights[j, t]`` times line ``starts[j] + t`` as line j of `out`.

    `memory` holds lines of `width` values, of `size` bytes as in `sample`. If it `transposes`,
    the new lines are the columns of `out`, so that the next axis can be filtered the same way.
    """
    count, lines = len(starts), np.empty((_LINE, _WIDTH), float32)
    words = memory[: len(memory) // 2 * 2].view(uint16)
    floats = memory[: len(memory) // 4 * 4].view(float32)
    step = _BLOCK if transposes else width
    for left in range(0, width, step):
        run = min(step, width - left)
        for j in range(count):
            line = lines[j % _LINE] if transposes else out[j * width :]
            first = starts[j] * width + left
            if size == 1:
                _add_lines(memory, first, width, weights[j], run, line)
            elif size == 2:
                _add_lines(words, first, width, weights[j], run, line)
            else:
                _add_lines(floats, first, width, weights[j], run, line)
            if transposes and (j % _LINE == _LINE - 1 or j == count - 1):
                _transpose(lines, j % _LINE + 1, run, out[left * count + j - j % _LINE :], count)


@_part
def _add_lines(values: Array, first: int, width: int, weights: Array, run: int, out: Array) -> None:
    """Add up four lines a pass. Past the last tap, that one is read again, with no weight."""
    last = len(weights) - 1
    for tap in range(0, last + 1, 4):
        a, b = uint64(first + tap * width), uint64(first + min(tap + 1, last) * width)
        c, d = (
            uint64(first + min(tap + 2, last) * width),
            uint64(first + min(tap + 3, last) * width),
        )
        p, q = weights[tap], weights[tap + 1] if tap < last else float32(0)
        r = weights[tap + 2] if tap + 1 < last else float32(0)
        s = weights[tap + 3] if tap + 2 < last else float32(0)
        for i in range(uint64(run)):
            total = p * float32(values[a + i]) + q * float32(values[b + i])
            total = total + r * float32(values[c + i]) + s * float32(values[d + i])
            out[i] = total + out[i] if tap else total


@_part
def _transpose(lines: Array, count: int, run: int, out: Array, stride: int) -> None:
    for i in range(uint64(run)):
        to = i * uint64(stride)
        if count == _LINE:  # only a known count is unrolled
            for line in range(uint64(_LINE)):
                out[to + line] = lines[line, i]
        else:
            for line in range(uint64(count)):
                out[to + line] = lines[line, i]


@_part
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


@_part
def _locate(
    terms: _Terms, lines: Array, axes: Array, taps: int, half: float, index: Array, fractions: Array
) -> None:
    """Write the byte of each point's first tap, and how far the point lies beyond a pixel."""
    real, ndim = lines.dtype.type, axes.shape[1]
    divides, lead = len(terms[0]) > ndim, real(max(taps // 2 - 1, 0))
    for axis in range(ndim):
        origin, last, stride = terms[2][axis, 0], real(axes[0, axis] - taps), int32(axes[1, axis])
        for i in range(_BLOCK):
            point = lines[axis, i] / lines[ndim, i] if divides else lines[axis, i]
            point = point - origin + real(half)
            whole = np.floor(point)
            fractions[axis, i] = point - whole
            # These two lines keep every tap within the pixels. NaN fails the first test.
            first = whole - lead if whole > lead else real(0)
            first = first if first < last else last
            index[i] = int32(first) * stride + (index[i] if axis else 0)


@_part
def _weigh(fractions: Array, ndim: int, cubics: Array, weights: Array) -> None:
    """Write the weights of the four taps along each axis."""
    for row in range(4 * ndim):
        axis, tap = row // 4, row % 4
        a, b, c, d = cubics[tap, 0], cubics[tap, 1], cubics[tap, 2], cubics[tap, 3]
        for i in range(_BLOCK):
            x = fractions[axis, i]
            weights[row, i] = a + x * (b + x * (c + x * d))


@_part
def _word(memory: Array, at: Any) -> Any:
    """Return the four bytes from any place on. The compiler makes one load of them."""
    a, b, c, d = memory[at], memory[at + uint64(1)], memory[at + uint64(2)], memory[at + uint64(3)]
    return uint32(a | b << uint8(8) | c << uint8(16) | d << uint8(24))


@_part
def _copy(memory: Array, first: int, size: int, channels: int, index: Array, bits: Array) -> None:
    for channel in range(channels):
        at = uint64(first + channel * size)
        for i in range(_BLOCK):
            bits[channel, i] = _word(memory, at + index[i])


@_part
def _gather(
    memory: Array, first: int, below: int, length: int, index: Array, tray: Array, words: Array
) -> None:
    """Fetch `length` bytes of a row of taps into the even `words`, and of the next into the odd.

    Stores are the bottleneck. So where a point has four words, they go side by side to the `tray`,
    in two stores, and vector instructions sort them out.
    """
    for byte in range(0, length, 8):
        upper, lower, row = uint64(first + byte), uint64(first + byte + below), byte // 2
        if length - byte <= 4:
            for i in range(_BLOCK):
                at = index[i]
                a, b = _word(memory, upper + at), _word(memory, lower + at)
                words[row, i], words[row + 1, i] = a, b
        else:
            for i in range(_BLOCK):
                above, under = upper + index[i], lower + index[i]
                a, b = _word(memory, above), _word(memory, above + uint64(4))
                c, d = _word(memory, under), _word(memory, under + uint64(4))
                tray[4 * i], tray[4 * i + 1], tray[4 * i + 2], tray[4 * i + 3] = a, b, c, d
            for i in range(_BLOCK):
                a, b, c, d = tray[4 * i], tray[4 * i + 1], tray[4 * i + 2], tray[4 * i + 3]
                words[row, i], words[row + 1, i], words[row + 2, i], words[row + 3, i] = a, c, b, d


@_part
def _pair(words: Array, byte: int, size: int, i: int) -> tuple[Any, Any]:
    """Return the values at a byte of both gathered rows."""
    row = uint64(byte) // uint64(4) * uint64(2)
    upper, lower = words[row, i], words[row + uint64(1), i]
    if size == 4:
        return uint32(upper).view(float32), uint32(lower).view(float32)
    shift, mask = uint32(8 * byte), uint32(255 if size == 1 else 65535)
    return _field(upper, shift, mask), _field(lower, shift, mask)


@_part
def _field(word: Any, shift: Any, mask: Any) -> Any:
    """numba shifts in 64 bits. The compiler narrows that again only in a function of its own."""
    return float32(int32(uint32(word >> (shift & uint32(31))) & mask))


@_part
def _blend_linearly(
    memory: Array,
    first: int,
    size: int,
    axes: Array,
    channels: int,
    index: Array,
    fractions: Array,
    tray: Array,
    words: Array,
    sums: Array,
) -> None:
    """Blend two taps an axis as ``a + d·(b − a)``, which keeps a flat area exactly flat."""
    down, step = axes.shape[1] - 2, channels * size
    for plane in range(down + 1):
        _gather(memory, first + plane * axes[1, 0], axes[1, down], 2 * step, index, tray, words)
        for channel in range(channels):
            for i in range(_BLOCK):
                a, c = _pair(words, channel * size, size, i)
                b, d = _pair(words, channel * size + step, size, i)
                y, x = fractions[down, i], fractions[down + 1, i]
                left, right = a + y * (c - a), b + y * (d - b)
                value = left + x * (right - left)
                if plane:
                    value = sums[channel, i] + fractions[0, i] * (value - sums[channel, i])
                sums[channel, i] = value


@_part
def _blend(
    memory: Array,
    first: int,
    size: int,
    axes: Array,
    channels: int,
    index: Array,
    weights: Array,
    tray: Array,
    words: Array,
    sums: Array,
) -> None:
    """Blend four taps an axis, two rows at a time."""
    is_volume, step = axes.shape[1] == 3, channels * size
    below, x = axes[1, -2], 8 if is_volume else 4
    for pair in range(8 if is_volume else 2):
        plane, row = pair // 2, pair % 2 * 2
        _gather(
            memory, first + plane * axes[1, 0] + row * below, below, 4 * step, index, tray, words
        )
        y = 4 + row if is_volume else row
        for channel in range(channels):
            for i in range(_BLOCK):
                upper = lower = float32(0)
                for tap in range(4):
                    a, b = _pair(words, channel * size + tap * step, size, i)
                    upper += weights[x + tap, i] * a
                    lower += weights[x + tap, i] * b
                value = weights[y, i] * upper + weights[y + 1, i] * lower
                if is_volume:
                    value *= weights[plane, i]
                sums[channel, i] = value + sums[channel, i] if pair else value


@_part
def _round(sums: Array, channels: int, most: Any, words: Array) -> None:
    for channel in range(channels):
        for i in range(_BLOCK):
            words[channel, i] = int32(np.rint(min(max(sums[channel, i], float32(0)), most)))


@_part
def _interleave(words: Array, channels: int, count: int, out: Array, start: int) -> None:
    """Write the low bytes of each channel's words to `out`, pixel by pixel."""
    to, step = uint64(start), uint64(channels)
    # The usual counts are spelt out, since only a known one is vectorised.
    if channels == 1:
        for i in range(uint64(count)):
            out[to + i] = words[0, i]
    elif channels == 3:
        for i in range(uint64(count)):
            for channel in range(uint64(3)):
                out[to + i * uint64(3) + channel] = words[channel, i]
    else:
        for channel in range(step):
            for i in range(uint64(count)):
                out[to + i * step + channel] = words[channel, i]
