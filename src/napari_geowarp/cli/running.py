"""Take one file through a recipe, and say what was written."""

from __future__ import annotations

import contextlib
import dataclasses
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import typer

from ..core.engine.options import Options
from ..core.errors import GeowarpError
from ..core.progress import Progress
from ..files.disk import about
from ..files.images.formats import is_store, read_image, write_image, writer_for
from ..files.images.picture import Picture
from ..files.processing import processed
from ..recipes.recipe import Recipe
from .reporting import remark


def require_free(output: Path, overwrite: bool, *sources: Path | None) -> None:
    """Refuse, before any work, an output that cannot or must not be written."""
    with about(output) as path:
        target = path.resolve()
        for source in filter(None, sources):
            is_within = is_store(source) and target.is_relative_to(source.resolve())
            if is_within or source.resolve().is_relative_to(target):
                raise GeowarpError("It is an input, and those are never changed.")
        if target.is_dir() and not is_store(target):
            raise GeowarpError("It is a folder. Give the name of a file.")
        if target.exists() and not overwrite:
            raise GeowarpError("It exists already. Pass --overwrite to replace it.")
        if not target.parent.is_dir():
            raise GeowarpError(f"The folder {path.parent} does not exist.")


@contextlib.contextmanager
def noting(path: Path) -> Iterator[None]:
    """Name this file in any refusal from the block, and print the block's notes if it succeeds."""
    with about(path), (watcher := Progress()).watching():
        yield
    for note in dict.fromkeys(watcher.notes):
        remark(path, note)


def read_reference(reference: Path, output: Path) -> Picture:
    require_free(output, True, reference)
    with noting(reference):
        return read_image(reference)


def convert(
    source: Path,
    output: Path,
    overwrite: bool,
    work: Callable[[Picture], Picture],
    *,
    is_mask: bool = False,
) -> None:
    start = time.perf_counter()
    with about(output):
        writer_for(output)
    require_free(output, overwrite, source)
    with noting(source):
        result = work(read_image(source, is_mask=is_mask))
    with noting(output):
        write_image(output, result)
    shape, seconds = " x ".join(map(str, result.data.shape)), time.perf_counter() - start
    typer.echo(f"{output}: {shape} {result.data.dtype.name} in {seconds:.2f} s")


def transform_file(
    source: Path,
    output: Path,
    overwrite: bool,
    options: Options,
    draft: Callable[[Picture], Recipe],
    reference: Picture | None = None,
    *,
    is_mask: bool = False,
) -> None:
    """A result on the pixels of a `reference` takes their size, if that is known."""

    def work(picture: Picture) -> Picture:
        recipe = draft(picture)
        result = processed(picture, dataclasses.replace(recipe, options=recipe.options | options))
        if reference and reference.spacing:
            return result.changed(spacing=reference.spacing, unit=reference.unit)
        return result

    convert(source, output, overwrite, work, is_mask=is_mask)
