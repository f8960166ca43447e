import csv
import re
import shutil
import subprocess
import sys
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import PIL.Image
import pytest
from napari.layers import Image, Labels
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

import napari_geowarp as gw

PHOTO = data.astronaut()[:90, 150:270]
CORNERS = [(10, 12), (5, 100), (80, 110), (70, 8)]


@pytest.fixture(autouse=True)
def _photo(geowarp):
    iio.imwrite("in.png", PHOTO)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("scale --factor 1.75 --method bicubic", lambda: gw.rescale(PHOTO, 1.75, method="bicubic")),
        ("scale --width 40", lambda: gw.resize(PHOTO, (30, 40))),
        ("rotate --angle -21 --fill 255", lambda: gw.rotate(PHOTO, -21, fill=255)),
        ("warp --matrix '1 0 0; 0 1 5' --edge wrap", lambda: np.roll(PHOTO, 5, axis=1)),
        ("warp --matrix 1,0,0,0,1,5 --xy --edge wrap", lambda: np.roll(PHOTO, 5, axis=0)),
        ("rectify --corners '10,12 5,100 80,110 70,8'", lambda: gw.rectify(PHOTO, CORNERS)),
        ("rectify --xy --corners '12,10 100,5 110,80 8,70'", lambda: gw.rectify(PHOTO, CORNERS)),
        ("pixelate --width 4", lambda: gw.pixelate(PHOTO, (3, 4))),
        ("quantize --levels 2", lambda: 255 * (PHOTO > 127)),
        ("tone --curve stretch --a 9 --beta 2", lambda: gw.tone(PHOTO, "stretch", a=9, beta=2)),
    ],
)
def test_a_command_does_what_its_verb_does(geowarp, line, expected):
    printed, wanted = geowarp(f"{line} in.png out.png"), expected()
    assert_allclose(iio.imread("out.png"), wanted.astype(int), atol=1 if "rec" in line else 0)
    assert re.fullmatch(
        r"out.png: {} x {} x 3 uint8 in [\d.]+ s\n".format(*wanted.shape), printed.out
    )


def test_warp_fits_a_file_of_pairs(geowarp):
    gw.write_pairs("pairs.csv", [(0, 0), (5, 5)], [(2, 3), (70, 70)], [True, False])
    geowarp("warp in.png out.png --pairs pairs.csv --model translation --height 92 --width 123")
    assert_array_equal(iio.imread("out.png"), np.pad(PHOTO, ((2, 0), (3, 0), (0, 0))))


def test_align_needs_no_points_and_saves_them(geowarp):
    photo = data.immunohistochemistry()[:200, :220]
    iio.imwrite("moving.png", np.rot90(photo))
    iio.imwrite("fixed.png", photo)
    geowarp("align moving.png fixed.png out.png --save found.json --method nearest")
    assert_array_equal(iio.imread("out.png"), photo)
    geowarp("warp moving.png again.png --pairs found.json --method nearest")
    assert_array_equal(iio.imread("again.png"), photo)


def test_compare_draws_each_method_and_saves_the_table(geowarp):
    printed = geowarp("compare in.png out.png --factor 2 --methods nearest,area --table t.csv")
    assert_array_equal(iio.imread("out.png")[26:206:2, 3:243:2], PHOTO)
    rows = list(csv.DictReader(Path("t.csv").read_text().splitlines()))
    assert [(row["method"], float(row["rmse"])) for row in rows] == [("nearest", 0), ("area", 0)]
    assert "round trip" in printed.out


def test_apply_goes_on_past_a_bad_file_and_adapts_to_other_sizes(geowarp):
    turned = gw.layers.rotate(Image(PHOTO, scale=(2, 2)), 180, expand=False)
    gw.write_recipe("turn.json", turned.metadata["geowarp"])
    Path("bad.png").write_text("no image")
    Path("spots.csv").write_text("index,axis-0,axis-1,axis-2,name\n0,4,0,9,=a\n1,5,1,1,\n")
    iio.imwrite("small.png", PHOTO[:20, :30])
    printed = geowarp("apply turn.json *.png spots.csv out", status=1)
    assert printed.err == "Error: bad.png: It is not an image in a format that GeoWarp reads.\n"
    assert_array_equal(iio.imread("out/in.png"), turned.data)
    assert_array_equal(iio.imread("out/small.png"), PHOTO[19::-1, 29::-1])
    assert Path("out/spots.csv").read_text().split()[1:] == [
        "0,4,89.0,110.0,'=a",
        "1,5,88.0,118.0,",
    ]
    assert "is an input" in geowarp("apply turn.json in.png . --overwrite", status=1).err


def test_apply_invents_no_id_in_a_mask(geowarp):
    mask = np.where(PHOTO[..., 0] > 99, 200, 7).astype(np.uint8)
    iio.imwrite("mask.png", mask)
    turned = gw.layers.rotate(Labels(mask), 30)
    gw.write_recipe("mask.json", turned.metadata["geowarp"])
    gw.write_recipe("photo.json", gw.layers.rotate(Image(PHOTO), 30, fill=255).metadata["geowarp"])
    for line in "mask.json", "photo.json --labels":
        geowarp(f"apply {line} mask.png out --overwrite")
        assert_array_equal(iio.imread("out/mask.png"), turned.data)


@pytest.mark.parametrize("source", ["png", "gif", "tif"])
@pytest.mark.parametrize("ending", ["png", "tif"])
def test_a_mask_with_a_palette_keeps_its_ids_and_colours(geowarp, rng, source, ending):
    ids, palette = rng.integers(0, 4, (9, 12), np.uint8), [0, 0, 0, 9, 8, 7, 9, 8, 7, 255, 0, 0]
    mask = PIL.Image.fromarray(ids)
    mask.putpalette(palette)
    mask.save(f"mask.{source}", optimize=False, transparency=0)
    gw.write_recipe("turn.json", gw.layers.rotate(Labels(ids), 90).metadata["geowarp"])
    geowarp(f"apply turn.json mask.{source} out --format {ending}")
    with PIL.Image.open(f"out/mask.{ending}") as result:
        assert_array_equal(result, np.rot90(ids))
        assert result.getpalette()[:12] == palette
        is_clear = np.array(result.convert("RGBA"))[..., 3] == 0
    assert_array_equal(is_clear, (np.rot90(ids) == 0) & ("tif" not in (source, ending)))


def test_a_table_follows_the_image_of_its_name_and_keeps_its_numbers(geowarp):
    gw.write_recipe("turn.json", gw.layers.rotate(Image(np.eye(9)), 180).metadata["geowarp"])
    Path("in.tsv").write_text("x\ty\tdepth\n0\t0\t-3.5\n")
    geowarp("apply turn.json in.tsv in.png out")
    assert Path("out/in.csv").read_text().split() == ["x,y,depth", "119.0,89.0,-3.5"]


def test_a_result_that_holds_nothing_is_remarked_on(geowarp):
    assert "No part" in geowarp("warp in.png gone.png --matrix 1,0,90.5,0,1,0").err
    assert not geowarp("warp in.png edge.png --matrix 1,0,89,0,1,0").err


@pytest.mark.parametrize(
    ("line", "words", "status"),
    [
        ("rotate gone.png out.png --angle 1", "gone.png: No such file", 1),
        ("rotate cut.png out.png --angle 1", "cut.png: The image is damaged", 1),
        ("rotate in.png out.gif --angle 1", "out.gif: The name must end in", 1),
        ("rotate in.png no/out.png --angle 1", "does not exist", 1),
        ("rotate in.png cut.png --angle 1", "cut.png: It exists already", 1),
        ("rotate in.png in.png --angle 1 --overwrite", "It is an input", 1),
        ("rotate in.png out.png --angle nan", "angle must be a finite number", 1),
        ("rotate in.png out.png --angle 1 --fill 300", "does not fit uint8", 1),
        ("scale in.png out.png --factor 1e6", "over the limit", 1),
        ("scale in.png out.png", "Give one of --factor or --height/--width", 1),
        ("warp in.png out.png --matrix 1,1,0,1,1,0", "singular", 1),
        ("warp cut.png in.png --pairs p --reference in.png --overwrite", "It is an input", 1),
        ("warp in.png out.png --matrix 1,0,0,0,1,0 --expand --width 5", "--expand chooses", 1),
        ("warp in.png out.png --matrix recipe-v1.json", "geowarp apply", 1),
        ("warp in.png out.png --matrix transform-v1.json --xy", "leave out --xy", 1),
        ("apply transform-v1.json in.png out", "geowarp warp", 1),
        ("compare in.png out.png --factor nan", "must be a finite number", 1),
        ("rotate in.png out.png", "Missing option '--angle'", 2),
    ],
)
def test_an_error_is_one_line_and_writes_nothing(geowarp, line, words, status):
    Path("cut.png").write_bytes(Path("in.png").read_bytes()[:999])
    shutil.copytree(Path(__file__).parents[1] / "files" / "fixtures", ".", dirs_exist_ok=True)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    (sentence,) = geowarp(line, status).err.splitlines()
    assert words in sentence
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_the_command_loads_neither_qt_nor_napari():
    code = (
        "import sys; from napari_geowarp.cli import main; "
        "main(['rotate', 'in.png', 'out.tif', '--angle', '9']); "
        "print({'napari', 'qtpy', 'dask'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).endswith("set()\n")


@pytest.mark.parametrize("line", ["--engine {} rotate", "rotate --engine {}"])
def test_an_engine_is_chosen_for_one_command(geowarp, monkeypatch, line):
    monkeypatch.setitem(sys.modules, "numba", None)
    rest = " in.png out.png --angle 9"
    assert "[fast]" in geowarp(line.format("numba") + rest, status=1).err
    monkeypatch.setenv("GEOWARP_ENGINE", "numba")
    geowarp(line.format("numpy") + rest)
    assert "[fast]" in geowarp("rotate --overwrite" + rest, status=1).err


def test_the_list_of_commands_waits_for_no_large_library():
    code = (
        "import sys; from napari_geowarp.cli import main; main(['--help']); "
        "print({'numpy', 'PIL', 'tifffile', 'tqdm'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.endswith("set()\n")
    assert "Rotate counter-clockwise" in printed
