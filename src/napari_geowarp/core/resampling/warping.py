"""The resampler for any transform: take each output pixel back to the input, and sample there."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Sequence

import numpy as np

from .. import progress
from ..errors import GeowarpError
from ..geometry.coordinate_transform import CoordinateTransform
from ..geometry.horizon import choose_side, outline
from ..geometry.pixel_grid import AxisMap
from ..geometry.windows import Window
from ..interpolation.kernels import KERNELS
from ..interpolation.options import Settings
from ..tiling.window_reader import Reader
from ..type_aliases import Array, Shape
from .antialiasing.antialiaser import Antialiaser
from .antialiasing.filter_footprint import FULLY_FILTERED, UNFILTERED
from .antialiasing.mipmap import WIDEST_KERNEL, oversampling
from .area_sampling import WIDEST_FOOTPRINT, cover_tile
from .area_weights import is_axis_aligned
from .canvas_cropping import Clipping, ClipRegion, faded
from .deformation_grid import DeformationGrid
from .downsampling import reads_most
from .input_windows import FARTHEST
from .inverse_mapping import EdgeMargin, InverseMapping, with_fill
from .point_sampling import amplifies_rounding, compiles_bytes, plain_reach, sample_tile
from .projective_mapping import ProjectiveMapping
from .separable import SeparablePlan, scaled_axis

# By kernel radius. Smaller tiles spend their time waiting for the interpreter's
# lock, and larger ones take too much scratch memory.
_TILE_SIDES = {1: 448, 2: 384, 3: 256}
# A compiled loop needs no such scratch, and would spend much of a smaller tile in Python.
_COMPILED_TILE_SIDE = 512
_VOLUME_TILE = 32, 44, 64


class WarpPlan:
    """Warps a plane or a volume by any transform. What falls outside any of `clips` is fill."""

    def __init__(
        self,
        settings: Settings,
        transform: CoordinateTransform,
        shape: Shape,
        clips: Sequence[ClipRegion] = (),
    ) -> None:
        transform = choose_side(transform, settings.plane, shape)
        self._inverse = transform.inverse
        self._clipping = Clipping(settings, self._inverse, shape, clips) if clips else None
        if settings.kernel.interpolates and _moves_whole_pixels(transform, shape):
            settings = dataclasses.replace(settings, kernel=KERNELS["nearest"])
        if _only_slides_voxels(transform):
            settings = dataclasses.replace(settings, antialias=False)
        self.settings, self.shape = settings, shape
        kernel = settings.kernel
        self._antialiases = kernel.uses_footprint or (settings.antialias and kernel.blends)
        self._radius = kernel.lowpass.radius if self._antialiases else kernel.radius
        self._plain_reach = plain_reach(settings)
        # The filter footprint reaches this many input pixels where nothing shrinks, and this
        # many output pixels where something does.
        wide = 2 * self._radius + 1 if self._antialiases else 0
        is_bounded = settings.edge == "constant"
        self._reach = EdgeMargin(max(wide, self._plain_reach), wide) if is_bounded else None
        self._projection: ProjectiveMapping | None = None
        if matrix := transform.as_matrix():
            self._projection = ProjectiveMapping(matrix, settings.plane, self._reach)
        else:
            _report_folds(self._inverse, shape)
        # Asking once for the whole canvas saves asking for each tile.
        self._never_shrinks = bool(
            self._projection and _keeps_size(self._projection, Window.of(shape))
        )
        self.shrink = (self._typical_shrink(transform),) * len(shape)
        self.tile = self._tile_shape()
        self.block = self.tile if self._antialiases and len(shape) == 2 else (1,) * len(shape)
        self._separable = self._as_resize()
        if kernel.uses_footprint:
            _require_axis_aligned(kernel.name, self._inverse)

    def needs(self, window: Window) -> Window | None:
        if self._projection:
            return self._needs(self._projection, window)
        parts = window.split(self.tile)
        return _union([self._needs(self._mapping_for(self._tile_of(part)), part) for part in parts])

    def _needs(self, mapping: InverseMapping, window: Window) -> Window | None:
        everywhere = Window([range(-(2**60), 2**60)] * len(window))
        if mapping.misses(window):
            return None
        if not mapping.is_regular(window):
            if max(window.shape) <= 4 or not self._projection:
                return everywhere
            halves = window.split(tuple(max(size // 2, 1) for size in window.shape))
            return _union([self._needs(mapping, half) for half in halves])
        source, reach = mapping.source(window, 1), self._plain_reach
        shrink = mapping.most_shrink(window) if self._antialiases else 0
        if shrink <= UNFILTERED and not self.settings.kernel.uses_footprint:
            return source.grown(reach)
        if self.settings.edge == "edge":  # the border of a reduced copy stands for many pixels
            corners = np.array(source.corners, float).clip(0, np.subtract(self.settings.plane, 1))
            source = Window.around(corners, 0)
        # Allow for the probes, and for the kernels that halve the image, make a mipmap level
        # from it, and sample that.
        source = source.grown(reach + math.ceil(max(shrink, 1) * (4 * self._radius + 2)) + 4)
        may_halve = 1.5 * shrink > WIDEST_KERNEL
        return everywhere if may_halve and reads_most(source, self.settings.plane) else source

    def compute(self, reader: Reader, window: Window) -> Array:
        # Choices are made for the whole tile, so that any window of it gets the same bits.
        tile = self._tile_of(window)
        mapping = self._mapping_for(tile)
        if mapping.misses(window):
            return reader.filled((window.size,))
        if not self._clipping:
            return self._sample(reader, mapping, window, tile)

        def mapping_of(transform: CoordinateTransform) -> InverseMapping:
            return mapping if transform is self._inverse else self._grid(transform, tile)

        coverage = self._clipping.coverage(self.settings, tile, mapping_of)
        if coverage is None:
            return self._sample(reader, mapping, window, tile)
        coverage = coverage[window.slices(tile)].ravel()
        if not coverage.any():
            return reader.filled((window.size,))
        return faded(self._sample(reader, mapping, window, tile), reader, self.settings, coverage)

    def _sample(
        self, reader: Reader, mapping: InverseMapping, window: Window, tile: Window
    ) -> Array:
        if self._separable:
            result = self._separable.compute(reader, window).reshape(len(reader), -1)
            return with_fill(result, reader, mapping.drawn(window))
        if self.settings.kernel.uses_footprint:
            return cover_tile(reader, self.settings, mapping, window)
        if self._antialiases and not (self._never_shrinks or _keeps_size(mapping, tile)):
            return self._antialiaser.compute(reader, mapping, window, tile)
        return sample_tile(reader, self.settings, mapping, window, tile)

    def _tile_of(self, window: Window) -> Window:
        starts = (
            start // side * side for start, side in zip(window.origin, self.tile, strict=True)
        )
        return Window(range(s, s + side) for s, side in zip(starts, self.tile, strict=True))

    def _mapping_for(self, tile: Window) -> InverseMapping:
        return self._projection or self._grid(self._inverse, tile)

    def _grid(self, inverse: CoordinateTransform, tile: Window) -> DeformationGrid:
        precision = min(max(self.shrink[0], 0.05), 1)
        return DeformationGrid(inverse, tile, self.settings.plane, self._reach, precision)

    def _as_resize(self) -> SeparablePlan | None:
        """Return a quicker plan, if the transform only shifts and shrinks along the axes."""
        kernel = self.settings.kernel
        if not (
            self._projection and self._inverse.is_affine and self._antialiases and kernel.blends
        ):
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

    @functools.cached_property
    def _antialiaser(self) -> Antialiaser:
        """Its mipmap suits the middle of the input, so that any canvas gets the same pixels."""
        survey, anchors = None, self._inverse.anchors
        with np.errstate(all="ignore"):
            middle = outline(self.settings.plane).mean(axis=0)
            middle = anchors.mean(axis=0) if len(anchors) else self._inverse.inverse(middle)
            if self._projection:
                typical = self._projection.jacobians(list(middle[:, None]))
            else:
                typical = self._inverse.jacobians(middle)[..., None]
        if self._projection and self._projection.is_regular(Window.of(self.shape)):
            places = [np.linspace(0, size - 1, 24) for size in self.shape]
            survey = places, self._projection.jacobians(places)
        if not (np.abs(typical) < 1e60).all():
            typical = np.eye(len(self.shape))[..., None]
        return Antialiaser(self.settings, typical, survey)

    def _tile_shape(self) -> Shape:
        kernel, shrink = self.settings.kernel, self.shrink[0]
        side = full = _TILE_SIDES.get(kernel.radius, 192)
        if self.settings.working.itemsize > 4:
            side = side * 2 // 3
        if self._antialiases and not kernel.uses_footprint and shrink > UNFILTERED:
            # A mipmap level has more pixels than its tile. Bilinear gains from more room.
            room = UNFILTERED
            if kernel.radius == 1 and shrink < 4:
                room = 2 if compiles_bytes(self.settings) and len(self.shape) == 2 else 1.5
            side = max(int(side * min(room / oversampling(kernel, shrink), 1)), 8)
        # A large shrink gets small tiles, so that threads share it and progress moves.
        widest, smallest = (3000, 8) if self._antialiases else (500, 128)
        if shrink <= UNFILTERED and self._takes_compiled_tiles():
            side, widest = _COMPILED_TILE_SIDE, 3000
            # Bytes have room for twice that, if it still leaves a tile for each thread.
            if self._never_shrinks and compiles_bytes(self.settings) and min(self.shape) > 3 * side:
                side *= 2
        scales = [most / full for most in _VOLUME_TILE] if len(self.shape) == 3 else [1, 1]
        # However far an antialiased tile reaches, it reads no more than the whole image.
        image = max(self.settings.plane) / max(scales) if self._antialiases else math.inf
        while side > smallest and min(side * shrink, image) > widest:
            side //= 2
        sides = [max(math.ceil(side * scale), min(side, 4)) for scale in scales]
        return tuple(
            math.ceil(n / math.ceil(n / most)) for n, most in zip(self.shape, sides, strict=True)
        )

    def _takes_compiled_tiles(self) -> bool:
        """Return whether a backend samples it, and the tile size changes only the rounding."""
        settings = self.settings
        is_flat = self._projection is not None and len(self.shape) == 2
        return is_flat and settings.backend is not None and not amplifies_rounding(settings)

    def _typical_shrink(self, transform: CoordinateTransform) -> float:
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
                if self._projection.is_regular(pixel) and not self._projection.misses(pixel):
                    return self._projection.most_shrink(pixel)
        return 1.0


def _keeps_size(mapping: InverseMapping, window: Window) -> bool:
    return mapping.is_regular(window) and mapping.most_shrink(window) <= UNFILTERED


def _moves_whole_pixels(transform: CoordinateTransform, shape: Shape) -> bool:
    matrix = transform.as_matrix()
    return matrix is not None and ProjectiveMapping(matrix, shape, None).moves_whole_pixels(shape)


def _only_slides_voxels(transform: CoordinateTransform) -> bool:
    """Return whether this shears a volume, as a deskew does, and shrinks none of its axes.

    Planes and rows then slide along each other, and no voxel is skipped.
    """
    if transform.ndim < 3 or not transform.is_affine:
        return False
    steps = np.abs(transform.inverse.jacobians(np.zeros(3)))
    is_triangular = min(np.triu(steps, 1).max(), np.tril(steps, -1).max()) < 1e-9
    return bool(is_triangular and steps.diagonal().max() <= UNFILTERED)


def _require_axis_aligned(method: str, inverse: CoordinateTransform) -> None:
    if inverse.ndim == 3 and not (
        inverse.is_affine and is_axis_aligned(inverse.jacobians(np.zeros(3)))
    ):
        other = "bilinear" if KERNELS[method].blends else "nearest"
        raise GeowarpError(
            f"In a volume, {method!r} can only resize, shift, flip and swap axes. "
            f"To rotate, shear or deform one, choose another method, such as {other!r}."
        )


def _report_folds(inverse: CoordinateTransform, shape: Shape) -> None:
    if not inverse.is_closed_form and not inverse.has_image(inverse.folds(outline(shape))).all():
        progress.notify(
            "The thin-plate spline folds, so some pixels of the result have several sources. "
            "They are left as fill."
        )


def _union(windows: list[Window | None]) -> Window | None:
    corners = [corner for window in windows if window for corner in window.corners]
    return Window.around(corners, 0) if corners else None
