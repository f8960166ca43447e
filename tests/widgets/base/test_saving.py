import threading
from pathlib import Path

import numpy as np
import tifffile
from driving import press, settle
from independent_readers import contents_of
from napari.layers import Image as ImageLayer
from napari.layers import Labels
from napari.settings import get_settings
from numpy.testing import assert_array_equal
from PIL import Image
from qtpy.QtWidgets import QFileDialog, QMessageBox

import napari_geowarp as gw
from napari_geowarp.files.images import writing


def test_a_photograph_and_its_mask_are_saved_together_or_not_at_all(
    viewer, photo, open_widget, apply, qtbot, monkeypatch, tmp_path
):
    mask = viewer.add_labels((photo.data // 100).astype(int), name="a/b")
    viewer.layers.selection = {photo, mask}
    widget = open_widget("Rotate")
    widget.angle.value = 90
    apply(widget)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "up"), ""))
    second, gate, write = threading.Event(), threading.Event(), writing._write

    def slow(path, image, *arguments):
        if "a/b" in image.metadata.name:
            second.set()
            gate.wait(10)
        write(path, image, *arguments)

    monkeypatch.setattr(writing, "_write", slow)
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


def test_channels_and_their_mask_go_from_one_file_to_another(
    viewer, open_widget, apply, choose_file, enter, rng, tmp_path
):
    pixels, names = rng.integers(0, 200, (3, 20, 30), np.uint8), ["DAPI", "GFP", "RFP"]
    looks = zip(pixels, names, ["blue", "green", "red"], strict=True)
    layers = [ImageLayer(data, name=name, colormap=colour) for data, name, colour in looks]
    gw.layers.write(tmp_path / "in.ome.zarr", [*layers, Labels(pixels[0] // 50, name="cells")])
    viewer.add_image(pixels[0].copy(), name="unrelated")
    viewer.layers.extend(gw.layers.read(tmp_path / "in.ome.zarr"))
    widget = open_widget("Rotate")
    assert widget.channel_offer.text == "Include 3 channels"
    widget.source.value = viewer.layers["GFP"]
    assert widget.channel_offer.text == "Include 2 other channels and 1 mask"
    press(widget.channel_offer)
    assert not widget.channel_offer.native.isVisible()
    widget.angle.value = 90
    apply(widget)

    choose_file(tmp_path / "out.ome.zarr", tmp_path / "out.ome.tif")
    press(widget.results.save_options.heading)
    enter(widget.results.save_options.compression, "zstd")
    for name in "out.ome.zarr", "out.ome.tif":
        apply(widget, widget.results.save_button)
        saved = contents_of(tmp_path / name)
        assert_array_equal(saved.pixels, np.rot90(pixels, axes=(1, 2)))
        assert (saved.channel_names, saved.channel_colours[0]) == (names, (0, 0, 255))
    for name in "out.ome.zarr/labels/cells", "out cells.ome.tif":
        assert_array_equal(contents_of(tmp_path / name).pixels.squeeze(), np.rot90(pixels[0] // 50))
    with tifffile.TiffFile(tmp_path / "out.ome.tif") as file:
        assert file.pages.first.compression.name == "ZSTD"


def test_a_channel_leads_the_mask_that_includes_it_and_results_stay_together(
    viewer, open_widget, apply, rng, tmp_path
):
    pixels = rng.integers(0, 200, (2, 20, 30), np.uint8)
    layers = [ImageLayer(data, name=name) for data, name in zip(pixels, "ab", strict=True)]
    gw.layers.write(tmp_path / "in.ome.zarr", [*layers, Labels(pixels[0] // 50, name="cells")])
    viewer.layers.extend(gw.layers.read(tmp_path / "in.ome.zarr", split_channels=True))
    widget = open_widget("Rotate")
    assert isinstance(widget.source.value, Labels)
    press(widget.channel_offer)
    assert (widget.source.value.name, len(widget.others)) == ("a", 2)
    widget.angle.value = 30
    apply(widget)
    assert "labels" not in gw.layers.history(widget.repeating.result.value)

    widget.source.value = viewer.layers["b rotated 30° (bilinear)"]
    assert widget.channel_offer.text == "Include 1 other channel and 1 mask"

    reference = ImageLayer(pixels[0], name="reference")
    viewer.layers.insert(0, reference)
    viewer.layers.selection = set(widget.results.layers)
    aligning = open_widget("Align by points")
    assert aligning.reference.value is reference  # and not the moving image's own channel
    assert aligning.companions.value == "Together with: b, cells"


def test_saving_says_if_the_result_lacks_a_later_change(
    viewer, photo, open_widget, apply, monkeypatch, tmp_path
):
    history = get_settings().application
    monkeypatch.setattr(history, "open_history", [str(tmp_path)])
    monkeypatch.setattr(history, "save_history", [str(Path.home())])
    names = iter("ab")

    def in_the_proposed_folder(_parent, _title, proposal, _kinds):
        assert Path(proposal).parent == tmp_path
        return str(tmp_path / next(names)), ""

    monkeypatch.setattr(QFileDialog, "getSaveFileName", in_the_proposed_folder)
    widget = open_widget("Rotate")
    widget.angle.value = 90
    apply(widget)
    settle(viewer)
    height = widget.status.native.height()
    apply(widget, widget.results.save_button)
    settle(viewer)
    assert (widget.status.value, widget.status.native.height()) == ("Saved “a.png”.", height)
    widget.angle.value = 30
    apply(widget, widget.results.save_button)
    assert widget.status.value.startswith("Saved “b.png”. It is as of the last Apply.")
    with Image.open(tmp_path / "b.png") as saved:
        assert_array_equal(saved, np.rot90(photo.data))
