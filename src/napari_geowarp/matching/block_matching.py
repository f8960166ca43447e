"""Block matching: find each block of one image's orientation features in the other's."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from ..core.type_aliases import Array, Floats
from .gradient_orientation import BLOBS, EDGES, orientation_features
from .pyramid import pixel_centres

_WINDOW, _CELLS_AT_ONCE = 32, 96
# The mean square of the features below which a block is blank.
_BLANK = 0.02


class BlockMatches(NamedTuple):
    """A grid of blocks that overlap by half. Each array starts with its rows and columns."""

    centres: Floats
    scores: Array
    """The correlation at each shift, with no shift in the middle."""
    shifts: Floats
    weights: Floats
    """The best correlation, or 0 where a block has no peak."""
    is_usable: Array
    is_central: Array
    """Whether a block's detail reaches its centre, which makes that a place for a pair."""
    brightness_correlation: float
    """The correlation of brightness, before any shift."""

    def scores_at(self, shifts: Floats, chosen: Array) -> Array:
        """Return the chosen blocks' correlation at (..., chosen, 2) shifts."""
        size = self.scores.shape[-1]
        rows, columns = np.moveaxis(np.rint(shifts + size // 2).astype(int), -1, 0)
        scores = self.scores.take(
            (np.flatnonzero(chosen) * size + rows) * size + columns, mode="clip"
        )
        return np.where(
            (np.minimum(rows, columns) >= 0) & (np.maximum(rows, columns) < size), scores, 0
        )


def match_blocks(fixed: Array, moved: Array, cell: int) -> BlockMatches:
    """Search for blocks of two cells a side, in images of whole cells that are NaN outside."""
    search = (_WINDOW - cell) // 2
    first, second = orientation_features(fixed), orientation_features(moved)
    edges, blobs = (_correlation(first[part], second[part]) for part in (EDGES, BLOBS))
    # Brightness counts as far as it agrees, and with the sign that it has in this pair.
    gain = np.sqrt(min(abs(blobs) / max(edges, 0.05), 1.5) * 0.7)
    first[BLOBS] *= gain * np.sign(blobs)
    second[BLOBS] *= gain
    second = np.pad(second, [(0, 0), (search, search), (search, search)])

    def tiles(image: Array, size: int) -> Array:
        return sliding_window_view(image, (size, size), (-2, -1))[..., ::cell, ::cell, :, :]

    size, energy, is_shared = 2 * search + 1, (first**2).sum(axis=0), np.isfinite(fixed + moved)
    cells = np.zeros((len(fixed) // cell, fixed.shape[1] // cell, size, size), np.float32)
    # Only the cells that hold something are correlated, a few at a time to stay in the cache.
    filled = np.argwhere(_cell_means(energy, cell) > 0)
    templates, windows = tiles(first, cell), tiles(second, _WINDOW)
    for start in range(0, len(filled), _CELLS_AT_ONCE):
        rows, columns = filled[start : start + _CELLS_AT_ONCE].T
        spectra = fft.fft(fft.rfft(templates[:, rows, columns], _WINDOW), _WINDOW, axis=-2)
        np.conjugate(spectra, out=spectra)
        spectra *= fft.rfft2(windows[:, rows, columns])
        spectra = fft.ifft(spectra.sum(axis=0), axis=-2, overwrite_x=True)
        cells[rows, columns] = fft.irfft(spectra[:, :size])[..., :size]
    own = _block_sums(_cell_means(energy, cell)) / 4
    around = ndimage.uniform_filter((second**2).sum(axis=0), 2 * cell)[cell:, cell:]
    other = tiles(around, size)[: own.shape[0], : own.shape[1]]
    scores = _block_sums(cells) / (
        4 * cell**2 * np.sqrt((own[..., None, None] + _BLANK) * (other + _BLANK))
    )
    shared = _block_sums(_cell_means(is_shared, cell)) / 4
    is_usable = (shared > 0.5) & (own > _BLANK) & (other[..., search, search] > _BLANK)
    shifts, heights = peaks_of(scores)
    centres = cell * (pixel_centres(own.shape) + 1) - 0.5
    middles = tiles(energy[3 * cell // 4 :, 3 * cell // 4 :], cell // 2).mean(axis=(-2, -1))
    is_central = middles[: own.shape[0], : own.shape[1]] > 0.3 * own
    return BlockMatches(centres, scores, shifts, heights * is_usable, is_usable, is_central, blobs)


def _correlation(first: Array, second: Array) -> float:
    is_shared = (first[0] != 0) & (second[0] != 0)
    first, second = first * is_shared, second * is_shared
    return float(np.sum(first * second) / (np.sqrt(np.sum(first**2) * np.sum(second**2)) + 1e-6))


def _cell_means(image: Array, cell: int) -> Array:
    rows = image.reshape(-1, cell, image.shape[1]).mean(axis=1, dtype=np.float32)
    result: Array = rows.reshape(len(rows), -1, cell).mean(axis=2)
    return result


def _block_sums(cells: Array) -> Array:
    """Return the sum over each block, which is 2×2 cells."""
    pairs = cells[:-1] + cells[1:]
    result: Array = pairs[:, :-1] + pairs[:, 1:]
    return result


def peaks_of(scores: Array) -> tuple[Floats, Floats]:
    """Return each highest score's offset from the middle, and its height unless on the border."""
    size, blocks = scores.shape[-1], np.indices(scores.shape[:2])
    peak = np.array(np.divmod(scores.reshape(*scores.shape[:2], -1).argmax(axis=-1), size))
    inner = peak.clip(1, size - 2)
    top, offsets = scores[*blocks, *inner], []
    for step in np.eye(2, dtype=int)[..., None, None]:
        before, after = scores[*blocks, *(inner - step)], scores[*blocks, *(inner + step)]
        offsets.append((after - before) / (2 * np.maximum(2 * top - before - after, 1e-6)))
    shifts = np.moveaxis(inner + np.clip(offsets, -1, 1) - size // 2, 0, -1)
    return shifts, np.maximum(top, 0) * (peak == inner).all(axis=0)
