"""A zarr store as a folder: whether a folder is one, what else it holds, and who is reading it."""

from __future__ import annotations

import contextlib
import gc
import json
import re
import uuid
import weakref
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

PRIVATE_ATTRIBUTE = "geowarp"
_IMAGE_ATTRIBUTES = {
    *("multiscales", "omero", "image-label", "ome", "version"),
    *("_creator", "_ARRAY_DIMENSIONS", PRIVATE_ATTRIBUTE),
}
# The last three are left by file managers.
_BOOKKEEPING = re.compile(r"zarr\.json|\.z(array|group|attrs|metadata)|\.DS_Store|\._.*|Thumbs\.db")
_CHUNK = re.compile(r"(c|\d+)(\.\d+)*")
_open_stores: weakref.WeakValueDictionary[str, Any] = weakref.WeakValueDictionary()


def is_store(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zarray", ".zgroup"))


def other_contents(store: Path, parts: Collection[str] = ()) -> list[str]:
    """Return what a store holds besides its image and the images in `parts`, by name."""
    attributes, levels = _attributes(store), []
    attributes |= attributes.get("ome", {})
    with contextlib.suppress(LookupError, TypeError):
        levels = [store / level["path"] for level in attributes["multiscales"][0]["datasets"]]
    names = (k.relative_to(store).as_posix() for k in _other_paths(store, levels or [store]))
    return [
        *(name for name in names if name not in parts or other_contents(store / name)),
        *(f"the attribute {name!r}" for name in attributes if name not in _IMAGE_ATTRIBUTES),
    ]


def _other_paths(folder: Path, levels: list[Path]) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        leads_on = path.name == "labels" or any(level.is_relative_to(path) for level in levels)
        is_chunk = folder in levels and _CHUNK.fullmatch(path.name) and not is_store(path)
        if leads_on and path.is_dir():
            yield from _other_paths(path, levels)
        elif not (is_chunk or _BOOKKEEPING.fullmatch(path.name)):
            yield path


def _attributes(store: Path) -> dict[str, Any]:
    with contextlib.suppress(OSError, ValueError, TypeError, KeyError, RecursionError):
        if (store / "zarr.json").exists():
            return dict(json.loads((store / "zarr.json").read_bytes())["attributes"])
        return dict(json.loads((store / ".zattrs").read_bytes()))
    return {}


def open_store(path: Path) -> Any:
    """Open an array or a group, which keeps its pixels even if GeoWarp later writes over it."""
    import zarr  # noqa: PLC0415 - it is slow to import, and most files do not need it

    store: Any = zarr.storage.LocalStore(path.resolve(), read_only=True)
    store.geowarp_id = uuid.uuid4().hex
    _open_stores[store.geowarp_id] = store
    return zarr.open(store, mode="r")


def survives_replacing(store: Any) -> bool:
    """Return whether a zarr ``LocalStore`` came from `open_store`."""
    return _open_stores.get(getattr(store, "geowarp_id", "")) is store


def readers_of(path: Path) -> list[Any]:
    """Return each ``LocalStore`` from `open_store` through which arrays still read this folder."""
    if any(store.root.is_relative_to(path) for store in _open_stores.values()):
        gc.collect()  # a layer that was removed lives on in reference cycles
    return [store for store in _open_stores.values() if store.root.is_relative_to(path)]
