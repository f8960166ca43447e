"""PNG, JPEG and the other formats of one plane."""

from __future__ import annotations

import io
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import imagecodecs
import imageio.v3 as iio
import numpy as np
from PIL import ExifTags, Image

from ...core import progress
from ...core.aliases import Array
from ...core.errors import GeowarpError
from ...core.limits import require_memory
from .picture import Picture

_PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PNG_HEADER_END = 33
# Beside a profile, these say how a PNG's values become colours.
_COLOUR_CHUNKS = b"gAMA", b"cHRM", b"sRGB", b"cICP"
# EXIF's own record of the width, the height and the resolution, which would be out of date.
_SIZE_TAGS = {0x100, 0x101, 0x11A, 0x11B, 0x128, 0xA002, 0xA003}
_JPEG_QUALITY = 95
_EXACT_MODES = "1", "L", "LA", "RGB", "RGBA", "I;16", "I", "F"


def read_photo(path: Path, is_mask: bool) -> Picture:
    raw = path.read_bytes()
    with Image.open(io.BytesIO(raw)) as photo:
        require_memory((*photo.size[::-1], len(photo.getbands())), np.dtype(np.uint8))
        info, exif, mode = dict(photo.info), photo.getexif(), photo.mode
        orientation = exif.pop(ExifTags.Base.Orientation, 1)
        inner = exif.get_ifd(ExifTags.IFD.Exif) if ExifTags.IFD.Exif in exif else {}
        for tags in exif, inner:
            for stale in _SIZE_TAGS & set(tags):
                del tags[stale]
        extras: dict[str, Any] = {"exif": exif.tobytes()} if exif else {}
        if photo.format != "MPO" and getattr(photo, "n_frames", 1) > 1:
            progress.notify("Only the first frame of the animation is used.")
        wanted = "RGBA" if photo.has_transparency_data else "RGB"
        palette = _palette_of(photo, wanted) if is_mask and mode == "P" else None
        ids = None if palette is None else np.array(photo)  # reading the palette decoded them
    if ids is not None:
        data = ids
    elif raw.startswith(_PNG_SIGNATURE):
        # Pillow would read 16-bit colour as 8-bit, and drop a transparent colour.
        data = imagecodecs.png_decode(raw)
        extras["png"] = [chunk for chunk in _chunks(raw) if chunk[0] in _COLOUR_CHUNKS]
    else:
        data = iio.imread(
            raw, plugin="pillow", index=0, mode=None if mode in _EXACT_MODES else wanted
        )
    if mode == "CMYK":
        progress.notify("CMYK is converted to RGB, without its colour profile.")
        info.pop("icc_profile", None)
    picture = Picture.plain(data, profile=info.get("icc_profile"), palette=palette, extras=extras)
    across, down = map(float, info.get("dpi", (0, 0)))
    if across > 0 and down > 0:
        picture = picture.changed(spacing=(1 / down, 1 / across), unit="inch")
    return picture.upright(orientation)


def _palette_of(photo: Image.Image, mode: str) -> Array:
    photo.apply_transparency()
    return np.array(photo.getpalette(mode), np.uint8).reshape(-1, len(mode))


def _encoded_png(pixels: Array, palette: Array | None) -> bytes:
    if palette is None or pixels.dtype != np.uint8:
        return bytes(imagecodecs.png_encode(pixels))
    photo, file = Image.fromarray(pixels), io.BytesIO()
    photo.putpalette(palette[:256].tobytes(), "RGBA"[: palette.shape[1]])
    photo.save(file, "PNG", bits=8)
    return file.getvalue()


def write_png(path: Path, picture: Picture) -> None:
    encoded = _encoded_png(picture.flat_pixels("PNG", np.uint16, True), picture.palette)
    chunks = list(picture.extras.get("png", ()))
    if picture.profile:
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(picture.profile)))
    if (dots := picture.dots_per_inch) and max(dots) / 0.0254 < 2**31:
        chunks.append((b"pHYs", struct.pack(">IIB", *(round(d / 0.0254) for d in dots), 1)))
    # imagecodecs writes no metadata, so the chunks go in after its header.
    extra = b"".join(
        struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        for kind, body in chunks
    )
    path.write_bytes(encoded[:_PNG_HEADER_END] + extra + encoded[_PNG_HEADER_END:])


def write_jpeg(path: Path, picture: Picture) -> None:
    if max(picture.grid.shape) > 65_500:
        raise GeowarpError("JPEG holds at most 65,500 pixels a side. Write a PNG or a TIFF.")
    details: dict[str, Any] = {"icc_profile": picture.profile, "exif": picture.extras.get("exif")}
    if (dots := picture.dots_per_inch) and max(dots) < 2**16:
        details["dpi"] = dots
    iio.imwrite(
        path,
        picture.flat_pixels("JPEG", np.uint8, False),
        plugin="pillow",
        extension=".jpg",
        quality=_JPEG_QUALITY,
        subsampling=0,
        **{name: value for name, value in details.items() if value},
    )


def _chunks(raw: bytes) -> Iterator[tuple[bytes, bytes]]:
    position = len(_PNG_SIGNATURE)
    while position + 8 <= len(raw):
        length, kind = struct.unpack_from(">I4s", raw, position)
        if kind == b"IDAT":
            return
        yield kind, raw[position + 8 : position + 8 + length]
        position += length + 12
