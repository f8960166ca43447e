"""Find roughly how one frame lies on another, at any shift and any angle, by cross-correlation."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
from scipy import fft, ndimage

from ...core import progress
from ...core.type_aliases import Array, Floats, Shape
from .filtering import even_contrast, from_halved, halve, sample, zero_filled
from .frames import FramePyramid, FrameReader, in_other_pixels
from .lucas_kanade import FrameMatch, refine
from .motion import Motion, centre_of, separation, shift_matrix

_ANGLE_STEP = math.radians(4)
_SEARCHED_PIXELS = 100**2
_CANDIDATES = 4
_LEAST_OVERLAP = 0.15
_NOISE_PEAK = 12  # the score of an overlap that noise alone reaches
# Of the best match's score: a rival worth refining, and one that leaves the choice open.
_RIVAL, _TIE = 0.6, 0.8
_OTHER_SCALES = 0.88, 1.14, 0.77, 1.3
_ROUGH_MATCHES: WeakKeyDictionary[
    FramePyramid, WeakKeyDictionary[FramePyramid, dict[object, list[FrameMatch]]]
] = WeakKeyDictionary()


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
    """Return the best trusted match, in the pixels of `level`, unless another is about as good.

    It starts from small copies, and tries harder until a match has `enough` agreement.
    """
    small = [
        i for i, shape in enumerate(reader.shapes) if math.prod(shape[-2:]) <= _SEARCHED_PIXELS
    ]
    coarsest = max(min(small, default=len(reader.shapes) - 1), level)
    tries: list[tuple[int, tuple[float, ...]]] = [(coarsest, (1.0,))]
    if motion.scales:
        tries.append((coarsest, _OTHER_SCALES))
    if coarsest > level:  # fine texture does not show in a small copy
        tries.append((coarsest - 1, (1.0,)))
    found: dict[int, list[FrameMatch]] = {}
    for first, scales in tries:
        for match in _rough_matches(fixed, moving, motion, first, scales):
            if descended := _descend(reader, fixed, moving, motion, match, first, level):
                found.setdefault(descended[0], []).append(descended[1])
        # Scores compare only within a level, and outlines alone cannot match at a fine one.
        finest = found[min(found)] if found else []
        best = _contenders(finest, reader.shapes[level], _TIE, 2 ** (first - level))
        if len(best) == 1 and best[0].agreement >= enough:
            break
    return best[0] if len(best) == 1 else None


def _rough_matches(
    fixed: FramePyramid, moving: FramePyramid, motion: Motion, level: int, scales: tuple[float, ...]
) -> list[FrameMatch]:
    """Return the matches worth refining. Searches for several finer levels share them."""
    known = _ROUGH_MATCHES.setdefault(moving, WeakKeyDictionary()).setdefault(fixed, {})
    if (key := (motion, level, scales)) not in known:
        template, image = fixed.detail(level), moving.detail(level)
        if motion.rotates:
            angles = np.arange(0, math.pi, _ANGLE_STEP)
            starts = _likely_poses(template, image, motion, angles, scales)
        elif math.prod(template.shape[-2:]) <= _SEARCHED_PIXELS:
            starts = _best_overlaps(template, image)
        else:
            starts = likely_shifts(template, image)
        matches = [refine(template, image, start, motion, steps=8) for start in starts]
        known[key] = _contenders(matches, template.shape, _RIVAL)
    return known[key]


def _contenders(
    matches: list[FrameMatch], shape: Shape, share: float, pixel: int = 1
) -> list[FrameMatch]:
    """Return the best match, and those at other places that have this share of its score."""
    kept: list[FrameMatch] = []
    for match in sorted(matches, key=lambda match: -match.score):
        if not kept or (
            match.score > share * kept[0].score
            and all(separation(match.matrix, other.matrix, shape) > 2 * pixel for other in kept)
        ):
            kept.append(match)
    return kept


def _best_overlaps(template: Array, image: Array) -> list[Floats]:
    """Return the shifts at which the parts that overlap correlate most significantly.

    Each overlap is normalised by its own contrast (Padfield, 2012). So detail that has left the
    field does not count against a long shift, as it does in a plain correlation.
    """
    shape = _padded(template.shape, 1.75)
    first, second = (
        [fft.rfftn(part, shape) for part in (values, values**2, (values != 0).astype(np.float32))]
        for values in (_compressed(template), _compressed(image))
    )
    cross, own, other, pixels = (
        fft.irfftn(first[i].conj() * second[j], shape) for i, j in ((0, 0), (1, 2), (2, 1), (2, 2))
    )
    own, other = (energy.clip(1e-3 * energy.max() + 1e-12) for energy in (own, other))
    scores = np.arctanh((cross / np.sqrt(own * other)).clip(0, 0.99)) * np.sqrt(pixels.clip(0))
    scores[pixels < _LEAST_OVERLAP * pixels.max()] = 0
    is_peak = scores >= ndimage.maximum_filter(scores, 3, mode="wrap").clip(0.7 * scores.max())
    count = _CANDIDATES if scores.max() > _NOISE_PEAK else 1
    peaks = np.argwhere(is_peak)[np.argsort(-scores[is_peak])[:count]]
    return [shift_matrix(_peak(scores, peak)) for peak in peaks]


def _descend(
    reader: FrameReader,
    fixed: FramePyramid,
    moving: FramePyramid,
    motion: Motion,
    match: FrameMatch,
    first: int,
    last: int,
) -> tuple[int, FrameMatch] | None:
    """Refine a match level by level, and return the finest level that trusts it, with it."""
    found = None
    for level in range(first, last - 1, -1):
        if level < first:
            start = reader.between_levels(match.matrix, level + 1, level)
            match = refine(fixed.detail(level), moving.detail(level), start, motion)
        if match.is_trusted():
            matrix = reader.between_levels(match.matrix, level, last)
            found = level, replace(match, matrix=matrix, error=match.error * 2 ** (level - last))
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


def _peak(scores: Array, top: Array | None = None) -> Floats:
    """Return the signed shift of a peak, by default the highest, between pixels by a parabola."""
    shape = np.array(scores.shape)
    if top is None:
        top = np.array(np.unravel_index(scores.argmax(), scores.shape))
    steps = np.eye(scores.ndim, dtype=int)
    before, after = (scores[*((top + sign * steps) % shape).T] for sign in (-1, 1))
    bend = np.maximum(2 * scores[*top] - before - after, 1e-20)
    result: Floats = (top + (after - before) / (2 * bend) + shape / 2) % shape - shape / 2
    return result
