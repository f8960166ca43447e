"""How often and how closely `find_corners` finds made pages, and how long it takes.

Its peer is the usual recipe in OpenCV: Canny's edges, and the largest contour with four corners.
"""

import sys

import cv2
import numpy as np
from measure import best_times, heading, row
from page_scenes import DESKS, KINDS, empty_scene, scene, worst_corner
from skimage import data

import napari_geowarp as gw

SEEDS = range(100, 105)  # not those of the tests
NOT_PAGES = "cat moon coins camera astronaut coffee brick grass gravel rocket checkerboard text"


def geowarp(photo):
    try:
        return gw.find_corners(photo)
    except gw.GeowarpError:
        return None


def opencv(photo):
    grey = photo if photo.ndim == 2 else cv2.cvtColor(photo, cv2.COLOR_RGB2GRAY)
    zoom = len(grey) / 500
    small = cv2.resize(grey, None, fx=1 / zoom, fy=1 / zoom, interpolation=cv2.INTER_AREA)
    edges = cv2.dilate(cv2.Canny(cv2.GaussianBlur(small, (5, 5), 0), 50, 150), None)
    contours, _ = cv2.findContours(edges, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
    for contour in sorted(contours, key=cv2.contourArea, reverse=True)[:5]:
        corners = cv2.approxPolyDP(contour, 0.02 * cv2.arcLength(contour, True), True)
        if len(corners) == 4 and cv2.contourArea(corners) > 0.015 * small.size:
            return (corners[:, 0, ::-1] + 0.5) * zoom - 0.5
    return None


FINDERS = {"GeoWarp": geowarp, "OpenCV": opencv}


def accuracy():
    """A page is found if its worst corner is within 2% of the diagonal."""
    errors, missed = {name: [] for name in FINDERS}, []
    for kind in KINDS:
        for seed in SEEDS:
            photo, corners = scene(kind, seed)
            allowed = 0.02 * np.hypot(*photo.shape[:2])
            for name, find in FINDERS.items():
                found = find(photo)
                errors[name].append(np.inf if found is None else worst_corner(found, corners))
            if errors["GeoWarp"][-1] > allowed:
                missed.append(f"{kind} {seed}")
    empty = [empty_scene(desk, seed) for desk in DESKS for seed in SEEDS]
    empty += [getattr(data, name)() for name in NOT_PAGES.split()]
    title = f"{len(KINDS) * len(SEEDS)} made pages, and {len(empty)} images without one"
    heading(title, "", "found", "wrong", "refused", "median error, px", "no page: refused")
    for name, find in FINDERS.items():
        worst = np.array(errors[name])
        found, refused = (worst <= allowed).sum(), np.isinf(worst).sum()
        rightly_refused = sum(find(photo) is None for photo in empty)
        row(name, found, len(worst) - found - refused, refused, np.median(worst), rightly_refused)
    print(f"\nGeoWarp missed: {', '.join(missed) or 'none'}.")


def speed():
    photo, corners = scene("wood grain", SEEDS[0], (3000, 4000))
    times = best_times({name: lambda find=find: find(photo) for name, find in FINDERS.items()})
    heading("A photograph of 12 megapixels", "", "ms", "error, px")
    for name, find in FINDERS.items():
        found = find(photo)
        row(name, times[name], None if found is None else worst_corner(found, corners))


if __name__ == "__main__":
    for part in (speed, accuracy):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
