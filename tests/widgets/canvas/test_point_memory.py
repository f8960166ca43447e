import dask.array as da
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from napari.components import ViewerModel
from napari.layers import Image

import napari_geowarp as gw
from napari_geowarp.layers.layer_geometry import LayerGeometry
from napari_geowarp.picking.pairs import PairPicking
from napari_geowarp.picking.points import PointPicking
from napari_geowarp.widgets.canvas.point_memory import PointMemory

PLANES = [LayerGeometry(Image(np.zeros((side, side)), name=f"side {side}")) for side in (4, 5, 6)]


@given(st.lists(st.tuples(st.sampled_from(["show", "add", "undo", "redo"]), st.integers(0, 2))))
def test_each_image_has_its_own_points_and_its_own_undo(steps):
    memory, apart, shown = PointMemory(PointPicking(9)), [PointPicking(9) for _ in PLANES], 0
    memory.follow([PLANES[shown]])
    for action, value in steps:
        if action == "show":
            shown = value
            memory.follow([PLANES[shown]])
        else:
            for points in memory.points, apart[shown]:
                getattr(points, action)(*[(shown, value)] * (action == "add"))
        assert memory.points.state == apart[shown].state


def test_another_channel_borrows_the_points_but_not_their_past():
    layers = ViewerModel().add_image(np.zeros((2, 4, 4)), channel_axis=0, name=["red", "green"])
    red, green = map(LayerGeometry, layers)
    memory = PointMemory(PointPicking(4))
    memory.follow([red], layers)
    memory.points.add((1, 1))
    memory.points.move(0, (2, 2))
    for plane in green, PLANES[1], green:
        memory.follow([plane], layers)
    assert (memory.points.state, memory.points.can_undo) == (((2, 2),), False)
    assert "picked on “red”" in memory.remark


@pytest.mark.parametrize("kind", ["arrays", "one array", "lazy", "all additive", "one file"])
def test_channels_share_points_and_the_next_section_is_only_offered_them(kind, tmp_path):
    viewer, sections = ViewerModel(), np.zeros((2, 2, 6, 6), np.uint8)
    if kind == "one file":
        with tifffile.TiffWriter(tmp_path / "slide.ome.tif") as file:
            for section in sections:
                file.write(section, metadata={"axes": "CYX", "Channel": {"Name": ["a", "b"]}})
        viewer.layers.extend(gw.layers.read(tmp_path / "slide.ome.tif"))
    else:
        as_kind = {"arrays": lambda a: map(np.copy, a), "lazy": da.from_array}.get(kind, list)
        blending = "additive" if kind == "all additive" else None
        for section in as_kind(sections):
            viewer.add_image(section, channel_axis=0, blending=blending)
    memory, found = PointMemory(PointPicking(4)), []
    memory.follow([LayerGeometry(viewer.layers[0])], viewer.layers)
    memory.points.add((1, 2))
    for layer in viewer.layers[1:]:
        memory.follow([LayerGeometry(layer)], viewer.layers)
        found.append((memory.points.state, bool(memory.offer)))
    assert found == [(((1, 2),), False), ((), True), ((), True)]
    memory.reuse()
    assert memory.points.state == ((1, 2),)


def test_new_data_in_a_layer_is_another_image():
    memory, layer = PointMemory(PointPicking(4)), Image(np.zeros((4, 4)))
    memory.follow([LayerGeometry(layer)], [layer])
    memory.points.add((1, 2))
    layer.data = np.ones((4, 4))
    memory.follow([LayerGeometry(layer)], [layer])
    assert (memory.points.state, memory.offer.state) == ((), ((1, 2),))


def test_channels_that_are_registered_to_each_other_do_not_share_pairs():
    layers = ViewerModel().add_image(np.zeros((3, 4, 4)), channel_axis=0)
    memory, (reference, second, third) = PointMemory(PairPicking()), map(LayerGeometry, layers)
    memory.follow([second, reference], layers)
    memory.points.replace(np.array([(1, 2)]), np.array([(3, 3)]))
    memory.follow([third, reference], layers)
    assert (memory.points.state, bool(memory.offer)) == ((), True)


def test_pairs_stay_on_their_pixels_and_their_sides():
    memory, (moving, reference) = PointMemory(PairPicking()), map(Image, np.zeros((2, 4, 4)))
    memory.follow([LayerGeometry(moving), LayerGeometry(reference)])
    memory.points.replace(np.array([(1, 2)]), np.array([(3, 3)]))
    memory.follow([LayerGeometry(reference), LayerGeometry(moving)])
    assert memory.points.state == ()
    moving.scale, moving.translate = (2, 3), (10, 0)
    memory.follow([LayerGeometry(moving), LayerGeometry(reference)])
    assert memory.points.state[0].ends == ((12, 6), (3, 3))
