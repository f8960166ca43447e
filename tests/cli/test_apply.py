"""A batch survives any one file, and names those that it skips."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import PIL.Image
import pillow_heif
import pytest
from napari.layers import Image

import napari_geowarp as gw
from napari_geowarp.cli.commands import apply

PHOTO = PIL.Image.new("RGB", (32, 16), "red")


@pytest.fixture(autouse=True)
def _recipe(geowarp):
    gw.write_recipe("turn.json", gw.layers.rotate(Image(np.eye(9)), 90).metadata["geowarp"])
    Path("photos").mkdir()


def test_each_file_of_a_folder_is_written_or_named(geowarp):
    pillow_heif.from_pillow(PHOTO).save("photos/a.heic")
    for name in "b.jpg", "c.avif", "d.bmp":
        PHOTO.save(f"photos/{name}")
    Path("photos/e.czi").touch()
    printed = geowarp("apply turn.json photos out")
    assert sorted(os.listdir("out")) == ["a.heic", "b.jpg", "c.avif", "d.tif"]  # noqa: PTH208
    assert "4 of 4 written" in printed.out
    assert "e.czi" in printed.err


def test_a_surprise_in_one_file_does_not_end_the_batch(geowarp, monkeypatch):
    for name in "ab":
        PHOTO.save(f"photos/{name}.png")
    surprises, adapted = [KeyError("odd")], apply.adapted

    def failing_once(*given):
        if surprises:
            raise surprises.pop()
        return adapted(*given)

    monkeypatch.setattr(apply, "adapted", failing_once)
    printed = geowarp("apply turn.json photos out", status=1)
    assert ("a.png: That failed" in printed.err, "1 of 2 written" in printed.out) == (True, True)


def test_an_input_under_another_name_is_not_replaced(geowarp):
    PHOTO.save("IMG.png")
    os.link("IMG.png", "img.png")  # as a disk that ignores case has it
    assert "is an input" in geowarp("rotate IMG.png img.png --angle 9 --overwrite", status=1).err


def test_a_name_that_the_output_stream_cannot_spell():
    PHOTO.save("μ.png")
    command = [sys.executable, "-c", "import sys, napari_geowarp.cli as c; sys.exit(c.main())"]
    words, environment = (
        ["apply", "turn.json", "μ.png", "out"],
        {**os.environ, "PYTHONIOENCODING": "cp1252"},
    )
    assert b"1 of 1 written" in subprocess.check_output([*command, *words], env=environment)


@pytest.mark.skipif(os.name != "posix", reason="it reads POSIX rights")
def test_a_draft_is_made_in_a_folder_of_ordinary_rights(geowarp, monkeypatch):
    PHOTO.save("in.png")
    rights, replace = [], Path.replace
    monkeypatch.setattr(
        Path, "replace", lambda a, b: rights.append(a.parent.stat().st_mode) or replace(a, b)
    )
    geowarp("rotate in.png out.png --angle 9")
    assert rights == [Path("photos").stat().st_mode]
