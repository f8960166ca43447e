import re
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageDraw


def photograph(*outlines):
    image = Image.new("RGB", (160, 120), (90, 50, 20))
    for outline in outlines:
        ImageDraw.Draw(image).polygon(outline, (240, 240, 240))
    return image


PAGE = photograph([(31, 22), (121, 16), (133, 99), (20, 104)])


def assert_is_all_paper(pixels):
    assert min(pixels.shape[:2]) > 70
    assert pixels[1:-1, 1:-1].min() > 200


def test_the_corners_are_found_and_printed_for_reuse(geowarp):
    PAGE.save("in.png")
    flag = re.search('--corners=".*"', geowarp("rectify in.png found.png").out).group()
    geowarp(f"rectify in.png given.png {flag}")
    found, given = (np.asarray(Image.open(name), float) for name in ("found.png", "given.png"))
    assert_is_all_paper(found)
    assert np.abs(found - given).mean() < 0.5


def test_a_folder_goes_on_past_a_photograph_with_no_page(geowarp):
    Path("photos").mkdir()
    photograph().save("photos/a.png")
    sideways = Image.Exif()
    sideways[274] = 6
    PAGE.save("photos/b.jpg", exif=sideways, quality=95)
    printed = geowarp("rectify photos pages --format tif", status=1)
    assert re.search(r"a\.png: No page .* by hand, and pass them as --corners", printed.err)
    assert "1 of 2 written" in printed.out
    assert [path.name for path in Path("pages").iterdir()] == ["b.tif"]
    page = tifffile.imread("pages/b.tif")
    assert_is_all_paper(page)
    assert page.shape[0] > page.shape[1]


def test_a_folder_takes_given_corners_and_is_never_written_over(geowarp):
    Path("photos").mkdir()
    PAGE.save("photos/a.png")
    corners = "--corners '22,31 16,121 99,133 104,20'"
    geowarp(f"rectify photos pages {corners}")
    assert_is_all_paper(np.asarray(Image.open("pages/a.png")))
    assert "is an input" in geowarp(f"rectify photos photos {corners} --overwrite", status=1).err


def test_a_second_outline_and_a_stack_get_notes(geowarp):
    left, right = ([(x, 20), (x + 58, 22), (x + 60, 100), (x, 98)] for x in (10, 90))
    tifffile.imwrite("in.tif", np.stack([photograph(left, right).convert("L")] * 5))
    notes = geowarp("rectify in.tif out.tif").err
    assert "Another outline is nearly as good" in notes
    assert "middle plane" in notes
    assert len(tifffile.imread("out.tif")) == 5


@pytest.mark.parametrize("flag", ["--xy", "--units um", "--format png"])
def test_an_option_that_would_do_nothing_is_refused(geowarp, flag):
    PAGE.save("in.png")
    assert flag.split()[0] in geowarp(f"rectify in.png out.png {flag}", status=1).err
