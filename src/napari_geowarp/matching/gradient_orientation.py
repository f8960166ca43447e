"""Gradient orientation features, which describe an image by what survives a change of stain."""

from __future__ import annotations

import math

import numpy as np

from ..core.type_aliases import Array

EDGES, BLOBS = slice(0, 2), slice(2, 3)
# Detail weaker than this share of the image's mean is damped, and all stronger detail counts alike.
_FAINT = 0.3
# The spacings of blurs whose σ is 0.7, 1, 3.2 and 6.5 pixels.
_FINE, _POOLED, _COARSE, _WIDE = (1,), (1, 1), (1, 2, 4), (1, 2, 4, 8)


def orientation_features(images: Array) -> Array:
    """Return three channels for (..., rows, columns) images, which are 0 where those are NaN.

    Two hold the gradient with its angle doubled, so that contrast may invert. The third is
    band-passed brightness, whose sign depends on the stain.
    """
    is_known = np.isfinite(images)
    weights = is_known.astype(np.float32)
    filled = np.where(is_known, images, 0).astype(np.float32)
    fine, coarse = (_blurred(filled, s) / (_blurred(weights, s) + 1e-12) for s in (_FINE, _COARSE))
    down, right = (slope * weights for slope in np.gradient(fine, axis=(-2, -1)))
    band = (fine - coarse) * weights

    def floor(energy: Array) -> Array:
        total, count = (a.sum(axis=(-2, -1), keepdims=True) for a in (np.sqrt(energy), weights))
        result: Array = (_FAINT * total / (count + 1)) ** 2 + 1e-12
        return result

    energy = down**2 + right**2
    edges = _blurred(np.array([down**2 - right**2, 2 * down * right]), _POOLED)
    edges *= weights / (_blurred(energy, _POOLED) + floor(energy))
    blobs = band / np.sqrt(2 * (_blurred(band**2, _COARSE) + floor(band**2)))
    # A direction that prevails all around would match at any shift.
    edges -= weights * _blurred(edges, _WIDE)
    return np.concatenate([edges, blobs[None]])


def _blurred(images: Array, spacings: tuple[int, ...]) -> Array:
    """Blur the last two axes by (1, 2, 1) at each spacing: a Gaussian, at a tenth of the cost."""
    # The planes are laid end to end with gaps of zeros, so that each pass is one long addition.
    (rows, columns), gap = images.shape[-2:], sum(spacings)
    shape, margin = (*images.shape[:-2], rows + gap, columns + gap), gap * (columns + gap + 1)
    flat = np.zeros(math.prod(shape) + 2 * margin, np.float32)
    flat[margin:-margin].reshape(shape)[..., :rows, :columns] = images
    for spacing in spacings:
        for step in (spacing, spacing * shape[-1]) * 2:
            flat = flat[step:] + flat[:-step]
    return flat.reshape(shape)[..., :rows, :columns] * np.float32(1 / 16 ** len(spacings))
