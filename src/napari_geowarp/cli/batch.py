"""The command that runs a saved recipe over many files."""

from __future__ import annotations

import dataclasses
import glob
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from ..core.errors import GeowarpError
from ..files.disk import about
from ..files.documents import load_recipe
from ..files.images.formats import WRITERS, is_store
from ..files.images.picture import Picture
from ..files.processing import adapted, moved_points
from ..files.tables.points import read_point_table, rewrite_points
from ..recipes.recipe import Recipe
from .options import Method, Overwrite, resampling
from .reporting import EXPECTED, complain
from .running import require_free, transform_file

_IMAGES = *WRITERS, ".bmp", ".gif", ".webp"


def apply(
    recipe: Annotated[Path, typer.Argument(metavar="RECIPE", help="A saved recipe or alignment.")],
    sources: Annotated[
        list[Path],
        typer.Argument(
            metavar="INPUTS...", help="Images, folders of them, or CSV tables of points."
        ),
    ],
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where the results go.")],
    ending: Annotated[
        str | None, typer.Option("--format", help="png, jpg, tif or zarr; by default each input's.")
    ] = None,
    method: Method = None,
    labels: Annotated[
        bool, typer.Option("--labels", help="The images are masks: invent no ID, and fill with 0.")
    ] = False,
    overwrite: Overwrite = False,
) -> None:
    """Run a recipe or an alignment over many files. A bad file is reported, and the rest go on.

    \b
    geowarp apply alignment.json in.png fixed.png aligned
    """
    loaded, files = load_recipe(recipe), sorted(_expanded(sources), key=_is_table)
    loaded = dataclasses.replace(loaded, labels=labels or loaded.labels)
    # A table follows the image of its name, which may have another size than the recipe's.
    by_name: dict[str, Recipe] = {}

    def draft(name: str, picture: Picture) -> Recipe:
        by_name[name] = adapted(loaded, picture)
        return by_name[name]

    with about(folder):
        if not files:
            raise GeowarpError("There are no images to put there.")
        # Most likely the folder was left out, and this is the last input.
        if folder.is_file() or folder.suffix.lower() in WRITERS:
            raise GeowarpError("The last argument must be the folder for the results.")
        folder.mkdir(parents=True, exist_ok=True)
    options, written, failures = resampling(method, None, None, True), set(), 0
    with typer.progressbar(files, file=sys.stderr, hidden=not sys.stderr.isatty()) as bar:
        for source in bar:
            output = folder / _name_for(source, ending)
            if sys.stderr.isatty():
                typer.echo("\r\033[K", nl=False, err=True)  # the bar is drawn again below
            try:
                if output in written:
                    raise GeowarpError(f"{source}: Another input has been written to {output}.")
                require_free(output, overwrite, *files)
                if _is_table(source):
                    _move_points(by_name.get(source.stem, loaded), source, output)
                else:
                    adapt = partial(draft, source.stem)
                    transform_file(source, output, overwrite, options, adapt, is_mask=loaded.labels)
                written.add(output)
            except EXPECTED as error:
                failures += 1
                complain(str(error) or f"{source}: There is not enough memory.")
    typer.echo(f"{len(written)} of {len(files)} written.")
    raise typer.Exit(1 if failures else 0)


def _expanded(sources: list[Path]) -> Iterator[Path]:
    for source in sources:
        if source.is_dir() and not is_store(source):
            inside = (path for path in source.iterdir() if not path.name.startswith("."))
            yield from sorted(path for path in inside if path.suffix.lower() in _IMAGES)
        elif source.exists():
            yield source
        else:  # the shells of Windows leave wildcards to the program
            yield from map(Path, sorted(glob.glob(str(source))) or [str(source)])  # noqa: PTH207


def _is_table(source: Path) -> bool:
    return source.suffix.lower() in (".csv", ".tsv", ".txt")


def _name_for(source: Path, ending: str | None) -> str:
    if _is_table(source):
        return f"{source.stem}.csv"
    if ending is None and source.suffix.lower() in WRITERS:
        return source.name
    return f"{source.stem}.{(ending or 'tif').lstrip('.')}"


def _move_points(recipe: Recipe, source: Path, output: Path) -> None:
    table = read_point_table(source, stack_axes=recipe.axes)
    with about(source):
        points = moved_points(recipe, table.points)
    rewrite_points(output, table, points)
    rows, columns = recipe.source.shape
    typer.echo(f"{output}: {len(points)} points, from a picture of {rows} x {columns}")
