"""The command that aligns two pictures unaided."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from ..files.documents import write_recipe
from ..files.images.picture import Picture
from ..recipes.grid import Grid
from ..recipes.operations import (
    Align,
)
from ..recipes.pairs import Pairs
from ..recipes.recipe import Recipe
from .options import Antialias, Edge, Fill, Method, Model, Output, Overwrite, resampling
from .running import read_reference, require_free, transform_file


def align(
    moving: Annotated[Path, typer.Argument(metavar="MOVING", help="The image to move.")],
    reference: Annotated[Path, typer.Argument(metavar="REFERENCE", help="The one to match.")],
    output: Output,
    model: Model = None,
    expand: Annotated[bool, typer.Option("--expand", help="Hold both pictures whole.")] = False,
    save: Annotated[Path | None, typer.Option(help="Save the alignment here, as JSON.")] = None,
    method: Method = None,
    edge: Edge = None,
    fill: Fill = None,
    antialias: Antialias = True,
    overwrite: Overwrite = False,
) -> None:
    """Find matching points, and put one image on the other's pixels. In doubt it refuses.

    \b
    geowarp align in.png fixed.png out.png --save found.json
    """
    from ..matching import match  # noqa: PLC0415 - scikit-image is slow to import

    options, drafted = resampling(method, edge, fill, antialias), []
    if save:
        require_free(save, overwrite, moving, reference, output)

    fixed = read_reference(reference, output)

    def draft(picture: Picture) -> Recipe:
        pairs = Pairs.checked(*match(picture.middle_plane(), fixed.middle_plane()))
        here, there = Grid.of_pixels(picture.grid.shape), Grid.of_pixels(fixed.grid.shape)
        names = moving.stem, reference.stem
        alignment = Align(pairs, there, model or "projective", expand=expand, names=names)
        drafted.append(alignment.draft(here))
        typer.echo(f"{len(pairs.src)} pairs, RMSE {alignment.fit().rmse:.2f} px")
        return drafted[0]

    transform_file(moving, output, overwrite, options, draft, fixed)
    if save:
        write_recipe(save, drafted[0].to_json() | {"options": dict(options)})
