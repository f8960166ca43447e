"""The manual's Python runs, and its links lead somewhere."""

import re
from pathlib import Path

import numpy as np
import pytest
from napari.components import ViewerModel
from skimage import data

import napari_geowarp as gw

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(text_of(p))], ids=lambda p: p.name
)
def test_the_code_on_a_page_runs_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    viewer = ViewerModel()
    viewer.add_image(data.cell(), name="cells")
    viewer.add_labels(data.cell() // 128, name="mask")
    names = {"gw": gw, "np": np, "viewer": viewer}
    for block in BLOCK.findall(text_of(page)):
        exec(compile(block, page.name, "exec"), names)


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_and_images_exist(page):
    targets = re.findall(r"\]\(([^)#:]+)[#)]", text_of(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []
    for target, anchor in re.findall(r"\]\(([^)#:]*)#([^)]+)\)", text_of(page)):
        headings = re.findall(r"^#+ (.*)", text_of(page.parent / (target or page.name)), re.M)
        assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_every_public_name_is_in_the_manual_and_has_an_example():
    manual = text_of(ROOT / "docs" / "scripting.md")
    for module, prefix in (gw, "gw."), (gw.layers, "gw.layers."):
        for name in set(module.__all__) - {"layers"}:
            assert prefix + name in manual
            assert ">>>" in getattr(module, name).__doc__
