"""Warps and resizes beside scikit-image, Pillow and OpenCV. Times are in milliseconds."""

import itertools
import sys
from functools import partial

from measure import best_times, geometric_mean, heading, row
from peers import mild_perspective, picture, resizes, warps

import napari_geowarp as gw

PEERS = ["scikit-image", "Pillow", "OpenCV"]
CASES = list(itertools.product([1, 3], ["bilinear", "catmull-rom"]))


def label(channels, method):
    return f"{'RGB' if channels == 3 else 'grey'} {method}"


def warp_times(side, dtype):
    for channels, method in CASES:
        calls = warps(picture(side, channels, dtype), method, mild_perspective(side))
        yield f"warp {label(channels, method)}", best_times(calls)


def resize_times(side, dtype):
    for new_side, (channels, method) in itertools.product((3584, 700), CASES):
        scaled = new_side * side // 2048
        calls = resizes(picture(side, channels, dtype), method, scaled)
        yield f"resize to {scaled}² {label(channels, method)}", best_times(calls)


def speed_ups(measured):
    """Return how many times as fast as each peer we are, over the cases that it has."""
    ratios = ([t[peer] / t["GeoWarp"] for _, t in measured if t[peer]] for peer in PEERS)
    return [f"{geometric_mean(each):.2f}×" if each else None for each in ratios]


def main_cases():
    heading("2048² uint8, ms", "case", "GeoWarp", *PEERS)
    for verb in (warp_times, resize_times):
        measured = list(verb(2048, "uint8"))
        for name, each in measured:
            row(name, *each.values())
        row("**our speed-up, geometric mean**", "", *speed_ups(measured))


def other_cases():
    heading("Speed-up on other images, geometric mean", "case", "GeoWarp, ms", *PEERS)
    for side, dtype in ((2048, "uint16"), (2048, "float32"), (512, "uint8"), (6476, "uint8")):
        for name, verb in (("warp", warp_times), ("resize", resize_times)):
            measured = list(verb(side, dtype))
            ours = geometric_mean([t["GeoWarp"] for _, t in measured])
            row(f"{name} {side}² {dtype}", ours, *speed_ups(measured))


def antialiasing():
    heading(
        "The default, antialiased warp of 2048² uint8, ms", "case", "default", "antialias=False"
    )
    mild = mild_perspective(2048)
    views = {
        "nothing shrinks by over a tenth": (mild, 2048),
        "shrunk 1.5-fold": (gw.Transform.scaling(1 / 1.5) @ mild, 1365),
        "shrunk 5-fold": (gw.Transform.scaling(0.2) @ mild, 410),
        "shrunk 1000-fold": (gw.Transform.scaling(1e-3) @ mild, 2),
        "a road to the horizon": (gw.Transform([[4, 0, 0], [2, 1, 0], [1 / 512, 0, 1]]), 2048),
    }
    for (name, (matrix, side)), (channels, method) in itertools.product(views.items(), CASES[::3]):
        warp = partial(gw.warp, picture(2048, channels), matrix, shape=(side, side), method=method)
        times = best_times({"default": warp, "plain": partial(warp, antialias=False)})
        row(f"{name}, {label(channels, method)}", *times.values())


if __name__ == "__main__":
    parts = {"main": main_cases, "antialiasing": antialiasing, "other": other_cases}
    for part in sys.argv[1:] or parts:
        parts[part]()
