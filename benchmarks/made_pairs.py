"""Pairs of images that look unlike, made from scikit-image's samples, with their true maps."""

import numpy as np
from scipy import ndimage
from skimage import color, data, filters

import napari_geowarp as gw

OVERLAPS = "30% of the area", "30% of the side", "a strip of 30%"


def grey(photo):
    return photo.mean(axis=2) / 255 if photo.ndim == 3 else photo / 255


def remapped(image, rng):
    """Give each brightness another, in no order."""
    levels = np.quantile(image, np.linspace(0, 1, 6))
    return np.interp(ndimage.gaussian_filter(image, 1), levels, rng.permutation(6) / 5)


def sources():
    """Yield a kind, and two images in register."""
    rng = np.random.default_rng(0)
    stains = color.rgb2hed(data.immunohistochemistry())
    yield "separated stains", stains[..., 0], stains[..., 2]
    yield "separated stains", -stains[..., 0], ndimage.gaussian_filter(stains[..., 2], 2)
    retina = gw.rescale(data.retina(), 0.4) / 255
    inside = retina[..., 0] > 0.1
    vessels = filters.sato(retina[..., 1], [1.5, 3], mode="reflect") * ndimage.binary_erosion(
        inside, iterations=9
    )
    yield "round field stop", retina[..., 0], inside * (0.3 + vessels / vessels.max())
    yield "round field stop", retina[..., 1], inside * (1.1 - retina[..., 2])
    left, _, disparity = data.stereo_motorcycle()
    nearest = ndimage.distance_transform_edt(~np.isfinite(disparity), return_indices=True)[1]
    yield "another quantity", grey(left), disparity[*nearest]
    yield "another quantity", grey(data.coffee()), color.rgb2hsv(data.coffee())[..., 1]
    yield "another quantity", grey(data.astronaut()), color.rgb2lab(data.astronaut())[..., 2]
    for photo in data.camera(), data.cat(), data.coins():
        yield "remapped contrast", grey(photo), remapped(grey(photo), rng)
    for photo in data.gravel(), data.hubble_deep_field()[:600, :600], data.moon():
        yield "inverted and blurred", grey(photo), -(ndimage.gaussian_filter(grey(photo), 3) ** 0.5)


def degraded(image, rng):
    low, high = np.percentile(image, (0.2, 99.8))
    image = ndimage.gaussian_filter((image - low) / (high - low), rng.uniform(0, 1.5))
    return image + rng.normal(0, rng.uniform(0, 0.05), image.shape) * (image > 0)


def made_pair(first, second, rng, *, bend=0.01, mirror=False):
    """Return a moving image, a reference, and true pairs all over what they share.

    Each is cropped apart. The moving one is turned, scaled up to twofold, stretched, and
    bent by about `bend` of its side.
    """
    shape = np.array(first.shape)
    cuts = (rng.uniform(0, 0.25, (2, 2)) * shape * rng.integers(2)).astype(int)
    reference = degraded(first, rng)[cuts[0, 0] :, cuts[0, 1] :]
    part = degraded(second, rng)[: shape[0] - cuts[1, 0], : shape[1] - cuts[1, 1]]
    zoom = 2 ** rng.uniform(-1, 0.6)
    turn = gw.Transform.rotation(rng.uniform(0, 360))
    turn = turn @ gw.Transform.scaling(zoom * rng.uniform(0.95, 1.05), -zoom if mirror else zoom)
    canvas = gw.expanded_canvas(part.shape, turn)
    waves, phases = rng.normal(0, 4, (2, 2)) / shape.max(), rng.uniform(0, 7, 2)

    def to_part(points):
        straight = canvas.shifted(turn).inverse(points)
        return straight + bend * shape.mean() * np.sin(straight @ waves + phases)

    grid = np.moveaxis(np.indices(canvas.shape), 0, -1)
    smooth = ndimage.gaussian_filter(part, max(0.5 / zoom - 0.5, 0))
    moving = ndimage.map_coordinates(smooth, np.moveaxis(to_part(grid), -1, 0), order=1)
    src = grid[::8, ::8].reshape(-1, 2)
    dst = to_part(src)
    is_shared = ((dst >= cuts[0]) & (dst < part.shape)).all(axis=1)
    return moving, reference, src[is_shared], dst[is_shared] - cuts[0]


def small_overlap(first, second, rng, kind):
    """Return two images that share about 30%, and true pairs over that part.

    The `kind` is one of OVERLAPS: the reference is a crop of the moving image, or each has
    been cut so that they share only a strip.
    """
    shape = np.array(first.shape)
    reference, part = degraded(first, rng), degraded(second, rng)
    size = (shape * (0.3 if kind == "30% of the side" else 0.55)).astype(int)
    low = (rng.random(2) * (shape - size)).astype(int)
    if kind == "a strip of 30%":
        size, low = (
            np.array([shape[0], int(shape[1] / 1.7)]),
            np.array([0, int(0.7 * shape[1] / 1.7)]),
        )
        reference = reference[:, : size[1]]
    crop = part[low[0] : low[0] + size[0], low[1] : low[1] + size[1]]
    turn = gw.Transform.rotation(rng.uniform(0, 360))
    canvas = gw.expanded_canvas(crop.shape, turn)
    moving = gw.warp(crop, canvas.shifted(turn), shape=canvas.shape)
    points = 8.0 * np.argwhere(np.ones(crop.shape)[::8, ::8])
    points = points[(points + low < reference.shape).all(axis=1)]
    src, dst = canvas.shifted(turn)(points), points + low
    return (moving, reference, src, dst) if "strip" in kind else (reference, moving, dst, src)
