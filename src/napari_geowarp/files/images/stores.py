"""Zarr stores, which are read and written chunk by chunk."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ...arrays.inputs import as_dask
from ...core import progress
from ...core.errors import GeowarpError
from .picture import Picture


def read_zarr(path: Path) -> Picture:
    import zarr  # noqa: PLC0415 - it is slow to import, and most files do not need it

    stored: Any = zarr.open(path, mode="r")
    if isinstance(stored, zarr.Group):
        stored = _full_resolution(stored)
    ours = stored.attrs.get("geowarp", {})
    letters = ours.get("axes", "")
    if len(letters) == stored.ndim and "YX" in letters:
        return Picture(stored, letters, ours.get("opacity") is True)
    return Picture.unnamed(stored)


def _full_resolution(group: Any) -> Any:
    pyramids = group.attrs.get("ome", group.attrs).get("multiscales")
    if not pyramids:
        names = ", ".join(group.array_keys()) or "none"
        raise GeowarpError(f"It is a group. Give the path of one of its arrays: {names}.")
    progress.notify(
        "The full resolution of the OME-Zarr is used. Its metadata is not carried over."
    )
    return group[pyramids[0]["datasets"][0]["path"]]


def write_zarr(path: Path, picture: Picture) -> None:
    import zarr  # noqa: PLC0415

    store = zarr.storage.LocalStore(path)  # dask would read a name with "::" as a chain of URLs
    as_dask(picture.data).to_zarr(store)
    details: dict[str, Any] = {"axes": picture.letters, "opacity": picture.has_opacity}
    zarr.open_array(store, mode="r+").update_attributes({"geowarp": details})
