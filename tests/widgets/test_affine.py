import numpy as np
from numpy.testing import assert_array_equal
from scipy import ndimage


def test_parts_preview_and_apply(viewer, photo, open_widget, apply, qtbot):
    widget = open_widget("Affine")
    assert list(viewer.layers) == [photo]
    widget.angle.value, widget.flips[1].value, widget.shift[0].value = 90, True, 7
    expected = np.rot90(photo.data[:, ::-1])
    qtbot.waitUntil(lambda: np.array_equal(viewer.layers["Preview"].data, expected))
    assert widget.matrix.value.split() == ["0", "1", "7", "1", "0", "0", "0", "0", "1"]
    (result,) = apply(widget)
    assert_array_equal(result.data, expected)
    assert (result.translate.tolist(), len(viewer.layers)) == ([7, 0], 2)


def test_a_typed_matrix_its_switches_and_its_errors(viewer, photo, open_widget, apply):
    widget = open_widget("Affine")
    widget.is_typed.value, widget.expand.value = True, False
    for text, words in ("1 1 0\n1 1 0", "singular"), ("one two", "three numbers"):
        widget.typed.value = text
        assert apply(widget) == []
        assert words in widget.status.value
    widget.typed.value = "1\t0\t5\n0\t1\t0\n0\t0\t1\n"
    widget.is_xy.value = widget.inverts.value = True
    assert_array_equal(apply(widget)[0].data[:, :-5], photo.data[:, 5:])


def test_the_matrix_and_the_preview_follow_the_keyboard(viewer, photo, open_widget, qtbot):
    widget = open_widget("Affine")
    widget.is_typed.value = True
    widget.typed.native.selectAll()
    qtbot.keyClicks(widget.typed.native, "2 0 0; 0 0.5 0")
    assert "128 wide and 512 high" in widget.status.value
    qtbot.waitUntil(lambda: viewer.layers["Preview"].data.shape == (512, 128))


def test_from_keys_to_a_saved_stack_in_2d_and_3d(
    viewer, stack, open_widget, enter, apply, save, qtbot
):
    widget = open_widget("Affine")
    assert widget.shift[1].native.text() == "0 µm"
    enter(widget.shift[1], "-1.5")
    qtbot.keyClick(widget.expand.native, " ")
    apply(widget)
    pixels, sizes = save(widget)
    assert_array_equal(pixels, np.pad(stack.data[..., 3:], ((0, 0), (0, 0), (0, 3))))
    assert sizes == [2, 0.5, 0.5]

    qtbot.keyClick(widget.in_3d.native, " ")
    enter(widget.parts_3d.shears[1], "0.5")  # two pixels a plane, about the middle
    moves = [(0, shift) for shift in (-3, -1, 1, 3)]
    deskewed = [ndimage.shift(p, move, order=0) for p, move in zip(stack.data, moves, strict=True)]
    for index in 0, 3:
        viewer.dims.set_point(0, 2 * index)
        shown = viewer.layers["Preview"]
        qtbot.waitUntil(lambda i=index, k=shown: np.array_equal(k.data.squeeze(), deskewed[i]))
    apply(widget)
    assert_array_equal(save(widget, "deskewed")[0], deskewed)

    enter(widget.is_typed, "from a")
    enter(widget.typed, "-1 0 0 6; 0 1 0 0; 0 0 1 0; 0 0 0 1")
    assert_array_equal(apply(widget)[0].data, stack.data[::-1])
    viewer.add_image(np.eye(9))
    assert "is no volume" in widget.status.value
    assert not widget.in_3d.visible
