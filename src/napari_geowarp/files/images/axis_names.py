"""Name an image's unknown axes, as OME's formats require."""

from __future__ import annotations

from ...core.checks import join_words
from ...core.errors import GeowarpError
from ...units import factor_between
from .image import ImageData


def with_named_axes(image: ImageData, free: str, notes: list[str]) -> ImageData:
    """Give each axis that is not known one of the `free` letters, from the innermost on."""
    left, letters, given = [k for k in free if k not in image.letters], list(image.letters), []
    for index, axis in reversed(list(enumerate(image.description.axes))):
        if axis.letter != "Q":
            continue
        if not left:
            raise GeowarpError(
                "OME's formats hold at most time, depth and channels beside the image. "
                "Write a .tif or a .zarr."
            )
        is_time = "T" in left and factor_between(axis.unit, "second")
        letters[index] = left.pop(left.index("T") if is_time else 0)
        given.append(letters[index])
    if given and not image.description.from_layer:
        notes.append(
            f"OME has no unnamed axes, so they are stored as {join_words(given[::-1])}. "
            "--axes says what they are."
        )
    return image.relettered("".join(letters))
