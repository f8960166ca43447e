"""Automatic pairs beside OpenCV's SIFT with MAGSAC, and what snapping gains.

For views of one photograph, an answer is right if it is within 3 pixels RMS of the truth
over the overlap, in the pixels of the coarser image. For unlike images, which are bent
too, the median must be within 1% of the diagonal. Any other answer is wrong in silence.
Times are the processor's, summed over threads. Name functions of this file to run only those.
"""

import itertools
import sys
import time
import warnings

import cv2
import numpy as np
from made_pairs import OVERLAPS, made_pair, small_overlap, sources
from measure import heading, row
from scipy import ndimage
from skimage import data

import napari_geowarp as gw

SIDE, VIEWS_OF_EACH = 512, 8


def photographs():
    yield from (data.camera(), data.coins(), data.brick())
    for photo in (
        data.astronaut(),
        data.coffee(),
        data.cat(),
        data.immunohistochemistry(),
        data.rocket(),
    ):
        yield np.rint(photo.mean(axis=2)).astype(np.uint8)


def view_of(photo, rng):
    """Return a view at any angle, zoomed up to 4×, tilted up to 45°, off centre and degraded."""
    zoom, tilt = 4 ** rng.uniform(-0.5, 1), np.radians(rng.uniform(0, 45))
    focal = 1.2 * SIDE
    camera = gw.Transform([[np.cos(tilt), 0, 0], [0, 1, 0], [np.sin(tilt) / focal, 0, 1]])
    first, second = (gw.Transform.rotation(angle) for angle in rng.uniform(0, 360, 2))
    centre = gw.Transform.translation(*-rng.uniform(0.25, 0.75, 2) * photo.shape)
    truth = gw.Transform.translation(SIDE / 2, SIDE / 2) @ second @ camera @ first
    truth = (truth @ gw.Transform.scaling(zoom) @ centre).facing(centre.inverse([0, 0]))
    view = gw.warp(photo, truth, shape=(SIDE, SIDE), method="catmull-rom", dtype=float)
    view = ndimage.gaussian_filter(view, rng.uniform(0, 2)) * rng.uniform(0.6, 1.1)
    view += rng.normal(10, rng.uniform(0, 10), view.shape)
    return np.rint(view).clip(0, 255).astype(np.uint8), truth, zoom


def as_bytes(image):
    if image.dtype == np.uint8:
        return image
    return np.rint(255 * image.clip(0, 1)).astype(np.uint8)


def ours(moving, reference):
    try:
        return gw.estimate(*gw.match(moving, reference)).transform
    except gw.GeowarpError:
        return None


def opencv(moving, reference):
    moving, reference = map(as_bytes, (moving, reference))
    sift = cv2.SIFT_create()
    (here, first), (there, second) = (sift.detectAndCompute(p, None) for p in (moving, reference))
    candidates = (
        cv2.BFMatcher().knnMatch(first, second, 2) if min(len(here), len(there)) > 1 else []
    )
    kept = [best for best, other in candidates if best.distance < 0.8 * other.distance]
    if len(kept) < 4:
        return None
    src = np.array([here[match.queryIdx].pt for match in kept])
    dst = np.array([there[match.trainIdx].pt for match in kept])
    try:
        return gw.Transform.from_xy(cv2.findHomography(src, dst, cv2.USAC_MAGSAC, 3.0)[0])
    except gw.GeowarpError:  # no matrix, or a singular one
        return None


def error_of(found, truth, shape, zoom):
    points = 4 * np.argwhere(np.ones(shape)[::4, ::4])
    points = points[(np.abs(truth(points) - SIDE / 2) < SIDE / 2).all(axis=1)]
    return np.sqrt(np.mean(np.sum((found(points) - truth(points)) ** 2, axis=1))) / max(zoom, 1)


def cases():
    for (number, photo), trial in itertools.product(enumerate(photographs()), range(VIEWS_OF_EACH)):
        yield photo, *view_of(photo, np.random.default_rng([number, trial]))


def matching():
    columns = "solved", "refused", "wrong in silence", "median error, px", "median time, s"
    heading("Made views of eight photographs", "library", *columns)
    for name, solve in ("GeoWarp", ours), ("OpenCV", opencv):
        errors, times = [], []
        for photo, view, truth, zoom in cases():
            start = time.process_time()
            found = solve(photo, view)
            times.append(time.process_time() - start)
            errors.append(error_of(found, truth, photo.shape, zoom) if found else -1)
        errors = np.array(errors)
        right, refused = errors[(errors >= 0) & (errors < 3)], np.sum(errors == -1)
        wrong = len(errors) - len(right) - refused
        row(name, len(right), refused, wrong, float(np.median(right)), float(np.median(times)))


def unlike_cases():
    """Yield a kind and a made pair. One in four is mirrored."""
    for number, (kind, first, second) in enumerate(sources()):
        for trial in range(2):
            rng = np.random.default_rng([number, trial, 1])
            yield kind, made_pair(first, second, rng, mirror=trial == number % 2 == 1)


def miss(transform, reference, src, dst):
    """Return the median error, in per cent of the reference's diagonal."""
    return 100 * float(np.median(np.hypot(*(transform(src) - dst).T))) / np.hypot(*reference.shape)


def tally(errors):
    solved, refused = sum(e is not None and e < 1 for e in errors), errors.count(None)
    return f"{solved}, {refused}, {len(errors) - solved - refused}"


def unlike():
    columns = "pairs", "GeoWarp", "median error, %", "median time, s", "OpenCV"
    heading("Unlike images: solved, refused, wrong in silence", "kind", *columns)

    pairs = list(unlike_cases())
    strangers = zip(pairs[::7], pairs[4::7], strict=True)
    pairs += [("unrelated", (a[0], b[1], None, None)) for (_, a), (_, b) in strangers]
    for kind, group in itertools.groupby(pairs, lambda case: case[0]):
        errors, times = {ours: [], opencv: []}, {ours: [], opencv: []}
        for (_, (moving, reference, src, dst)), solve in itertools.product(group, errors):
            start = time.process_time()
            found = solve(moving, reference)
            times[solve].append(time.process_time() - start)
            errors[solve].append(
                found and (np.inf if src is None else miss(found, reference, src, dst))
            )
        answers = [error for error in errors[ours] if error is not None]
        median = float(np.median(answers)) if answers else None
        row(
            kind,
            len(errors[ours]),
            tally(errors[ours]),
            median,
            float(np.median(times[ours])),
            tally(errors[opencv]),
        )


def overlaps():
    columns = "solved, refused, wrong in silence", "largest error, %"
    heading("Unlike images that share little", "shared", *columns)
    for trial, kind in enumerate(OVERLAPS):
        errors = []
        for number, (_, first, second) in enumerate(sources()):
            rng = np.random.default_rng([number, trial])
            moving, reference, *truth = small_overlap(first, second, rng, kind)
            found = ours(moving, reference)
            errors.append(found and miss(found, reference, *truth))
        row(kind, tally(errors), max(error or 0.0 for error in errors))


def bending():
    models = "affine", "projective", "thin-plate"
    heading("Bent by 2.5% of the side: median error, % of the diagonal", "kind", *models)
    for number, (kind, first, second) in enumerate(sources()):
        if number in (3, 7, 10):
            moving, reference, *truth = made_pair(
                first, second, np.random.default_rng(number), bend=0.025
            )
            pairs = gw.match(moving, reference, bend=True)
            row(kind, *(miss(gw.estimate(*pairs, m).transform, reference, *truth) for m in models))


def snapping():
    heading("Snapping 40 clicks up to 3 px off, at 15°", "image", "moved", "median error, px")
    rng = np.random.default_rng(0)
    for name in "immunohistochemistry", "astronaut", "camera":
        photo, turn = getattr(data, name)(), gw.Transform.rotation(15, (255.5, 255.5))
        view = 0.5 * gw.warp(photo, turn, method="spline3", dtype=float) + 40
        src = rng.uniform(90, 420, (40, 2))
        clicks = turn(src) + rng.uniform(-3, 3, src.shape)
        snapped = gw.snap(photo, view, src, clicks)
        errors = np.hypot(*(snapped - turn(src)).T)
        row(name, (snapped != clicks).any(axis=1).sum(), float(np.median(errors)))


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "The images match")
    cv2.setNumThreads(1)
    tables = {table.__name__: table for table in (snapping, unlike, overlaps, bending, matching)}
    for name in sys.argv[1:] or tables:
        tables[name]()
