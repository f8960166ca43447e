"""The command lines in the help and in the manual run."""

import re
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest
import tifffile
from napari.layers import Image
from skimage import data

import napari_geowarp as gw
from napari_geowarp.cli import app

MANUAL = Path(__file__).parents[2] / "docs" / "command.md"
SRC, DST = [(0, 0), (0, 99), (99, 0)], [(3, 4), (5, 101), (103, 2)]


@pytest.mark.parametrize("name", [command.name for command in app.registered_commands])
def test_a_command_has_examples_that_run(geowarp, name):
    photo = data.camera()
    Path("photos").mkdir()
    for path, pixels in {"in": photo, "fixed": photo[20:, 30:], "photos/a": photo}.items():
        iio.imwrite(f"{path}.png", pixels)
    Path("scans").mkdir()
    for path in "photo.jpg", "scans/a.jpg":
        iio.imwrite(path, np.pad(np.full((60, 80), 230, np.uint8), 20))
    tifffile.imwrite("movie.tif", np.array([photo[k : 200 + k, 200:300] for k in (0, 3)]))
    gw.write_pairs("landmarks.csv", SRC, DST)
    aligned = gw.layers.align(Image(photo), Image(photo), SRC, DST, "affine")
    gw.write_recipe("alignment.json", aligned.metadata["geowarp"])
    texts = geowarp(f"{name} --help").out, MANUAL.read_text(encoding="utf-8")
    in_help, in_manual = (re.findall(rf"^ *geowarp ({name} .*)", text, re.M) for text in texts)
    assert in_help
    assert in_manual
    for line in dict.fromkeys(in_help + in_manual):
        assert re.search(r"\d+ x \d+.* uint8 in", geowarp(f"{line} --overwrite").out)
