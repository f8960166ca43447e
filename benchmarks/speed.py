"""Warps and resizes beside scikit-image, Pillow and OpenCV. Times are in milliseconds."""

import itertools
import sys
from functools import partial

import numpy as np
from measure import best_times, geometric_mean, heading, row
from peers import (
    image,
    mild_perspective,
    resizes,
    shrinking_view,
    spline_warps,
    warps,
    with_compiled,
)

import napari_geowarp as gw

PEERS = ["scikit-image", "Pillow", "OpenCV"]
CASES = list(itertools.product([1, 3], ["bilinear", "catmull-rom"]))


def label(channels, method):
    return f"{'RGB' if channels == 3 else 'grey'} {method}"


def warp_times(side, dtype):
    for channels, method in CASES:
        calls = warps(image(side, channels, dtype), method, mild_perspective(side))
        yield f"warp {label(channels, method)}", best_times(calls)


def resize_times(side, dtype):
    for new_side, (channels, method) in itertools.product((3584, 700), CASES):
        scaled = new_side * side // 2048
        calls = resizes(image(side, channels, dtype), method, scaled)
        yield f"resize to {scaled}² {label(channels, method)}", best_times(calls)


def speed_ups(measured, ours="GeoWarp"):
    """Return how many times as fast as each peer we are, over the cases that it has."""
    ratios = ([t[peer] / t[ours] for _, t in measured if t[peer]] for peer in PEERS)
    return [f"{geometric_mean(each):.2f}×" if each else None for each in ratios]


def warp_table(title, cases):
    heading(title, "case", "GeoWarp", "compiled", *PEERS)
    measured = [(name, best_times(with_compiled(calls))) for name, calls in cases]
    for name, times in measured:
        row(name, *times.values())
    row("**our speed-up, geometric mean**", "", "", *speed_ups(measured))
    row("**the same, compiled**", "", "", *speed_ups(measured, "compiled"))


def main_cases():
    view = mild_perspective(2048)
    cases = ((label(n, method), warps(image(2048, n), method, view)) for n, method in CASES)
    warp_table("Warping 2048² uint8, ms", cases)


def resize_cases():
    heading("Resizing 2048² uint8, ms", "case", "GeoWarp", *PEERS)
    measured = list(resize_times(2048, "uint8"))
    for name, each in measured:
        row(name, *each.values())
    row("**our speed-up, geometric mean**", "", *speed_ups(measured))


def other_cases():
    heading("Speed-up on other images, geometric mean", "case", "GeoWarp, ms", *PEERS)
    for side, dtype in ((2048, "uint16"), (2048, "float32"), (512, "uint8"), (6476, "uint8")):
        for name, times_of in (("warp", warp_times), ("resize", resize_times)):
            measured = list(times_of(side, dtype))
            ours = geometric_mean([t["GeoWarp"] for _, t in measured])
            row(f"{name} {side}² {dtype}", ours, *speed_ups(measured))


def shrinking_warps():
    cases = (
        (
            f"{label(n, method)}, {shrink}-fold",
            warps(image(2048, n), method, *shrinking_view(2048, shrink)),
        )
        for (n, method), shrink in itertools.product(CASES[::3], (1.2, 1.5, 2, 3, 5))
    )
    warp_table("The default warp of 2048² uint8, rotated 17° and shrunk, ms", cases)


def footprints():
    heading("Rotating 2048² by 20°, ms", "case", "method", "plain method", "times as long")
    mask = np.kron(image(32), np.ones((64, 64), np.uint16))
    cases = {
        "`area` and `bilinear`, noise": (image(2048), "area", "bilinear"),
        "`majority` and `nearest`, 1,024 labels": (mask, "majority", "nearest"),
        "`majority` and `nearest`, noise": (image(2048), "majority", "nearest"),
    }
    for name, (array, *methods) in cases.items():
        calls = {method: partial(gw.rotate, array, 20, method=method) for method in methods}
        slow, plain = best_times(calls).values()
        row(name, slow, plain, slow / plain)


def thin_plates():
    heading(
        "A thin-plate spline of 100 pairs on 2048² uint8, ms",
        "case",
        "spline",
        "homography",
        "ratio",
    )
    rng = np.random.default_rng(0)
    dst = rng.random((100, 2)) * 2048
    src = dst + 15 * np.sin(dst[:, ::-1] / 300) + rng.normal(0, 2, dst.shape)
    homography = gw.estimate(src, dst).transform
    for smoothing, (channels, method) in itertools.product(("auto", 0), CASES[::3]):
        plate = gw.estimate(src, dst, "thin-plate", smoothing=smoothing).transform
        warp = partial(gw.warp, image(2048, channels), method=method)
        ours, plain = best_times({m: partial(warp, m) for m in (plate, homography)}).values()
        row(f"smoothing {smoothing}, {label(channels, method)}", ours, plain, ours / plain)
    heading("The exact spline on 512² uint8, ms", "GeoWarp", "scikit-image")
    row(*best_times(spline_warps(image(512), src / 4, dst / 4), 0).values())


def antialiasing():
    heading(
        "The default, antialiased warp of 2048² uint8, ms", "case", "default", "antialias=False"
    )
    mild = mild_perspective(2048)
    turn, squash = (
        gw.Transform.rotation(45, (1024, 1024)),
        gw.Transform.scaling(1 / 3, 1, center=(1024, 1024)),
    )
    views = {
        "nothing shrinks by over a tenth": (mild, 2048),
        "shrunk 1.5-fold": (gw.Transform.scaling(1 / 1.5) @ mild, 1365),
        "shrunk 5-fold": (gw.Transform.scaling(0.2) @ mild, 410),
        "shrunk 1000-fold": (gw.Transform.scaling(1e-3) @ mild, 2),
        "shrunk threefold along a diagonal": (turn @ squash @ turn.inverse, 2048),
        "a road to the horizon": (gw.Transform([[4, 0, 0], [2, 1, 0], [1 / 512, 0, 1]]), 2048),
    }
    for (name, (matrix, side)), (channels, method) in itertools.product(views.items(), CASES[::3]):
        warp = partial(gw.warp, image(2048, channels), matrix, shape=(side, side), method=method)
        times = best_times({"default": warp, "plain": partial(warp, antialias=False)})
        row(f"{name}, {label(channels, method)}", *times.values())


if __name__ == "__main__":
    parts = {
        "main": main_cases,
        "resize": resize_cases,
        "shrinking": shrinking_warps,
        "antialiasing": antialiasing,
        "footprints": footprints,
        "plates": thin_plates,
        "other": other_cases,
    }
    for part in sys.argv[1:] or parts:
        parts[part]()
