"""The robust fit beside OpenCV's USAC_MAGSAC and scikit-image's ransac, and fits' times.

The error is the RMS distance from the true map over the right matches. A fit succeeds if
that is under 3 pixels, which is also every library's threshold. Through a lens no
homography is true, so the best one for the right matches stands in.
"""

import itertools
import time
import warnings

import cv2
import numpy as np
from measure import best_times, heading, row
from skimage import data, measure, transform

import napari_geowarp as gw
from napari_geowarp.core.fitting.models import model_names
from napari_geowarp.core.geometry.horizon import outline

SIDE, THRESHOLD, TRIALS = 1000, 3.0, 10
OUTLIERS = 0.1, 0.3, 0.5, 0.7, 0.8


def ours(src, dst):
    return gw.estimate(src, dst, robust=True, threshold=THRESHOLD).transform


def magsac(src, dst):
    limits = {"maxIters": 10_000, "confidence": 0.999}
    return gw.Transform(cv2.findHomography(src, dst, cv2.USAC_MAGSAC, THRESHOLD, **limits)[0])


def ransac(src, dst):
    limits = {"max_trials": 2000, "stop_probability": 0.999, "rng": 0}
    with warnings.catch_warnings(action="ignore"):
        model, _ = measure.ransac((src, dst), transform.ProjectiveTransform, 4, THRESHOLD, **limits)
    return gw.Transform(model.params)


FITS = {"GeoWarp": ours, "MAGSAC": magsac, "scikit-image": ransac}


def some_view(rng, side):
    corners = outline((side, side))
    return gw.estimate(corners, corners + rng.uniform(-0.2, 0.2, (4, 2)) * side).transform


def made(kind, count):
    for outliers, trial in itertools.product(OUTLIERS, range(TRIALS)):
        rng = np.random.default_rng([trial, count, int(100 * outliers)])
        truth, wrong = some_view(rng, SIDE), int(count * outliers)
        src = rng.uniform(0, SIDE, (count, 2))
        if kind == "clustered":
            src[wrong:] = rng.uniform(200, 800, 2) + rng.normal(0, 50, (count - wrong, 2))
        dst = truth(src) + rng.normal(0, 1, (count, 2))
        dst[:wrong] = rng.uniform(0, SIDE, (wrong, 2))
        if kind == "repeated":  # many points matched to one, and one match listed many times
            dst[: wrong // 3] = dst[0]
            src[wrong // 3 : wrong // 2], dst[wrong // 3 : wrong // 2] = (
                src[wrong - 1],
                dst[wrong - 1],
            )
        order = rng.permutation(count)
        yield src[order], dst[order], truth


def noisy(noise, barrel=0.0, count=60):
    """Yield right pairs with half as many wrong ones. `barrel` draws the corners in by a share."""
    for trial in range(5 * TRIALS):
        rng = np.random.default_rng([trial, count])
        view, src = some_view(rng, SIDE), rng.uniform(0, SIDE, (count + count // 2, 2))
        offsets = view(src) - SIDE / 2
        dst = view(src) - barrel * offsets * (offsets**2).sum(axis=1, keepdims=True) * 2 / SIDE**2
        truth = gw.estimate(src[:count], dst[:count]).transform
        dst += rng.normal(0, noise, dst.shape)
        dst[count:] = rng.uniform(0, SIDE, (count // 2, 2))
        order = rng.permutation(len(src))
        yield src[order], dst[order], truth, src[:count]


def real():
    """Yield SIFT's matches between photographs and noisy views of them, at two strictnesses."""
    sift = cv2.SIFT_create()
    photos = data.camera(), data.astronaut()[..., 1], data.brick(), data.coffee()[:400, :400, 1]
    for photo, trial in itertools.product(photos, range(6)):
        rng = np.random.default_rng(trial)
        truth = some_view(rng, len(photo))
        view = (gw.warp(photo, truth) + rng.normal(0, 8, photo.shape)).clip(0, 255).astype(np.uint8)
        (here, first), (there, second) = (sift.detectAndCompute(p, None) for p in (photo, view))
        for ratio in 0.85, 1.01:
            candidates = cv2.BFMatcher().knnMatch(first, second, 2)
            kept = [best for best, other in candidates if best.distance < ratio * other.distance]
            src = np.array([here[match.queryIdx].pt[::-1] for match in kept])
            yield src, np.array([there[match.trainIdx].pt[::-1] for match in kept]), truth


def attempt(fit, src, dst, truth, right=None):
    start = time.perf_counter()
    try:
        found = fit(src, dst)
    except (gw.GeowarpError, AttributeError):
        return np.inf, time.perf_counter() - start
    taken = time.perf_counter() - start
    if right is None:
        right = src[np.hypot(*(truth(src) - dst).T) < THRESHOLD]
    return np.sqrt(np.mean(np.sum((found(right) - truth(right)) ** 2, axis=1))), taken


def compare(name, cases):
    cases, cells = list(cases), []
    for fit in FITS.values():
        errors, times = np.transpose([attempt(fit, *case) for case in cases])
        solved = f"{(errors < THRESHOLD).sum()}/{len(cases)}"
        cells.append(f"{solved}, {np.median(errors):.3f} px, {1000 * times.max():.0f} ms")
    row(name, *cells)


def time_models(count):
    rng = np.random.default_rng(count)
    src = rng.uniform(0, SIDE, (count, 2))
    dst = src + 15 * np.sin(src[:, ::-1] / 150) + rng.normal(0, 1, src.shape)
    calls = {m: lambda m=m: gw.estimate(src, dst, m).leave_one_out for m in model_names()}
    row(f"{count:,}", *best_times(calls).values())


if __name__ == "__main__":
    heading("Robust fits: solved, median error, longest time", "matches", *FITS)
    compare("2,000, spread evenly", made("even", 2000))
    compare("100, spread evenly", made("even", 100))
    compare("500, the right ones clustered", made("clustered", 500))
    compare("500, with repeats", made("repeated", 500))
    compare("90, with noise of 2 px", noisy(2))
    compare("90, with noise of 3 px", noisy(3))
    compare("300, through a lens that bends 2%", noisy(0.7, 0.02, 200))
    compare("300, through a lens that bends 5%", noisy(0.7, 0.05, 200))
    compare("SIFT's, on photographs", real())
    heading("A fit with its leave-one-out errors, in ms", "pairs", *model_names())
    for count in 50, 200, 2000:
        time_models(count)
