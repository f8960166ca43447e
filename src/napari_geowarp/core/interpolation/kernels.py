"""The table of interpolation methods, which both resamplers read."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..type_aliases import Array

# Larger matrix products make the BLAS start threads of its own, which fight ours.
LARGEST_PRODUCT = 2**18


@dataclass(frozen=True)
class Kernel:
    """One interpolation method.

    Attributes
    ----------
    summary : str
        What a user sees in its results.
    radius : int
        The distance at which the weight reaches zero.
    weight : callable
        The weight of a pixel at a distance; None for methods that have no such curve.
    degree : int
        Given if the weight is a polynomial between whole distances, which is faster.
    rule : str
        ``"curve"`` weights pixels by distance, ``"copy"`` takes the nearest, and
        ``"mean"`` and ``"vote"`` go by how much of the footprint each pixel covers.
    interpolates : bool
        Whether it returns a pixel's own value at that pixel's centre.
    overshoots : bool
        Whether results can leave the range of the input.
    prefiltered : bool
        Whether the weights apply to spline coefficients instead of pixels.
    shrinks_as : str
        The method whose kernel is used where the image shrinks, if not this one.
    rounded : callable
        A smoother shape for the weight, for a warp to use where it shrinks.
    """

    name: str
    summary: str
    radius: int
    weight: Callable[[Array], Array] | None = None
    degree: int | None = None
    rule: Literal["curve", "copy", "mean", "vote"] = "curve"
    interpolates: bool = True
    overshoots: bool = False
    prefiltered: bool = False
    shrinks_as: str | None = None
    rounded: Callable[..., Array] | None = None

    @property
    def lowpass(self) -> Kernel:
        """The kernel to widen where the image shrinks."""
        return KERNELS[self.shrinks_as or self.name]

    def shaped_for(self, width: float) -> Kernel:
        """Return the kernel with the shape that a warp gives it at this width."""
        if self.rounded is None or width <= 1:
            return self
        weight = functools.partial(self.rounded, amount=min(width - 1, 1))
        return replace(self, weight=weight, degree=None, rounded=None)

    @property
    def blends(self) -> bool:
        """Whether it makes values that the input does not hold."""
        return self.rule in ("curve", "mean")

    @property
    def uses_footprint(self) -> bool:
        return self.rule in ("mean", "vote")

    def at(self, distance: Array) -> Array:
        assert self.weight is not None
        return self.weight(np.abs(distance))

    def weights(self, d: Array) -> Array:
        """Return (..., taps, N) weights for (..., N) points `d` beyond the pixel before them."""
        if self.degree is None:
            raw = self.at(d[..., None, :] - self.offsets.astype(d.dtype)[:, None])
            raw /= raw.sum(axis=-2, keepdims=True)
            return raw
        powers = np.empty((*d.shape[:-1], self.degree + 1, d.shape[-1]), d.dtype)
        powers[..., 0, :], powers[..., 1, :] = 1, d
        for power in range(2, self.degree + 1):
            np.multiply(powers[..., power - 1, :], d, out=powers[..., power, :])
        # A product gives all taps in one pass; in slices, to keep the BLAS on this thread.
        polynomials = self.polynomials.astype(d.dtype)
        out = np.empty((*d.shape[:-1], len(polynomials), d.shape[-1]), d.dtype)
        step = LARGEST_PRODUCT // polynomials.size
        for start in range(0, d.shape[-1], step):
            part = np.s_[..., start : start + step]
            np.matmul(polynomials, powers[part], out=out[part])
        return out

    @property
    def offsets(self) -> Array:
        """Where the taps lie, counted from the pixel before the point."""
        return np.arange(1 - self.radius, self.radius + 1)

    @functools.cached_property
    def polynomials(self) -> Array:
        """Each tap's weight as a polynomial in d: (taps, powers)."""
        assert self.degree is not None
        d = np.linspace(0, 1, self.degree + 1)
        values = self.at(d[:, None] - self.offsets)
        result: Array = np.linalg.solve(np.vander(d, increasing=True), values).T
        result[:, 0] = values[0]  # zeros at a pixel's centre must stay exact
        return result


def _positive(t: Array) -> Array:
    result: Array = t.clip(0, np.inf)  # several times as fast as np.maximum
    return result


def _triangle(x: Array) -> Array:
    return _positive(1 - x)


def _rounded_triangle(x: Array, amount: float) -> Array:
    # A widened triangle lets 4.7% of a fine grating through. Moving it most of
    # the way to a smoothstep, whose leak has the other sign, cuts that to a third.
    t = _triangle(x)
    bend = 1.3 * amount
    # That is t + (bend/2)·t·(1 − t)·(2t − 1), arranged to take few passes.
    weight: Array = t * -bend
    weight += 1.5 * bend
    weight *= t
    weight += 1 - 0.5 * bend
    weight *= t
    return weight


def _b_spline(x: Array) -> Array:
    far, near = _positive(2 - x), _positive(1 - x)
    result: Array = (far * far * far - 4 * near * near * near) / 6
    return result


def _lagrange(x: Array) -> Array:
    result: Array = (x - 1) * _positive(2 - x) * np.where(x < 1, -(x + 1) / 2, (x - 3) / 6)
    return result


def _keys(x: Array) -> Array:
    far = _positive(2 - x)
    return np.where(x < 1, (1.5 * x - 2.5) * x * x + 1, 0.5 * (1 - x) * far * far)


def _lanczos3(x: Array) -> Array:
    # With s = sin(πx/3), sin(πx) is s·(3 − 4s²): one sine serves for both.
    third = np.maximum(x, 1e-12) * (np.pi / 3)
    sine = np.sin(third)
    sinc = sine / third
    return sinc * sinc * (1 - 4 / 3 * sine * sine) * (x < 3)


def _omoms5(x: Array) -> Array:
    def ramp(t: Array) -> Array:
        """t⁵/5!, plus its second derivative over 33 and its fourth over 7920."""
        square = t * t
        result: Array = t * (square * (square / 120 + 1 / 198) + 1 / 7920)
        return result

    result: Array = (
        ramp(_positive(3 - x)) - 6 * ramp(_positive(2 - x)) + 15 * ramp(_positive(1 - x))
    )
    return result


KERNELS = {
    kernel.name: kernel
    for kernel in (
        Kernel("nearest", "blocky, keeps values", 1, rule="copy"),
        Kernel("bilinear", "quick, a little soft", 1, _triangle, 1, rounded=_rounded_triangle),
        Kernel("bicubic", "soft B-spline", 2, _b_spline, 3, interpolates=False),
        Kernel("lagrange", "sharp", 2, _lagrange, 3, overshoots=True),
        Kernel("catmull-rom", "sharp, for photos", 2, _keys, 3, overshoots=True),
        Kernel("lanczos3", "sharpest, may ring", 3, _lanczos3, overshoots=True),
        Kernel("spline3", "faithful", 2, _b_spline, 3, overshoots=True,
               prefiltered=True, shrinks_as="lanczos3"),
        Kernel("omoms5", "most faithful", 3, _omoms5, 5, overshoots=True,
               prefiltered=True, shrinks_as="lanczos3"),
        Kernel("area", "keeps the mean", 1, rule="mean"),
        Kernel("majority", "for labels", 1, rule="vote"),
    )
}  # fmt: skip
# The four of the textbooks, which a comparison starts with.
DEFAULT_METHODS = "nearest", "bilinear", "bicubic", "lagrange"
