import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_geowarp import GeowarpError
from napari_geowarp.picking.pairs import MOVING, REFERENCE, PairPicking


@pytest.fixture
def three():
    picking = PairPicking()
    for i in range(3):
        picking.click(MOVING, (i, 0))
        picking.click(REFERENCE, (i, 1))
    return picking


def test_either_side_may_come_first_and_the_wrong_one_is_explained():
    picking = PairPicking()
    picking.click(REFERENCE, (1, 2))
    with pytest.raises(GeowarpError, match="partner of point 1 on the moving image"):
        picking.click(REFERENCE, (5, 5))
    picking.click(MOVING, (3, 4))
    assert [pair.ends for pair in picking.state] == [((3, 4), (1, 2))]
    assert "point 2" in picking.prompt


def test_deleting_one_end_shifts_nothing_and_asks_for_it_again(three):
    three.delete_end(0, REFERENCE)
    assert [pair.ends for pair in three.state] == [
        ((0, 0), None),
        ((1, 0), (1, 1)),
        ((2, 0), (2, 1)),
    ]
    three.click(REFERENCE, (9, 9))
    assert three.state[0].ends == ((0, 0), (9, 9))


def test_numbers_outlive_a_deleted_pair(three):
    three.delete(1)
    three.extend(np.ones((1, 2)), np.ones((1, 2)))
    assert [pair.number for pair in three.state] == [1, 3, 4]


def test_a_disabled_half_pair_does_not_hold_up_the_next(three):
    three.replace(np.array([(np.nan, np.nan)]), np.array([(1, 2)]), [False])
    assert three.click(REFERENCE, (5, 5)) == 1


def test_the_choice_stays_on_its_pair_and_goes_with_it(three):
    assert (three.chosen, three.chosen_side) == (2, REFERENCE)
    three.delete(0)
    assert three.state[three.chosen].number == 3
    three.click(MOVING, (7, 7))
    three.drop_half()
    three.drop_half()
    assert ([pair.number for pair in three.state], three.chosen) == ([2, 3], None)


def test_a_drag_is_one_step(three):
    before = three.state
    for step in range(4):
        three.move(MOVING, {1: (7, step)}, amend=step > 0)
    three.undo()
    assert three.state == before
    three.redo()
    assert three.state[1].ends[MOVING] == (7, 3)


def test_swapping_the_sides_turns_the_past_round_too(three):
    three.swap_sides()
    three.undo()
    assert three.state[-1].ends == (None, (2, 0))


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 1), st.integers(0, 9)), max_size=25))
def test_every_edit_can_be_undone_and_redone(edits):
    picking, states = PairPicking(), [()]
    for kind, side, value in edits:
        index = value % (len(picking.state) or 1)
        with contextlib.suppress(GeowarpError):
            if kind < 2 or not picking.state:
                picking.click(side, (value, value))
            elif kind == 2:
                picking.delete_end(index, side)
            else:
                picking.set_enabled(index, bool(side))
        states += [picking.state] * (picking.state != states[-1])
    for state in states[-2::-1]:
        picking.undo()
        assert picking.state == state
    for state in states[1:]:
        picking.redo()
        assert picking.state == state


def test_check_points_follow_their_pairs():
    pairs = PairPicking()
    pairs.extend([(0, 0)], [(1, 1)], [[(2, 3)], [(4, 5)]])
    pairs.carry(MOVING, lambda point: (point[0] + 10, point[1]))
    pairs.swap_sides()
    assert pairs.checks.tolist() == [[[4, 5]], [[12, 3]]]
    pairs.undo()
    assert pairs.checks is None
