"""How long Align by points keeps the user waiting, beside another checkout if one is given.

    python benchmarks/picking.py [OTHER_CHECKOUT]

The figures are CPU seconds. They include napari's painting, which under Xvfb is in software.
Each checkout runs in a process of its own, and they take turns.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import napari
from driving import click_pair, press, settle
from measure import heading, row
from overlay import SIDE, bent_pairs, rest
from skimage import data

ROOT, TURNS = Path(__file__).parent.parent, int(os.environ.get("TURNS", "3"))


def seconds(clock, *steps):
    start = clock()
    for step in steps:
        step()
    return clock() - start


def waits():
    viewer, tissue = napari.Viewer(), data.immunohistochemistry()
    viewer.window.set_geometry(0, 0, 1366, 720)
    viewer.add_image(tissue, name="reference")
    viewer.add_image(tissue[::-1].copy(), name="moving")
    widget = viewer.window.add_plugin_dock_widget("napari-geowarp", "Align by points")[1]
    rest(viewer, 0.2)
    pick = lambda: press(widget.pick_button), lambda: click_pair(viewer, (99, 99), None)
    yield "Pick pairs, to the first point", seconds(time.process_time, *pick)
    swap = lambda: press(widget.swap_button), lambda: settle(viewer)
    yield "Swapping the images", seconds(time.process_time, *swap)
    widget.model.value = "thin-plate"
    for count in 100, 1000:
        src, dst = (points * len(tissue) / SIDE for points in bent_pairs(count))
        widget.pairs.replace(src, dst)
        yield (
            f"GUI thread, an edit of {count} spline pairs",
            seconds(time.thread_time, widget.refresh),
        )
    viewer.close()


def measured_in(checkout):
    path = os.pathsep.join(str(folder) for folder in (checkout / "src", ROOT / "tests"))
    command, environment = [sys.executable, __file__, "--here"], os.environ | {"PYTHONPATH": path}
    printed = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout
    return json.loads(printed.splitlines()[-1])


if __name__ == "__main__":
    if sys.argv[1:] == ["--here"]:
        print(json.dumps(dict(waits())))
    else:
        checkouts = [ROOT, *map(Path, sys.argv[1:])]
        turns = [[measured_in(checkout) for checkout in checkouts] for _ in range(TURNS)]
        heading("Waits in Align by points, s", "case", "this checkout", *sys.argv[1:])
        for case in turns[0][0]:
            row(case, *(min(found[case] for found in runs) for runs in zip(*turns, strict=True)))
