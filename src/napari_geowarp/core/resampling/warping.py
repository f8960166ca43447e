"""The resampler for any map: take each output pixel back to the input, and sample there."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from .. import progress
from ..aliases import Array, Bools, Floats, Indices, Shape
from ..engine.kernels import KERNELS
from ..engine.options import Settings
from ..engine.plan import WINDOW_BUDGET
from ..engine.reader import Reader
from ..errors import GeowarpError
from ..geometry.horizon import choose_side, outline
from ..geometry.maps import Map
from ..geometry.pixel_grid import AxisMap
from ..geometry.thin_plate import ThinPlate
from ..geometry.transform import Transform
from ..geometry.windows import Window
from .antialiasing import Antialiaser
from .covering import WIDEST_FOOTPRINT, cover
from .footprints import is_upright
from .lattice import Lattice
from .patches import FARTHEST
from .prefilter import margin
from .projection import Projection
from .pullback import Pullback, Reach
from .reductions import WIDEST_KERNEL, oversampling, reads_most
from .sampling import Patch, point_dtype, sample_anywhere
from .separable import SeparablePlan, scaled_axis
from .widening import FULLY_FILTERED, UNFILTERED, Ladder, widening

# By kernel radius. Smaller tiles spend their time waiting for the interpreter's
# lock, and larger ones take too much scratch memory.
_TILE_SIDES = {1: 448, 2: 384, 3: 256}
_VOLUME_TILE = 32, 48, 64
# Work that takes dozens of numbers for each pixel is done this many pixels at a time.
_STRIP = 2**15
# The side of a cell, and how near to the horizon each pixel must be a cell of its own.
_CELL, _NEAR_HORIZON = 8, 300


class WarpPlan:
    """Warps a plane or a volume by any map."""

    def __init__(self, settings: Settings, transform: Map, shape: Shape) -> None:
        transform = choose_side(transform, settings.plane, shape)
        if settings.kernel.interpolates and _moves_whole_pixels(transform, shape):
            settings = dataclasses.replace(settings, kernel=KERNELS["nearest"])
        self.settings, self.shape = settings, shape
        kernel = settings.kernel
        self._filters = kernel.uses_footprint or (settings.antialias and kernel.blends)
        self._radius = kernel.lowpass.radius if self._filters else kernel.radius
        self._plain_reach = kernel.radius + margin(kernel, settings.weight_dtype) + 1
        # A footprint reaches this far in the input where nothing shrinks, and this
        # far in the output where something does.
        wide = 2 * self._radius + 1 if self._filters else 0
        is_bounded = settings.edge == "constant"
        self._reach = Reach(max(wide, self._plain_reach), wide) if is_bounded else None
        self._inverse = transform.inverse
        self._projection: Projection | None = None
        if isinstance(transform, Transform):
            self._projection = Projection(transform, settings.plane, self._reach)
        elif isinstance(self._inverse, ThinPlate):
            self._anchors = self._inverse.anchors
            _report_folds(self._inverse, shape)
        self.shrink = (self._typical_shrink(transform),) * len(shape)
        self.tile = self._tile_shape()
        self.grain = self.tile if self._filters and len(shape) == 2 else (1,) * len(shape)
        self._upright = self._as_resize()
        if kernel.uses_footprint:
            _require_boxes(kernel.name, self._inverse)
        elif self._filters:
            self._antialiaser = Antialiaser(settings, self._ladder(transform))

    def needs(self, window: Window) -> Window | None:
        if self._projection:
            return self._needs(self._projection, window)
        parts = window.split(self.tile)
        return _union([self._needs(self._pullback(self._tile_of(part)), part) for part in parts])

    def _needs(self, pullback: Pullback, window: Window) -> Window | None:
        everywhere = Window([range(-(2**60), 2**60)] * len(window))
        if pullback.misses(window):
            return None
        if not pullback.is_gentle(window):
            if max(window.shape) <= 4 or not self._projection:
                return everywhere
            halves = window.split(tuple(max(size // 2, 1) for size in window.shape))
            return _union([self._needs(pullback, half) for half in halves])
        source, reach = pullback.source(window, 1), self._plain_reach
        if not self._filters:
            return source.grown(reach)
        if self.settings.edge == "edge":  # the border of a reduced copy stands for many pixels
            corners = np.array(source.corners, float).clip(0, np.subtract(self.settings.plane, 1))
            source = Window.around(corners, 0)
        if (shrink := pullback.most_shrink(window)) > 1 or self.settings.kernel.uses_footprint:
            # The probes, and the kernels that sample a level, make it, and halve the image.
            reach += math.ceil(max(shrink, 1) * (4 * self._radius + 2)) + 4
        source = source.grown(reach)
        return everywhere if reads_most(source, self.settings.plane) else source

    def compute(self, reader: Reader, window: Window) -> Array:
        # Choices are made for the whole tile, so that any window of it gets the same bits.
        tile = self._tile_of(window)
        pullback = self._pullback(tile)
        if pullback.misses(window):
            return reader.filled((window.size,))
        if self._upright:
            result = self._upright.compute(reader, window).reshape(len(reader), -1)
            return _with_fill(result, reader, pullback.drawn(window))
        if self.settings.kernel.uses_footprint:
            return self._covered(reader, pullback, window)
        is_gentle = pullback.is_gentle(tile)
        if self._filters and not (is_gentle and pullback.most_shrink(tile) <= UNFILTERED):
            return self._antialiased(reader, pullback, window, tile)
        return self._plain(reader, pullback, window, tile)

    def _plain(self, reader: Reader, pullback: Pullback, window: Window, tile: Window) -> Array:
        settings = self.settings
        whole = pullback.source(tile, self._plain_reach) if pullback.is_gentle(tile) else None
        budget = WINDOW_BUDGET * (len(tile) - 1)
        if whole is None or whole.size > budget or max(map(abs, whole.origin)) >= 2**40:
            out = reader.filled((window.size,))
            points, chosen = _drawn_points(pullback, window)
            if len(chosen):
                out[:, chosen] = sample_anywhere(reader, settings, points.take(chosen, axis=1))
            return out
        reach, dtype = settings.kernel.radius + 1, point_dtype(settings)
        source = pullback.source(window, reach)
        origin = (source if window == tile else pullback.source(tile, reach)).origin
        points = pullback.local_points(window, tile, origin, dtype)
        if source.origin != origin:
            points -= np.subtract(source.origin, origin).astype(dtype)[:, None]
        result = Patch(reader, settings, source).sample(points)
        if settings.dtype.itemsize > 1 and settings.kernel.blends:
            # Weights sum to one only within rounding, and a fill should be exact.
            return _with_fill(result, reader, pullback.drawn(window))
        return result

    def _antialiased(
        self, reader: Reader, pullback: Pullback, window: Window, tile: Window
    ) -> Array:
        antialiaser, middles = self._antialiaser, _cell_middles(window)
        steady = pullback.is_steady(middles, _NEAR_HORIZON)
        jacobians = pullback.jacobians(middles)
        cells = widening(np.where(steady, jacobians, 0) if not steady.all() else jacobians)
        filtered, alike = antialiaser.demands(cells)
        if steady.all() and not filtered.any():
            return self._plain(reader, pullback, window, tile)
        if steady.all() and (alike or len(filtered) == 1):
            points = pullback.points(window)
            if (
                not pullback.is_gentle(tile)
                or max(map(abs, pullback.source(tile, 0).origin)) > 2**50
            ):
                points = points.clip(-FARTHEST, FARTHEST)
            result = antialiaser.sample(reader, points[:, None], cells.of(slice(1)))[:, 0]
            return _with_fill(result, reader, pullback.drawn(window))
        points, members = pullback.points(window), _cell_members(window)
        drawn = pullback.drawn(window)
        wanted = steady if drawn is None else steady & drawn.take(members).any(axis=1)
        if np.count_nonzero(wanted & ~filtered) > len(wanted) / 3:
            out, wanted = self._plain(reader, pullback, window, tile), wanted & filtered
        else:
            out = reader.filled((window.size,))
        if len(chosen := np.flatnonzero(wanted)):
            own = points.take(members[chosen], axis=1).clip(-FARTHEST, FARTHEST)
            _scatter(antialiaser.sample(reader, own, cells.of(chosen)), members[chosen], out)
        if not steady.all():
            loose = np.zeros(window.size, bool)
            loose[members[~steady]] = True
            loose &= (np.abs(points) < FARTHEST).all(axis=0) & (True if drawn is None else drawn)
            jacobians, pixels = pullback.jacobians(_places(window)), np.flatnonzero(loose)
            for first in range(0, len(pixels), _STRIP):
                some = pixels[first : first + _STRIP]
                each = widening(jacobians.take(some, axis=2))
                out[:, some] = antialiaser.sample(reader, points[:, some, None], each)[..., 0]
        return _with_fill(out, reader, drawn)

    def _covered(self, reader: Reader, pullback: Pullback, window: Window) -> Array:
        if self._inverse.is_affine and pullback.drawn(window) is None and self.shrink[0] < 2**20:
            points = pullback.points(window).clip(-FARTHEST, FARTHEST)
            return cover(reader, self.settings, points, pullback.jacobians(_places(window)))
        out = reader.filled((window.size,))
        points, chosen = _drawn_points(pullback, window)
        jacobians = pullback.jacobians(_places(window))
        step = window.size if jacobians.shape[2] == 1 else _STRIP
        for first in range(0, len(chosen), step):
            some = chosen[first : first + step]
            own = jacobians if jacobians.shape[2] == 1 else jacobians.take(some, axis=2)
            _scatter(cover(reader, self.settings, points.take(some, axis=1), own), some, out)
        return out

    def _tile_of(self, window: Window) -> Window:
        starts = (
            start // side * side for start, side in zip(window.origin, self.tile, strict=True)
        )
        return Window(range(s, s + side) for s, side in zip(starts, self.tile, strict=True))

    def _pullback(self, tile: Window) -> Pullback:
        if self._projection:
            return self._projection
        precision = min(max(self.shrink[0], 0.05), 1)
        return Lattice(
            self._inverse, self._anchors, tile, self.settings.plane, self._reach, precision
        )

    def _as_resize(self) -> SeparablePlan | None:
        """Return the quicker plan that serves if the map only shifts and shrinks along the axes."""
        kernel = self.settings.kernel
        if not (self._projection and self._inverse.is_affine and self._filters and kernel.blends):
            return None
        linear, starts = self._projection.matrix[:-1, :-1], self._projection.matrix[:-1, -1]
        steps = linear.diagonal()
        least, most = (
            (0, WIDEST_FOOTPRINT) if kernel.uses_footprint else (FULLY_FILTERED, WIDEST_KERNEL)
        )
        is_plain = (
            (linear == np.diag(steps)).all() and steps.min() > 0 and abs(starts).max() < 2**30
        )
        if not (is_plain and least <= steps.max() <= most):
            return None
        mappings = map(AxisMap, starts.tolist(), steps.tolist())
        axes = [scaled_axis(self.settings, mapping, as_warp=True) for mapping in mappings]
        return SeparablePlan(self.settings, self.shape, axes)

    def _ladder(self, transform: Map) -> Ladder:
        """Fit the ladder to the middle of the input, so that it is the same on any canvas."""
        ndim = len(self.shape)
        if self._projection:
            with np.errstate(all="ignore"):
                middle = transform(outline(self.settings.plane).mean(axis=0))
                jacobian = self._projection.jacobians(list(middle[:, None]))
        else:
            jacobian = self._inverse.jacobians(self._anchors.mean(axis=0))[..., None]
        if not (np.abs(jacobian) < 1e60).all():
            jacobian = np.eye(ndim)[..., None]
        return Ladder(widening(jacobian).log_widths, transform.is_affine)

    def _tile_shape(self) -> Shape:
        kernel, shrink = self.settings.kernel, self.shrink[0]
        side = full = _TILE_SIDES.get(kernel.radius, 192)
        if self.settings.working.itemsize > 4:
            side = side * 2 // 3
        if self._filters and not kernel.uses_footprint and shrink > UNFILTERED:
            side = max(int(side * UNFILTERED / oversampling(shrink)), 1)  # a level is finer
        # A large shrink gets small tiles, so that threads share it and progress moves.
        widest, smallest = (3000, 8) if self._filters else (500, 128)
        while side > smallest and side * shrink > widest:
            side //= 2
        sides = [side, side]
        if len(self.shape) == 3:
            sides = [math.ceil(most * side / full) for most in _VOLUME_TILE]
        return tuple(
            math.ceil(n / math.ceil(n / most)) for n, most in zip(self.shape, sides, strict=True)
        )

    def _typical_shrink(self, transform: Map) -> float:
        """Return the shrink in the middle of the output, or else of the input."""
        middle = outline(self.shape).mean(axis=0)
        if not self._projection:
            jacobian = self._inverse.jacobians(middle)
            return float(np.linalg.norm(jacobian, 2)) if np.isfinite(jacobian).all() else 1.0
        with np.errstate(all="ignore"):
            middles = middle, transform(np.divide(self.settings.plane, 2))
        for middle in middles:
            if np.abs(middle).max() < FARTHEST:
                pixel = Window.around([[round(place) for place in middle]], 0)
                if self._projection.is_gentle(pixel) and not self._projection.misses(pixel):
                    return self._projection.most_shrink(pixel)
        return 1.0


def _moves_whole_pixels(transform: Map, shape: Shape) -> bool:
    return isinstance(transform, Transform) and Projection(
        transform, shape, None
    ).moves_whole_pixels(shape)


def _require_boxes(method: str, inverse: Map) -> None:
    if inverse.ndim == 3 and not (inverse.is_affine and is_upright(inverse.jacobians(np.zeros(3)))):
        other = "bilinear" if KERNELS[method].blends else "nearest"
        raise GeowarpError(
            f"In a volume, {method!r} can only resize, shift, flip and swap axes. "
            f"To turn, shear or bend one, choose another method, such as {other!r}."
        )


def _report_folds(inverse: ThinPlate, shape: Shape) -> None:
    if not inverse.is_closed_form and len(inverse.folds(outline(shape))):
        progress.notify(
            "The thin plate folds, so some pixels of the result have several sources. "
            "They are left as fill."
        )


def _union(windows: list[Window | None]) -> Window | None:
    corners = [corner for window in windows if window for corner in window.corners]
    return Window.around(corners, 0) if corners else None


def _with_fill(values: Array, reader: Reader, drawn: Bools | None) -> Array:
    if drawn is not None:
        np.copyto(values, reader.fill[:, None], where=~drawn)
    return values


def _scatter(values: Array, pixels: Indices, out: Array) -> None:
    for plane, own in zip(out, values, strict=True):  # quicker than indexing all planes at once
        plane[pixels] = own


def _drawn_points(pullback: Pullback, window: Window) -> tuple[Floats, Indices]:
    """Return the sources of a window's pixels, and which of those pixels are drawn."""
    points, drawn = pullback.points(window), pullback.drawn(window)
    near = (np.abs(points) < FARTHEST).all(axis=0)
    return points, np.flatnonzero(near if drawn is None else near & drawn)


def _places(window: Window) -> list[Floats]:
    return [np.arange(span.start, span.stop, dtype=float) for span in window]


def _cell_middles(window: Window) -> list[Floats]:
    cells = (np.arange(span[0] // _CELL, span[-1] // _CELL + 1) for span in window)
    return [np.add(index * _CELL, (_CELL - 1) / 2) for index in cells]


def _cell_members(window: Window) -> Indices:
    """Return the flat index of each cell's pixels. A cell that the window cuts repeats some."""
    members = np.zeros((1, 1), np.intp)
    for span in window:
        firsts = np.arange(span[0] // _CELL, span[-1] // _CELL + 1) * _CELL - span.start
        along = (np.maximum(firsts, 0)[:, None] + np.arange(min(_CELL, len(span)))).clip(
            0, np.minimum(firsts + _CELL, len(span))[:, None] - 1
        )
        grid = members[:, None, :, None] * len(span) + along[:, None]
        members = grid.reshape(len(members) * len(along), -1)
    return members
