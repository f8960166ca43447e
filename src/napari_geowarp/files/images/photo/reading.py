"""Read what Pillow can open, at the depth that the file has."""

from __future__ import annotations

import io
import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from PIL import Image, ImageMode

from ....core import progress
from ....core.errors import GeowarpError
from ....core.memory_limits import require_memory
from ....core.type_aliases import Array
from ....data import exif_orientation
from ....data.image import ImageData
from ....data.image_metadata import INVERTED_GREY, Channel, ImageMetadata, Meaning, Storage
from .. import exif, geowarp_metadata
from ..series import blank

EXIF, PNG_COLOUR, PNG_TEXT = "the EXIF", "PNG's gamma and primaries", "PNG's text"
_PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PNG_CHUNKS = {
    PNG_COLOUR: (b"gAMA", b"cHRM", b"sRGB", b"cICP"),
    PNG_TEXT: (b"tEXt", b"zTXt", b"iTXt"),
}
_HEIC_BRANDS = b"heic", b"heix", b"hevc", b"hevx", b"heim", b"heis", b"mif1", b"msf1"
_EXACT_MODES = "1", "L", "LA", "P", "RGB", "RGBA", "I;16", "I;16B", "I", "F"
_PNG_SAMPLES = {0: 1, 2: 3, 4: 2, 6: 4}  # by colour type
_AVIF_BITS = re.compile(rb"pixi\0{4}.([\x0a\x0c])", re.S)
_JPEG2000_BITS = re.compile(rb"\xff\x4f\xff\x51.{38}(.)", re.S)
_NETPBM = re.compile(rb"P([2356])" + rb"(?:\s|#[^\n\r]*)+(\d+)" * 3 + rb"\s")


def pillow_heif() -> Any:
    try:
        import pillow_heif  # noqa: PLC0415 - it is an extra
    except ImportError:
        raise GeowarpError(
            "HEIC needs the pillow-heif package. Install napari-geowarp[heic]."
        ) from None
    return pillow_heif


def read_photo(path: Path, with_pixels: bool) -> ImageData:
    raw = path.read_bytes()
    with _opened(raw) as photo:
        shape = *photo.size[::-1], len(photo.getbands())
        if with_pixels:
            _require_memory(photo, raw)
            data = _pixels(photo, raw)
        else:
            data = blank(shape if shape[2] > 1 else shape[:2], np.uint8)
        image = ImageData.of_colours(data, storage=Storage("photo"))
        metadata = _with_metadata(image.metadata, photo, raw)
        if photo.mode == "P":
            channel = Channel().with_table(_palette(photo))
            if np.array_equal(np.asarray(channel.table), INVERTED_GREY):
                metadata = metadata.changed(inverted=True)
            else:
                metadata = metadata.changed(meaning=Meaning.PALETTE, channels=[channel])
        elif photo.format == "PNG" and data.ndim == 2 and raw[24] < 8:
            metadata = metadata.changed(bits=raw[24])
        if photo.format != "MPO" and getattr(photo, "n_frames", 1) > 1:
            progress.notify("Only its first frame is used.")
        return image.described(metadata)


def _opened(raw: bytes) -> Image.Image:
    if raw[4:8] == b"ftyp" and raw[8:12] in _HEIC_BRANDS and b"avif" not in raw[:40]:
        # Registering the plugin with Pillow would change how other programs here open files.
        photo: Image.Image = pillow_heif().HeifImageFile(io.BytesIO(raw))
        return photo
    limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None  # ours is GEOWARP_MAX_BYTES
    try:
        return Image.open(io.BytesIO(raw))
    finally:
        Image.MAX_IMAGE_PIXELS = limit


def _require_memory(photo: Any, raw: bytes) -> None:
    """Refuse by the size that `_pixels` will return, which Pillow's mode may understate."""
    dtype, samples = np.dtype(ImageMode.getmode(photo.mode).typestr), len(photo.getbands())
    bits = photo.info.get("bit_depth", 8)
    if photo.format == "PNG" and photo.mode != "P":
        bits, samples = raw[24], _PNG_SAMPLES[raw[25]] + ("transparency" in photo.info)
    elif photo.format == "JPEG2000" and (header := _JPEG2000_BITS.search(raw)):
        bits = header[1][0] % 128 + 1
    elif photo.format == "PPM" and (header := _NETPBM.match(raw)):
        bits = int(header[4]).bit_length()
    elif photo.format == "AVIF" and _AVIF_BITS.search(raw[:4096]):
        bits = 16
    shape = (*photo.size[::-1], *[samples] * (samples > 1))
    require_memory(shape, np.dtype(np.uint16) if 8 < bits <= 16 else dtype)


def _pixels(photo: Any, raw: bytes) -> Array:
    """Decode at the file's depth. Pillow would reduce colour to 8 bits, and rescale 12-bit grey."""
    if photo.mode == "P":
        return np.array(photo)
    if photo.format == "PNG":
        return imagecodecs.png_decode(raw)
    if photo.format == "JPEG2000" and photo.mode not in ("CMYK", "PA"):
        return imagecodecs.jpeg2k_decode(raw)
    if photo.format == "PPM" and (header := _NETPBM.match(raw)):
        return _netpbm(header, raw)
    if photo.format == "AVIF" and (bits := _AVIF_BITS.search(raw[:4096])):
        return np.asarray(imagecodecs.avif_decode(raw, index=0) << np.uint16(16 - bits[1][0]))
    if photo.format == "HEIF" and photo.info.get("bit_depth", 8) > 8:
        return np.array(pillow_heif().open_heif(raw, convert_hdr_to_8bit=False))
    if photo.format == "SGI" and raw[3] > 1:
        raise GeowarpError("Its 16 bits cannot be read from an SGI file. Save it as TIFF or PNG.")
    if photo.mode == "CMYK":
        progress.notify("CMYK is converted to RGB, without its colour profile.")
    if photo.mode in _EXACT_MODES:
        return np.array(photo)
    return np.array(photo.convert("RGBA" if photo.has_transparency_data else "RGB"))


def _netpbm(header: re.Match[bytes], raw: bytes) -> Array:
    kind, width, height, top = map(int, header.groups())
    shape = (height, width, 3) if kind in (3, 6) else (height, width)
    dtype, body = np.dtype(np.uint16 if top > 255 else np.uint8), raw[header.end() :]
    if kind < 5:
        values = np.array(re.sub(rb"#.*", b"", body).split(), bytes).astype(dtype)
    else:
        values = np.frombuffer(body, dtype.newbyteorder(">"), int(np.prod(shape))).astype(dtype)
    return values.reshape(shape)


def _palette(photo: Image.Image) -> Array:
    mode = "RGBA" if photo.has_transparency_data else "RGB"
    photo.apply_transparency()
    return np.array(photo.getpalette(mode), np.uint8).reshape(-1, len(mode))


def _with_metadata(metadata: ImageMetadata, photo: Any, raw: bytes) -> ImageMetadata:
    tags = photo.getexif()
    # Pillow's dpi is made up where a JPEG has EXIF but no resolution.
    is_stated = photo.format not in ("JPEG", "MPO") or photo.info.get("jfif_unit") in (1, 2)
    coarse, exact = photo.info.get("dpi") if is_stated else None, exif.dots_per_inch(tags)
    dots = exact if exact and (not coarse or np.allclose(exact, coarse, atol=1)) else coarse
    metadata = metadata.with_resolution(dots or (0, 0), "inch").changed(
        profile=None if photo.mode == "CMYK" else photo.info.get("icc_profile") or None,
        orientation=exif_orientation.orientation_of(tags.get(exif.Tag.Orientation)),
        focal_length=exif.focal_length(tags, photo.size),
    )
    metadata = geowarp_metadata.attached(metadata, tags.pop(geowarp_metadata.TAG, None))
    metadata = metadata.with_extra(EXIF, exif.lasting_part(tags))
    # XMP repeats the size and the orientation, which would be out of date.
    for key, words in ("xmp", "the XMP"), ("comment", "the comment"), ("photoshop", "the IPTC"):
        metadata = metadata.dropping(words) if photo.info.get(key) else metadata
    for words, kinds in _PNG_CHUNKS.items() if photo.format == "PNG" else ():
        kept = [
            c for c in _chunks(raw) if c[0] in kinds and not c[1].startswith((b"XML:", b"Raw "))
        ]
        metadata = metadata.with_extra(words, kept)
    return metadata


def _chunks(raw: bytes) -> Iterator[tuple[bytes, bytes]]:
    position = len(_PNG_SIGNATURE)
    while position + 8 <= len(raw):
        length, kind = struct.unpack_from(">I4s", raw, position)
        yield kind, raw[position + 8 : position + 8 + length] if kind != b"IDAT" else b""
        position += length + 12
