"""The commands that change intensities."""

from __future__ import annotations

from typing import Annotated, Any

from typer import Option

from ...core.intensity.tone_curves import CURVES
from ...data.image import ImageData
from ...recipes.operations import Pixelate, Quantize, Tone
from ...recipes.recipe import Recipe
from ..file_processing import transform_file
from ..options import Files, Input, Output, exactly_one, in_proportion, numbers_in

ValueRange = Annotated[
    str | None, Option(help="LOW,HIGH. By default the dtype's if unsigned, else the data's own.")
]


def pixelate(
    source: Input,
    output: Output,
    height: Annotated[int | None, Option(min=1, help="The number of blocks down.")] = None,
    width: Annotated[int | None, Option(min=1, help="The number of blocks across.")] = None,
    *,
    files: Files,
) -> None:
    """Replace blocks of pixels by their means. The size stays the same.

    \b
    geowarp pixelate in.png out.png --width 64
    """
    exactly_one(height_width=height or width)

    def recipe_for(image: ImageData) -> Recipe:
        shape = in_proportion(height, width, image.grid().shape)
        return Pixelate(shape or (0, 0)).recipe_for(image.grid())

    transform_file(source, output, files, {}, recipe_for)


def quantize(
    source: Input,
    output: Output,
    levels: Annotated[int, Option(help="Two or more.")],
    value_range: ValueRange = None,
    *,
    files: Files,
) -> None:
    """Reduce to a few evenly spaced levels.

    \b
    geowarp quantize in.png out.png --levels 8
    """
    operation = Quantize(levels, _ends(value_range))
    transform_file(source, output, files, {}, lambda image: operation.recipe_for(image.grid()))


def tone(
    source: Input,
    output: Output,
    curve: Annotated[str, Option(help=f"{', '.join(CURVES)}.")],
    c: Annotated[float | None, Option(help="The gain. By default white stays white.")] = None,
    a: Annotated[float | None, Option(help="The lower knee of stretch (64).")] = None,
    b: Annotated[float | None, Option(help="Its upper knee (192).")] = None,
    alpha: Annotated[float | None, Option(help="Its slope below a (0.5).")] = None,
    beta: Annotated[float | None, Option(help="Its slope between the knees (1.5).")] = None,
    gamma: Annotated[
        float | None,
        Option(help="The slope of stretch above b (0.5), or the exponent of the gamma curve (1)."),
    ] = None,
    value_range: ValueRange = None,
    *,
    files: Files,
) -> None:
    """Pass intensities through a curve. Constants are on the scale of 0 to 255.

    \b
    geowarp tone in.png out.png --curve stretch --a 50 --b 200
    """
    given = {"c": c, "a": a, "b": b, "alpha": alpha, "beta": beta, "gamma": gamma}
    constants = {name: value for name, value in given.items() if value is not None}
    operation = Tone(curve, constants, _ends(value_range))
    transform_file(source, output, files, {}, lambda image: operation.recipe_for(image.grid()))


def _ends(text: str | None) -> Any:
    return None if text is None else numbers_in(text, [2], "--value-range", "LOW,HIGH")
