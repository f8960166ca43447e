"""Separate what stays on the camera, such as dust, from the scene that moves.

A sample of the frames is modelled as one moving scene plus one still layer. The two images and
the motion are estimated in turn.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.sparse.linalg import LinearOperator, cg

from ...core import progress
from ...core.type_aliases import Array, Floats
from .filtering import band_pass, high_pass, sample, zero_filled
from .frames import FrameReader
from .lucas_kanade import refine
from .motion import Motion, centre_of, separation, shift_at, shift_matrix
from .tracking import BLANK, choose_level, track

_MOST_FRAMES, _MOST_ROTATED_FRAMES, _MOST_SAMPLED_PIXELS = 32, 16, 2**23
_ROUNDS, _SOLVER_STEPS = 14, 8
_SETTLED = 0.01  # pixels
_SHADING = 12.0  # the sigma in pixels beyond which the layer is of no interest
_REMEMBERED = 3


@dataclass(frozen=True)
class StillLayer:
    """Called with a frame, it returns the frame without the layer.

    Dust fades as the scene bleaches, so the layer's strength is a `line` in a frame's brightness.
    """

    layer: Array
    line: tuple[float, float]

    def __call__(self, grey: Array) -> Array:
        return grey - np.float32(np.polyval(self.line, _brightness(grey))) * self.layer


def find_still_layer(reader: FrameReader, motion: Motion) -> StillLayer | None:
    """Return the layer, or None if nothing can be seen to move across it."""
    shape = reader.shapes[0]
    most = _MOST_ROTATED_FRAMES if motion.rotates else _MOST_FRAMES
    count = int(np.clip(_MOST_SAMPLED_PIXELS // np.prod(shape), 8, most))
    indices = np.unique(np.linspace(0, reader.count - 1, count).round().astype(int))
    greys = np.array([reader.grey(int(index)) for index in indices])
    brightness = np.array([_brightness(grey) for grey in greys])
    frames = np.array([high_pass(grey, _SHADING) for grey in greys])
    # The mean holds the layer, and a smear of the scene that misleads only a little.
    mean = zero_filled(frames).mean(axis=0)
    strengths = np.array([np.vdot(zero_filled(f), mean) for f in frames]) / (
        np.vdot(mean, mean) or 1
    )
    subset = FrameReader(greys, shape)
    subset.clean = StillLayer(mean, _line(brightness, strengths))
    with progress.step(0, 4):
        found = track(subset, motion, choose_level(subset, motion)[0], is_noisy=True)
    labels, sizes = np.unique(found.groups[found.groups != BLANK], return_counts=True)
    if sizes.max(initial=0) < 3:
        return None
    used = found.groups == labels[sizes.argmax()]
    model = _SceneAndLayer(frames[used], found.matrices[used], strengths[used])
    model.fit(motion)
    # Noise alone can suggest a motion, but that explains the frames no better than their mean.
    details = np.array([zero_filled(band_pass(frame)).ravel() for frame in frames[used]])
    unexplained = np.linalg.eigvalsh(details.astype(float) @ details.T)[:-1].sum()
    unexplained /= np.count_nonzero(details) + 1
    count = len(details)
    if model.misfit / (count - 2) > (0.98 - 0.7 / count) * unexplained / (count - 1):
        return None
    return StillLayer(model.layer, _line(brightness[used], model.strengths))


class _SceneAndLayer:
    """A frame is its gain times the moved scene, plus its strength times the layer."""

    def __init__(self, frames: Array, matrices: Floats, strengths: Floats) -> None:
        self._frames, self._shape = frames, frames.shape[1:]
        self.strengths = self._gains = strengths
        matrices = np.linalg.inv(matrices[len(matrices) // 2]) @ matrices
        shifts = shift_at(matrices, centre_of(self._shape))
        shifts = shifts.clip(np.negative(self._shape), self._shape)
        low, high = np.floor(shifts.min(axis=0)) - 2, np.ceil(shifts.max(axis=0)) + 2
        self._to_scene = shift_matrix(-low) @ matrices
        self._scene = np.zeros((self._shape + high - low).astype(int), np.float32)
        self.layer = np.zeros(self._shape, np.float32)
        self.misfit = np.inf
        self._penalty = np.zeros(self._shape, np.float32)

    def fit(self, motion: Motion) -> None:
        tried: list[tuple[Floats, Floats]] = []
        for count in range(_ROUNDS):
            progress.current().report(0.25 + 0.75 * count / _ROUNDS)
            self._solve_images(_SOLVER_STEPS * (1 if count else 2))
            before, after = self._to_scene, self._measure_again(motion)
            moves = [separation(a, b, self._shape) for a, b in zip(before, after, strict=True)]
            if count > 2 and np.mean(moves) < _SETTLED:
                break
            tried = [*tried[-_REMEMBERED:], (before, after)]
            self._to_scene = _anderson_step(tried, max(self._shape))

    def _seen(self, scene: Array, index: int) -> Array:
        return sample(scene, self._to_scene[index], self._shape)

    def _solve_images(self, steps: int) -> None:
        """Improve the scene and the layer by least squares, with conjugate gradients."""
        split, to_frames = self._scene.size, np.linalg.inv(self._to_scene)
        gains, strengths = np.array([self._gains, self.strengths], np.float32)
        known = [np.isfinite(f + self._seen(self._scene, i)) for i, f in enumerate(self._frames)]

        def unpacked(vector: Array) -> tuple[Array, Array]:
            return vector[:split].reshape(self._scene.shape), vector[split:].reshape(self._shape)

        def gathered(images: Array | list[Array]) -> Array:
            total = np.zeros(split + self.layer.size, np.float32)
            scene, layer = unpacked(total)
            for index, image in enumerate(images):
                image = zero_filled(image) * known[index]
                layer += strengths[index] * image
                # With a border of zeros, the reverse move is the adjoint up to the very edge.
                to_padded = shift_matrix(np.ones(image.ndim)) @ to_frames[index]
                scene += gains[index] * zero_filled(
                    sample(np.pad(image, 1), to_padded, scene.shape)
                )
            return total

        def normal(vector: Array) -> Array:
            progress.current().checkpoint()
            scene, layer = unpacked(vector)
            total = gathered(
                [g * self._seen(scene, i) + strengths[i] * layer for i, g in enumerate(gains)]
            )
            total[split:] += (self._penalty * layer).ravel()
            return total

        diagonal = gathered([np.full(self._shape, gain, np.float32) for gain in gains]) + 0.1
        diagonal[split:] += self._penalty.ravel()
        size = len(diagonal), len(diagonal)
        solution, _ = cg(
            LinearOperator(size, normal, dtype=np.float32),
            gathered(self._frames),
            np.append(self._scene, self.layer),
            maxiter=steps,
            M=LinearOperator(size, lambda vector: vector / diagonal, dtype=np.float32),
        )
        self._scene, self.layer = unpacked(solution)

    def _measure_again(self, motion: Motion) -> Floats:
        """Return each frame's matrix onto the present scene, and renew its gain and strength."""
        scene, layer = band_pass(self._scene), band_pass(self.layer)
        matrices, factors, misfit = [], [], np.zeros(self._shape, np.float32)
        residual, lasting, count = np.zeros_like(misfit), 0.0, 1
        for index, frame in enumerate(self._frames):
            detail, seen = band_pass(frame), self._seen(scene, index)
            cleaned = detail - np.float32(self.strengths[index]) * layer
            scale = np.float32(zero_filled(cleaned).std() or 1)
            match = refine(seen / scale, cleaned / scale, np.eye(motion.ndim + 1), motion, steps=2)
            matrices.append(self._to_scene[index] @ np.linalg.inv(match.matrix))
            known = np.isfinite(detail + seen)
            basis = np.array([seen[known], layer[known]], float)
            gram = basis @ basis.T
            ridge = 0.01 * gram.trace() + 1e-300
            old = np.array([self._gains[index], self.strengths[index]])
            factors.append(
                np.linalg.solve(gram + ridge * np.eye(2), basis @ detail[known] + ridge * old)
            )
            last, residual = residual, zero_filled(cleaned - np.float32(self._gains[index]) * seen)
            misfit += residual**2
            count += int(np.count_nonzero(residual))
            lasting += float(np.vdot(residual, last))
        self.misfit = float(misfit.sum()) / count
        self._gains, self.strengths = np.transpose(factors / (np.abs(factors).mean(axis=0) + 1e-30))
        # A slow scene could pass for part of the layer. So the layer is held toward zero
        # wherever it does not stand out from what the model fails to explain.
        # A misfit that lasts, as when the content changes, does not average out as noise does.
        lasting = max(lasting / (float(misfit.sum()) or 1), 0)
        misfit *= np.float32(1 + 4 * len(factors) * lasting**2)
        misfit, energy = (
            ndimage.gaussian_filter(image, 3, axes=(-2, -1))
            for image in (misfit / len(factors), zero_filled(layer) ** 2)
        )
        self._penalty = misfit / (energy + 0.02 * misfit + 1e-6 * energy.mean() + 1e-30)
        return np.array(matrices)


def _anderson_step(tried: list[tuple[Floats, Floats]], size: int) -> Floats:
    """Return where a slow fixed-point iteration is heading, from its last inputs and outputs."""
    inputs, outputs = np.moveaxis(np.array(tried), 1, 0)
    changes = outputs - inputs
    changes[..., :-1] *= size / 2
    changes = changes.reshape(len(tried), -1)
    mix = np.linalg.lstsq(np.diff(changes, axis=0).T, changes[-1], rcond=0.03)[0]
    ahead = -np.tensordot(mix, np.diff(outputs, axis=0), 1)
    result: Floats = outputs[-1] + ahead / max(float(np.abs(ahead).max()), 1)
    return result


def _line(brightness: Floats, strengths: Floats) -> tuple[float, float]:
    offsets = brightness - brightness.mean()
    # Brightness that hardly varies says nothing about the slope.
    slope = offsets @ strengths / (offsets @ offsets + np.sum((0.01 * brightness) ** 2) + 1e-300)
    return float(slope), float(strengths.mean() - slope * brightness.mean())


def _brightness(grey: Array) -> float:
    return float(zero_filled(grey).sum(dtype=float)) / max(int(np.isfinite(grey).sum()), 1)
