"""The command that runs a saved recipe over many files."""

from __future__ import annotations

import itertools
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from ...core.checks import join_words
from ...core.errors import GeowarpError
from ...data.image import ImageData
from ...files.annotations.formats import OUTLINE_FORMATS, holds_outlines
from ...files.annotations.moving_outlines import move_outlines
from ...files.disk import is_same_file
from ...files.images.recipe_adaptation import adapted, as_the_recipe_saw, with_alignments_resampled
from ...files.images.writing import extension_of
from ...files.recipe_json import load_recipe
from ...files.tables.medical_points import keeps_its_format
from ...files.tables.moving_points import Ruler, move_table, rulers_of_files, rulers_of_recipe
from ...files.tables.points import TABLES
from ...recipes.chains import chain_of, chain_of_files, inverse_of
from ...recipes.mask_detection import blends_a_mask
from ...recipes.recipe import Recipe
from ..batch import expanded, result_name, run_batch, stem_of
from ..file_processing import convert, processed_with
from ..mask_notes import note_blended_mask, note_if_channels_are_masks
from ..options import Files, Filtering, Labels, Method, Origin, Units
from ..reporting import noting

_Done = tuple[Recipe, tuple[Ruler, Ruler]]


def apply(
    recipe: Annotated[Path, typer.Argument(metavar="RECIPE", help="A saved recipe or alignment.")],
    sources: Annotated[
        list[Path],
        typer.Argument(
            metavar="INPUTS...",
            help="Images, folders of them, tables of points, GeoJSON, or ImageJ ROIs.",
        ),
    ],
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where the results go.")],
    extension: Annotated[
        str | None,
        typer.Option(
            "--format", help="An extension, such as ome.tif or geojson; by default each input's."
        ),
    ] = None,
    then: Annotated[
        list[Path] | None,
        typer.Option(help="A further recipe. Geometric steps in a row are resampled once."),
    ] = None,
    inverse: Annotated[
        bool, typer.Option("--inverse", help="Go back, from the result to the source's grid.")
    ] = False,
    method: Method = None,
    labels: Labels = False,
    upright: Annotated[
        bool | None,
        typer.Option(
            "--upright/--as-stored",
            help="Whether the recipe's layer was turned by its EXIF, if the recipe does not say.",
        ),
    ] = None,
    units: Units = None,
    origin: Origin = None,
    *,
    files: Files,
) -> None:
    """Run a recipe or an alignment over many files. A bad file is reported, and the rest go on.

    \b
    geowarp apply alignment.json in.png fixed.png aligned
    """
    loaded, inputs = (
        _joined([recipe, *(then or ())], inverse),
        sorted(expanded(sources), key=_is_annotation),
    )
    options = Filtering().options(method)
    placed: dict[Path, _Done] = {}
    images_named: dict[str, list[Path]] = {}
    for source in itertools.filterfalse(_is_annotation, inputs):
        images_named.setdefault(stem_of(source), []).append(source)

    def work(source: Path, image: ImageData) -> ImageData:
        image = as_the_recipe_saw(image, loaded, upright)
        own = adapted(loaded, image)
        result = processed_with(image, own, options)
        if loaded.labels and not labels:
            note_if_channels_are_masks(image)
        elif blends_a_mask(image, own, stem_of(source), images_named, options):
            note_blended_mask()
        stays_tiff = extension_of(Path(_name_for(source, extension))) in (".tif", ".tiff")
        placed[source] = own, rulers_of_files(image, result, len(own.axes), stays_tiff)
        return result

    def apply_to(source: Path, output: Path) -> None:
        if not _is_annotation(source):
            convert(source, output, files, partial(work, source), labels or loaded.labels)
            return
        with noting(source):
            found = _image_beside(source, images_named.get(stem_of(source), []), placed)
            own, rulers = found or (loaded, rulers_of_recipe(loaded))
            if holds_outlines(source):
                count = f"{move_outlines(source, output, own)} objects"
            else:
                count = f"{move_table(source, output, own, rulers, units, origin)} points"
        shape = " x ".join(map(str, own.source.shape))
        typer.echo(f"{output}: {count}, from an image of {shape}")

    run_batch(inputs, folder, partial(_name_for, extension=extension), files.overwrite, apply_to)


def _joined(paths: list[Path], inverse: bool) -> Recipe:
    recipes = list(map(load_recipe, paths))
    with noting(paths[-1]):
        steps = with_alignments_resampled([step for recipe in recipes for step in recipe.steps])
        whole = chain_of(steps)  # which refuses steps that do not fit together
        if len(recipes) > 1:
            whole = chain_of_files(steps, whole.source.shape)
        return inverse_of(whole.steps) if inverse else whole


def _image_beside(table: Path, namesakes: list[Path], placed: dict[Path, _Done]) -> _Done | None:
    """Return what was done to the image of the same name, preferring one in the same folder."""
    images = [k for k in namesakes if is_same_file(k.parent, table.parent)] or namesakes
    if failed := [image for image in images if image not in placed]:
        raise GeowarpError(f"It belongs to {failed[0]}, which was not transformed.")
    found = [placed[image] for image in images]
    if any(found[0][1] != other[1] for other in found[1:]):
        raise GeowarpError(
            f"It could belong to {join_words(images, 'or')}, which differ in size or calibration. "
            "Apply the recipe to it with just one of them."
        )
    return found[0] if found else None


def _is_annotation(source: Path) -> bool:
    return source.name.lower().endswith(TABLES) or holds_outlines(source)


def _name_for(source: Path, extension: str | None) -> str:
    wanted = f".{(extension or '').lstrip('.')}"
    is_for_outlines = wanted.lower() in OUTLINE_FORMATS
    if holds_outlines(source):
        return source.stem + wanted if is_for_outlines else source.name
    if _is_annotation(source):
        return source.name if keeps_its_format(source) else f"{source.stem}.csv"
    return result_name(source, None if is_for_outlines else extension)
