"""Stacks with known motion, made from one image or from a real movie.

Each maker returns the stack, and for each frame the matrix from its pixels to the first frame's.
"""

import numpy as np
from scipy import ndimage


def pose(shape, shift=(0, 0), degrees=0.0, scale=1.0):
    cos, sin = scale * np.cos(np.radians(degrees)), scale * np.sin(np.radians(degrees))
    linear, centre = np.array([[cos, -sin], [sin, cos]]), (np.array(shape) - 1) / 2
    return np.vstack([np.column_stack([linear, centre + shift - linear @ centre]), [0, 0, 1]])


def film(scenes, poses, shape=(256, 256), mode="mirror"):
    """Return what a camera at each pose sees of the middle of one scene, or of each of several."""
    frames, spline = [], None
    for index, matrix in enumerate(poses):
        if spline is None or np.ndim(scenes) == 3:
            scene = scenes[index] if np.ndim(scenes) == 3 else scenes
            spline = ndimage.spline_filter(scene.astype(float), mode="mirror")
        middle = pose(shape, (np.array(spline.shape) - shape) / 2) @ matrix
        frames.append(
            ndimage.affine_transform(spline, middle, 0, shape, mode=mode, prefilter=False)
        )
    return np.array(frames, np.float32), np.linalg.inv(poses[0]) @ np.array(poses)


def photons(frames, means, rng):
    scale = np.broadcast_to(means, len(frames))[:, None, None] / frames.mean()
    return rng.poisson(frames.clip(0) * scale).astype(np.float32)


def shifted(shifts, shape=(256, 256)):
    return [pose(shape, shift) for shift in shifts]


def wander(count, step, rng):
    return np.cumsum(rng.normal(0, step, (count, 2)), axis=0)


def bleaching(scene, rng, count=200, shake=0.0):
    shifts = np.outer(np.arange(count), (0.03, 0.04)) + rng.normal(0, shake, (count, 2))
    frames, truth = film(scene, shifted(shifts))
    return photons(frames, np.geomspace(30, 6, count), rng), truth


def jump(scene, rng):
    shifts = wander(30, 0.4, rng) - (30, 40)
    shifts[15:] += 60, 80
    frames, truth = film(scene, shifted(shifts))
    return photons(frames, 200, rng), truth


BLANK_FRAMES = [7, 18, 19, 20, 41]


def blank_and_blurred(scene, rng):
    frames, truth = film(scene, shifted(np.outer(np.arange(60), (0.3, -0.2))))
    for index, sigma in zip((12, 30, 31, 32, 50), (3, 2, 4, 6, 4), strict=True):
        frames[index] = ndimage.gaussian_filter(frames[index], sigma)
    frames = photons(frames, 200, rng)
    frames[BLANK_FRAMES] = rng.poisson(2, (5, 256, 256))
    frames[BLANK_FRAMES[0]] = 0
    return frames, truth


def turning_dish(scene, rng):
    moves = zip(wander(40, 0.4, rng), np.linspace(0, 10, 40), strict=True)
    frames, truth = film(scene, [pose((256, 256), *move) for move in moves])
    return photons(frames, 200, rng), truth


def dusty(scene, rng, speed=0.2, contrast=0.1):
    shifts = np.outer(np.arange(60), (0.6 * speed, 0.8 * speed)) + wander(60, speed / 2, rng)
    frames, truth = film(scene, shifted(shifts))
    frames = 1 + contrast * (frames - frames.mean()) / frames.std()
    specks = ndimage.gaussian_filter(1.0 * (rng.random((256, 256)) < 0.001), 2)
    frames = photons(frames * np.exp(-20 * specks), 100, rng)
    return frames + 1000 * (rng.random((256, 256)) < 0.002), truth


def flashing_cells(scene, rng, count=100):
    """Like calcium imaging: a dim scene, in which cells light up and fade as the tissue shakes."""
    rows, columns = np.indices((320, 320))
    places = rng.uniform(20, 300, (60, 2))
    cells = np.array([np.exp(-((rows - r) ** 2 + (columns - c) ** 2) / 32) for r, c in places])
    spikes = (rng.random((count, 60)) < 0.03) * rng.uniform(2, 8, (count, 60))
    for index in range(1, count):
        spikes[index] += 0.7 * spikes[index - 1]
    still = film(scene, shifted([(0, 0)], (320, 320)), (320, 320))[0][0]
    scenes = 1 + 0.15 * (still - still.mean()) / still.std() + np.tensordot(spikes + 0.2, cells, 1)
    frames, truth = film(scenes, shifted(rng.normal(0, 3, (count, 2))))
    return photons(frames, 8, rng), truth


def diffusing_beads(rng, count=40):
    """Beads that diffuse in a flow. The truth is their mean motion."""
    places = rng.uniform(0, 320, (400, 2)) + np.cumsum(rng.normal(0, 0.6, (count, 400, 2)), axis=0)
    places -= places.mean(axis=1, keepdims=True) - 160
    profiles = np.exp(-((np.arange(320) - places[..., None]) ** 2) / 8)
    scenes = 1 - 0.2 * profiles[:, :, 0].transpose(0, 2, 1) @ profiles[:, :, 1]
    frames, truth = film(scenes, shifted(np.outer(np.arange(count), (0.1, 0.3))))
    return photons(frames, 2000, rng), truth


def cellular_volume(rng, count=16, side=384):
    """Like serial EM: membranes between cells that change from one section to the next."""
    smooth = [
        ndimage.gaussian_filter(rng.normal(size=(count, side, side)), (1.6, s, s), mode="wrap")
        for s in (9, 3)
    ]
    membranes, organelles = (field / field.std() for field in smooth)
    return 1 - 0.6 * np.exp(-20 * membranes**2) - 0.3 * (organelles > 1.2)


def sections(volume, rng, shape=(256, 256), mode="mirror"):
    poses = [pose(shape, rng.uniform(-15, 15, 2), rng.uniform(-180, 180)) for _ in volume]
    frames, truth = film(volume, poses, shape, mode)
    return photons(frames, 60, rng), truth


def corner_errors(found, truth, shape):
    """Return for each frame the RMS displacement of its corners."""
    corners = np.array([(r, c, 1) for r in (0, shape[0] - 1) for c in (0, shape[1] - 1)])
    return np.sqrt((((np.array(found) - truth) @ corners.T) ** 2).sum(axis=1).mean(axis=1))


def between_neighbours(matrices):
    return np.linalg.inv(matrices[:-1]) @ np.array(matrices[1:])
