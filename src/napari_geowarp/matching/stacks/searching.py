"""Find roughly how one frame lies on another, at any shift and any angle, by cross-correlation."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import fft

from ...core import progress
from ...core.type_aliases import Array, Floats, Shape
from .filtering import even_contrast, from_halved, halve, sample, zero_filled
from .frames import FramePyramid, FrameReader, in_other_pixels
from .lucas_kanade import FrameMatch, refine
from .motion import Motion, centre_of, shift_matrix

_ANGLE_STEP = math.radians(4)
_SEARCHED_PIXELS = 100**2
_CANDIDATES = 4
_OTHER_SCALES = 0.88, 1.14, 0.77, 1.3


def likely_shifts(template: Array, image: Array) -> list[Floats]:
    """Return the shift at which two images of one shape correlate best, as a matrix.

    The correlation wraps around, so a long shift comes with the opposite one that looks the same.
    """
    to_whole = np.eye(template.ndim + 1)
    if min(template.shape[-2:]) >= 96:
        to_whole = from_halved(template.shape)
        template, image = halve(template), halve(image)
    shape = _padded(template.shape, 1.0)
    scores = fft.irfftn(_spectrum(template, shape).conj() * _spectrum(image, shape), shape)
    choices = [
        [shift, shift - math.copysign(n, shift)] if abs(shift) > n / 4 else [shift]
        for shift, n in zip(_peak(scores), shape, strict=True)
    ]
    return [in_other_pixels(shift_matrix(s), to_whole) for s in itertools.product(*choices)]


def search(
    reader: FrameReader,
    fixed: FramePyramid,
    moving: FramePyramid,
    motion: Motion,
    level: int,
    enough: float = 0.0,
) -> FrameMatch | None:
    """Return the best trusted match, in the pixels of `level`.

    It starts from small copies, and tries harder until a match has `enough` agreement.
    """
    small = [
        i for i, shape in enumerate(reader.shapes) if math.prod(shape[-2:]) <= _SEARCHED_PIXELS
    ]
    coarsest = max(min(small, default=len(reader.shapes) - 1), level)
    angles = np.arange(0, math.pi, _ANGLE_STEP) if motion.rotates else None
    tries: list[tuple[int, Sequence[float]]] = [(coarsest, [1.0])]
    if motion.scales:
        tries.append((coarsest, _OTHER_SCALES))
    if coarsest > level:  # fine texture does not show in a small copy
        tries.append((coarsest - 1, [1.0]))
    found: list[FrameMatch] = []
    for first, scales in tries:
        template, image = fixed.detail(first), moving.detail(first)
        if angles is None:
            starts = likely_shifts(template, image)
        else:
            starts = _likely_poses(template, image, motion, angles, scales)
        matches = [refine(template, image, start, motion, steps=8) for start in starts]
        best = max(matches, key=lambda match: match.score)
        if refined := _descend(reader, fixed, moving, motion, best, first, level):
            found.append(refined)
            if refined.agreement >= enough:
                break
    return max(found, key=lambda match: match.score, default=None)


def _descend(
    reader: FrameReader,
    fixed: FramePyramid,
    moving: FramePyramid,
    motion: Motion,
    match: FrameMatch,
    first: int,
    last: int,
) -> FrameMatch | None:
    """Refine a match level by level, and keep the finest that is trusted."""
    found = None
    for level in range(first, last - 1, -1):
        if level < first:
            start = reader.between_levels(match.matrix, level + 1, level)
            match = refine(fixed.detail(level), moving.detail(level), start, motion)
        if match.is_trusted():
            matrix = reader.between_levels(match.matrix, level, last)
            found = replace(match, matrix=matrix, error=match.error * 2 ** (level - last))
        elif found or (match.significance < 2 and match.correlation < 0.5):
            break
    return found


def _likely_poses(
    template: Array, image: Array, motion: Motion, angles: Floats, scales: Sequence[float]
) -> list[Floats]:
    """Correlate at each of the `angles`, which span half a circle, and at its opposite."""
    side = np.abs(motion.spacing * image.shape).max() / np.abs(motion.spacing)
    view = tuple(int(n) for n in np.minimum(side.round(), 3 * np.array(image.shape)))
    shape, centre = _padded(view, 1.3), centre_of(image.shape)
    to_image = shift_matrix(centre - centre_of(view))
    half_turn = shift_matrix(2 * centre) @ np.diag([-1.0, -1, 1])
    template, image = even_contrast(template), even_contrast(image)
    upright, inverted = (_spectrum(t, shape).conj() for t in (template, template[::-1, ::-1]))
    image, found = _compressed(image), []
    for scale in scales:
        progress.current().checkpoint()
        turns = [
            motion.matrix([0, 0, a, math.log(scale)][: 3 + motion.scales], centre) for a in angles
        ]
        views = np.array([zero_filled(sample(image, turn @ to_image, view)) for turn in turns])
        views /= np.sqrt((views**2).sum(axis=(1, 2), keepdims=True)) + 1e-9
        spectra = fft.rfft2(views, shape)
        scores = [*fft.irfft2(spectra * upright, shape), *fft.irfft2(spectra * inverted, shape)]
        heights = np.array([score.max() for score in scores])
        for i in np.flatnonzero(heights >= np.maximum(np.roll(heights, 1), np.roll(heights, -1))):
            pose = turns[i % len(turns)] @ to_image @ shift_matrix(_peak(scores[i]))
            found.append((heights[i], pose @ half_turn if i >= len(turns) else pose))
    found.sort(key=lambda entry: -entry[0])
    return [pose for height, pose in found[:_CANDIDATES] if height >= 0.7 * found[0][0]]


def _padded(shape: Shape, factor: float) -> Shape:
    planes = (2 * n if n < 16 else n for n in shape[:-2])
    return (*planes, *(fft.next_fast_len(math.ceil(factor * n), real=True) for n in shape[-2:]))


def _compressed(image: Array) -> Array:
    """Return an image whose few brightest spots cannot outvote the rest."""
    image = zero_filled(image)
    sizes = np.abs(image)
    result: Array = image / (sizes + np.float32(3 * sizes.mean() + 1e-20))
    return result


def _spectrum(image: Array, shape: Shape) -> Array:
    result: Array = fft.rfftn(_compressed(image) * _taper(image.shape[-2:]), shape)
    return result


@functools.lru_cache(maxsize=8)
def _taper(shape: Shape) -> Array:
    """Return a Tukey window, which fades the outer 7.5% of each side."""
    insets = (np.minimum(np.arange(n), np.arange(n)[::-1]) / (0.075 * n) for n in shape)
    rows, columns = (np.sin(np.pi / 2 * inset.clip(max=1)) ** 2 for inset in insets)
    return np.outer(rows, columns).astype(np.float32)


def _peak(scores: Array) -> Floats:
    """Return the signed shift of the highest score, between pixels by a parabola."""
    top, shape = np.array(np.unravel_index(scores.argmax(), scores.shape)), np.array(scores.shape)
    steps = np.eye(scores.ndim, dtype=int)
    before, after = (scores[*((top + sign * steps) % shape).T] for sign in (-1, 1))
    bend = np.maximum(2 * scores[*top] - before - after, 1e-20)
    result: Floats = (top + (after - before) / (2 * bend) + shape / 2) % shape - shape / 2
    return result
