"""What an image's numbers mean, where they lie, and how to show them, whatever its format."""

from __future__ import annotations

import dataclasses
import enum
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np

from ..core.type_aliases import Array, Floats
from ..units import factor_between, tidy

Colour = tuple[int, ...]
PLANES = "the plane times and positions"
LABEL_DETAILS = "the labels' colours and properties"
INVERTED_GREY = np.arange(65535, -1, -257, dtype=np.uint16)[:, None].repeat(3, axis=1)
"""The lookup table of an 8-bit image in which zero is white."""
# Cameras and screens write these whatever they show, at times rounded to dots a centimetre.
_NOMINAL_DPI = 72, 96


class Meaning(enum.StrEnum):
    MEASUREMENTS = "measurements"
    IDS = "IDs"
    PALETTE = "palette"
    """Indices of colours. Reading expands them, so only a format's reader gives this."""
    RGB = "RGB"
    CMYK = "CMYK"
    LAB = "CIELAB"


@dataclass(frozen=True)
class Axis:
    """What the file does not say is None. A step with no unit is relative to the others'."""

    letter: str
    """X, Y, Z, T, C for channels, S for the samples of a colour, or Q if it is not known."""
    step: float | None = None
    """From one pixel's centre to the next, in `unit`. It is negative if the axis runs backwards."""
    unit: str | None = None
    offset: float | None = None
    """Where the first pixel's centre lies, in `unit`."""
    label: str | None = None

    def in_unit(self, unit: str | None) -> Axis | None:
        """Return the same axis in another unit, if that converts."""
        if (factor := factor_between(self.unit, unit)) is None:
            return None
        step, offset = (None if x is None else tidy(x * factor) for x in (self.step, self.offset))
        return Axis(self.letter, step, unit, offset, self.label)


@dataclass(frozen=True, eq=False)
class Channel:
    name: str | None = None
    colour: Colour | None = None
    """The 8-bit RGB of its brightest value."""
    table: Array | None = None
    """A row of 16-bit RGB or RGBA for each value, or for each step through the window."""
    window: tuple[float, float] | None = None
    display: Mapping[str, Any] = field(default_factory=dict)
    """A layer's gamma and colormap, which only the private metadata can hold."""

    def with_table(self, table: Array | None) -> Channel:
        if table is None:
            return self
        table = table.astype(np.uint16) * np.uint16(257 if table.max() <= 255 else 1)
        return dataclasses.replace(self, table=table, colour=ramp_colour(table) or self.colour)


@dataclass(frozen=True)
class Storage:
    """How the source was stored. A result is stored alike where its format allows."""

    kind: Literal["", "photo", "imagej", "ome-tiff", "ome-zarr"] = ""
    tiled: bool = False
    compressed: bool = False
    planar: bool = False
    """Whether the channels are the samples of one TIFF page, as the bands of a map are."""
    marked_rgb: bool = False
    """Whether the channels are planes that a TIFF marks as RGB, perhaps only by default."""
    levels: int = 1
    mode: str | None = None
    """How ImageJ shows the channels: composite, color or grayscale."""
    ome_zarr_version: str = "0.4"
    """The one to write, whichever the source had."""


@dataclass(frozen=True, eq=False)
class Georeference:
    to_map: Floats
    """The 3×3 matrix from (row, column) to the map's (x, y)."""
    system: Mapping[int, Any]
    """The GeoTIFF tags that name the coordinate system."""


@dataclass(frozen=True, eq=False)
class ImageMetadata:
    axes: tuple[Axis, ...]
    meaning: Meaning = Meaning.MEASUREMENTS
    opacity: Literal["", "straight", "multiplied"] = ""
    """What the last sample is, if it is one. Multiplied opacity is in the colours already."""
    no_data: float | None = None
    value_range: tuple[float, float] | None = None
    """What an intensity curve spans by default, if the pixels should not be read to find that."""
    channels: Sequence[Channel] = ()
    """One for each channel, or none if nothing is known of them."""
    masks: Mapping[str, Any] = field(default_factory=dict)
    """The label images that belong to it, each an `ImageData` under its name."""
    inverted: bool = False
    """Whether the lowest value is shown as white."""
    bits: int | None = None
    """Of grey under 8 bits, which is stretched to 8 unless it turns out to be a mask."""
    profile: bytes | None = None
    is_nominal: bool = False
    """Whether the pixel size is only a default resolution for print, which measures nothing."""
    georeference: Georeference | None = None
    to_world: Floats | None = None
    """A layer's whole matrix, if it is turned or sheared so that steps and offsets do not tell."""
    orientation: int = 1
    """The EXIF orientation that reading applies."""
    focal_length: float | None = None
    """Over the image's diagonal."""
    name: str = ""
    extras: Mapping[str, Any] = field(default_factory=dict)
    """What only some formats have a place for, each under the words that a note uses for it."""
    dropped: tuple[str, ...] = ()
    """The words for what the source holds and no result can."""
    doubts: tuple[str, ...] = ()
    """Sentences on what the file leaves open about its axes."""
    storage: Storage = Storage()
    from_layer: bool = False
    """Whether it was a layer, which must come back as it was; see `footnote`."""

    @classmethod
    def lettered(cls, letters: str, **details: Any) -> Self:
        return cls(tuple(map(Axis, letters)), **details)

    @property
    def letters(self) -> str:
        return "".join(axis.letter for axis in self.axes)

    @property
    def has_opacity(self) -> bool:
        """Whether the last sample must weight the colours."""
        return self.opacity == "straight"

    @property
    def table(self) -> Array | None:
        """The display table or the palette of an image with one channel."""
        return self.channels[0].table if len(self.channels) == 1 else None

    @property
    def dots_per_inch(self) -> tuple[float, float] | None:
        """(across, down), if the pixel size is known in a unit of length."""
        across, down = (self.axis(letter).in_unit("inch") for letter in "XY")
        if not (across and across.step and down and down.step):
            return None
        return float(f"{1 / abs(across.step):.10g}"), float(f"{1 / abs(down.step):.10g}")

    def axis(self, letter: str) -> Axis:
        return next((axis for axis in self.axes if axis.letter == letter), Axis(letter))

    def changed(self, **changes: Any) -> Self:
        return dataclasses.replace(self, **changes)

    def with_axis(self, letter: str, **changes: Any) -> Self:
        axes = (dataclasses.replace(a, **changes) if a.letter == letter else a for a in self.axes)
        return self.changed(axes=tuple(axes))

    def with_resolution(self, resolution: Iterable[float], unit: str | None) -> Self:
        """Return it with so many pixels to the unit, across and down, if those are numbers."""
        across, down = map(float, resolution)
        if not (0 < across < np.inf and 0 < down < np.inf):
            return self
        dots = np.multiply((across, down), factor_between("inch", unit) or 0)
        is_nominal = any(np.allclose(dots, nominal, atol=1) for nominal in _NOMINAL_DPI)
        sized = self.with_axis("X", step=tidy(1 / across), unit=unit)
        return sized.with_axis("Y", step=tidy(1 / down), unit=unit).changed(is_nominal=is_nominal)

    def measured(self) -> Self:
        """Return it without a pixel size that is only nominal."""
        if not self.is_nominal:
            return self
        bare = self.with_axis("X", step=None, unit=None).with_axis("Y", step=None, unit=None)
        return bare.changed(is_nominal=False)

    def with_extra(self, words: str, value: Any) -> Self:
        return self.changed(extras={**self.extras, words: value}) if value else self

    def dropping(self, *words: str) -> Self:
        extras = {name: value for name, value in self.extras.items() if name not in words}
        return self.changed(extras=extras, dropped=(*self.dropped, *words))


def ramp_colour(table: Array) -> Colour | None:
    """Return the colour that a table rises to evenly from black, if it does."""
    even = np.linspace(0, table[-1].astype(float), len(table))
    is_ramp = table.shape[1] == 3 and len(table) >= 256 and np.abs(table - even).max() <= 512
    return tuple((table[-1] >> 8).tolist()) if is_ramp else None


def is_for_display(table: Array) -> bool:
    """Return whether a palette runs smoothly, so that its indices measure something."""
    steps = np.abs(np.diff(table.astype(int), axis=0))
    return len(table) >= 256 and table.shape[1] == 3 and bool(steps.max() <= table.max() / 16)
