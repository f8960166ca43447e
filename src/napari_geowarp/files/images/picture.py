"""An image file's pixels, and what must travel with them."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...arrays.inputs import Image, as_dask, is_lazy
from ...core import progress
from ...core.aliases import Array
from ...core.engine.dtypes import opaque
from ...core.engine.options import plane_axes
from ...core.errors import GeowarpError
from ...core.geometry.transform import Transform
from ...core.limits import require_memory
from ...recipes.grid import Grid

# For each EXIF orientation: whether to swap the axes, then the steps down and across.
_ORIENTATIONS = {
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}


@dataclass(frozen=True)
class Picture:
    data: Image
    letters: str
    """One for each axis, as tifffile names them. Y and X are the plane, and S is colour."""
    has_opacity: bool = False
    profile: bytes | None = None
    spacing: tuple[float, float] | None = None
    """The height and the width of a pixel, in `unit`."""
    unit: str | None = None
    palette: Array | None = None
    """A row of 8-bit RGB or RGBA for each value, if the values are a mask's IDs."""
    extras: Mapping[str, Any] = field(default_factory=dict)
    """What only the format that it came from can store."""

    @classmethod
    def plain(cls, data: Array, **details: Any) -> Picture:
        """Return a picture of (rows, columns), or of 2 to 4 colour channels after them."""
        has_opacity = data.ndim == 3 and data.shape[2] in (2, 4)
        return cls(data, "YXS"[: data.ndim], has_opacity, **details)

    @classmethod
    def unnamed(cls, data: Image, **details: Any) -> Picture:
        """Return a picture whose file does not say what its axes are."""
        if plane_axes(data.shape, None)[1] == data.ndim - 2:
            return cls(data, "YXS".rjust(data.ndim, "Q"), **details)
        if data.ndim > 2 and data.shape[-1] < min(data.shape[-3:-1]) / 4:
            progress.notify(
                "It does not name its axes, so the last two, {} x {}, are taken for the picture. "
                "If the last holds channels, save it with them first.".format(*data.shape[-2:])
            )
        return cls(data, "YX".rjust(data.ndim, "Q"), **details)

    @property
    def axes(self) -> tuple[int, int]:
        return self.letters.index("Y"), self.letters.index("X")

    @property
    def grid(self) -> Grid:
        """Its pixels, in a world whose unit is their width."""
        height, width = self.spacing or (1, 1)
        rows, columns = (int(self.data.shape[axis]) for axis in self.axes)
        return Grid((rows, columns), Transform.scaling(height / width, 1))

    def changed(self, **changes: Any) -> Picture:
        return dataclasses.replace(self, **changes)

    def upright(self, orientation: int) -> Picture:
        """Return the picture as a viewer that honours this EXIF orientation shows it."""
        if orientation not in _ORIENTATIONS:
            return self
        swaps, *steps = _ORIENTATIONS[orientation]
        data = self.data.swapaxes(*self.axes) if swaps else self.data
        data = np.flip(data, tuple(a for a, step in zip(self.axes, steps, strict=True) if step < 0))
        spacing = self.spacing[::-1] if swaps and self.spacing else self.spacing
        return self.changed(data=data, spacing=spacing)

    def middle_plane(self) -> Image:
        """Return (rows, columns[, channels]) from the middle of a stack, lazily if it is lazy."""
        data = as_dask(self.data) if is_lazy(self.data) else self.data
        sizes = zip(self.letters, data.shape, strict=True)
        return data[tuple(slice(None) if axis in "YXS" else (n - 1) // 2 for axis, n in sizes)]

    def in_memory(self) -> Array:
        require_memory(self.data.shape, self.data.dtype)
        return np.asarray(self.data)

    def flat_pixels(self, kind: str, deepest: type[np.generic], keeps_opacity: bool) -> Array:
        """Return the pixels for a format of one plane, and say what that loses."""
        sizes = [n for n, a in zip(self.data.shape, self.letters, strict=True) if a not in "YXS"]
        channels = self.data.shape[-1] if self.letters.endswith("S") else 1
        if any(size > 1 for size in sizes):
            raise GeowarpError(
                f"{kind} holds one plane, and this has the shape {self.data.shape}. Write a TIFF."
            )
        if channels - self.has_opacity not in (1, 3) or self.extras.get("is_lab"):
            raise GeowarpError(
                f"{kind} holds grey or RGB, which these {channels} channels are not. Write a TIFF."
            )
        dtype = self.data.dtype
        if dtype.kind not in "bu" or dtype.itemsize > 2:
            raise GeowarpError(f"{kind} would lose the depth of {dtype} values. Write a TIFF.")
        pixels = self.in_memory().reshape(*self.grid.shape, channels)
        pixels = pixels.astype(np.uint8) * 255 if dtype.kind == "b" else pixels
        if self.has_opacity and not keeps_opacity:
            progress.notify(f"{kind} has no opacity, so the picture is laid on white.")
            white = opaque(pixels.dtype)
            share = pixels[..., -1:] / np.float32(white)
            pixels = np.rint(pixels[..., :-1] * share + white * (1 - share)).astype(pixels.dtype)
        if pixels.itemsize > np.dtype(deepest).itemsize:
            progress.notify(
                f"{kind} loses depth: 16 bits are reduced to 8. PNG and TIFF keep them."
            )
            pixels = np.rint(pixels / np.float32(257)).astype(deepest)
        pixels = pixels[..., 0] if pixels.shape[-1] == 1 else pixels
        return np.ascontiguousarray(pixels, pixels.dtype.newbyteorder("="))

    @property
    def dots_per_inch(self) -> tuple[float, float] | None:
        """(across, down), if the pixel size is known in a unit of length."""
        metres = METRES.get(self.unit or "")
        if not (metres and self.spacing):
            return None
        return 0.0254 / metres / self.spacing[1], 0.0254 / metres / self.spacing[0]


METRES = {"inch": 0.0254, "m": 1, "cm": 1e-2, "mm": 1e-3, "nm": 1e-9}
METRES |= dict.fromkeys(("um", "µm", "μm", "micron", "microns", "\\u00B5m"), 1e-6)
