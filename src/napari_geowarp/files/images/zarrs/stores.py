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
from .. import private_metadata
from ..axis_names import with_named_axes
from ..image import ImageData, Series, guessed
from ..metadata import Axis, ImageMetadata
from ..pyramid_writing import LARGE_SIDE, level_count, store_pyramid

_KEY = "geowarp"


def zarr_series(path: Path) -> list[Series]:
    zarr = _zarr()
    stored = zarr.open(zarr.storage.LocalStore(path.resolve(), read_only=True), mode="r")
    if isinstance(stored, zarr.Array):
        return [Series("", partial(_read_array, stored))]
    metadata = _metadata(stored)
    if "multiscales" in metadata:
        names = _metadata(stored["labels"]).get("labels", ()) if "labels" in stored else ()
        masks = [
            Series(name, partial(_read_pyramid, stored["labels"][name], name)) for name in names
        ]
        return [Series("", partial(_read_pyramid, stored, None)), *masks]
    if "plate" in metadata or "well" in metadata:
        wells = [f"{well['path']}/0" for well in metadata.get("plate", {}).get("wells", ())]
        first = (wells or [image["path"] for image in metadata["well"]["images"]])[0]
        kind = "plate" if wells else "well"
        raise GeowarpError(f"It is a {kind}. Open one of its images, such as {path / first}.")
    names = sorted(stored.group_keys(), key=lambda name: (len(name), name))
    if images := [name for name in names if "multiscales" in _metadata(stored[name])]:
        return [Series(name, partial(_read_pyramid, stored[name], None)) for name in images]
    arrays = join_words(sorted(stored.array_keys()) or ["none"])
    raise GeowarpError(f"It is a group. Give the path of one of its arrays: {arrays}.")


def write_bare_zarr(path: Path, image: ImageData, notes: list[str]) -> ImageData:
    zarr = _zarr()
    path.mkdir()
    store = zarr.storage.LocalStore(path)  # a name with "::" would be read as a chain of URLs
    names = [k.lower() if k != "Q" else None for k in image.letters]
    details = {
        "attributes": {_KEY: private_metadata.private_metadata_of(image)},
        "dimension_names": names,
    }
    store_pyramid(image, 1, lambda _, **layout: zarr.create_array(store, **layout, **details), path)
    return image


def write_ome_zarr(path: Path, image: ImageData, notes: list[str]) -> ImageData:
    from . import ome  # noqa: PLC0415 - yaozarrs is slow to import

    zarr, free = _zarr(), "ZT" if "S" in image.letters else "ZTC"
    image = with_named_axes(image.described(image.description.measured()), free, notes)
    stored = ome.with_samples_as_channels(image).ending_in("TCZYX")
    group = zarr.open_group(zarr.storage.LocalStore(path), mode="w", zarr_format=2)
    create = partial(group.create_array, chunk_key_encoding={"name": "v2", "separator": "/"})
    count = level_count(stored, max(stored.size("Y"), stored.size("X")) >= LARGE_SIDE)
    levels = store_pyramid(stored, count, create, path)
    group.update_attributes(
        ome.metadata_for(stored, levels) | {_KEY: private_metadata.private_metadata_of(image)}
    )
    return image


def _zarr() -> Any:
    import zarr  # noqa: PLC0415 - it is slow to import, and most files do not need it

    return zarr


def _metadata(group: Any) -> Mapping[str, Any]:
    metadata: Mapping[str, Any] = group.attrs.get("ome", group.attrs)
    return metadata


def _read_array(array: Any, with_pixels: bool) -> ImageData:
    image_dtype(array.dtype, "image's dtype")
    description = guessed(array.shape)
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS")
    letters = ["S" if name == "s" else letter_for(name) or "Q" for name in names or ()]
    if len(letters) == array.ndim and all(
        letters.count(k) == (k in "YX" or k in letters) for k in "XYZTCS"
    ):
        labels = [
            None if not name or name.upper() == k else name
            for name, k in zip(names, letters, strict=True)
        ]
        description = ImageMetadata(
            tuple(Axis(k, label=label) for k, label in zip(letters, labels, strict=True))
        )
    return ImageData(
        array, description.with_extra(private_metadata.FOOTNOTE, array.attrs.get(_KEY))
    )


def _read_pyramid(group: Any, mask_name: str | None, with_pixels: bool) -> ImageData:
    from . import ome  # noqa: PLC0415

    metadata = _metadata(group)
    for name in (paths := ome.level_paths(metadata)):
        if name not in group:
            raise GeowarpError(f"Its level {name!r} is missing.")
    data, *coarser = (group[name] for name in paths)
    description = ome.description_of(metadata, data.shape, mask_name is not None)
    description = description.with_extra(private_metadata.FOOTNOTE, group.attrs.get(_KEY))
    return ImageData(data, description.changed(name=mask_name or description.name), coarser)
