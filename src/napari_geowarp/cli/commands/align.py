"""The command that aligns two images unaided."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from typer import Option

from ...core import progress
from ...core.errors import GeowarpError
from ...core.fitting.fit import errors_at
from ...core.fitting.models import model_named
from ...core.type_aliases import Floats
from ...data.grid import Grid
from ...data.image import ImageData
from ...files.images.result_calibration import on_reference
from ...files.recipe_json import write_recipe
from ...picking.fit_summary import check_summary
from ...recipes.operations import Align
from ...recipes.pairs import Pairs
from ...units import factor_between
from ..channels import channel_groups
from ..file_processing import convert, processed_with, read_reference, require_free
from ..options import Files, Filtering, Method, Model, Output, Smoothing, smoothing_in
from ..reporting import one_line


def align(
    moving: Annotated[Path, typer.Argument(metavar="MOVING", help="The image to move.")],
    reference: Annotated[Path, typer.Argument(metavar="REFERENCE", help="The one to match.")],
    output: Output,
    model: Model = None,
    channel: Annotated[
        list[str] | None,
        Option(
            help="Match on this channel: its name, or its number from 0. Give it twice for one in "
            "each file. The default is one that both name alike, or else the best match."
        ),
    ] = None,
    smoothing: Smoothing = None,
    expand: Annotated[bool, Option("--expand", help="Hold both images whole.")] = False,
    save: Annotated[Path | None, Option(help="Save the alignment here, as JSON.")] = None,
    method: Method = None,
    *,
    filtering: Filtering,
    files: Files,
) -> None:
    """Register one image to another, by points that it finds itself. In doubt it refuses.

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
        spacings = (here.spacing, there.spacing) if unit != "pixel" else np.ones((2, 2))
        src, dst, checks = _pairs(image, fixed, spacings, channel or (), chosen.is_deformable)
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
        errors = errors_at(alignment.fit(), here.to_world(checks[0]), there.to_world(checks[1]))
        typer.echo(f"{len(src)} pairs. {check_summary(errors / there.spacing.max(), 'px')}")
        if image.size("T") > 1:
            progress.notify(
                f"This one transform moves all {image.size('T')} frames alike. "
                "To undo drift from frame to frame, use geowarp align-stack."
            )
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
    moving: ImageData,
    fixed: ImageData,
    spacings: Iterable[Floats],
    chosen: Sequence[str],
    bend: bool,
) -> tuple[Floats, Floats, Floats]:
    """Return the pairs and the check points, and say which channels they were found in."""
    # SciPy and scikit-image are slow to import.
    from ...matching.greyscale import GreyImage  # noqa: PLC0415
    from ...matching.pairs.channel_choice import find_pairs_in_channels  # noqa: PLC0415

    sides, groups = channel_groups(moving, fixed, chosen)
    here, there = (
        [GreyImage(side.levels(index), side.role, spacing) for index in range(side.count)]
        for side, spacing in zip(sides, spacings, strict=True)
    )
    has_channels = len(here) * len(there) > 1
    try:
        used, found = find_pairs_in_channels(here, there, groups, bend=bend)
    except GeowarpError as error:
        hint = " Or name a channel that both files share, with --channel."
        raise GeowarpError(f"{error}{hint * (has_channels and not chosen)}") from None
    if has_channels:
        typer.echo(one_line(f"Matched {sides[0].label(used[0])} to {sides[1].label(used[1])}."))
    return found
