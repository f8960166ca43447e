"""The options that all resampling functions share: declared, checked and documented here."""

from __future__ import annotations

import cmath
import numbers
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypedDict, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from .. import checks
from ..checks import show
from ..errors import GeowarpError
from ..type_aliases import DType, Shape
from .backend import Backend
from .dtypes import can_hold, image_dtype, limits, working_dtype
from .edge_modes import EDGES
from .kernels import KERNELS, Kernel

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Options(TypedDict, total=False):
    """Other Parameters
    ----------------
    method : str, optional
        ``"nearest"``, ``"bilinear"``, ``"bicubic"`` (a soft B-spline), ``"lagrange"``,
        ``"catmull-rom"``, ``"lanczos3"``, ``"spline3"``, ``"omoms5"``, ``"area"`` or
        ``"majority"``. The default is bilinear, or nearest for booleans and labels.
    antialias : bool, default True
        Smooth the image where, and in the direction in which, it shrinks.
    edge : str, optional
        What lies outside the image, as in `numpy.pad`: ``"constant"``, ``"edge"``,
        ``"reflect"``, ``"symmetric"`` or ``"wrap"``. The default is edge for resize
        and rescale, and constant otherwise.
    fill : number or sequence, default 0
        The constant outside the image and beyond the horizon; or one for each channel.
    alpha : bool, optional
        Treat the last channel as opacity, and weight the colours by it. The default
        is False, except for a Pillow image with opacity.
    axes : tuple of int, optional
        The axes of the rows and the columns, or of a volume's planes, rows and columns.
        The default is those that an xarray names, or else the last ones, before any
        last axis of one to four channels.
    dtype : dtype, optional
        The result's dtype, by default the input's. Values are never rescaled.
    """

    method: str | None
    antialias: bool
    edge: str | None
    fill: complex | Sequence[complex]
    alpha: bool
    axes: Sequence[int] | None
    dtype: DTypeLike | None


def documents_options(function: _Function) -> _Function:
    """Put the shared options into a function's docstring, where numpydoc expects them."""
    if function.__doc__ and Options.__doc__:
        later_section = r"(?=(See Also|Notes|References|Examples)\n)"
        options = f"{Options.__doc__}\n    "
        function.__doc__ = re.sub(later_section, options, function.__doc__, count=1)
    return function


@dataclass(frozen=True)
class Settings:
    """The options, checked against one array and with every default filled in."""

    input_shape: tuple[int, ...]
    input_dtype: DType
    axes: tuple[int, ...]
    dtype: DType
    kernel: Kernel
    antialias: bool
    edge: str
    fill: tuple[complex, ...]
    alpha: bool
    chosen_backend: Backend | None = None
    """The backend of the engine that the user chose; None for NumPy. No recipe records it."""

    @cached_property
    def plane(self) -> Shape:
        """The input's size along `axes`: two numbers, or three for a volume."""
        return tuple(self.input_shape[axis] for axis in self.axes)

    @cached_property
    def working(self) -> DType:
        """The dtype of a computed tile. Methods that only copy pixels keep their bits."""
        if self.kernel.blends:
            return working_dtype(self.input_dtype, self.dtype)
        return self.dtype.newbyteorder("=")

    @cached_property
    def weight_dtype(self) -> DType:
        single = self.kernel.blends and self.working.char in "fF"
        return np.dtype(np.float32 if single else np.float64)

    @cached_property
    def always_finite(self) -> bool:
        return self.input_dtype.kind in "biu" and all(map(cmath.isfinite, self.fill))

    @cached_property
    def backend(self) -> Backend | None:
        """The chosen backend, if it covers this kernel and dtype."""
        chosen = self.chosen_backend
        return chosen if chosen and chosen.covers(self.kernel, self.working) else None

    @property
    def premultiplies(self) -> bool:
        return self.alpha and self.kernel.blends

    @property
    def couples_channels(self) -> bool:
        return self.alpha or len(self.fill) > 1

    def output_shape(self, plane: Shape) -> tuple[int, ...]:
        sizes = dict(zip(self.axes, plane, strict=True))
        return tuple(sizes.get(axis, size) for axis, size in enumerate(self.input_shape))


def check_names(options: Mapping[str, Any]) -> None:
    for name in options:
        checks.choice(name, "option", Options.__annotations__)


def resolve(
    shape: tuple[int, ...],
    dtype: DTypeLike,
    options: Options,
    default_edge: str,
    ndim: int | None = None,
) -> Settings:
    """Check the options for an array of this shape and dtype. `ndim` is as in `plane_axes`."""
    check_names(options)
    input_dtype = image_dtype(dtype, "image's dtype")
    axes = plane_axes(shape, options.get("axes"), ndim)
    wanted = options.get("dtype")
    result_dtype = input_dtype if wanted is None else image_dtype(wanted, "dtype")
    if input_dtype.kind == "c" and result_dtype.kind != "c":
        raise GeowarpError(
            f"A complex image cannot be stored as {result_dtype}. "
            "Take its real part or its magnitude first."
        )
    method, edge = options.get("method"), options.get("edge")
    if method is None:
        method = "nearest" if input_dtype.kind == "b" else "bilinear"
    channels = 1 if len(shape) - 1 in axes else shape[-1]
    alpha = checks.flag(options.get("alpha", False), "alpha")
    if alpha and channels < 2:
        raise GeowarpError(
            f"alpha=True needs a last axis of channels that ends in opacity, and this image "
            f"of shape {shape} has none beside axes {axes}. For grey and alpha, pass axes=(0, 1)."
        )
    return Settings(
        input_shape=shape,
        input_dtype=input_dtype,
        axes=axes,
        dtype=result_dtype,
        kernel=KERNELS[checks.choice(method, "method", KERNELS)],
        antialias=checks.flag(options.get("antialias", True), "antialias"),
        edge=checks.choice(default_edge if edge is None else edge, "edge", EDGES),
        fill=_checked_fill(options.get("fill", 0), result_dtype, channels),
        alpha=alpha,
    )


def plane_axes(
    shape: tuple[int, ...], axes: Sequence[int] | None, ndim: int | None = None
) -> tuple[Any, ...]:
    """Return the non-negative axes to resample: `ndim` of them, or as many as given, or two."""
    count = len(shape)
    if count < 2:
        raise GeowarpError(f"An image needs at least two dimensions; this has shape {shape}.")
    if 0 in shape:
        raise GeowarpError(f"The image is empty: its shape is {shape}.")
    if ndim == 3 and count < 3:
        raise GeowarpError(
            f"Three numbers or a 3D transform need a volume, and this image has shape {shape}. "
            "Give two numbers, or a 3×3 or 2×3 matrix."
        )
    if axes is None:
        ndim = ndim or 2
        stop = count - (count > ndim and shape[-1] <= 4)
        return tuple(range(stop - ndim, stop))
    given = list(axes) if np.iterable(axes) else []
    wanted = ndim or (3 if len(given) == 3 else 2)
    valid = all(isinstance(a, int | np.integer) and -count <= a < count for a in given)
    if not valid or not len(given) == len({a % count for a in given}) == wanted:
        number, names = ("three", "planes, rows") if wanted == 3 else ("two", "rows")
        raise GeowarpError(
            f"axes={show(axes)} must name {number} different axes of an image of shape "
            f"{shape}: those of the {names} and columns."
        )
    return tuple(int(axis % count) for axis in given)


def parse_fill(text: str) -> float | tuple[float, ...]:
    """Return the fill that a user typed: one number, or one for each channel."""
    words = re.findall(r"[^\s,;()\[\]]+", text) or ["0"]
    try:
        values = tuple(int(word) if word.isdecimal() else float(word) for word in words)
    except ValueError:
        raise GeowarpError(
            f"The fill {show(text)} is not a number. Type one, such as 0, 255 or nan."
        ) from None
    return values[0] if len(values) == 1 else values


def _checked_fill(fill: Any, dtype: DType, channels: int) -> tuple[complex, ...]:
    if isinstance(fill, np.ndarray | np.generic):
        fill = fill.tolist()
    given = fill if isinstance(fill, list | tuple) else [fill]
    values = tuple(v.item() if isinstance(v, np.generic) else v for v in given)
    if len(values) not in (1, channels) or not all(isinstance(v, numbers.Number) for v in values):
        each = f", or {channels} of them for the channels" if channels > 1 else ""
        raise GeowarpError(f"The fill must be one number{each}, not {show(fill)}.")
    for value in values:
        if not can_hold(dtype, value):
            low, high = limits(dtype)
            kind = "numbers" if dtype.kind in "fc" else "whole numbers"
            raise GeowarpError(
                f"The fill {show(value)} does not fit {dtype}, which holds {kind} from "
                f"{low} to {high}. Choose another fill."
            )
    return values
