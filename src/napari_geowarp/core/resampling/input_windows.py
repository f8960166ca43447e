"""Find the small windows of an image that a scattered set of points reads."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.windows import Window
from ..interpolation.edge_modes import bring_near
from ..tiling.plan import WINDOW_BUDGET
from ..tiling.window_reader import Reader
from ..type_aliases import Array, Indices, Shape

_BUCKET_SIDES = {2: 512, 3: 64}
# Beyond this, float64 no longer tells one pixel from the next.
FARTHEST = 2.0**52
Selection = slice | Indices


def patches(
    reader: Reader,
    points: Array,
    before: ArrayLike,
    after: ArrayLike,
    margin: int = 0,
    cost: int = 1,
) -> Iterator[tuple[Selection, Window, Array]]:
    """Group (ndim, N) points by window. Each reads whole pixels `before` and `after` its own.

    Yields the chosen points, their window, and those points measured from its origin.
    The caller may read `margin` pixels more around the window. Windows are smaller if
    each pixel that is read takes the memory of `cost` pixels.
    """
    lead = np.broadcast_to(before, len(points))
    taps = lead + after + 1
    window = _window(np.floor(points.min(axis=1)) - lead, np.floor(points.max(axis=1)) - lead, taps)
    budget = WINDOW_BUDGET // cost
    if window.size <= budget * (len(points) - 1):
        yield slice(None), window, points - np.array(window.origin, points.dtype)[:, None]
        return
    whole = np.floor(points)
    starts = np.array(
        [
            bring_near(first - margin, count + 2 * margin, size, reader.edge) + margin
            for first, count, size in zip(
                whole.astype(np.intp) - lead[:, None], taps, reader.shape, strict=True
            )
        ]
    )
    fraction = points - whole
    selections: list[Selection] = [slice(None)]
    if _window(starts.min(axis=1), starts.max(axis=1), taps).size > budget:
        side = round(_BUCKET_SIDES[len(points)] / cost ** (1 / len(points)))
        selections = group_by(starts // side)
    for chosen in selections:
        own = starts[:, chosen]
        least = own.min(axis=1)
        local = fraction[:, chosen] + (own - (least - lead)[:, None])
        # Rounding may carry a point just short of a pixel onto it, so leave room for one more.
        yield chosen, _window(least, own.max(axis=1), taps + 1), local


def group_by(keys: Indices) -> list[Selection]:
    """Return the positions of each distinct column of (K, N) whole numbers."""
    least = keys.min(axis=1, keepdims=True)
    counts = keys.max(axis=1) - least[:, 0] + 1
    total = math.prod(counts.tolist())
    if total == 1:
        return [slice(None)]
    # NumPy sorts small integers by counting, which is far quicker.
    codes = np.ravel_multi_index(tuple(keys - least), counts).astype(np.min_scalar_type(total))
    order = np.argsort(codes, kind="stable")
    return list(np.split(order, np.flatnonzero(np.diff(codes[order])) + 1))


def select(values: Array, chosen: Selection) -> Array:
    """Return ``values[..., chosen]``, where one value may stand for them all."""
    if values.shape[-1] == 1:
        return values
    return values[..., chosen] if isinstance(chosen, slice) else values.take(chosen, axis=-1)


def scatter(values: Array, pixels: Selection, out: Array) -> None:
    """Do ``out[:, pixels] = values`` a plane at a time, which is quicker."""
    for plane, own in zip(out, values, strict=True):
        plane[pixels] = own


def strides_of(shape: Shape) -> list[int]:
    """Return how far a step along each axis goes in a flattened array."""
    return [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]


def flat_index(whole: Array, strides: Sequence[int], lead: int = 0) -> Indices:
    """Return the flat index of the pixel `lead` before each of the (ndim, N) whole floats."""
    flat = whole[0] * strides[0]
    for axis in range(1, len(strides) - 1):
        flat += whole[axis] * strides[axis]
    flat += whole[-1]
    if lead:
        flat -= lead * sum(strides)
    # NumPy converts floats to int32 with vector instructions, but not to int64.
    index: Indices = flat.astype(np.int32).astype(np.intp)
    return index


def _window(least: Array, most: Array, taps: Array) -> Window:
    ends = zip(least.tolist(), most.tolist(), taps.tolist(), strict=True)
    return Window(range(int(first), int(last) + count) for first, last, count in ends)
