"""Find where each block of one image's structure lies in the other's."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from ..core.type_aliases import Array, Floats
from .gradient_orientation import BLOBS, EDGES, structure
from .pyramid import lattice_of

_WINDOW = 32
# The mean square of structure below which a block is blank.
_BLANK = 0.02


class Blocks(NamedTuple):
    """A lattice of blocks that overlap by half. Each array starts with its rows and columns."""

    centres: Floats
    scores: Array
    """The correlation at each shift, with no shift in the middle."""
    shifts: Floats
    weights: Floats
    """The best correlation, or 0 where a block has no peak."""
    is_usable: Array
    is_central: Array
    """Whether a block's detail reaches its centre, which makes that a place for a pair."""
    likeness: float
    """The correlation of brightness, before any shift."""

    def scores_at(self, shifts: Floats, chosen: Array) -> Array:
        """Return the chosen blocks' correlation at (..., chosen, 2) shifts."""
        size = self.scores.shape[-1]
        places = np.rint(shifts + size // 2).astype(int)
        rows, columns = np.moveaxis(places.clip(0, size - 1), -1, 0)
        scores = self.scores[chosen][np.arange(chosen.sum()), rows, columns]
        return np.where(((places >= 0) & (places < size)).all(axis=-1), scores, 0)


def match_blocks(fixed: Array, moved: Array, cell: int) -> Blocks:
    """Search for blocks of two cells a side, in images of whole cells that are NaN outside."""
    reach = (_WINDOW - cell) // 2
    first, second = structure(fixed), structure(moved)
    edges, blobs = (_correlation(first[part], second[part]) for part in (EDGES, BLOBS))
    # Brightness counts as far as it agrees, and with the sign that it has in this pair.
    gain = np.sqrt(min(abs(blobs) / max(edges, 0.05), 1.5) * 0.7)
    first[BLOBS] *= gain * np.sign(blobs)
    second[BLOBS] *= gain
    second = np.pad(second, [(0, 0), (reach, reach), (reach, reach)])

    def tiles(image: Array, size: int) -> Array:
        return sliding_window_view(image, (size, size), (-2, -1))[..., ::cell, ::cell, :, :]

    spectra = fft.rfft2(tiles(second, _WINDOW))
    spectra *= fft.fft(fft.rfft(tiles(first, cell), _WINDOW), _WINDOW, axis=-2).conj()
    size = 2 * reach + 1
    cells = fft.irfft(fft.ifft(spectra.sum(axis=0), axis=-2)[..., :size, :])[..., :size]
    energy = (first**2).sum(axis=0)
    own = _in_fours(tiles(energy, cell).mean(axis=(-2, -1))) / 4
    around = ndimage.uniform_filter((second**2).sum(axis=0), 2 * cell)[cell:, cell:]
    other = tiles(around, size)[: own.shape[0], : own.shape[1]]
    scores = _in_fours(cells) / (
        4 * cell**2 * np.sqrt((own[..., None, None] + _BLANK) * (other + _BLANK))
    )
    shared = _in_fours(tiles(np.isfinite(fixed + moved), cell).mean(axis=(-2, -1))) / 4
    is_usable = (shared > 0.5) & (own > _BLANK) & (other[..., reach, reach] > _BLANK)
    shifts, heights = peaks_of(scores)
    centres = cell * (lattice_of(own.shape) + 1) - 0.5
    middles = tiles(energy[3 * cell // 4 :, 3 * cell // 4 :], cell // 2).mean(axis=(-2, -1))
    is_central = middles[: own.shape[0], : own.shape[1]] > 0.3 * own
    return Blocks(centres, scores, shifts, heights * is_usable, is_usable, is_central, blobs)


def _correlation(first: Array, second: Array) -> float:
    is_shared = (first[0] != 0) & (second[0] != 0)
    first, second = first * is_shared, second * is_shared
    return float(np.sum(first * second) / (np.sqrt(np.sum(first**2) * np.sum(second**2)) + 1e-6))


def _in_fours(cells: Array) -> Array:
    pairs = cells[:-1] + cells[1:]
    result: Array = pairs[:, :-1] + pairs[:, 1:]
    return result


def peaks_of(scores: Array) -> tuple[Floats, Floats]:
    """Return each highest score's offset from the middle, and its height unless on the border."""
    size, lattice = scores.shape[-1], np.indices(scores.shape[:2])
    peak = np.array(np.divmod(scores.reshape(*scores.shape[:2], -1).argmax(axis=-1), size))
    inner = peak.clip(1, size - 2)
    top, offsets = scores[*lattice, *inner], []
    for step in np.eye(2, dtype=int)[..., None, None]:
        before, after = scores[*lattice, *(inner - step)], scores[*lattice, *(inner + step)]
        offsets.append((after - before) / (2 * np.maximum(2 * top - before - after, 1e-6)))
    shifts = np.moveaxis(inner + np.clip(offsets, -1, 1) - size // 2, 0, -1)
    return shifts, np.maximum(top, 0) * (peak == inner).all(axis=0)
