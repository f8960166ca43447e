import threading

import numpy as np
from driving import press
from numpy.testing import assert_array_equal
from PIL import Image
from qtpy.QtWidgets import QFileDialog, QMessageBox

from napari_geowarp.layers.io import writing


def test_a_photograph_and_its_mask_are_saved_together_or_not_at_all(
    viewer, photo, open_widget, apply, qtbot, monkeypatch, tmp_path
):
    mask = viewer.add_labels((photo.data // 100).astype(int), name="a/b")
    viewer.layers.selection = {photo, mask}
    widget = open_widget("Rotate")
    widget.angle.value = 90
    apply(widget)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "up"), ""))
    second, gate, write_temporary = threading.Event(), threading.Event(), writing.write_temporary

    def slow(*arguments):
        if "a/b" in image.description.name:
            second.set()
            gate.wait(10)
        write_temporary(*arguments)

    monkeypatch.setattr(writing, "write_temporary", slow)
    press(widget.results.save_button)
    qtbot.waitUntil(second.is_set)
    assert not widget.results.remove_button.enabled
    press(widget.cancel_button)
    gate.set()
    qtbot.waitUntil(lambda: "Cancelled" in widget.status.value)
    assert list(tmp_path.iterdir()) == []

    (tmp_path / "up a_b.png").write_text("mine")
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.No)
    apply(widget, widget.results.save_button)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]

    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.Yes)
    gate.clear()
    press(widget.results.save_button)
    viewer.window.remove_dock_widget(widget.native)  # closing the widget loses no save
    gate.set()
    qtbot.waitUntil(lambda: not widget.is_running)
    for name, source in ("up.png", photo), ("up a_b.png", mask):
        with Image.open(tmp_path / name) as saved:
            assert_array_equal(saved, np.rot90(source.data))
