"""Write an image in the format of its extension, and report what that format cannot hold."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from ...core import progress
from ...core.checks import join_words, show
from ...core.errors import GeowarpError
from ...data.image import ImageData
from ..disk import PathLike, about, replacing
from .attached_masks import file_names, masks_to_save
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
OME_ZARR_VERSIONS = "0.4", "0.5"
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
    with about(path) as target:
        write_files(files_for(target, image), Compression(compression, quality))


def files_for(path: Path, image: ImageData) -> dict[Path, ImageData]:
    """Return the files that an image takes. Its masks go into an OME-Zarr, or beside a TIFF."""
    masks, extension = masks_to_save(image), extension_of(path) or ""
    names = dict(zip(file_names(masks), masks.values(), strict=True))
    if extension == ".ome.zarr":
        return {path: image.described(masks=names)}
    if "tif" in extension:
        beside = {path_beside(path, name, extension): mask for name, mask in names.items()}
        return {path: image.described(masks={}), **beside}
    metadata = image.metadata.dropping(*(f"the labels {name!r}" for name in masks))
    return {path: image.described(metadata, masks={})}


def path_beside(path: Path, name: str, extension: str) -> Path:
    """Return ``a cells.csv`` for ``a.ome.tif``, "cells" and ".csv"."""
    stem = path.name[: -len(extension_of(path) or path.suffix) or None]
    return path.with_name(f"{stem} {name}{extension}")


def write_files(
    files: Mapping[Path, ImageData | Callable[[Path], object]],
    compression: Compression = DEFAULT,
    ome_zarr_version: str | None = None,
) -> None:
    """Write images, and call the functions that write other files: all of them, or none.

    The options are for the first file. The others get those that their formats and values allow.
    """
    first = next(iter(files))
    with about(first):
        require_options(first, compression, ome_zarr_version)
    with contextlib.ExitStack() as stack:
        for index, (path, content) in enumerate(files.items()):
            target = stack.enter_context(about(path))
            masks = content.metadata.masks if isinstance(content, ImageData) else ()
            temporary = stack.enter_context(replacing(target, [f"labels/{k}" for k in masks]))
            with progress.step(index, len(files)):
                if not isinstance(content, ImageData):
                    content(temporary)
                    continue
                is_lossless = compression.codec in set(codecs_for(target)) - {"jpeg"}
                own = compression if path == first or is_lossless else DEFAULT
                storage = replace(
                    content.metadata.storage, ome_zarr_version=ome_zarr_version or "0.4"
                )
                _write(temporary, content.described(storage=storage), writer_for(target, own), own)
        progress.current().checkpoint()


def require_options(path: Path, compression: Compression, ome_zarr_version: str | None) -> None:
    """Refuse, before any work, the options that a file's format does not have."""
    if compression != DEFAULT:
        compression.require_among(codecs_for(path), extension_of(path) or path.suffix, True)
    if ome_zarr_version not in (None, *OME_ZARR_VERSIONS):
        choices = join_words(map(repr, OME_ZARR_VERSIONS), "or")
        raise GeowarpError(f"The OME-Zarr version must be {choices}, not {show(ome_zarr_version)}.")
    if ome_zarr_version and extension_of(path) != ".ome.zarr":
        raise GeowarpError("An OME-Zarr version is only for a name that ends in .ome.zarr.")


def _write(path: Path, image: ImageData, writer: Writer, compression: Compression) -> None:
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
