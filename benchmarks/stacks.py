"""Aligning stacks, beside pystackreg: accuracy, speed, and growth with the number of frames.

Errors are the RMS displacement of the corners in pixels, over all frames. pystackreg's is the
best of its three references: the first frame, the previous one, and the mean. Times are the
processor's. Name parts to run only those: accuracy, sections, speed, length.

With --movies FOLDER, each TIFF there is also shaken by a known motion. Its own motion is
unknown, so the error is how far the answer for the shaken movie is from that for the plain one.
"""

import argparse
import time
import warnings
from pathlib import Path

import cv2
import dask.array as da
import made_stacks as made
import numpy as np
import tifffile
from measure import heading, peak_memory, row
from pystackreg import StackReg
from skimage import data

from napari_geowarp import estimate_stack

PEER_MODELS = {"translation": StackReg.TRANSLATION, "rigid": StackReg.RIGID_BODY}
FROM_XY = np.ix_([1, 0, 2], [1, 0, 2])


def ours(stack, model="translation", **options):
    return np.array([t.matrix for t in estimate_stack(stack, model, **options).transforms])


def peer(stack, model="translation", reference="previous"):
    found = StackReg(PEER_MODELS[model]).register_stack(stack, reference=reference)
    return np.array([(found[0] @ np.linalg.inv(matrix))[FROM_XY] for matrix in found])


def rms(found, truth, shape=(256, 256)):
    return float(np.sqrt(np.mean(made.corner_errors(found, truth, shape) ** 2)))


def accuracy():
    heading("Accuracy", "case", "ours", "doubtful frames", "pystackreg")
    scene, rng = data.immunohistochemistry()[..., 2], np.random.default_rng(0)
    cases = {
        "200 frames, 0.05 px a frame, from 30 photons to 6": made.bleaching(scene, rng),
        "the same, shaking by 0.5 px": made.bleaching(scene, rng, shake=0.5),
        "a jump of 100 px": made.jump(scene, rng),
        "five blank frames and five out of focus": made.blank_and_blurred(scene, rng),
        "a dish that turns 10°": made.turning_dish(scene, rng),
        "a faint scene under dust and hot pixels": made.dusty(scene, rng),
        "diffusing beads": made.diffusing_beads(rng),
        "flashing cells": made.flashing_cells(scene, rng),
    }
    for name, (stack, truth) in cases.items():
        model = "rigid" if "turns" in name else "translation"
        fit = estimate_stack(stack, model, fixed_pattern="dust" in name)
        best = np.nanmin([rms(peer(stack, model, r), truth) for r in ("first", "previous", "mean")])
        row(name, rms(fit.transforms, truth), int(fit.doubtful.sum()), float(best))


def sift_link(fixed, moving):
    sift = cv2.SIFT_create()
    images = (cv2.normalize(i, None, 0, 255, cv2.NORM_MINMAX, cv2.CV_8U) for i in (moving, fixed))
    (src, first), (dst, second) = (sift.detectAndCompute(image, None) for image in images)
    matches = cv2.BFMatcher().knnMatch(first, second, k=2)
    good = [best for best, other in matches if best.distance < 0.9 * other.distance]
    points = np.float32([(src[m.queryIdx].pt, dst[m.trainIdx].pt) for m in good])
    matrix = cv2.estimateAffinePartial2D(points[:, 0].copy(), points[:, 1].copy(), maxIters=20000)
    return np.vstack([matrix[0], [0, 0, 1]])[FROM_XY]


def sections():
    heading("Sections at any angle, from each to the next", "method", "median error", "worst")
    rng = np.random.default_rng(0)
    stack, truth = made.sections(made.cellular_volume(rng), rng)
    for name, links in {
        "ours": made.between_neighbours(ours(stack, "rigid")),
        "OpenCV's SIFT with RANSAC": list(map(sift_link, stack, stack[1:])),
        "pystackreg": made.between_neighbours(peer(stack, "rigid")),
    }.items():
        errors = made.corner_errors(links, made.between_neighbours(truth), stack.shape[1:])
        row(name, float(np.median(errors)), float(errors.max()))


def seconds(function, *arguments):
    start = time.process_time()
    function(*arguments)
    return time.process_time() - start


def speed():
    heading("Milliseconds a frame of 256 × 256", "model", "ours", "pystackreg", "times as fast")
    scene, rng = data.immunohistochemistry()[..., 2], np.random.default_rng(0)
    for model, (stack, _) in {
        "translation": made.bleaching(scene, rng, 100),
        "rigid": made.turning_dish(scene, rng),
    }.items():
        turns = [[seconds(f, stack, model) for f in (ours, peer)] for _ in range(3)]
        mine, theirs = 1000 * np.min(turns, axis=0) / len(stack)
        row(model, mine, theirs, theirs / mine)


def length():
    heading("A lazy stack of 256 × 256", "frames", "seconds", "peak MiB", "error")
    scene = data.immunohistochemistry()[..., 2]
    for count in 200, 2000:
        shifts = np.rint(100 + 90 * np.sin(np.outer(np.arange(count), (0.011, 0.007)))).astype(int)

        def frame(shift):
            top, left = shift[0]
            return scene[None, top : top + 256, left : left + 256].astype(np.float32)

        stack = da.from_array(shifts, (1, 2)).map_blocks(
            frame, new_axis=2, chunks=(1, 256, 256), meta=np.empty((0, 0, 0), np.float32)
        )
        memory, found = peak_memory(lambda stack=stack: ours(stack))
        row(count, seconds(ours, stack), memory, rms(found, made.shifted(shifts - shifts[0])))


def movies(folder):
    heading("Real movies, shaken by 3 px", "file", "ours", "pystackreg")
    for path in sorted(folder.glob("*.tif")):
        movie, rng = tifffile.imread(path), np.random.default_rng(0)
        shape = tuple(n - 24 for n in movie.shape[1:])
        shakes = rng.normal(0, 3, (len(movie), 2)) * (np.arange(len(movie)) > 0)[:, None]
        plain = made.film(movie, made.shifted(0 * shakes, shape), shape)[0]
        shaken, truth = made.film(movie, made.shifted(shakes, shape), shape)
        row(path.name, *(rms(f(shaken), f(plain) @ truth, shape) for f in (ours, peer)))


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Detected axis")  # pystackreg misjudges noisy stacks
    parts = {part.__name__: part for part in (accuracy, sections, speed, length)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--movies", type=Path)
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name]()
    if arguments.movies:
        movies(arguments.movies)
