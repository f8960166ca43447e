"""Which channels of two files to match: those given by --channel, or those worth trying."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from ..arrays.inputs import AnyArray
from ..core.checks import join_words
from ..core.errors import GeowarpError
from ..data.image import ImageData

_COLOURS = "red", "green", "blue"
# An unnamed axis may hold channels, unless it is longer than this.
_MOST_UNNAMED = 8
# Beyond this many combinations, only the likely ones are compared.
_MOST_COMBINATIONS = 36


class FileChannels:
    """The planes of a file that could be matched. Colours count only if one `is_chosen`."""

    def __init__(self, image: ImageData, role: str, is_chosen: bool) -> None:
        self.image, self.role = image, role
        is_short = is_chosen or image.size("Q") <= _MOST_UNNAMED
        letters = "C" + "Q" * (is_short and image.letters.count("Q") == 1) + "S" * is_chosen
        self.letter = next((letter for letter in letters if image.size(letter) > 1), "C")
        self.count = image.size(self.letter)
        names = [channel.name or "" for channel in image.metadata.channels]
        if self.letter != "C":
            names = [*_COLOURS] if self.letter == "S" and self.count >= 3 else []
        self.names = (names + [""] * self.count)[: self.count]

    def levels(self, index: int) -> list[AnyArray]:
        return self.image.middle_planes({self.letter: index})

    def label(self, index: int) -> str:
        name = f" ({self.names[index]})" if self.names[index] else ""
        noun = "plane" if self.letter == "Q" else "channel"
        return f"{noun} {index}{name} of the {self.role}" if self.count > 1 else f"the {self.role}"

    def named(self, name: str) -> list[int]:
        wanted = name.strip().casefold()
        return [i for i, own in enumerate(self.names) if own and own.strip().casefold() == wanted]

    def find(self, text: str) -> list[int]:
        """Return the channels of this name, or else the one of this number."""
        return self.named(text) or [i for i in range(self.count) if str(i) == text.strip()]

    def require(self, text: str) -> list[int]:
        if not (found := self.find(text)):
            known = join_words(f"{i} {name}".strip() for i, name in enumerate(self.names))
            raise GeowarpError(f"The {self.role} has no channel {text!r}. It has {known}.")
        return found


def channel_groups(
    moving: ImageData, reference: ImageData, chosen: Sequence[str]
) -> tuple[Sequence[FileChannels], list[list[tuple[int, int]]]]:
    """Return both files' channels, and the pairs of them to try, in groups by preference."""
    files = (moving, "moving image"), (reference, "reference")
    first, second = sides = [FileChannels(*file, bool(chosen)) for file in files]
    if len(chosen) == 1 and not (first.find(chosen[0]) or second.find(chosen[0])):
        chosen = chosen[0].split(",")
    if len(chosen) > 2:
        raise GeowarpError("Give one --channel for both files, or one for each.")
    if len(chosen) == 2:
        return sides, [[*itertools.product(first.require(chosen[0]), second.require(chosen[1]))]]
    if chosen:
        # A grey or colour image without that channel is matched as a whole.
        found = [side.find(chosen[0]) for side in sides]
        for i, file in enumerate(files):
            if not found[i] and found[1 - i] and (whole := FileChannels(*file, False)).count == 1:
                sides[i], found[i] = whole, [0]
            found[i] = found[i] or sides[i].require(chosen[0])
        return sides, [list(itertools.product(found[0], found[1]))]
    alike = [(i, j) for i, name in enumerate(first.names) for j in second.named(name)]
    every = list(itertools.product(range(first.count), range(second.count)))
    if len(every) > _MOST_COMBINATIONS:  # a shared nuclear stain is mostly first or last
        ends = {0, first.count - 1}, {0, second.count - 1}
        every = [(i, j) for i, j in every if i == j or i in ends[0] or j in ends[1]]
    middle = [((first.count - 1) // 2, (second.count - 1) // 2)]
    # An unnamed axis may as well be depth, where the middle plane is the natural choice.
    is_stack = "Q" in (first.letter, second.letter)
    return sides, [alike, middle, every] if is_stack else [alike, every, middle]
