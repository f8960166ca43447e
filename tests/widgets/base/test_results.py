"""What happens after Apply."""

import numpy as np
from driving import key, press, settle
from napari.layers import Image
from numpy.testing import assert_array_equal
from qtpy.QtWidgets import QMessageBox


def test_results_are_selected_while_the_widget_keeps_its_source(viewer, photo, open_widget, apply):
    mask = viewer.add_labels(photo.data // 100, name="mask")
    viewer.layers.selection = sources = {photo, mask}
    widget = open_widget("Rotate")
    widget.angle.value = 90
    first = apply(widget)
    assert viewer.layers.selection == set(first)
    press(widget.restore_button)
    widget.angle.value = 180
    second = apply(widget)
    assert_array_equal(second[1].data, mask.data[::-1, ::-1])

    press(widget.results.remove_button)
    assert (list(viewer.layers), viewer.layers.selection) == ([photo, mask, *first], sources)
    assert not widget.results.visible
    apply(widget)
    viewer.layers.remove_selected()  # the bin
    settle(viewer)
    assert (list(viewer.layers), viewer.layers.selection) == ([photo, mask, *first], sources)
    assert (widget.source.value, widget.others) == (photo, [mask])

    viewer.layers.selection.active = first[0]
    assert widget.source.value is first[0]


def test_undo_removes_a_result_only_straight_after_apply(viewer, open_widget, apply):
    mask = viewer.add_labels(np.eye(8, dtype=np.uint8))
    widget = open_widget("Scale")
    apply(widget)
    key(viewer, "Ctrl+Z")
    assert list(viewer.layers) == [mask]
    (result,) = apply(widget)
    result.paint((0, 9), 7)
    key(viewer, "Ctrl+Z")
    key(viewer, "Ctrl+Z")
    assert list(viewer.layers) == [mask, result]
    assert result.data.max() == 1


def test_an_edited_result_is_removed_only_after_a_question(viewer, open_widget, apply, monkeypatch):
    asked, answers = [], [QMessageBox.StandardButton.Yes, QMessageBox.StandardButton.No]
    monkeypatch.setattr(QMessageBox, "question", lambda *a: asked.append(a[2]) or answers.pop())
    mask = viewer.add_labels(np.eye(8, dtype=np.uint8), name="<mask>")
    widget = open_widget("Rotate")
    (result,) = apply(widget)
    result.paint((0, 5), 7)
    press(widget.results.remove_button)
    assert (list(viewer.layers), result.data[0, 5]) == ([mask, result], 7)
    assert "&lt;mask&gt; rotated" in asked[0]
    press(widget.results.remove_button)
    assert (list(viewer.layers), len(asked)) == ([mask], 2)


def test_annotations_always_lie_on_their_image(viewer, photo, open_widget, apply):
    def image_under(layer):
        grid, layers = viewer.canvas.grid, viewer.layers
        cell = grid.position(layers.index(layer), layers)
        under = (k for i, k in enumerate(layers) if k.visible and grid.position(i, layers) == cell)
        return [k for k in under if isinstance(k, Image)][-1]

    widget = open_widget("Rotate")
    widget.angle.value = 90
    (result,) = apply(widget)
    drawn = viewer.add_points([(10, 20)])
    settle(viewer)
    assert image_under(drawn) is result
    widget.repeating.layers.value = [drawn]
    settle(viewer)
    _, carried = apply(widget, widget.repeating.repeat_button)
    assert image_under(carried).data is result.data
    assert image_under(drawn) is photo
    press(widget.restore_button)
    viewer.layers.selection.active = drawn
    (alone,) = apply(widget)
    assert image_under(alone) is result
