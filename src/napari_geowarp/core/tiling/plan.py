"""Plans, and the one loop over windows that runs them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from .. import progress
from ..geometry.windows import Window
from ..interpolation.dtypes import store, store_finite
from ..interpolation.options import Settings
from ..memory_limits import require_memory
from ..type_aliases import Array, Shape
from .threads import thread_count, work_through
from .window_reader import Reader, placed, planes_last, reader_for, unpremultiplied

# The most pixels of one plane that a plan reads at once. It bounds scratch memory.
WINDOW_BUDGET = 2**19


class Plan(Protocol):
    """An operation that can compute any window of its output alone."""

    settings: Settings
    shape: Shape
    tile: Shape
    """The size of the windows that `run` hands to its threads."""
    block: Shape
    """`run` computes whole blocks of this size, which divides the tile's, and crops them.

    The order of a long sum, and so its rounding, depends on what is computed with it. Fixed
    blocks keep a pixel the same, whichever region was asked for.
    """
    shrink: tuple[float, ...]
    """About how many input pixels one output pixel spans, along each axis."""

    def needs(self, window: Window) -> Window | None:
        """Return the input that `window` reads, which may reach past the border; None if none."""

    def compute(self, reader: Reader, window: Window) -> Array:
        """Return a window that lies within one tile, as new pixels for each plane.

        They are of the working dtype, or are already rounded to the result's.
        """


def run(
    plan: Plan, array: Any, region: Sequence[range] | None = None, threads: int | None = None
) -> Array:
    """Compute a region of the output, by default all of it, from any sliceable array."""
    settings = plan.settings
    if region is None:
        require_memory(settings.output_shape(plan.shape), settings.dtype)
        region = [range(n) for n in settings.output_shape(plan.shape)]
    if settings.backend:
        settings.backend.prepare()
    asked, region = region, _whole_blocks(plan, region)
    out = np.empty([len(span) for span in region], settings.dtype)
    watcher = progress.current()
    windows = Window(region[axis] for axis in settings.axes).split(plan.tile)
    groups = list(itertools.product(*_plane_groups(plan, region)))

    def jobs() -> Iterator[tuple[Reader, Window, Array]]:
        for group in groups:
            reader = reader_for(array, group, settings, watcher.checkpoint)
            for window in windows:
                index = placed(window, group, settings.axes).slices(Window(region))
                yield reader, window, planes_last(out[*index], settings.axes)

    def work(reader: Reader, window: Window, target: Array) -> None:
        watcher.checkpoint()
        with np.errstate(all="ignore"):  # NaN and infinity are data here
            _finish(plan.compute(reader, window).reshape(target.shape), target, settings)

    work_through(work, jobs(), len(groups) * len(windows), threads or thread_count())
    if region == list(asked):
        return out
    return out[Window(asked).slices(Window(region))]


def _whole_blocks(plan: Plan, region: Sequence[range]) -> list[range]:
    grown = list(region)
    for axis, block, size in zip(plan.settings.axes, plan.block, plan.shape, strict=True):
        start, stop = region[axis].start, region[axis].stop
        grown[axis] = range(start - start % block, min(stop + -stop % block, size))
    return grown


def _plane_groups(plan: Plan, region: Sequence[range]) -> list[list[range]]:
    """Cut the axes that are not resampled into groups of planes that share their weights."""
    settings = plan.settings
    room = max(4, WINDOW_BUDGET // max(math.prod(plan.shape), math.prod(settings.plane)))
    cuts: list[list[range]] = []
    for axis, span in reversed(list(enumerate(region))):
        if axis in settings.axes:
            cuts.append([span])
            continue
        whole = settings.couples_channels and axis == len(region) - 1
        count = len(span) if whole else min(len(span), room)
        cuts.append([span[start : start + count] for start in range(0, len(span), count)])
        room = max(room // count, 1)
    return cuts[::-1]


def _finish(tile: Array, target: Array, settings: Settings) -> None:
    if settings.premultiplies:
        tile = unpremultiplied(tile, len(settings.axes))
    small_integers = settings.dtype.kind in "iu" and settings.dtype.itemsize <= 4
    if small_integers and tile.dtype.kind == "f" and settings.always_finite:
        widens = settings.kernel.overshoots or settings.alpha
        store_finite(tile, target, clip=widens or settings.input_dtype != settings.dtype)
    else:
        store(tile, target)
