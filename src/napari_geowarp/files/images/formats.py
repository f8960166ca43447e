"""Read and write an image in the format that its name says."""

from __future__ import annotations

import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PIL import UnidentifiedImageError

from ...core.checks import join_words
from ...core.errors import GeowarpError
from ..disk import PathLike, about, replacing
from .photos import read_photo, write_jpeg, write_png
from .picture import Picture
from .stores import read_zarr, write_zarr
from .tiffs import read_tiff, write_tiff

WRITERS: dict[str, Callable[[Path, Picture], None]] = {
    ".png": write_png,
    ".jpg": write_jpeg,
    ".jpeg": write_jpeg,
    ".tif": write_tiff,
    ".tiff": write_tiff,
    ".zarr": write_zarr,
}
_TIFF_SIGNATURES = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"


def is_store(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zarray", ".zgroup"))


def read_image(path: PathLike, *, is_mask: bool = False) -> Picture:
    """A palette gives its colours, except in a mask, which keeps its IDs."""
    with about(path) as source:
        if is_store(source):
            reader = partial(read_zarr, source)
        else:
            with source.open("rb") as file:
                is_tiff = file.read(4) in _TIFF_SIGNATURES
            reader = partial(read_tiff if is_tiff else read_photo, source, is_mask)
        # tifffile only logs a missing page, and goes on with what it has.
        logging.getLogger("tifffile").addFilter(_raise_errors)
        try:
            return reader()
        except (GeowarpError, MemoryError):
            raise
        except UnidentifiedImageError:
            raise GeowarpError("It is not an image in a format that GeoWarp reads.") from None
        except Exception as error:  # each codec has errors of its own
            raise GeowarpError(f"The image is damaged ({error}).") from None
        finally:
            logging.getLogger("tifffile").removeFilter(_raise_errors)


def _raise_errors(record: logging.LogRecord) -> bool:
    if record.levelno >= logging.ERROR:
        raise ValueError(record.getMessage().rpartition("> ")[2])
    return True


def writer_for(path: Path) -> Callable[[Path, Picture], None]:
    if path.suffix.lower() not in WRITERS:
        raise GeowarpError(f"The name must end in {join_words(WRITERS, 'or')}.")
    return WRITERS[path.suffix.lower()]


def write_image(path: PathLike, picture: Picture) -> None:
    with about(path) as target, replacing(target) as draft:
        writer_for(target)(draft, picture)
