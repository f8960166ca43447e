"""The command that aligns two images unaided."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from typer import Option

from ...core.fitting.models import model_named
from ...core.type_aliases import Floats
from ...data.grid import Grid
from ...data.image import ImageData
from ...files.images.result_calibration import on_reference
from ...files.recipe_json import write_recipe
from ...recipes.operations import Align
from ...recipes.pairs import Pairs
from ...units import factor_between
from ..file_processing import convert, processed_with, read_reference, require_free
from ..options import Files, Filtering, Method, Model, Output, Smoothing, smoothing_in


def align(
    moving: Annotated[Path, typer.Argument(metavar="MOVING", help="The image to move.")],
    reference: Annotated[Path, typer.Argument(metavar="REFERENCE", help="The one to match.")],
    output: Output,
    model: Model = None,
    smoothing: Smoothing = None,
    expand: Annotated[bool, Option("--expand", help="Hold both images whole.")] = False,
    save: Annotated[Path | None, Option(help="Save the alignment here, as JSON.")] = None,
    method: Method = None,
    *,
    filtering: Filtering,
    files: Files,
) -> None:
    """Find matching points, and put one image on the other's pixels. In doubt it refuses.

    \b
    geowarp align in.png fixed.png out.png --save found.json
    """
    options, made = filtering.options(method), []
    chosen = model_named(model or "projective")
    if save:
        require_free(save, files.overwrite, moving, reference, output)
    fixed = read_reference(reference, output)

    def work(image: ImageData) -> ImageData:
        here, there, unit = _grids(image, fixed)
        src, dst = _pairs(
            image, fixed, (here, there) if unit != "pixel" else None, chosen.is_deformable
        )
        pairs, names = (
            Pairs.checked(here.to_world(src), there.to_world(dst)),
            (moving.stem, reference.stem),
        )
        alignment = Align(
            pairs, there, chosen.name, expand=expand, names=names, smoothing=smoothing_in(smoothing)
        )
        recipe = dataclasses.replace(
            alignment.recipe_for(here), options=options, units=(unit, unit), orientation=1
        )
        made.append(recipe)
        error = f", RMSE {alignment.fit().rmse / there.spacing.max():.2f} px"
        # A spline passes through the pairs that are found for it, whatever its true error.
        typer.echo(f"{len(src)} pairs{error * (not chosen.is_deformable)}")
        return on_reference(processed_with(image, recipe, {}), fixed, recipe, there)

    convert(moving, output, files, work)
    if save:
        write_recipe(save, made[0].to_json())


def _grids(moving: ImageData, fixed: ImageData) -> tuple[Grid, Grid, str]:
    """Return the images in one unit if both are calibrated, and else in their pixels."""
    (here, own), (there, unit) = (
        p.described(p.metadata.measured()).world() for p in (moving, fixed)
    )
    is_printed = "photo" in (moving.metadata.storage.kind, fixed.metadata.storage.kind)
    if unit != "pixel" and not is_printed and (factor := factor_between(own, unit)):
        return here.in_unit(factor), there, unit
    return Grid.of_pixels(here.shape), Grid.of_pixels(there.shape), "pixel"


def _pairs(
    moving: ImageData, fixed: ImageData, grids: tuple[Grid, Grid] | None, bend: bool
) -> tuple[Floats, Floats]:
    from ...matching.greyscale import GreyImage  # noqa: PLC0415
    from ...matching.pair_search import find_pairs  # noqa: PLC0415 - scikit-image is slow to import

    here, there = (grid.spacing for grid in grids) if grids else (np.ones(2), np.ones(2))
    return find_pairs(
        GreyImage(moving.middle_planes(), "moving image", here),
        GreyImage(fixed.middle_planes(), "reference", there),
        bend=bend,
    )
