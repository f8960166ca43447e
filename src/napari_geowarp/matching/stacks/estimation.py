"""Estimate the motion in an array of frames."""

from __future__ import annotations

from collections.abc import Iterable

from numpy.typing import ArrayLike

from ...arrays.inputs import AnyArray, as_image
from ...core import checks
from ...core.errors import GeowarpError
from ...core.type_aliases import Shape
from .fit import StackFit
from .frames import FrameReader
from .manual_corrections import PairsByFrames, checked_corrections, frame_number
from .measurement import StackMeasurement

_MOST_COLOURS = 4


def estimate_stack(
    stack: AnyArray,
    model: str = "translation",
    *,
    reference: int = 0,
    fixed_pattern: bool = False,
    region: ArrayLike | None = None,
    exclude: Iterable[int] = (),
    pairs: PairsByFrames | None = None,
) -> StackFit:
    """Find how each frame of a time-lapse, or each of a series of sections, has moved.

    Each frame is found by cross-correlation, at any shift and any angle, and refined by
    Lucas–Kanade against running means of the frames before it. A lazy stack is read a few
    frames at a time. NaN is ignored.

    Parameters
    ----------
    stack : array-like
        (frames, rows, columns), or (frames, planes, rows, columns) for a translation
        in 3D. A last axis of up to four is colour.
    model : str
        ``"translation"``, ``"rigid"``, ``"similarity"`` or ``"affine"``.
    reference : int
        The frame that stays where it is. -1 is the last.
    fixed_pattern : bool
        Ignore what stays on the camera while the scene moves, such as dust and hot pixels.
    region : array-like of bool, optional
        Of a frame's shape: measure only where it is true.
    exclude : iterable of int
        Frames to interpolate instead of measuring.
    pairs : dict, optional
        Corrections by hand: ``{(frame, neighbour): (src, dst)}`` places a frame so that
        its points `src` lie on the points `dst` of its neighbour.

    Returns
    -------
    StackFit
        Its `transforms` take each frame's pixels to the reference's, and `doubtful`
        marks the frames that could not be matched.

    References
    ----------
    .. [1] B. D. Lucas and T. Kanade, "An iterative image registration technique with an
           application to stereo vision", IJCAI, 1981.

    Examples
    --------
    >>> scene = np.random.default_rng(0).random((80, 80))
    >>> fit = gw.estimate_stack([scene[i : i + 64, :64] for i in (0, 2, 5)])
    >>> fit.transforms[2]([10, 10]).round(1)
    array([15., 10.])
    >>> fit.doubtful
    array([False, False, False])
    """
    frames = as_image(stack)
    reader = FrameReader(frames, _frame_shape(tuple(frames.shape)), region)
    frame_number(reference, reader.count, "reference")
    corrections = checked_corrections(exclude, pairs, reader.count, len(reader.frame_shape))
    measurement = StackMeasurement(reader, model, checks.flag(fixed_pattern, "fixed_pattern"))
    return measurement.solve(reference, corrections)


def _frame_shape(shape: Shape) -> Shape:
    has_colour = len(shape) > 2 and shape[-1] <= _MOST_COLOURS
    axes = shape[:-1] if has_colour else shape
    if len(axes) < 3:
        kind = "one colour image" if has_colour else "one image" if len(axes) == 2 else "no image"
        raise GeowarpError(
            f"An array of shape {shape} is {kind}, with no stack axis. "
            "A stack is (frames, rows, columns)."
        )
    if len(axes) > 4:
        raise GeowarpError(
            "A stack is (frames, rows, columns) or (frames, planes, rows, columns), with colour "
            f"last if it has any, not of shape {shape}. Pass one channel."
        )
    return axes[1:]
