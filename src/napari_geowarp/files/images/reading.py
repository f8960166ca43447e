"""Read an image file of any format, with its axes, calibration and display settings."""

from __future__ import annotations

import contextlib
import logging
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from PIL import UnidentifiedImageError

from ...arrays.inputs import AnyArray, is_lazy
from ...core import progress
from ...core.checks import join_words
from ...core.errors import GeowarpError
from ...core.memory_limits import require_memory
from ...data.image import ImageData
from ...data.image_metadata import Axis, Meaning, is_for_display
from ..disk import PathLike, about, is_store
from . import geowarp_metadata
from .attached_masks import on_grid_of
from .photo.reading import read_photo
from .series import Series, note_doubtful_axes
from .tiff.imagej_values import with_calibrated_values
from .tiff.reading import SIGNATURES, tiff_series
from .zarrs.stores import zarr_series

READABLE = (
    *(".png", ".jpg", ".jpeg", ".jpe", ".jfif", ".webp", ".avif", ".heic", ".heif", ".bmp", ".gif"),
    *(".jp2", ".j2k", ".ppm", ".pgm", ".pbm", ".pnm", ".tga"),
    *(".tif", ".tiff", ".btf", ".tf8", ".svs", ".ndpi", ".scn", ".qptiff", ".lsm", ".stk", ".zarr"),
)
REPORTED_AS_THEY_ARE = GeowarpError, MemoryError, progress.Cancelled


@dataclass(frozen=True)
class Request:
    """The options for reading a file, as the command takes them."""

    series: str | None = None
    """The number, from 0, or the name of one of its images."""
    axes: str | None = None
    pixel_size: tuple[Axis, ...] = ()
    is_mask: bool = False
    with_masks: bool = False
    """Whether an OME-Zarr's label images are read too."""


def read_image(path: PathLike, request: Request = Request()) -> ImageData:
    """Return the image that is asked for, by default the first that the file itself holds."""
    with about(path) as source, _decoding():
        found = _series_in(source)
        chosen = _chosen(found, request.series)
        image = chosen.read(True)
        for labels in found if request.with_masks else ():
            if labels.labels_of == chosen.name and chosen.labels_of is None:
                image = _with_mask(image, labels, has_other_axes=bool(request.axes))
        return _completed(image, request)


def read_all_images(path: PathLike) -> list[ImageData]:
    """Return a file's images for layers, which have no place for a calibration function."""
    with about(path) as source, _decoding():
        wanted = (series for series in _series_in(source) if not series.is_accessory)
        return [
            with_calibrated_values(_completed(series.read(True), Request())) for series in wanted
        ]


def read_metadata(path: Path) -> ImageData:
    """Return the first image in a file as it is stored, with its pixels unread."""
    with _decoding(), progress.Progress().watching():
        return _series_in(path)[0].read(False)


def _series_in(path: Path) -> list[Series]:
    if is_store(path):
        return zarr_series(path)
    if path.is_dir():
        raise GeowarpError("It is a folder, and not a zarr store.")
    with path.open("rb") as file:
        is_tiff = file.read(4) in SIGNATURES
    return tiff_series(path) if is_tiff else [Series("", partial(read_photo, path))]


def _chosen(found: list[Series], wanted: str | None) -> Series:
    names = [f"{index} ({s.name})" if s.name else str(index) for index, s in enumerate(found)]
    listed = join_words(names if len(names) <= 6 else [*names[:4], "…", names[-1]], "or")
    if wanted is None:
        own = next((index for index, series in enumerate(found) if not series.is_linked), 0)
        if (count := sum(series.labels_of is None for series in found)) > 1:
            which = f"number {own}" if own else "the first"
            progress.notify(
                f"Only {which} of its {count} images is used. --series chooses {listed}."
            )
        return found[own]
    if wanted.isdecimal() and int(wanted) < len(found):
        return found[int(wanted)]
    for series in found:
        if series.name == wanted:
            return series
    raise GeowarpError(f"It has no series {wanted!r}. Choose {listed}.")


def _with_mask(image: ImageData, labels: Series, has_other_axes: bool) -> ImageData:
    """Add a label image. One that cannot follow its image is named when the result is saved."""
    name = labels.name.removeprefix(f"{labels.labels_of}/")
    with contextlib.suppress(GeowarpError), _decoding():
        if not has_other_axes:
            mask = on_grid_of(image, geowarp_metadata.restored(labels.read(True)), name)
            return image.described(masks={**image.metadata.masks, name: mask})
    return image.described(image.metadata.dropping(f"the labels {name!r}"))


def _completed(stored: ImageData, request: Request) -> ImageData:
    image = geowarp_metadata.restored(stored)
    if request.axes:
        image = _with_axes(image, request.axes)
    elif not image.metadata.from_layer:
        for doubt in image.metadata.doubts:
            progress.notify(doubt)
        note_doubtful_axes(image)
    if request.is_mask:
        image = _as_mask(image)
    elif image.metadata.meaning == Meaning.PALETTE:
        image = _without_palette(image)
    image = image.ending_in("S").oriented(image.metadata.orientation)
    return _with_pixel_size(image, request.pixel_size) if request.pixel_size else image


def _as_mask(image: ImageData) -> ImageData:
    if bits := image.metadata.bits:
        image = image.mapped(lambda level: level // (255 // (2**bits - 1)))
    return image.described(meaning=Meaning.IDS, bits=None)


def _with_axes(image: ImageData, given: str) -> ImageData:
    letters, shape = given.upper().replace(",", "").replace(" ", ""), image.data.shape
    counts = [letters.count(letter) for letter in "XYZTCS"]
    if (
        len(letters) != len(shape)
        or set(letters) - set("XYZTCSQ")
        or not 0 < min(counts[:2]) <= max(counts) == 1
    ):
        raise GeowarpError(
            f"Its shape is {shape}, so --axes needs {len(shape)} different letters of T, C, Z, Y, "
            f"X and S (colour), with Y and X among them, not {given!r}."
        )
    before = image.metadata
    # A step belongs to the letter that the file gave it to.
    image = image.described(axes=tuple(map(before.axis, letters)))
    if letters.find("C") != before.letters.find("C") and len(before.channels) > 1:
        image = image.described(
            before.dropping("the channel names"), axes=image.metadata.axes, channels=()
        )
    if letters.find("S") == before.letters.find("S"):
        return image
    if image.size("S") > 4:
        raise GeowarpError(f"A colour has at most four samples, not {image.size('S')}. Use C.")
    meaning = Meaning.RGB if image.size("S") >= 3 else Meaning.MEASUREMENTS
    return image.described(meaning=meaning, opacity="straight" * (image.size("S") in (2, 4)))


def _with_pixel_size(image: ImageData, sizes: tuple[Axis, ...]) -> ImageData:
    axes = list(image.metadata.axes)
    for index, size in zip(image.axes(len(sizes)), sizes, strict=True):
        old = axes[index].in_unit(size.unit) or Axis(size.letter)
        axes[index] = Axis(size.letter, size.step, size.unit, old.offset, old.label)
    return image.described(axes=tuple(axes), is_nominal=False)


def _without_palette(image: ImageData) -> ImageData:
    """Return the colours of a true palette, or the measurements behind a lookup table."""
    metadata, table = image.metadata, image.metadata.table
    assert table is not None
    if is_for_display(table) or len(table) > 256:
        return image.described(meaning=Meaning.MEASUREMENTS)
    is_deep = (table % 257).any() and (table % 256).any()
    colours = np.zeros((256, table.shape[1]), np.uint16 if is_deep else np.uint8)
    colours[: len(table)] = table if is_deep else table >> 8

    def expanded(level: AnyArray) -> AnyArray:
        if not is_lazy(level):
            require_memory((*level.shape, colours.shape[1]), colours.dtype)
            return colours.take(level, axis=0)
        chunks = (*level.chunks, colours.shape[1:])
        return level.map_blocks(
            colours.take, 0, chunks=chunks, new_axis=level.ndim, dtype=colours.dtype
        )

    if metadata.no_data is not None:
        image = image.described(metadata.dropping("the no-data value"), no_data=None)
    return image.mapped(
        expanded,
        axes=(*metadata.axes, Axis("S")),
        meaning=Meaning.RGB,
        opacity="straight" * (table.shape[1] == 4),
        channels=(),
    )


@contextlib.contextmanager
def _decoding() -> Iterator[None]:
    """Report a codec's errors, raised or only logged, as a GeowarpError."""
    logging.getLogger("tifffile").addFilter(_raise_errors)
    try:
        with warnings.catch_warnings():
            # Remarks on untidy metadata. What cannot be used is named in the note.
            warnings.filterwarnings("ignore", module="PIL|ome_types|xsdata|pydantic|yaozarrs|zarr")
            yield
    except (FileNotFoundError, PermissionError, UserWarning, *REPORTED_AS_THEY_ARE):
        raise
    except UnidentifiedImageError:
        raise GeowarpError("It is not an image in a format that GeoWarp reads.") from None
    except Exception as error:  # each codec has errors of its own
        raise GeowarpError(f"The image is damaged ({error}).") from None
    finally:
        logging.getLogger("tifffile").removeFilter(_raise_errors)


def _raise_errors(record: logging.LogRecord) -> bool:
    # tifffile only logs a missing page, and goes on with what it has.
    if record.levelno >= logging.ERROR:
        raise ValueError(record.getMessage().rpartition("> ")[2])
    return False
