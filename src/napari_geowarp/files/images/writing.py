"""Write an image in the format of its extension, and report what that format cannot hold."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from ...core import progress
from ...core.checks import join_words
from ...core.errors import GeowarpError
from ...data.image import ImageData
from ..disk import PathLike, about, replacing
from .compression import CODECS, DEFAULT, Compression
from .lost_metadata import lost
from .photo.writing import PHOTO_WRITERS
from .reading import REPORTED_AS_THEY_ARE, read_metadata
from .tiff.writing import write_ome_tiff, write_tiff
from .zarrs.stores import write_bare_zarr, write_ome_zarr

Writer = Callable[[Path, ImageData, list[str], Compression], ImageData]
"""It adds a note for each change that the format forces, and returns the changed image."""
# An extension comes before any shorter one that it ends in.
WRITERS: dict[str, Writer] = {
    ".ome.tif": write_ome_tiff,
    ".ome.tiff": write_ome_tiff,
    ".ome.zarr": write_ome_zarr,
    ".tif": write_tiff,
    ".tiff": write_tiff,
    ".zarr": write_bare_zarr,
    **PHOTO_WRITERS,
}
_CODECS = {
    **dict.fromkeys(("tif", "tiff"), CODECS),
    **dict.fromkeys(("jpg", "jpeg"), ("jpeg",)),
    "zarr": ("none", "deflate", "zstd"),  # few readers of zarr have any other
    "png": ("none", "deflate"),
}


def extension_of(path: Path) -> str | None:
    """Return the extension that chooses a format to write, if the name has one."""
    return next(filter(path.name.lower().endswith, WRITERS), None)


def codecs_for(path: Path) -> tuple[str, ...]:
    """Return the compressions that the format of this name can be asked for."""
    return _CODECS.get((extension_of(path) or "").rpartition(".")[2], ())


def writer_for(path: Path, compression: Compression = DEFAULT) -> Writer:
    """Return the writer for a name, or refuse the name or the compression before any work."""
    if (extension := extension_of(path)) is None:
        raise GeowarpError(f"The name must end in {join_words(WRITERS, 'or')}.")
    has_quality = extension in PHOTO_WRITERS and extension != ".png"
    compression.require_among(codecs_for(path), extension, has_quality)
    return WRITERS[extension]


def write_image(
    path: PathLike, image: ImageData, *, compression: str | None = None, quality: int | None = None
) -> None:
    chosen = Compression(compression, quality)
    with about(path) as target, replacing(target) as temporary:
        write_temporary(temporary, image, writer_for(target, chosen), chosen)


def write_temporary(
    path: Path, image: ImageData, writer: Writer, compression: Compression = DEFAULT
) -> None:
    """Write the file that will replace the target, and name in one note all that it lacks."""
    notes: list[str] = []
    try:
        meant = writer(path, image, notes, compression)
    except (OSError, *REPORTED_AS_THEY_ARE):
        raise
    except Exception as error:  # a lazy source is decoded only now, and each codec has its errors
        message = f"It could not be written, or its source is damaged ({error})."
        raise GeowarpError(message) from error
    if words := lost(meant, read_metadata(path)):
        notes.append(f"Not carried over: {join_words(words)}.")
        if writer is write_bare_zarr:
            notes.append("A name that ends in .ome.zarr keeps more.")
    if notes:
        progress.notify(" ".join(notes))
