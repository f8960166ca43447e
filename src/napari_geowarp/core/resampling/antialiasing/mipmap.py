"""Mipmap levels: copies of an image, smoothed along its axes and computed window by window."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Sequence

import numpy as np

from ...geometry.pixel_grid import AxisMap
from ...geometry.windows import Window
from ...interpolation.backend import Backend
from ...interpolation.edge_modes import period
from ...interpolation.kernels import Kernel
from ...interpolation.options import Settings
from ...tiling.window_reader import Reader
from ...type_aliases import Array, Floats
from ..banded_matrices import BandedMatrix
from ..downsampling import halved, halvings_for, reduced_positions
from ..input_windows import strides_of
from ..point_sampling import amplifies_rounding, ready_backend
from ..separable import AxisResampler, CopiedAxis, SeparablePlan, WeightedAxis

# A kernel wider than this many pixels is applied to a halved copy, which bounds its cost.
WIDEST_KERNEL = 8
# A level's step is a whole number of such parts of a pixel, so that its weights repeat.
_PHASES = 4
# At this frequency, in cycles per kernel width, filtering and then sampling a level must pass as
# much as the widened kernel does. The aim is a little lower, since sampling adds a trace of moiré.
_MATCHED_FREQUENCY, _AIM = 0.45, 0.96


def oversampling(kernel: Kernel, width: float) -> float:
    """Return how many of a level's pixels span the kernel's width.

    The more it has, the less it matters where they lie. Bilinear sampling needs more than
    cubic does. A wide kernel gets twice as many, which cost little beside reading the input.
    """
    usual = 2 if kernel.radius == 1 else 1.5
    return min(width, usual if width <= WIDEST_KERNEL else 2 * usual)


class MipmapLevel:
    """A copy that, when interpolated, gives what the kernel would if widened along the axes."""

    def __init__(self, source: Reader, settings: Settings, widths: Floats) -> None:
        kernel = settings.kernel.lowpass
        self.settings = dataclasses.replace(settings, kernel=kernel)
        times = halvings_for(widths[:, None] / WIDEST_KERNEL, source)[:, 0].tolist()
        # The source keeps its levels. Referring back to it would keep its pixels from being freed.
        self._source = dataclasses.replace(source, derived={})
        self._base = halved(source, settings, times) if any(times) else self._source
        base, densities = self._base, [oversampling(kernel, width) for width in widths]
        # Once a copy is one pixel, all that is left is to narrow the kernel.
        widths = np.minimum(widths * np.divide(base.shape, source.shape), WIDEST_KERNEL)
        steps = np.maximum(np.floor(widths / densities * _PHASES) / _PHASES, 1)
        # A colour is divided by its opacity, which would magnify a backend's rounding.
        backend = None if settings.alpha else ready_backend(self.settings)
        along = functools.partial(_level_axis, self.settings, base.edge, backend)
        is_last = [axis == len(steps) - 1 for axis in range(len(steps))]
        sizes, mappings, axes = zip(
            *map(along, base.shape, widths.tolist(), steps.tolist(), is_last), strict=True
        )
        self.starts, self.steps = np.transpose(mappings)
        self.is_direct = base is self._source
        """Whether pixel j lies at ``starts + j·steps`` in the source, which is not halved."""
        self.widths: Floats = widths / self.steps
        """The kernel's widths, in this level's pixels."""
        take_integers = bool(backend) and base.is_input and settings.input_dtype == settings.dtype
        plan = SeparablePlan(self.settings, sizes, axes, take_integers)
        compute = functools.partial(plan.compute, base)
        self.shortcut: Settings | None = None
        """Settings whose kernel gives the same values straight from the source, and sooner."""
        if taps := _three_taps(kernel, widths.tolist(), self.steps):
            if not backend:
                compute = functools.partial(_convolved, base, self.starts, taps)
            elif len(set(taps)) == 1 and not amplifies_rounding(settings):
                self.shortcut = dataclasses.replace(settings, kernel=_after_filter(kernel, taps[0]))
        edge = "wrap" if period(1, base.edge) else base.edge
        self.reader = Reader(compute, sizes, base.fill, edge)

    def positions(self, points: Array) -> Array:
        """Convert (ndim, N) points in the source to those in this level."""
        moved: Array = reduced_positions(points, self._source, self._base) - self.starts[:, None]
        moved *= 1 / self.steps[:, None]
        return moved


class _LevelAxis(WeightedAxis):
    """Each tile reads another span of a level, but few bands serve them all."""

    backend: Backend | None = None
    is_last = False

    def apply(self, pixels: Array, span: range) -> Array:
        if not self.backend:
            return super().apply(pixels, span)
        finite = self._settings.always_finite
        return self.band(span).apply_compiled(self.backend, pixels, finite, self.is_last)

    def band(self, span: range) -> BandedMatrix:
        parts = self.step * _PHASES
        if not parts.is_integer():  # it has been fitted to the image's period
            return super().band(span)
        phase = span.start % (_PHASES // math.gcd(int(parts), _PHASES))
        length = 2 ** max(len(span).bit_length(), 5)
        return super().band(range(phase, phase + length)).first(len(span))


def _level_axis(
    settings: Settings,
    edge: str,
    backend: Backend | None,
    size: int,
    width: float,
    step: float,
    is_last: bool,
) -> tuple[int, AxisMap, AxisResampler]:
    """Lay a level over one period of an axis, or else as far as the image is felt beyond it."""
    kernel = settings.kernel
    if repeat := period(size, edge):
        count = math.ceil(repeat / step)
        mapping = AxisMap(0, repeat / count)
    else:
        count = math.ceil((size - 1) / step) + 2 * math.ceil(kernel.radius * width / step) + 1
        mapping = AxisMap((size - 1 - (count - 1) * step) / 2, step)
    if width <= 1:
        return count, mapping, CopiedAxis(mapping)
    stretch = _stretch(kernel, width, mapping.step)
    axis = _LevelAxis(settings, mapping, kernel.shaped_for(width), stretch)
    axis.backend, axis.is_last = backend, is_last
    return count, mapping, axis


def _three_taps(kernel: Kernel, widths: list[float], steps: Floats) -> list[float] | None:
    """Return for each axis the weight of either neighbour, if a level needs no more than those.

    That is so for bilinear up to a shrink of about two, where a level keeps every pixel.
    """
    if kernel.radius > 1 or (steps != 1).any():
        return None
    stretches = [_stretch(kernel, width, 1) if width > 1 else 1 for width in widths]
    if max(stretches) > 2:
        return None
    shapes = zip(map(kernel.shaped_for, widths), stretches, strict=True)
    taps = [shape.at(np.arange(-1, 2) / stretch) for shape, stretch in shapes]
    return [float(weights[0] / weights.sum()) for weights in taps]


def _convolved(source: Reader, starts: Floats, taps: Sequence[float], window: Window) -> Array:
    """Return a window of a level of `_three_taps`, in a third of the time of matrix products."""
    shifted = (
        range(s.start + int(d), s.stop + int(d)) for s, d in zip(window, starts, strict=True)
    )
    pixels = source.read(Window(shifted).grown(1), source.fill.dtype)
    # Along a flat array, every pass is one long run. It spoils only the rim, which is cut off.
    flat, sides = np.empty((2, pixels.size), pixels.dtype)
    # Taking the middle taps' weights out first saves a pass for each further axis.
    np.multiply(pixels.reshape(-1), math.prod(1 - 2 * weight for weight in taps), out=flat)
    for step, weight in zip(strides_of(pixels.shape[1:]), taps, strict=True):
        if weight:
            np.multiply(flat, weight / (1 - 2 * weight), out=sides)
            flat[step:] += sides[:-step]
            flat[:-step] += sides[step:]
    return flat.reshape(pixels.shape)[:, *[slice(1, -1)] * len(window)]


@functools.lru_cache(maxsize=16)
def _after_filter(bilinear: Kernel, neighbour: float) -> Kernel:
    """Return the one kernel of four taps that does `_three_taps` and then interpolates."""

    def weight(distance: Array) -> Array:
        return np.asarray(np.interp(distance, [0, 1, 2], [1 - 2 * neighbour, neighbour, 0]))

    return dataclasses.replace(bilinear, radius=2, weight=weight, rounded=None)


@functools.lru_cache(maxsize=256)
def _stretch(kernel: Kernel, width: float, step: float) -> float:
    """Return how wide to make the kernel, given that sampling the level blurs it further."""
    shaped, frequency = kernel.shaped_for(width), _MATCHED_FREQUENCY / width

    def passed(curve: Kernel, stretches: Floats, spacing: float) -> Floats:
        reach = math.ceil(curve.radius * stretches.max() / spacing)
        places = np.arange(-reach, reach + 1) * spacing
        weights = curve.at(places / stretches[:, None])
        result: Floats = weights @ np.cos(2 * np.pi * frequency * places) / weights.sum(axis=1)
        return result

    wanted = passed(shaped, np.array([width]), 1 / 8) / passed(kernel, np.array([step]), 1 / 8)
    candidates = np.linspace(width, max(width / 2, 1 / kernel.radius), 24)
    # With a step of one, the kernel meets the pixels at whole distances only.
    responses = passed(shaped, candidates, 1 if step == 1 else 1 / 8)
    return float(np.interp(_AIM * wanted[0], np.maximum.accumulate(responses), candidates))
