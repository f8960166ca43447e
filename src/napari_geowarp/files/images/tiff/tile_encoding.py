"""Turn pixels into the bytes of a TIFF's strips or tiles."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any

import imagecodecs
import numpy as np

from ....core.errors import GeowarpError
from ....core.type_aliases import Array, DType
from ....data.image import ImageData
from ....data.image_metadata import Meaning
from ..compression import Compression

_JPEG_QUALITY = 90
_LONGEST_JPEG = 65_500


def for_jpeg(image: ImageData) -> ImageData:
    """Return the image as pages of grey or RGB, or refuse what JPEG would spoil."""
    metadata, problem = image.metadata, None
    if metadata.meaning == Meaning.IDS:
        problem = "would change the IDs of a mask"
    elif image.data.dtype != np.uint8:
        problem = f"holds unsigned 8-bit values, and these are {image.data.dtype}"
    elif metadata.no_data is not None:
        problem = "would change the no-data value"
    elif metadata.opacity or image.size("S") != (3 if metadata.meaning == Meaning.RGB else 1):
        problem = "holds grey or RGB only, without opacity"
    if problem:
        raise GeowarpError(f"JPEG {problem}. Choose a lossless compression, such as deflate.")
    channels = [dataclasses.replace(channel, table=None) for channel in metadata.channels]
    storage = dataclasses.replace(metadata.storage, planar=False)
    return image.described(channels=channels, storage=storage)


def arguments_for(image: ImageData, compression: Compression, is_tiled: bool) -> dict[str, Any]:
    """Return tifffile's arguments for a compression whose codec has been chosen."""
    if compression.codec == "none":
        return {}
    arguments: dict[str, Any] = {"buffersize": 2**24, "maxworkers": 2}
    if compression.codec == "jpeg":
        if image.size("X") > _LONGEST_JPEG and not is_tiled:
            raise GeowarpError(
                "It is too wide for JPEG in strips. Write an .ome.tif, which has tiles."
            )
        quality = compression.quality or _JPEG_QUALITY
        if "S" in image.letters:  # at a high quality, halving the colours would be the main loss
            arguments["subsampling"] = (1, 1) if quality >= 90 else (2, 2)
        return arguments | {"compression": "jpeg", "compressionargs": {"level": quality}}
    # After the predictor, higher levels take several times as long to save a few percent.
    level = {"level": 1} if is_tiled and compression.codec != "lzw" else {}
    return arguments | {
        "compression": "zlib" if compression.codec == "deflate" else compression.codec,
        "compressionargs": level,
        "predictor": image.data.dtype.kind in "iu" and image.data.dtype.itemsize <= 4,
    }


def tile_encoder(image: ImageData, arguments: Mapping[str, Any]) -> Callable[[Array], bytes]:
    """Return a function that encodes a whole tile as tifffile would with these arguments."""
    codec, options = arguments.get("compression"), dict(arguments.get("compressionargs", {}))
    if "subsampling" in arguments:
        options.update(
            subsampling=arguments["subsampling"], colorspace="RGB", outcolorspace="YCBCR"
        )
    compressors: dict[str | None, Callable[..., Any]] = {
        None: np.ndarray.tobytes,
        "zlib": imagecodecs.deflate_encode,
        "zstd": imagecodecs.zstd_encode,
        "lzw": imagecodecs.lzw_encode,
        "jpeg": imagecodecs.jpeg8_encode,
    }

    def encode(tile: Array) -> bytes:
        tile = np.ascontiguousarray(as_stored(image, tile))
        if tile.dtype.kind == "b":
            tile = np.packbits(tile.reshape(len(tile), -1), axis=1)
        elif arguments.get("predictor"):
            tile = _horizontal_differences(tile)
        return bytes(compressors[codec](tile, **options))

    return encode


def _horizontal_differences(tile: Array) -> Array:
    """TIFF's predictor: each sample minus that of the pixel on its left, wrapping around."""
    differences = np.empty_like(tile)
    differences[:, 0] = tile[:, 0]
    np.subtract(tile[:, 1:], tile[:, :-1], out=differences[:, 1:])
    return differences


def stored_dtype(image: ImageData) -> DType:
    dtype: DType = image.data.dtype.newbyteorder("=")
    is_lab = image.metadata.meaning == Meaning.LAB and dtype.kind == "i"
    return np.dtype(f"u{math.ceil(dtype.itemsize / 2)}") if is_lab else dtype


def as_stored(image: ImageData, block: Array) -> Array:
    dtype = stored_dtype(image)
    if dtype.itemsize < block.itemsize:  # CIELAB's a and b go back to their signed bytes
        top = np.iinfo(dtype).max
        lows = np.array([-(top + 1) // 2 * (sample in (1, 2)) for sample in range(block.shape[-1])])
        block = block.clip(lows, lows + top)
    return block.astype(dtype, copy=False)
