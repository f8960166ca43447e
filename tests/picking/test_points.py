from napari_geowarp.picking.points import PointPicking, nearest


def test_clicks_beyond_those_needed_are_ignored():
    picking = PointPicking(2)
    for point in (0, 0), (1, 1), (2, 2):
        picking.add(point)
    assert picking.state == ((0, 0), (1, 1))


def test_a_whole_drag_is_one_step_to_undo():
    picking = PointPicking(4)
    picking.add((0, 0))
    picking.move(0, (1, 1))
    picking.move(0, (2, 2), amend=True)
    picking.undo()
    assert picking.state == ((0, 0),)
    picking.redo()
    assert picking.state == ((2, 2),)


def test_a_new_edit_ends_redo():
    picking = PointPicking(4)
    picking.add((0, 0))
    picking.undo()
    picking.add((5, 5))
    assert not picking.can_redo


def test_only_a_point_within_reach_is_grabbed():
    assert nearest([(0, 0), None, (5, 5)], (4, 4), 2) == 2
    assert nearest([(0, 0), None, (5, 5)], (2, 3), 2) is None
