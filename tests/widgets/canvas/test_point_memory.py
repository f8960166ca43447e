import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from napari.layers import Image

from napari_geowarp.layers.layer_geometry import LayerGeometry
from napari_geowarp.picking.pairs import PairPicking
from napari_geowarp.picking.points import PointPicking
from napari_geowarp.widgets.canvas.point_memory import PointMemory

PLANES = [LayerGeometry(Image(np.zeros((side, side)), name=f"side {side}")) for side in (4, 5, 6)]
CHANNEL = LayerGeometry(Image(np.ones((4, 4))))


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
    memory = PointMemory(PointPicking(4))
    memory.follow([PLANES[0]])
    memory.points.add((1, 1))
    memory.points.move(0, (2, 2))
    for plane in CHANNEL, PLANES[1], CHANNEL:
        memory.follow([plane])
    assert (memory.points.state, memory.points.can_undo) == (((2, 2),), False)
    assert "picked on “side 4”" in memory.remark


def test_pairs_stay_on_their_pixels_and_their_sides():
    memory, (moving, reference) = PointMemory(PairPicking()), map(Image, np.zeros((2, 4, 4)))
    memory.follow([LayerGeometry(moving), LayerGeometry(reference)])
    memory.points.replace(np.array([(1, 2)]), np.array([(3, 3)]))
    memory.follow([LayerGeometry(reference), LayerGeometry(moving)])
    assert memory.points.state == ()
    moving.scale, moving.translate = (2, 3), (10, 0)
    memory.follow([LayerGeometry(moving), LayerGeometry(reference)])
    assert memory.points.state[0].ends == ((12, 6), (3, 3))
