"""OME-Zarr 0.6, in which axes belong to coordinate systems that transforms lead between.

yaozarrs does not read it yet, so an image's own system is restated as 0.5 would have it.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

from ....core import progress
from ....core.type_aliases import Floats
from ....data.image_metadata import ImageMetadata
from ....units import tidy, unit_named

_Json = Mapping[str, Any]
_System = tuple[str, str]
"""The path of the image that defines a coordinate system, or "" for the store, and its name."""


def as_version_05(multiscale: _Json) -> _Json:
    """Return a multiscale image in the system that its arrays are scaled into."""
    if "coordinateSystems" not in multiscale:
        return multiscale
    axes = _systems_in(multiscale, "")[_own_system(multiscale, "")]
    first, *coarser = multiscale["datasets"]
    matrix = _matrix(first["coordinateTransformations"][0], len(axes))
    transforms = [
        {"type": "scale", "scale": np.diag(matrix)[:-1].tolist()},
        {"type": "translation", "translation": matrix[:-1, -1].tolist()},
    ]
    datasets = [{"path": first["path"], "coordinateTransformations": transforms}, *coarser]
    return {"name": multiscale.get("name"), "axes": axes, "datasets": datasets}


def in_outer_system(
    metadata: ImageMetadata, path: str, images: Mapping[str, _Json], scene: _Json
) -> ImageMetadata:
    """Place the image at `path`, or its labels, by the transforms that lead on from its system.

    `images` are the multiscales of a store by their paths, and `scene` relates them.
    """
    if "coordinateSystems" not in images[path]:
        return metadata
    systems: dict[_System, Any] = {}
    links = []
    for owner, part in [("", scene), *images.items()]:
        systems |= _systems_in(part, owner)
        for link in part.get("coordinateTransformations", ()):
            if not str(_system(link["output"], "")[0]).startswith("labels"):
                links.append((_system(link["input"], owner), _system(link["output"], owner), link))
    visited = [_own_system(images[path], path)]
    ndim = len(systems[visited[0]])
    matrix = np.eye(ndim + 1)
    try:
        while onward := [k for k in links if k[0] == visited[-1] and k[1] not in visited]:
            ((_, system, link),) = onward
            matrix = _matrix(link, ndim) @ matrix
            visited.append(system)
        return _moved(metadata, matrix, systems[visited[-1]]) if visited[1:] else metadata
    except (KeyError, ValueError):
        progress.notify(
            f"It is placed in its own coordinate system, {visited[0][1]!r}. The transforms that "
            "lead on from there are not applied, since they are not one affine transform."
        )
        return metadata.dropping("the transforms to other coordinate systems")


def _systems_in(part: _Json, owner: str) -> dict[_System, Any]:
    return {(owner, system["name"]): system["axes"] for system in part.get("coordinateSystems", ())}


def _system(reference: Any, owner: str) -> _System:
    if isinstance(reference, str):  # as in the specification's drafts
        return owner, reference
    return reference.get("path") or owner, reference.get("name")


def _own_system(multiscale: _Json, owner: str) -> _System:
    return _system(multiscale["datasets"][0]["coordinateTransformations"][0]["output"], owner)


def _matrix(transform: _Json, ndim: int) -> Floats:
    """Return a homogeneous matrix, or raise KeyError or ValueError if there is none."""
    kind, matrix = transform["type"], np.eye(ndim + 1)
    if kind == "sequence":
        steps = (_matrix(step, ndim) for step in transform["transformations"])
        return reduce(lambda first, then: then @ first, steps, matrix)
    if kind == "bijection":
        return _matrix(transform["forward"], ndim)
    if kind == "scale":
        matrix[:-1, :-1] = np.diag(np.reshape(transform[kind], ndim))
    elif kind == "translation":
        matrix[:-1, -1] = np.reshape(transform[kind], ndim)
    elif kind == "rotation":
        matrix[:-1, :-1] = np.reshape(transform[kind], (ndim, ndim))
    elif kind == "affine":
        matrix[:-1] = np.reshape(transform[kind], (ndim, ndim + 1))
    elif kind != "identity":
        raise ValueError(f"a transform of the type {kind}")
    if not (np.isfinite(matrix).all() and np.linalg.det(matrix)):
        raise ValueError("a transform that has no inverse")
    return matrix


def _moved(metadata: ImageMetadata, matrix: Floats, outer_axes: Any) -> ImageMetadata:
    """Apply a matrix to the axes other than channels. Labels may lack the leading ones."""
    own = [index for index, axis in enumerate(metadata.axes) if axis.letter != "C"]
    if len(outer_axes) != len(matrix) - 1:
        raise ValueError("a system with other axes")
    outer = [i for i, axis in enumerate(outer_axes) if axis.get("type") != "channel"][-len(own) :]
    to_world = np.diag([*(metadata.axes[index].step or 1.0 for index in own), 1.0])
    to_world[:-1, -1] = [metadata.axes[index].offset or 0 for index in own]
    to_world = matrix[np.ix_([*outer, -1], [*outer, -1])] @ to_world
    linear, axes = to_world[:-1, :-1], list(metadata.axes)
    is_upright = np.array_equal(linear, np.diag(np.diag(linear)))
    steps = np.diag(linear) if is_upright else np.linalg.norm(linear, axis=0)
    for index, theirs, step, offset in zip(own, outer, steps, to_world[:-1, -1], strict=True):
        unit = unit_named(outer_axes[theirs].get("unit"))
        axes[index] = dataclasses.replace(
            axes[index], step=tidy(step), unit=unit, offset=float(offset)
        )
    return metadata.changed(axes=tuple(axes), to_world=None if is_upright else to_world)
