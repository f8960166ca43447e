"""The images under File > Open Sample, made from formulas and scikit-image's own data."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation
from skimage import data, filters

from .arrays.geometry import resize, warp
from .core.fitting.estimation import estimate
from .core.geometry.horizon import outline
from .core.geometry.matrix_transform import Transform
from .core.type_aliases import Array, Floats

LayerData = list[tuple[Array, dict[str, Any], str]]
_PHOTO_SHAPE = 720, 900
_PAGE_SHAPE = 891, 630
_VOLUME_SHAPE, _VOXEL, _MIDDLE = (48, 112, 128), (2, 1, 1), np.array([48.0, 56, 64])


def slanted_page() -> LayerData:
    """An A4 sheet on a brick wall, as a camera sees it from the side."""
    view = estimate(outline(_PAGE_SHAPE), page_corners()).transform
    wall = resize(data.brick(), (700, 700))[..., None] * np.array([0.85, 0.55, 0.42])
    photo = warp(wall, view, shape=_PHOTO_SHAPE, edge="symmetric")
    sheet = warp(_page(), view, shape=_PHOTO_SHAPE, method="catmull-rom", edge="edge")
    cover = warp(np.ones(_PAGE_SHAPE), view, shape=_PHOTO_SHAPE)[..., None]
    image = np.rint(photo + cover * (sheet - photo)).clip(0, 255).astype(np.uint8)
    return [(image, {"name": "slanted page", "rgb": True}, "image")]


def page_corners() -> Floats:
    """Return where a pinhole camera sees the corners of the slanted page."""
    flat = np.column_stack([outline(_PAGE_SHAPE) - np.divide(_PAGE_SHAPE, 2), np.zeros(4)])
    space = Rotation.from_euler("xyz", (24, -17, 3), degrees=True).apply(flat)
    space += 15, 10, 1620
    corners: Floats = 1030 * space[:, :2] / space[:, 2:] + (np.array(_PHOTO_SHAPE) - 1) / 2
    return corners


def two_sections() -> LayerData:
    """Stained tissue, and a turned, tilted and differently stained view of it to align."""
    tissue = data.immunohistochemistry()
    restained = 255 * (tissue / 255)[..., [2, 0, 1]] ** (0.8, 1.5, 0.8)
    moved = warp(restained, section_view(), shape=(560, 620), fill=242, dtype=np.uint8)
    return [
        (tissue, {"name": "reference section", "rgb": True}, "image"),
        (moved, {"name": "moving section", "rgb": True}, "image"),
    ]


def section_view() -> Transform:
    """Return the map from the reference section's pixels to the moving one's."""
    return estimate(outline((512, 512)), [(120, 25), (15, 470), (440, 600), (545, 150)]).transform


def drifting_cells() -> LayerData:
    """A noisy time-lapse that drifts, is bumped, and has one frame taken with the lamp failing."""
    rng, brightness = np.random.default_rng(0), 1 - data.immunohistochemistry()[..., 2] / 255
    frames = np.array([warp(brightness, view, shape=(256, 256)) for view in cell_views()])
    frames *= np.geomspace(120, 70, len(frames))[:, None, None]
    frames[12] = 10
    calibration = {"scale": (30, 0.5, 0.5), "units": ("s", "um", "um"), "axis_labels": tuple("tyx")}
    movie = rng.poisson(frames).astype(np.uint8)
    return [
        (movie, {"name": "drifting cells", "contrast_limits": (0, 110), **calibration}, "image")
    ]


def cell_views() -> list[Transform]:
    """Return for each frame of the drifting cells the transform from the scene to its pixels."""
    shifts = [(0.5 * k + 2 * np.sin(k / 4), 14 * (k >= 20) - 0.8 * k) for k in range(30)]
    return [Transform.translation(-100 - down, -120 - right) for down, right in shifts]


def chart() -> LayerData:
    """Rings, spokes, fine lines and print: what shows the methods apart."""
    rows, columns = np.indices((128, 128)) - 63.5
    radius, angle = np.hypot(rows, columns), np.arctan2(rows, columns)
    rings = 0.5 + 0.5 * np.cos(np.pi * radius**2 / 182)
    spokes = np.where(radius < 60, np.clip(0.5 + radius / 18 * np.sin(18 * angle), 0, 1), 0.5)
    down, across = np.indices((128, 128))
    cell = 2 ** (across // 32)
    patterns = np.where(down < 64, down // cell + across // cell, across // cell) % 2
    bars = np.where(down < 96, 0.15 + 0.7 * patterns, 0.25 + 0.5 * (down - 104 > across / 8))
    image = np.block([[rings, spokes], [bars, _print()[40:168, 130:258] / 255]])
    return [(np.rint(255 * image).astype(np.uint8), {"name": "test chart"}, "image")]


def two_volumes() -> LayerData:
    """A specimen on oblong voxels, and a tilted view of it to align in 3D."""
    place = {"scale": _VOXEL, "units": ("um",) * 3, "axis_labels": ("z", "y", "x"), "rgb": False}
    return [
        (_specimen(Transform(np.eye(4))), {"name": "reference volume", **place}, "image"),
        (_specimen(volume_view()), {"name": "moving volume", **place}, "image"),
    ]


def volume_view() -> Transform:
    """Return the map from the reference volume's world to the moving one's."""
    return Transform.translation_3d(2, -3, 4) @ Transform.rotation_3d(18, 12, -9, center=_MIDDLE)


def volume_beads() -> Floats:
    """Return where the beads lie in the reference volume's world. Each has a size of its own."""
    offsets = [
        (-18, -20, -26),
        (-14, 22, 18),
        (-4, -26, 24),
        (4, 24, -30),
        (14, -6, 4),
        (20, 14, 26),
        (16, -18, -20),
    ]
    beads: Floats = _MIDDLE + np.array(offsets, float)
    return beads


def _specimen(view: Transform) -> Array:
    """Return an egg with a bright shell and beads inside, drawn where a view puts it."""
    voxels = np.moveaxis(np.indices(_VOLUME_SHAPE), 0, -1) * np.array(_VOXEL)
    places = view.inverse(voxels)
    radius = np.linalg.norm((places - _MIDDLE) / (36, 46, 56), axis=-1)
    volume = 40 * (radius < 1) + 70 * np.exp(-(((radius - 1) / 0.05) ** 2))
    for number, bead in enumerate(volume_beads()):
        volume += 200 * np.exp(-((places - bead) ** 2).sum(axis=-1) / (2 * (2 + number / 3) ** 2))
    result: Array = np.rint(volume).clip(0, 255).astype(np.uint8)
    return result


def _print() -> Array:
    """Return scikit-image's scanned page, evenly lit."""
    scan = data.page().astype(float)
    result: Array = np.clip(280 * scan / filters.gaussian(scan, 12) - 40, 0, 255)
    return result


def _page() -> Array:
    page = np.full((*_PAGE_SHAPE, 3), 250.0)
    page[45:315, 45:585] = resize(_print(), (270, 540), method="lanczos3").clip(0, 250)[..., None]
    page[340:610, 45:315] = resize(data.astronaut(), (270, 270))
    radius = np.hypot(*(np.indices((250, 250)) - 124.5))
    page[350:600, 335:585][(radius < 125) & (radius // 18 % 2 == 0)] = 190, 40, 50
    page[640:841, 55:576][(np.indices((201, 521)) % 40 < 2).any(axis=0)] = 40, 80, 160
    page[840:842, 55:577] = 40, 80, 160
    return page
