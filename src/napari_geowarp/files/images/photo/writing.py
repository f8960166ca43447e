"""Write the formats that hold one plane of grey or RGB."""

from __future__ import annotations

import io
import struct
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from PIL import Image

from ....core.errors import GeowarpError
from ....core.interpolation.dtypes import opaque
from ....core.type_aliases import Array
from ....data.image import ImageData
from ....data.image_metadata import INVERTED_GREY, Axis, Meaning
from .. import geowarp_metadata
from ..compression import Compression
from ..exif import Tag
from ..pyramid_writing import in_memory
from .reading import EXIF, PNG_COLOUR, PNG_TEXT, pillow_heif

_PNG_HEADER_END = 33
_PRIMARIES = [(255, 0, 0), (0, 255, 0), (0, 0, 255)]


@dataclass(frozen=True)
class _Format:
    name: str
    longest_side: int
    options: Mapping[str, Any] = field(default_factory=dict)
    has_opacity: bool = True

    def __call__(
        self, path: Path, image: ImageData, notes: list[str], compression: Compression
    ) -> ImageData:
        """Write any of the formats but PNG, all of which hold 8 bits."""
        given, image = image, _shown(_flat(image, self, notes), notes)
        pixels, metadata = image.data, image.metadata
        if metadata.opacity and not self.has_opacity:
            notes.append(f"{self.name} has no opacity, so the image is laid on white.")
            image = _on_white(image)
            pixels, metadata = image.data, image.metadata
        if pixels.itemsize > 1:
            notes.append(
                f"{self.name} loses depth: 16 bits are reduced to 8. PNG and TIFF keep them."
            )
            pixels = np.rint(pixels / np.float32(257)).astype(np.uint8)
        if self.name == "WebP" and image.size("S") < 3:
            notes.append("WebP has no grey, so the image is saved as RGB.")
        image = ImageData(pixels, metadata)
        # A layer gets its axes of length one back, unless its samples had to change.
        is_whole = metadata.from_layer and image.size("S") == given.size("S")
        tags = _exif(image, self.name != "JPEG", given if is_whole else None)
        details = {"icc_profile": metadata.profile, "exif": tags}
        if (
            self.name == "JPEG"
            and (dots := metadata.dots_per_inch)
            and 1 <= min(dots) <= max(dots) < 2**16
        ):
            details["dpi"] = dots  # type: ignore[assignment]
        options = {**self.options, **{name: value for name, value in details.items() if value}}
        if compression.quality:
            options.update(quality=compression.quality, lossless=False)
        if self.name == "HEIC":
            pillow_heif().from_pillow(Image.fromarray(pixels)).save(path, **options)
        else:
            Image.fromarray(pixels).save(path, self.name, **options)
        return image


_PNG = _Format("PNG", 2**31 - 1)


def _write_png(
    path: Path, image: ImageData, notes: list[str], compression: Compression
) -> ImageData:
    flat = _flat(image, _PNG, notes)
    if flat.metadata.inverted and (flat.data.dtype != np.uint8 or flat.data.ndim > 2):
        flat = _uninverted(flat, notes)  # only 8-bit grey can have a palette
    pixels, metadata = flat.data, flat.metadata
    table = metadata.table if pixels.dtype == np.uint8 and pixels.ndim == 2 else None
    if metadata.inverted and pixels.dtype == np.uint8 and pixels.ndim == 2:
        table = INVERTED_GREY
    level = 0 if compression.codec == "none" else -1  # zlib's default
    if table is None:
        encoded = bytes(imagecodecs.png_encode(pixels, level=level))
    else:
        photo, file = Image.fromarray(pixels), io.BytesIO()
        photo.putpalette((table[:256] >> 8).astype(np.uint8).tobytes(), "RGBA"[: table.shape[1]])
        photo.save(file, "PNG", bits=8, compress_level=level)
        encoded = file.getvalue()
    chunks = [*metadata.extras.get(PNG_COLOUR, ()), *metadata.extras.get(PNG_TEXT, ())]
    if metadata.profile:
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.profile)))
    if (dots := metadata.dots_per_inch) and 0.0254 <= min(dots) <= max(dots) < 0.0254 * 2**31:
        chunks.append((b"pHYs", struct.pack(">IIB", *(round(d / 0.0254) for d in dots), 1)))
    if tags := _exif(flat, False, image if table is not None or metadata.from_layer else None):
        chunks.append((b"eXIf", tags.removeprefix(b"Exif\0\0")))
    # imagecodecs writes no metadata, so the chunks go in after its header.
    extra = b"".join(
        struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        for kind, body in chunks
    )
    path.write_bytes(encoded[:_PNG_HEADER_END] + extra + encoded[_PNG_HEADER_END:])
    return flat


_JPEG = _Format("JPEG", 65_500, {"quality": 95, "subsampling": 0}, has_opacity=False)
_HEIC = _Format("HEIC", 16_384, {"quality": 90, "chroma": 444})
PHOTO_WRITERS: dict[str, Callable[[Path, ImageData, list[str], Compression], ImageData]] = {
    ".png": _write_png,
    ".jpg": _JPEG,
    ".jpeg": _JPEG,
    ".webp": _Format("WebP", 16_383, {"lossless": True, "exact": True}),
    ".avif": _Format("AVIF", 16_384, {"quality": 90, "subsampling": "4:4:4"}),
    ".heic": _HEIC,
    ".heif": _HEIC,
}


def _flat(image: ImageData, kind: _Format, notes: list[str]) -> ImageData:
    """Return (rows, columns[, samples]) of 8 or 16 bits in memory, or refuse."""
    is_marked = image.metadata.storage.marked_rgb and image.size("C") in (3, 4)
    if is_marked:
        notes.append(f"{kind.name} has no channels, so its planes are saved as RGB.")
    if is_marked or [channel.colour for channel in image.metadata.channels] == _PRIMARIES:
        opacity = "straight" * (image.size("C") == 4)
        image = image.relettered(image.letters.replace("C", "S"))
        image = image.described(meaning=Meaning.RGB, channels=(), opacity=opacity)
    metadata, dtype, samples = image.metadata, image.data.dtype, image.size("S")
    shape = image.size("Y"), image.size("X")
    if image.nbytes > shape[0] * shape[1] * samples * dtype.itemsize:
        raise GeowarpError(
            f"{kind.name} holds one plane, and this has the shape {image.data.shape}. Write a TIFF."
        )
    colours = samples - bool(metadata.opacity)
    if colours not in (1, 3) or metadata.meaning in (Meaning.LAB, Meaning.CMYK):
        raise GeowarpError(
            f"{kind.name} holds grey or RGB, which these {samples} channels are not. Write a TIFF."
        )
    if max(shape) > kind.longest_side:
        raise GeowarpError(
            f"{kind.name} holds at most {kind.longest_side:,} pixels a side. Write a PNG or a TIFF."
        )
    is_mask = metadata.meaning == Meaning.IDS
    if is_mask and kind is not _PNG:
        raise GeowarpError(f"{kind.name} would change the IDs of a mask. Write a PNG or a TIFF.")
    is_shallow = dtype.kind in "bu" and dtype.itemsize <= 2
    if not (is_shallow or (is_mask and dtype.kind in "iu")):
        raise GeowarpError(f"{kind.name} would lose the depth of {dtype} values. Write a TIFF.")
    image = image.ending_in("YXS")
    pixels = in_memory(image.data).reshape(*shape, *[samples] * (samples > 1))
    if not is_shallow:
        if not 0 <= pixels.min() <= pixels.max() < 2**16:
            raise GeowarpError(f"{kind.name} holds IDs from 0 to 65,535 only. Write a TIFF.")
        pixels = pixels.astype(np.min_scalar_type(pixels.max()))
    if dtype.kind == "b":
        pixels = (
            pixels.astype(np.uint8) if is_mask else np.uint8(255) * (pixels ^ metadata.inverted)
        )
        metadata = metadata.changed(inverted=False)
    if metadata.opacity == "multiplied":
        pixels, metadata = _unmultiplied(pixels), metadata.changed(opacity="straight")
    axes = (metadata.axis("Y"), metadata.axis("X"), Axis("S"))[: pixels.ndim]
    flat = np.ascontiguousarray(pixels, pixels.dtype.newbyteorder("="))
    return ImageData(flat, metadata.changed(axes=axes))


def _shown(image: ImageData, notes: list[str]) -> ImageData:
    """Return the colours that a lookup table gives, for the formats that have no palette."""
    pixels, metadata, table = image.data, image.metadata, image.metadata.table
    if metadata.inverted:
        return _uninverted(image, notes)
    if table is None or pixels.ndim > 2 or len(table) != 256**pixels.itemsize:
        return image
    notes.append("Its values are replaced by the colours of their lookup table.")
    axes, colours = (*metadata.axes, Axis("S")), (table[:, :3] >> 8).astype(np.uint8)
    return ImageData(colours[pixels], metadata.changed(axes=axes, meaning=Meaning.RGB, channels=()))


def _uninverted(image: ImageData, notes: list[str]) -> ImageData:
    """Return an image in which zero is white as one in which zero is black."""
    if image.metadata.meaning == Meaning.IDS:
        return image
    notes.append("Its values are inverted, so that it looks as it did.")
    pixels = ~image.data
    if image.metadata.opacity:
        pixels[..., -1] = image.data[..., -1]
    return ImageData(pixels, image.metadata.changed(inverted=False))


def _on_white(image: ImageData) -> ImageData:
    pixels, white = image.data, opaque(image.data.dtype)
    share = pixels[..., -1:] / np.float32(white)
    flat = np.rint(pixels[..., :-1] * share + white * (1 - share)).astype(pixels.dtype)
    flat = flat[..., 0] if flat.shape[2] == 1 else flat
    return ImageData(
        flat, image.metadata.changed(axes=image.metadata.axes[: flat.ndim], opacity="")
    )


def _unmultiplied(pixels: Array) -> Array:
    white, result = opaque(pixels.dtype), pixels.copy()
    colours = pixels[..., :-1] * np.float32(white) / np.maximum(pixels[..., -1:], 1)
    result[..., :-1] = np.rint(colours.clip(0, white))
    return result


def _exif(image: ImageData, with_resolution: bool, original: ImageData | None = None) -> bytes:
    """Return the source's EXIF, with a resolution that the format's own field cannot hold."""
    metadata = image.metadata
    tags = Image.Exif()
    tags.load(metadata.extras.get(EXIF, b""))
    dots = metadata.measured().dots_per_inch
    is_whole = dots and all(abs(d - round(d)) < 1e-3 * d and d < 2**16 for d in dots)
    if dots and (with_resolution or not is_whole) and 1e-6 < min(dots) <= max(dots) < 2**32:
        tags.update({Tag.XResolution: dots[0], Tag.YResolution: dots[1], Tag.ResolutionUnit: 2})
    if original or metadata.from_layer:
        tags[geowarp_metadata.TAG] = geowarp_metadata.as_text(original or image)
    return tags.tobytes() if tags else b""
