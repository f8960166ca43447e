"""The compiled loop that makes mipmap levels, one axis at a time."""

from __future__ import annotations

import numpy as np
from numpy import float32, uint16, uint64

from ..core.type_aliases import Array
from .simd import BLOCK, LINE, WIDTH, inner

SIGNATURE = "void(u1[::1], i8, i8, i8[::1], f4[:, ::1], b1, f4[::1])"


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
    count, lines = len(starts), np.empty((LINE, WIDTH), float32)
    words = memory[: len(memory) // 2 * 2].view(uint16)
    floats = memory[: len(memory) // 4 * 4].view(float32)
    step = BLOCK if transposes else width
    for left in range(0, width, step):
        run = min(step, width - left)
        for j in range(count):
            line = lines[j % LINE] if transposes else out[j * width :]
            first = starts[j] * width + left
            if size == 1:
                _add_lines(memory, first, width, weights[j], run, line)
            elif size == 2:
                _add_lines(words, first, width, weights[j], run, line)
            else:
                _add_lines(floats, first, width, weights[j], run, line)
            if transposes and (j % LINE == LINE - 1 or j == count - 1):
                _transpose(lines, j % LINE + 1, run, out[left * count + j - j % LINE :], count)


@inner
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


@inner
def _transpose(lines: Array, count: int, run: int, out: Array, stride: int) -> None:
    for i in range(uint64(run)):
        to = i * uint64(stride)
        if count == LINE:  # only a known count is unrolled
            for line in range(uint64(LINE)):
                out[to + line] = lines[line, i]
        else:
            for line in range(uint64(count)):
                out[to + line] = lines[line, i]
