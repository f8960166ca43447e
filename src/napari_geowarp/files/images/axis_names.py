"""Name an image's unknown axes, as OME's formats require."""

from __future__ import annotations

from collections.abc import Container

from ...core.checks import join_words
from ...core.errors import GeowarpError
from ...data.image import ImageData
from ...units import factor_between

TOO_MANY_AXES = (
    "OME's formats hold at most time, depth and channels beside the image. Write a .tif or a .zarr."
)


def with_named_axes(
    image: ImageData, free: str, notes: list[str], except_for: Container[str | None] = ()
) -> ImageData:
    """Give the unknown axes the first of the `free` letters that are unused, in the order T, C, Z.

    An axis whose unit is a time becomes T wherever it stands. One whose label is in `except_for`
    stays unknown.
    """
    axes, letters = image.metadata.axes, list(image.letters)
    unknown = [i for i, a in enumerate(axes) if a.letter == "Q" and a.label not in except_for]
    unused = [letter for letter in free if letter not in letters]
    if len(unknown) > len(unused):
        raise GeowarpError(TOO_MANY_AXES)
    times = [index for index in unknown if factor_between(axes[index].unit, "second")]
    if times and "T" in unused:
        letters[times[-1]] = unused.pop(unused.index("T"))
    others = [index for index in unknown if letters[index] == "Q"]
    for index, letter in zip(others, sorted(unused[: len(others)], key="TCZ".index), strict=True):
        letters[index] = letter
    if unknown and not image.metadata.from_layer:
        given = join_words([letters[index] for index in unknown])
        notes.append(
            f"OME has no unnamed axes, so they are stored as {given}. --axes says what they are."
        )
    named = image.relettered("".join(letters))
    if len(channels := named.metadata.channels) == 1:  # the display settings of every plane
        return named.described(channels=[*channels] * named.size("C"))
    return named
