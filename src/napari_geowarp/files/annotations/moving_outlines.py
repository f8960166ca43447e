"""Apply a recipe to a file of outlines, and write the result."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...core.errors import GeowarpError
from ...core.type_aliases import Floats
from ...data.annotations import Annotations
from ...data.frame_axis import NO_FRAME, FrameAxis
from ...recipes.apply_to_annotations import apply_to_annotations
from ...recipes.recipe import Recipe
from ..disk import about, replacing
from .formats import read_outlines, write_outlines


def move_outlines(source: Path, output: Path, recipe: Recipe) -> int:
    """Return how many objects were written. Their coordinates are pixels, before and after."""
    if recipe.source.ndim != 2:
        raise GeowarpError("Its objects lie in single planes, which a recipe in 3D does not keep.")
    if recipe.axes != (-2, -1):
        raise GeowarpError(f"The recipe is for the axes {recipe.axes}, and not for x and y.")
    outlines, numbering = read_outlines(source), None
    if recipe.frames:  # the frame goes along as a first coordinate
        frames = _frames_of(outlines, recipe.frames)[outlines.owners[outlines.part_of_vertex]]
        outlines = outlines.with_vertices(np.column_stack([frames, outlines.vertices]))
        numbering = np.eye(4)[0]
    moved = apply_to_annotations(recipe, outlines, source.stem, numbering=numbering)
    moved = moved.with_vertices(moved.vertices[:, -2:])
    with about(output), replacing(output) as temporary:
        write_outlines(temporary, moved)
    return len(moved.objects)


def _frames_of(outlines: Annotations, frames: FrameAxis) -> Floats:
    """Return each object's frame. A plain stack's one axis is called z, even if it is time."""
    is_timed = frames.letter != "Z" and any(k.plane.get("t") for k in outlines.properties)
    axis = "t" if is_timed or (frames.letter == "T" and frames.index < -3) else "z"
    # QuPath leaves out the first plane, but for ImageJ no plane means every plane.
    if any(k.imagej and not k.plane.keys() & {"t", "z"} for k in outlines.properties):
        raise GeowarpError(NO_FRAME)
    return np.array([k.plane.get(axis, 0) for k in outlines.properties], float)
