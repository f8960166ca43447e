"""Find the images in a zarr store, and write one."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from ....arrays.inputs import letter_for
from ....core.checks import join_words
from ....core.errors import GeowarpError
from ....core.interpolation.dtypes import image_dtype
from ....data.image import ImageData
from ....data.image_metadata import Axis, ImageMetadata
from ...disk.zarr_folders import PRIVATE_ATTRIBUTE, open_store
from .. import private_metadata
from ..axis_names import with_named_axes
from ..compression import Compression
from ..pyramid_writing import LARGE_SIDE, level_count, store_pyramid
from ..series import Series, guessed


def zarr_series(path: Path) -> list[Series]:
    """List a store's images, and then their label images."""
    stored = open_store(path)
    if isinstance(stored, _zarr().Array):
        return [Series("", partial(_read_array, stored))]
    attributes = _ome_attributes(stored)
    if "multiscales" in attributes:
        return [Series("", partial(_read_pyramid, stored, None)), *_labels_in(stored, "")]
    if "plate" in attributes or "well" in attributes:
        wells = [f"{well['path']}/0" for well in attributes.get("plate", {}).get("wells", ())]
        first = (wells or [image["path"] for image in attributes["well"]["images"]])[0]
        kind = "plate" if wells else "well"
        raise GeowarpError(f"It is a {kind}. Open one of its images, such as {path / first}.")
    names = sorted(stored.group_keys(), key=lambda name: (len(name), name))
    groups = {name: open_store(path / name) for name in names}
    if images := {name: k for name, k in groups.items() if "multiscales" in _ome_attributes(k)}:
        return [
            *(Series(name, partial(_read_pyramid, group, None)) for name, group in images.items()),
            *(mask for name, group in images.items() for mask in _labels_in(group, f"{name}/")),
        ]
    arrays = join_words(sorted(stored.array_keys()) or ["none"])
    raise GeowarpError(f"It is a group. Give the path of one of its arrays: {arrays}.")


def write_bare_zarr(
    path: Path, image: ImageData, notes: list[str], compression: Compression
) -> ImageData:
    zarr = _zarr()
    path.mkdir()
    store = zarr.storage.LocalStore(path)  # a name with "::" would be read as a chain of URLs
    details = {
        "attributes": {PRIVATE_ATTRIBUTE: private_metadata.private_metadata_of(image)},
        "dimension_names": _names_for(image.letters),
        "compressors": _compressors(compression, 3),
    }
    store_pyramid(image, 1, lambda _, **layout: zarr.create_array(store, **layout, **details), path)
    return image


def write_ome_zarr(
    path: Path, image: ImageData, notes: list[str], compression: Compression
) -> ImageData:
    from . import ome  # noqa: PLC0415 - yaozarrs is slow to import

    zarr, free = _zarr(), "ZT" if "S" in image.letters else "ZTC"
    image = with_named_axes(image.described(image.metadata.measured()), free, notes)
    stored = ome.with_samples_as_channels(image).ending_in("TCZYX")
    group = zarr.open_group(zarr.storage.LocalStore(path), mode="w", zarr_format=2)
    create = partial(
        group.create_array,
        chunk_key_encoding={"name": "v2", "separator": "/"},
        compressors=_compressors(compression, 2),
    )
    count = level_count(stored, max(stored.size("Y"), stored.size("X")) >= LARGE_SIDE)
    levels = store_pyramid(stored, count, create, path)
    group.update_attributes(
        ome.attributes_for(stored, levels)
        | {PRIVATE_ATTRIBUTE: private_metadata.private_metadata_of(image)}
    )
    return image


def _compressors(compression: Compression, zarr_format: int) -> Any:
    if compression.codec in (None, "none"):
        return None if compression.codec else "auto"
    name = "gzip" if compression.codec == "deflate" else "zstd"  # gzip is deflate with a header
    if zarr_format == 2:
        return {"id": name, "level": 1}
    return [{"name": name, "configuration": {"level": 1}}]


def _zarr() -> Any:
    import zarr  # noqa: PLC0415 - it is slow to import, and most files do not need it

    return zarr


def _ome_attributes(group: Any) -> Mapping[str, Any]:
    attributes: Mapping[str, Any] = group.attrs.get("ome", group.attrs)
    return attributes


def _labels_in(image: Any, prefix: str) -> list[Series]:
    if "labels" not in image:
        return []
    labels = image["labels"]
    # Some writers do not list them, or list only the last that they wrote.
    found = sorted(
        name for name, group in labels.groups() if "multiscales" in _ome_attributes(group)
    )
    return [
        Series(prefix + name, partial(_read_pyramid, labels[name], prefix + name))
        for name in dict.fromkeys([*_ome_attributes(labels).get("labels", ()), *found])
    ]


def _read_array(array: Any, with_pixels: bool) -> ImageData:
    image_dtype(array.dtype, "image's dtype")
    metadata = guessed(array.shape)
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS")
    letters = ["S" if name == "s" else letter_for(name) or "Q" for name in names or ()]
    if len(letters) == array.ndim and all(
        letters.count(k) == (k in "YX" or k in letters) for k in "XYZTCS"
    ):
        labels = [
            None if not name or name.upper() == k else name
            for name, k in zip(names, letters, strict=True)
        ]
        metadata = ImageMetadata(
            tuple(Axis(k, label=label) for k, label in zip(letters, labels, strict=True))
        )
    private = array.attrs.get(PRIVATE_ATTRIBUTE)
    if names and isinstance(private, dict) and list(names) != _names_for(str(private.get("axes"))):
        private = None  # another program has named the axes since
    return ImageData(array, metadata.with_extra(private_metadata.KEY, private))


def _names_for(letters: str) -> list[str | None]:
    return [None if letter == "Q" else letter.lower() for letter in letters]


def _read_pyramid(group: Any, mask_name: str | None, with_pixels: bool) -> ImageData:
    from . import ome  # noqa: PLC0415

    attributes = _ome_attributes(group)
    for name in (paths := ome.level_paths(attributes)):
        if name not in group:
            raise GeowarpError(f"Its level {name!r} is missing.")
    data, *coarser = (group[name] for name in paths)
    metadata = ome.metadata_in(attributes, data.shape, mask_name is not None)
    private = ome.reconciled(group.attrs.get(PRIVATE_ATTRIBUTE), metadata, data.dtype)
    metadata = metadata.with_extra(private_metadata.KEY, private)
    return ImageData(data, metadata.changed(name=mask_name or metadata.name), coarser)
