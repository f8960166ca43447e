"""Small stacks whose motion is known, because SciPy made them."""

import numpy as np
from scipy import ndimage
from skimage import data

SCENE = data.immunohistochemistry()[100:400, 100:400, 2].astype(float)


def pose(shift=(0, 0), degrees=0, scale=1, shear=0, side=96):
    """Return the matrix from a frame's pixels to those of a frame at rest."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    linear = scale * np.array([[cos, -sin], [sin, cos]]) @ [[1, shear], [0, 1]]
    centre = np.full(2, (side - 1) / 2)
    return np.vstack([np.column_stack([linear, centre + shift - linear @ centre]), [0, 0, 1]])


def film(poses, scene=SCENE, side=96):
    spline = ndimage.spline_filter(scene)
    middle = pose((np.array(scene.shape) - side) / 2)
    return np.array(
        [
            ndimage.affine_transform(spline, middle @ p, 0, (side, side), prefilter=False)
            for p in poses
        ]
    )


def drifting(count=8, step=(0.7, -1.3), side=96):
    poses = [pose(np.multiply(step, index)) for index in range(count)]
    return film(poses, side=side), poses


def errors(transforms, poses, reference=0, side=96):
    """Return how far each frame's worst corner is from where it belongs."""
    corners = np.array([(r, c, 1) for r in (0, side - 1) for c in (0, side - 1)]).T
    wrong = np.array(transforms) - np.linalg.inv(poses[reference]) @ np.array(poses)
    return np.linalg.norm(wrong @ corners, axis=1).max(axis=1)
