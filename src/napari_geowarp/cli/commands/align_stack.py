"""The command that aligns every frame of a stack."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from typer import Option

from ...core import checks
from ...core.errors import GeowarpError
from ...core.type_aliases import Bools
from ...data.frame_axis import FrameAxis
from ...data.grid import Grid
from ...data.image import ImageData
from ...files.recipe_json import write_recipe
from ...files.tables.frame_transforms import write_frame_transforms
from ...matching.stacks.manual_corrections import checked_corrections, frame_number
from ...matching.stacks.motion import STACK_MODELS
from ...recipes.frame_canvases import CANVASES
from ...recipes.frame_motion import FrameMotion
from ...recipes.recipe import Recipe
from ...recipes.stack_measuring import MeasuredStack, Region, StackAxes
from ..channels import FileChannels
from ..file_processing import convert, processed_with, require_free
from ..options import Files, Filtering, Input, Method, Output, numbers_in

_CANVASES = "; ".join(f"{name}: {summary}" for name, summary in CANVASES.items())


def align_stack(
    source: Input,
    output: Output,
    model: Annotated[str, Option(help=f"How frames move: {', '.join(STACK_MODELS)}.")] = (
        "translation"
    ),
    reference: Annotated[int, Option(help="The frame that stays still, from 0.")] = 0,
    canvas: Annotated[str, Option(help=f"{_CANVASES}.")] = "reference",
    along: Annotated[
        str | None, Option(help="The axis of the frames: T, Z or C. The default is T, or else Z.")
    ] = None,
    channel: Annotated[
        str | None, Option(help="Measure on this channel: its name, or its number from 0.")
    ] = None,
    region: Annotated[
        str | None, Option(help="Measure only here: top,left,bottom,right in pixels.")
    ] = None,
    fixed_pattern: Annotated[
        bool, Option("--fixed-pattern", help="Ignore dust and other marks that stay in place.")
    ] = False,
    in_plane: Annotated[
        bool, Option("--in-plane", help="Move volumes only sideways, and not in depth.")
    ] = False,
    exclude: Annotated[
        str | None, Option(help="Frames to interpolate instead of measuring, such as 3,17.")
    ] = None,
    save: Annotated[Path | None, Option(help="Save the recipe here, as JSON.")] = None,
    table: Annotated[Path | None, Option(help="Save each frame's transform here, as CSV.")] = None,
    method: Method = None,
    *,
    filtering: Filtering,
    files: Files,
) -> None:
    """Undo the drift of a time-lapse, or line up serial sections. All channels move alike.

    \b
    geowarp align-stack movie.tif steady.tif --model rigid --save drift.json
    """
    options, made = filtering.options(method), []
    checks.choice(model, "model", STACK_MODELS)
    checks.choice(canvas, "canvas", CANVASES)
    words = numbers_in(exclude or "", range(10**6), "--exclude", "the numbers of frames")
    excluded = [checks.whole(number, "excluded frame", 0) for number in words]
    box = None if region is None else numbers_in(region, [4], "--region", "top,left,bottom,right")
    for path, other in (save, table), (table, save):
        if path:
            require_free(path, files.overwrite, source, output, other)

    def work(image: ImageData) -> ImageData:
        axes = StackAxes.choose(
            image.letters,
            image.data.shape,
            image.axes(),
            None if along is None else _axis_named(along, image),
            adds_depth=model == "translation" and not in_plane,
        )
        frames = _frame_axis(image, axes.frames)
        if frames.count > 1:  # before the work, and not after it
            frame_number(reference, frames.count, "reference")
            checked_corrections(excluded, None, frames.count, 2)
        grid, unit = image.described(image.metadata.measured()).world(len(axes.moving))
        measured = MeasuredStack(
            image,
            axes,
            grid,
            frames,
            model,
            fixed_pattern=fixed_pattern,
            channel=None if channel is None else _channel_number(channel, image),
            region=None if box is None else _rectangle(box, grid),
        )
        recipe = measured.recipe(reference, canvas, excluded)
        made.append(dataclasses.replace(recipe, options=options, units=(unit, unit), orientation=1))
        typer.echo(FrameMotion.of(recipe).summary.replace("°", " degrees"))
        return processed_with(image, made[0], {})

    convert(source, output, files, work)
    _save(made[0], save, table)


def _save(recipe: Recipe, save: Path | None, table: Path | None) -> None:
    if save:
        write_recipe(save, recipe.to_json())
    if table:
        write_frame_transforms(table, FrameMotion.of(recipe))


def _axis_named(letter: str, image: ImageData) -> int:
    if letter.upper() not in set(image.letters):
        raise GeowarpError(f"It has no axis {letter!r}: its axes are {image.letters}.")
    return image.letters.index(letter.upper())


def _channel_number(text: str, image: ImageData) -> int:
    return int(text) if text.isdecimal() else FileChannels(image, "stack", True).require(text)[0]


def _frame_axis(image: ImageData, index: int) -> FrameAxis:
    axis, letters = image.metadata.axes[index], image.letters.replace("S", "")
    from_end = index - ("S" in image.letters[:index]) - len(letters)
    place = axis.offset or 0.0, axis.step or 1.0, axis.unit or "pixel"
    return FrameAxis(from_end, int(image.data.shape[index]), axis.letter, *place)


def _rectangle(box: list[float], whole: Grid) -> Region:
    def mask(grid: Grid) -> Bools:
        rows, columns = (
            (np.arange(n) + 0.5) * size / n - 0.5
            for n, size in zip(grid.shape, whole.shape[-2:], strict=True)
        )
        top, left, bottom, right = box
        return np.outer((top <= rows) & (rows <= bottom), (left <= columns) & (columns <= right))

    return mask
