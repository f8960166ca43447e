"""Write an image in the format that its name says, and tell what that cannot carry."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from ...core import progress
from ...core.checks import join_words
from ...core.errors import GeowarpError
from ...data.image import ImageData
from ..disk import PathLike, about, replacing
from .lost_metadata import lost
from .photo.writing import PHOTO_WRITERS
from .reading import describe_image
from .tiff.writing import write_ome_tiff, write_tiff
from .zarrs.stores import write_bare_zarr, write_ome_zarr

Writer = Callable[[Path, ImageData, list[str]], ImageData]
"""It returns the image as it meant to save it, and adds a sentence for each change to that."""
# Longer endings come before those that they end in.
WRITERS: dict[str, Writer] = {
    ".ome.tif": write_ome_tiff,
    ".ome.tiff": write_ome_tiff,
    ".ome.zarr": write_ome_zarr,
    ".tif": write_tiff,
    ".tiff": write_tiff,
    ".zarr": write_bare_zarr,
    **PHOTO_WRITERS,
}


def extension_of(path: Path) -> str | None:
    """Return the ending that chooses a format to write, if the name has one."""
    return next((ending for ending in WRITERS if path.name.lower().endswith(ending)), None)


def writer_for(path: Path) -> Writer:
    if (ending := extension_of(path)) is None:
        raise GeowarpError(f"The name must end in {join_words(WRITERS, 'or')}.")
    return WRITERS[ending]


def write_image(path: PathLike, image: ImageData) -> None:
    with about(path) as target, replacing(target) as draft:
        write_draft(draft, image, writer_for(target))


def write_draft(draft: Path, image: ImageData, writer: Writer) -> None:
    """Write a file, and name in one note all that it has not carried."""
    notes: list[str] = []
    try:
        meant = writer(draft, image, notes)
    except (GeowarpError, OSError, MemoryError, progress.Cancelled):
        raise
    except (
        Exception
    ) as error:  # a lazy source is decoded only now, by codecs with errors of their own
        raise GeowarpError(
            f"It could not be written, or its source is damaged ({error})."
        ) from error
    # Only for a layer does it count that GeoWarp's own footnote gives a thing back.
    saved = describe_image(draft, heed_footnote=image.metadata.from_layer)
    if words := lost(meant, saved):
        notes.append(f"Not carried over: {join_words(words)}.")
        if writer is write_bare_zarr:
            notes.append("A name that ends in .ome.zarr keeps more.")
    if notes:
        progress.notify(" ".join(notes))
