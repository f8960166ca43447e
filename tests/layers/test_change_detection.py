import dask.array as da
import numpy as np
import pytest
import zarr
from napari.layers import Image, Labels, Points, Shapes, Vectors

from napari_geowarp.layers import change_detection
from napari_geowarp.layers.change_detection import fingerprint

SQUARE = np.array([(0, 0), (0, 4), (4, 4), (4, 0.0)])


def ids():
    return np.zeros((9, 9), np.uint8)


def points():
    return Points(SQUARE.copy(), features={"name": list("abcd"), "area": np.arange(4.0)})


@pytest.mark.parametrize("is_huge", [False, True])
@pytest.mark.parametrize(
    ("make", "edit"),
    [
        (lambda: Labels(ids()), lambda k: k.paint((4, 4), 1)),
        (lambda: Labels(ids()), lambda k: k.fill((4, 4), 1)),
        (lambda: Labels(da.from_array(ids())), lambda k: k.paint((4, 4), 1)),
        (lambda: Labels(zarr.array(ids())), lambda k: k.paint((4, 4), 1)),
        (lambda: Image(ids()), lambda k: setattr(k, "data", ids() + 1)),
        (lambda: Image(ids()), lambda k: k.data.fill(3)),
        (lambda: Image([ids(), ids()[::2, ::2]]), lambda k: k.data[0].fill(3)),
        (points, lambda k: k.add((2, 2))),
        (points, lambda k: k.features.replace("a", "z", inplace=True)),
        (lambda: Shapes([SQUARE]), lambda k: k.add_lines(SQUARE[:2])),
        (lambda: Shapes([SQUARE]), lambda k: setattr(k, "shape_type", ["ellipse"])),
        (lambda: Vectors(SQUARE.reshape(2, 2, 2)), lambda k: setattr(k, "data", k.data + 1)),
    ],
)
def test_an_edit_changes_the_fingerprint_and_a_new_look_does_not(make, edit, is_huge, monkeypatch):
    if is_huge:
        monkeypatch.setattr(change_detection, "_LARGEST_CHECKSUMMED", 0)
    layer = make()
    before = fingerprint(layer)
    layer.name, layer.opacity, layer.visible = "other", 0.3, False
    assert fingerprint(layer) == before
    edit(layer)
    assert fingerprint(layer).content != before.content
    assert fingerprint(layer).placement == before.placement
    layer.translate = 1, 2
    assert fingerprint(layer).placement != before.placement


def test_an_undone_stroke_is_no_edit():
    layer = Labels(ids())
    before = fingerprint(layer)
    layer.paint((4, 4), 1)
    layer.undo()
    assert fingerprint(layer) == before


def test_lazy_data_is_not_read():
    reads = []
    lazy = da.from_array(ids()).map_blocks(lambda block: reads.append(1) or block, meta=ids())
    layer = Image(lazy, contrast_limits=(0, 1))
    reads.clear()
    assert fingerprint(layer) == fingerprint(layer)
    assert not reads
