"""Take one file through a recipe, and say what was written."""

from __future__ import annotations

import contextlib
import dataclasses
import time
from collections.abc import Callable
from pathlib import Path

import typer

from ..compiled.engine_choice import use_engine
from ..core.errors import GeowarpError
from ..core.interpolation.options import Options
from ..core.progress import Progress
from ..data.image import ImageData
from ..files.disk import about, is_same_file, is_store
from ..files.images.compression import Compression
from ..files.images.pyramid_writing import on_cluster
from ..files.images.reading import read_image
from ..files.images.recipe_adaptation import axes_for
from ..files.images.result_calibration import metadata_after
from ..files.images.writing import files_for, require_options, write_files, writer_for
from ..recipes.apply_to_image import apply_to_image
from ..recipes.recipe import Recipe
from .options import Files
from .reporting import noting


def require_free(output: Path, overwrite: bool, *sources: Path | None) -> None:
    """Refuse, before any work, an output that cannot or must not be written."""
    with about(output) as path:
        target = path.resolve()
        for source in filter(None, sources):
            is_within = is_store(source) and _holds(source, target)
            if is_within or _holds(target, source):
                raise GeowarpError("It is an input, and those are never changed.")
        if target.is_dir() and not is_store(target):
            raise GeowarpError("It is a folder. Give the name of a file.")
        if target.exists() and not overwrite:
            raise GeowarpError("It exists already. Pass --overwrite to replace it.")
        if not target.parent.is_dir():
            raise GeowarpError(f"The folder {path.parent} does not exist.")


def read_reference(reference: Path, output: Path) -> ImageData:
    require_free(output, True, reference)
    with noting(reference):
        return read_image(reference)


def convert(
    source: Path,
    output: Path,
    files: Files,
    work: Callable[[ImageData], ImageData],
    is_mask: bool = False,
) -> None:
    start, compression = time.perf_counter(), Compression(files.compression, files.quality)
    with about(output):
        writer_for(output, compression)
        require_options(output, compression, files.ome_zarr_version)
        if files.scheduler and output.suffix.lower() != ".zarr":
            raise GeowarpError("--scheduler is for a .zarr or .ome.zarr, which workers can share.")
    require_free(output, files.overwrite, source)
    with use_engine(files.engine) if files.engine else contextlib.nullcontext(), noting(source):
        result = work(read_image(source, files.request(is_mask)))
    outputs = files_for(output, result)
    for beside in list(outputs)[1:]:
        require_free(beside, files.overwrite, source)
    with (
        on_cluster(files.scheduler) if files.scheduler else contextlib.nullcontext(),
        noting(output),
    ):
        write_files(outputs, compression, files.ome_zarr_version)
    shape, seconds = " x ".join(map(str, result.data.shape)), time.perf_counter() - start
    typer.echo(f"{output}: {shape} {result.data.dtype.name} in {seconds:.2f} s")
    for beside in list(outputs)[1:]:
        typer.echo(f"{beside}: its labels")


def transform_file(
    source: Path,
    output: Path,
    files: Files,
    options: Options,
    recipe_for: Callable[[ImageData], Recipe],
    is_mask: bool = False,
) -> None:
    convert(source, output, files, lambda p: processed_with(p, recipe_for(p), options), is_mask)


def processed_with(image: ImageData, recipe: Recipe, options: Options) -> ImageData:
    """Return the result of a recipe. A file has no place in its world, so it takes the source's."""
    # Transparency is for showing one layer over another, and not every format could hold it.
    recipe = dataclasses.replace(
        recipe, operation=recipe.operation.opaque(), options=recipe.options | options
    )
    axes = axes_for(image, recipe)
    result, _ = apply_to_image(recipe, image, axes, recipe.source)
    for step in recipe.steps:
        if step.operation.resamples or (step is recipe and not step.operation.changes_values):
            result = dataclasses.replace(result, metadata=metadata_after(result, step, axes))
    return _with_masks_moved(result, recipe)


def _with_masks_moved(image: ImageData, recipe: Recipe) -> ImageData:
    """Apply a recipe's geometric steps to an image's masks. Any that cannot follow is named."""
    metadata, masks = image.metadata, {}
    if all(step.operation.changes_values for step in recipe.steps):
        return image
    for name, mask in metadata.masks.items():
        try:
            with Progress().watching():  # its notes would repeat the image's
                masks[name] = processed_with(mask, recipe, {"method": "nearest"})
        except GeowarpError:
            metadata = metadata.dropping(f"the labels {name!r}")
    return image.described(metadata, masks=masks)


def _holds(folder: Path, path: Path) -> bool:
    """Return whether a path is another, or lies within it."""
    return any(is_same_file(folder, part) for part in (path, *path.resolve().parents))
