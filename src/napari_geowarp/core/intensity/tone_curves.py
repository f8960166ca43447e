"""Functions from one intensity to another: tone curves, and quantization to even levels."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .. import checks
from ..checks import join_words
from ..errors import GeowarpError
from ..type_aliases import Floats

# The curves and their constants are stated for 8 bits. Other ranges are scaled to that.
TOP = 255.0


class IntensityMap(Protocol):
    def __call__(self, values: Floats, span: float, is_whole: bool) -> Floats:
        """Map values from 0 to `span`, which may be whole numbers only."""


@dataclass(frozen=True)
class Curve:
    summary: str
    formula: Callable[..., Floats]
    defaults: Mapping[str, float]


def _scaled(summary: str, shape: Callable[[Any], Any]) -> Curve:
    return Curve(summary, lambda f, c: c * shape(f), {"c": TOP / float(shape(TOP))})


def _stretch(f: Floats, a: float, b: float, alpha: float, beta: float, gamma: float) -> Floats:
    return alpha * np.minimum(f, a) + beta * (np.clip(f, a, b) - a) + gamma * np.maximum(f - b, 0)


CURVES = {
    "log": _scaled("much brighter shadows", lambda f: np.log2(f + 1)),
    "exp": _scaled("more contrast in highlights", lambda f: np.exp(f / 100)),
    "square": _scaled("darker", np.square),
    "sqrt": _scaled("brighter", np.sqrt),
    "stretch": Curve(
        "three joined lines", _stretch, {"a": 64, "b": 192, "alpha": 0.5, "beta": 1.5, "gamma": 0.5}
    ),
    "gamma": Curve("any power", lambda f, gamma: TOP * (f / TOP) ** gamma, {"gamma": 1}),
}


class ToneCurve:
    def __init__(self, curve: str, constants: Mapping[str, Any]) -> None:
        self.curve = checks.choice(curve, "curve", CURVES)
        defaults = CURVES[curve].defaults
        for name, value in constants.items():
            if name == "alpha" and isinstance(value, bool):
                raise GeowarpError("Here alpha is a slope. To mark opacity, pass opacity=True.")
            if name not in defaults:
                raise GeowarpError(
                    f"The {curve} curve has no constant {name!r}. It takes {join_words(defaults)}."
                )
        self.constants = {
            name: checks.number(constants.get(name, default), f"constant {name}")
            for name, default in defaults.items()
        }
        checks.positive(self.constants.get("c", 1), "constant c")
        if curve == "gamma":  # for a stretch it is a slope, which may be flat or fall
            checks.positive(self.constants["gamma"], "constant gamma")
        a, b = self.constants.get("a", 0), self.constants.get("b", TOP)
        if not 0 <= a <= b <= TOP:
            raise GeowarpError(
                f"The knees must be in order, 0 ≤ a ≤ b ≤ 255, not a={a:g} and b={b:g}. "
                "They are on the 8-bit scale whatever the image's range."
            )

    def __call__(self, values: Floats, span: float, is_whole: bool) -> Floats:
        return CURVES[self.curve].formula(values * (TOP / span), **self.constants) * (span / TOP)


class Levels:
    def __init__(self, levels: int) -> None:
        self.count = checks.whole(levels, "number of levels", 2)

    def __call__(self, values: Floats, span: float, is_whole: bool) -> Floats:
        # Whole numbers from 0 to L are L + 1 values; floats have no such extra one.
        bins = np.minimum(np.floor(values * self.count / (span + is_whole)), self.count - 1)
        result: Floats = bins * span / (self.count - 1)
        return result
