"""The axis along which the frames of a stack lie."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..core import checks
from ..core.errors import GeowarpError
from ..core.type_aliases import Floats
from ..units import conversion
from .image import ImageData
from .placement import Placement

NO_FRAME = (
    "The recipe moves each frame in its own way, and these coordinates do not say which frame "
    "they are in."
)


@dataclass(frozen=True)
class FrameAxis:
    """`index` counts from the end, without RGB's axis. Frame k lies at ``origin + k·step``."""

    index: int
    count: int
    letter: str = "Q"
    """T for time, Z for sections, or Q if it is not known."""
    origin: float = 0.0
    step: float = 1.0
    unit: str = "pixel"

    def axis_in(self, image: ImageData, axes: Sequence[int]) -> int:
        """Return the axis that holds these frames in an image, whose `axes` are those that move."""
        letters, shape = image.letters, image.data.shape
        others = [k for k, letter in enumerate(letters) if k not in axes and letter != "S"]
        alike = [k for k in others if shape[k] == self.count]
        alike = [k for k in alike if letters[k] != "C"] or alike
        named = [k for k in alike if letters[k] == self.letter != "Q"]
        in_place = [k for k in alike if k == len(letters.replace("S", "")) + self.index]
        for found in named, in_place, alike:
            if len(found) == 1:
                return found[0]
        has = "several axes of that length" if alike else "no axis of that length"
        raise GeowarpError(
            f"The recipe moves each of {self.count} frames in its own way, and an image of "
            f"shape {tuple(shape)} has {has} beside those that move."
        )

    def numbering(self, placement: Placement, axes: Sequence[int]) -> Floats:
        """Return the row that takes an annotation's homogeneous coordinates to frame numbers."""
        ndim = len(placement.units)
        others = [axis for axis in range(ndim) if axis not in axes]
        if ndim + self.index not in others and len(others) != 1:
            raise GeowarpError(NO_FRAME)
        axis = ndim + self.index if ndim + self.index in others else others[0]
        row: Floats = placement.matrix[axis] * conversion(placement.units[axis], self.unit)
        row[-1] -= self.origin
        return row / self.step

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> FrameAxis:
        step = checks.number(data["step"], "step between frames")
        return cls(
            -checks.whole(-data["index"], "place of the frame axis from the end", 1),
            checks.whole(data["count"], "number of frames", 2),
            checks.choice(data["letter"], "axis", list("TZCQ")),
            checks.number(data["origin"], "place of the first frame"),
            float(np.sign(step)) * checks.positive(abs(step), "step between frames"),
            checks.text(data["unit"]),
        )
