"""A batch survives any one file, and names those that it skips."""

import os
import subprocess
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import PIL.Image
import pillow_heif
import pytest
import tifffile
from napari.layers import Image
from numpy.testing import assert_allclose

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


def save_images(**shapes):
    for name, shape in shapes.items():
        path = Path(name.replace("_", "/", 1).replace("_", "."))
        path.parent.mkdir(exist_ok=True)
        PIL.Image.fromarray(np.zeros(shape, np.uint8)).save(path)


@pytest.mark.parametrize("images", ["A/x.tif B/x.png", "B/x.png A/x.tif", "B A"])
def test_a_table_follows_the_image_beside_it(geowarp, images):
    save_images(A_x_tif=(20, 30), B_x_png=(50, 80))
    gw.write_points("A/x.csv", [(2, 3)])
    geowarp(f"apply turn.json {images} A/x.csv out")
    assert_allclose(gw.read_points("out/x.csv"), [(29 - 3, 2)], atol=1e-9)


def test_a_table_whose_image_is_in_doubt_or_failed_is_refused(geowarp):
    save_images(A_x_tif=(20, 30), B_x_png=(50, 80))
    gw.write_points("x.csv", [(2, 3)])
    assert "could belong to" in geowarp("apply turn.json A B x.csv out", status=1).err
    Path("x.png").write_text("damaged")
    assert "not transformed" in geowarp("apply turn.json x.png x.csv new", status=1).err
    assert not list(Path().glob("*/x.csv"))


def test_overwriting_looks_at_each_file_a_fixed_number_of_times(geowarp):
    def looks(count):
        for index in range(count):
            gw.write_points(f"photos/{index}.csv", [(1, 2)])
        geowarp("apply turn.json photos/*.csv out --overwrite")
        with mock.patch.object(Path, "stat", autospec=True, side_effect=Path.stat) as stat:
            geowarp("apply turn.json photos/*.csv out --overwrite")
        return stat.call_count

    assert 3 * looks(5) >= looks(15)


def test_no_input_of_a_batch_is_replaced(geowarp):
    save_images(A_x_png=(4, 4), B_x_png=(5, 5))
    assert "0 of 2" in geowarp("apply turn.json A B B --overwrite", status=1).out


@pytest.mark.parametrize(("unit", "size"), [("um", 0.5), ("pixel", 1)])
@pytest.mark.parametrize(("area", "half"), [(0, 0), (4, 0.5)])
@pytest.mark.parametrize("extension", ["tif", "ome.tif"])
def test_imagejs_points_count_from_its_origin(geowarp, unit, size, area, half, extension):
    image, details = np.zeros((20, 30), np.uint8), {"unit": unit, "xorigin": 10, "yorigin": -3}
    image[4, 17] = 255
    tifffile.imwrite("x.tif", image, imagej=True, resolution=(1 / size,) * 2, metadata=details)
    x, y = (17 + half - 10) * size, (4 + half + 3) * size
    Path("x.csv").write_text(f" ,Area,X,Y\n1,{area},{x},{y}\n")
    geowarp(f"apply turn.json x.tif x.csv out --format {extension}")
    with tifffile.TiffFile(f"out/x.{extension}") as file:
        spot, details = np.argwhere(file.asarray() > 99), file.imagej_metadata or {}
    origin = [details.get("yorigin", 0), details.get("xorigin", 0)]
    assert_allclose(gw.read_points("out/x.csv"), (spot + half - origin) * size, atol=1e-6)
