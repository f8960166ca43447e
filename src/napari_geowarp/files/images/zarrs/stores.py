"""Find the images in a zarr store, and write one."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from ....arrays.inputs import letter_for
from ....core import progress
from ....core.checks import join_words
from ....core.errors import GeowarpError
from ....core.interpolation.dtypes import image_dtype
from ....data.image import ImageData
from ....data.image_metadata import Axis, ImageMetadata
from ...disk.zarr_folders import PRIVATE_ATTRIBUTE, open_store
from .. import geowarp_metadata
from ..axis_names import with_named_axes
from ..compression import Compression
from ..pyramid_writing import LARGE_SIDE, level_count, store_pyramid
from ..series import Series, guessed
from .coordinate_systems import in_outer_system


def zarr_series(path: Path) -> list[Series]:
    """List a store's images, and then their label images."""
    stored = open_store(path)
    if isinstance(stored, _zarr().Array):
        return [Series("", partial(_read_array, stored))]
    attributes = _ome_attributes(stored)
    if "multiscales" in attributes:
        return _series_of({"": stored}, {})
    if "plate" in attributes or "well" in attributes:
        wells = [f"{well['path']}/0" for well in attributes.get("plate", {}).get("wells", ())]
        first = (wells or [image["path"] for image in attributes["well"]["images"]])[0]
        kind = "plate" if wells else "well"
        raise GeowarpError(f"It is a {kind}. Open one of its images, such as {path / first}.")
    names = sorted(stored.group_keys(), key=lambda name: (len(name), name))
    groups = {name: open_store(path / name) for name in names}
    if images := {name: k for name, k in groups.items() if "multiscales" in _ome_attributes(k)}:
        return _series_of(images, attributes.get("scene", {}))
    arrays = join_words(sorted(stored.array_keys()) or ["none"])
    raise GeowarpError(f"It is a group. Give the path of one of its arrays: {arrays}.")


def write_bare_zarr(
    path: Path, image: ImageData, notes: list[str], compression: Compression
) -> ImageData:
    zarr = _zarr()
    path.mkdir()
    store = zarr.storage.LocalStore(path)  # a name with "::" would be read as a chain of URLs
    details = {
        "attributes": {PRIVATE_ATTRIBUTE: geowarp_metadata.private_metadata_of(image)},
        "dimension_names": _names_for(image.letters),
        "compressors": _compressors(compression, 3),
    }
    store_pyramid(image, 1, lambda _, **layout: zarr.create_array(store, **layout, **details), path)
    return image


def write_ome_zarr(
    path: Path, image: ImageData, notes: list[str], compression: Compression
) -> ImageData:
    from . import ome  # noqa: PLC0415 - yaozarrs is slow to import

    free = "ZT" if "S" in image.letters else "ZTC"
    image = with_named_axes(image.described(image.metadata.measured()), free, notes)
    version, masks = image.metadata.storage.ome_zarr_version, image.metadata.masks
    store = _zarr().storage.LocalStore(path)
    group = _zarr().open_group(store, mode="w", zarr_format=2 if version == "0.4" else 3)
    count = level_count(image, max(image.size("Y"), image.size("X")) >= LARGE_SIDE)

    def write(target: Any, one: ImageData) -> None:
        stored = ome.with_samples_as_channels(one).ending_in("TCZYX")
        layout = {"compressors": _compressors(compression, target.metadata.zarr_format)}
        if version == "0.4":
            layout["chunk_key_encoding"] = {"name": "v2", "separator": "/"}
        else:
            layout["dimension_names"] = _names_for(stored.letters)
        levels = store_pyramid(stored, count, partial(target.create_array, **layout), path)
        attributes = ome.attributes_for(stored, levels)
        if target is not group:
            attributes["image-label"]["source"] = {"image": "../../"}
        private = {PRIVATE_ATTRIBUTE: geowarp_metadata.private_metadata_of(one)}
        target.update_attributes(ome.in_version(attributes, version) | private)

    with progress.step(0, 1 + len(masks)):
        write(group, image)
    if masks:
        labels = group.create_group("labels")
        labels.update_attributes(ome.in_version({"labels": list(masks)}, version))
    for index, (name, mask) in enumerate(masks.items(), start=1):
        with progress.step(index, 1 + len(masks)):
            write(labels.create_group(name), _as_labels(mask.described(name=name), image))
    return image


def _as_labels(mask: ImageData, image: ImageData) -> ImageData:
    """Return a mask of integers with its image's channel axis, as the specification wants."""
    if mask.data.dtype.kind == "b":
        mask = mask.mapped(lambda level: level.astype("uint8"))
    if "C" not in mask.letters and {"C", "S"} & set(image.letters):
        mask = mask.mapped(lambda level: level[None], axes=(Axis("C"), *mask.metadata.axes))
    return with_named_axes(mask, "ZTC", [])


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


def _series_of(groups: Mapping[str, Any], scene: Mapping[str, Any]) -> list[Series]:
    multiscales = {name: _ome_attributes(k)["multiscales"][0] for name, k in groups.items()}

    def read(name: str, labels: str | None, with_pixels: bool) -> ImageData:
        group = groups[name] if labels is None else groups[name]["labels"][labels]
        image = _read_pyramid(group, labels and _joined(name, labels))
        return image.described(in_outer_system(image.metadata, name, multiscales, scene))

    return [Series(name, partial(read, name, None)) for name in groups] + [
        Series(_joined(name, labels), partial(read, name, labels), labels_of=name)
        for name, group in groups.items()
        for labels in _labels_in(group)
    ]


def _joined(image_name: str, labels_name: str) -> str:
    return f"{image_name}/{labels_name}".removeprefix("/")


def _labels_in(image: Any) -> list[str]:
    if "labels" not in image:
        return []
    # Some writers do not list them, or list only the last that they wrote.
    labels = image["labels"]
    found = (name for name, group in labels.groups() if "multiscales" in _ome_attributes(group))
    return list(dict.fromkeys([*_ome_attributes(labels).get("labels", ()), *sorted(found)]))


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
    return ImageData(array, metadata.with_extra(geowarp_metadata.KEY, private))


def _names_for(letters: str) -> list[str | None]:
    return [None if letter == "Q" else letter.lower() for letter in letters]


def _read_pyramid(group: Any, mask_name: str | None) -> ImageData:
    from . import ome  # noqa: PLC0415

    attributes = _ome_attributes(group)
    for name in (paths := ome.level_paths(attributes)):
        if name not in group:
            raise GeowarpError(f"Its level {name!r} is missing.")
    data, *coarser = (group[name] for name in paths)
    metadata = ome.metadata_in(attributes, data.shape, mask_name is not None)
    private = ome.reconciled(group.attrs.get(PRIVATE_ATTRIBUTE), metadata, data.dtype)
    metadata = metadata.with_extra(geowarp_metadata.KEY, private)
    return ImageData(data, metadata.changed(name=mask_name or metadata.name), coarser)
