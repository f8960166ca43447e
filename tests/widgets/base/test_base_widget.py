"""What all the widgets share."""

import threading

import napari
import numpy as np
import pytest
from driving import click, press, settle, view_of
from magicgui.widgets import Container, Label
from numpy.testing import assert_array_equal
from qtpy.QtWidgets import QApplication, QScrollArea

import napari_geowarp as gw
from napari_geowarp.core.tiling import plan
from napari_geowarp.widgets.controls.basic import Collapsible

WIDGETS = [
    "Scale",
    "Rotate",
    "Affine",
    "Correct perspective",
    "Resample to a grid",
    "Align by points",
    "Align stack",
    "Compare",
    "Levels and resolution",
]


def controls(container):
    for widget in container:
        yield from controls(widget) if isinstance(widget, Container) else [widget]


def test_every_widget_is_usable_without_a_layer_and_fits_a_dock(viewer, open_widget, apply):
    for name in WIDGETS:
        widget = open_widget(name)
        assert apply(widget) == []
        assert "Open an image" in widget.status.value
        idle = widget.apply_button, widget.copy_button, widget.source, widget.results
        assert not any(control.enabled for control in idle)
        assert all(c.tooltip for c in controls(widget) if not isinstance(c, Label))
        for part in widget.form:
            if isinstance(part, Collapsible):
                part.set_open(True)
        settle(viewer)
        assert widget.native.minimumSizeHint().width() <= 350
        assert widget.native.findChild(QScrollArea).widget().minimumSizeHint().width() <= 310
        viewer.window.remove_dock_widget(widget.native)


def test_a_widget_opens_with_at_most_twelve_controls(viewer, open_widget, npe2pm, rng):
    def in_view(widget):
        return [c for c in controls(widget) if c.native.isVisible() and not isinstance(c, Label)]

    for _ in range(2):
        viewer.add_image(rng.random((3, 40, 40)))  # a stack brings out the most
    names = {entry.display_name for entry in npe2pm["napari-geowarp"].contributions.widgets}
    # These two are each one table of like controls: a transform's parts, and the methods.
    for name in sorted(names - {"Affine", "Compare"}):
        widget = open_widget(name)
        assert 3 < len(in_view(widget)) <= 12, name
        if name == "Align by points":
            assert widget.model.value == "automatic"
            widget.volume.value = True
            press(widget.pick_button)
            assert len(in_view(widget)) <= 12
        viewer.window.remove_dock_widget(widget.native)


def test_numbers_are_shown_without_trailing_zeros(viewer, photo, open_widget):
    widget = open_widget("Scale")
    for value, text in (31.875, "31.875"), (10, "10"):
        widget.factor.value = value
        widget.native.setFocus()
        settle(viewer)
        assert (widget.factor.native.text(), widget.factor.value) == (text, value)


def test_the_source_follows_selecting_renaming_and_deleting(viewer, photo, open_widget):
    widget = open_widget("Scale")
    other = viewer.add_image(np.ones((5, 5)))
    assert widget.source.value is other
    other.name = "<b>renamed</b>"
    assert widget.source.current_choice == "<b>renamed</b>"
    other.data = np.ones((7, 7))
    assert "14 wide" in widget.status.value
    viewer.layers.remove(other)
    assert widget.source.value is photo


def test_selected_layers_go_through_one_apply_and_copy_as_python(viewer, photo, open_widget, apply):
    photo.name = 'it\'s \\ "quoted"'
    mask = viewer.add_labels(photo.data // 100, name="mask")
    points = viewer.add_points([(0, 255)])
    viewer.layers.selection = {photo, mask, points}
    widget = open_widget("Rotate")
    widget.angle.value = 90
    results = apply(widget)
    assert_array_equal(results[1].data, np.rot90(mask.data))
    assert results[2].data.tolist() == [[0, 0]]
    press(widget.copy_button)
    exec(QApplication.clipboard().text(), {"viewer": viewer, "gw": gw})
    for result, repeated in zip(results, viewer.layers[-3:], strict=True):
        assert repeated is not result
        assert_array_equal(repeated.data, result.data)


def test_a_result_can_be_repeated_on_other_layers(viewer, photo, open_widget, apply):
    widget = open_widget("Rotate")
    widget.angle.value = 180
    apply(widget)
    mask = viewer.add_labels(photo.data // 100)
    widget.repeating.set_open(True)
    widget.repeating.layers.value = [mask]
    settle(viewer)
    _, repeated = apply(widget, widget.repeating.repeat_button)  # its image lies under it
    assert_array_equal(repeated.data, mask.data[::-1, ::-1])


def test_a_second_apply_does_not_bury_the_source(viewer, photo, open_widget, apply):
    widget = open_widget("Scale")
    (first,), (second,) = apply(widget), apply(widget)
    assert second.data.shape == first.data.shape
    assert (photo.visible, first.visible, second.visible) == (True, False, True)
    press(widget.restore_button)
    assert first.visible
    assert not viewer.canvas.grid.enabled


def test_an_unsupported_layer_and_a_bad_fill_get_a_sentence(viewer, photo, open_widget, apply):
    widget = open_widget("Rotate")
    for fill, message in ("white", "not a number"), ("300", "does not fit uint8"):
        widget.resampling.fill.value = fill
        assert apply(widget) == []
        assert message in widget.status.value
    viewer.add_tracks([(1, 0, 5, 5), (1, 1, 6, 6)])
    assert "is a Tracks layer" in widget.status.value


def test_an_all_nan_image_goes_through_without_a_warning(viewer, open_widget, apply):
    viewer.add_image(np.full((40, 40), np.nan), contrast_limits=(0, 1))
    widget = open_widget("Scale")
    widget.resampling.method.value = "spline3"
    assert np.isnan(apply(widget)[0].data).all()


@pytest.mark.parametrize("action", ["cancel", "close", "delete"])
def test_interrupting_long_work(viewer, photo, open_widget, qtbot, monkeypatch, action):
    gate, tiles, finish = threading.Event(), [], plan._finish

    def slow_tile(*arguments):
        tiles.append(threading.current_thread())
        if len(tiles) > 20:
            gate.wait(10)
        finish(*arguments)

    monkeypatch.setattr(plan, "_finish", slow_tile)
    widget = open_widget("Scale")
    widget.factor.value = 27.5  # 100 tiles
    press(widget.apply_button)
    qtbot.waitUntil(lambda: widget.progress_bar.value > 0)
    if action == "cancel":
        press(widget.cancel_button)
    elif action == "close":
        viewer.window.remove_dock_widget(widget.native)
    else:
        viewer.layers.remove(photo)
    gate.set()
    qtbot.waitUntil(lambda: not widget.is_running and not any(t.is_alive() for t in tiles))
    settle(viewer)
    if action == "delete":
        assert [layer.data.shape for layer in viewer.layers] == [(7040, 7040)]
    else:
        assert list(viewer.layers) == [photo]
        assert len(tiles) < 30
    widget.factor.value = 1  # by 27.5 again, what is left after deleting would be too large
    assert widget.apply_button.enabled


@pytest.mark.parametrize("how", ["close", "hide", "3D", "delete a helper", "another widget"])
def test_picking_ends_cleanly(viewer, photo, open_widget, qtbot, how):
    cover = viewer.add_image(np.ones((256, 256)))
    viewer.layers.selection.active = photo
    widget, callbacks = open_widget("Correct perspective"), list(viewer.mouse_drag_callbacks)
    press(widget.pick_button)
    click(viewer, (50, 50))
    assert not cover.visible
    if how == "close":
        viewer.window.remove_dock_widget(widget.native)
    elif how == "hide":
        widget.native.parent().hide()
    elif how == "3D":
        viewer.dims.ndisplay = 3
    elif how == "delete a helper":
        viewer.layers.remove("Outline")
    else:
        other = open_widget("Rotate")
        for _ in range(2):
            press(other.level_button)
    qtbot.waitUntil(lambda: list(viewer.layers) == [photo, cover])
    assert cover.visible
    assert not viewer.canvas.grid.enabled
    assert viewer.mouse_drag_callbacks == callbacks
    assert viewer.layers.selection.active is photo
    assert len(widget.corners.state) == 1


@pytest.mark.parametrize("taken", [False, True])
@pytest.mark.usefixtures("own_window")
def test_the_console_gets_gw_unless_the_user_has_that_name(viewer, open_widget, taken):
    if taken:
        viewer.update_console({"gw": "mine"})
    open_widget("Scale")
    queued = [names["gw"] for names in view_of(viewer).console_backlog if "gw" in names]
    assert [value() if callable(value) else value for value in queued] == ["mine" if taken else gw]


def test_closing_the_viewer_in_mid_run_stops_the_work(qtbot, npe2pm):
    npe2pm.register("napari-geowarp")
    viewer = napari.Viewer(show=False)
    viewer.add_image(np.eye(256, dtype=np.uint8))
    widget = viewer.window.add_plugin_dock_widget("napari-geowarp", "Scale")[1]
    widget.apply()
    viewer.close()
    assert not widget.is_running
    qtbot.wait(200)
    assert not viewer.layers


def test_channels_keep_their_order_and_so_their_blending(viewer, open_widget, apply, rng):
    channels = viewer.add_image(rng.random((3, 8, 8)), channel_axis=0)
    viewer.layers.selection = set(channels)
    widget = open_widget("Rotate")
    press(widget.copy_button)
    apply(widget)
    exec(QApplication.clipboard().text(), {"viewer": viewer, "gw": gw})
    assert [layer.colormap for layer in viewer.layers] == [c.colormap for c in channels] * 3


def test_a_result_is_in_view_beside_a_stack_in_a_smaller_unit(viewer, open_widget, apply):
    viewer.add_image(np.ones((3, 9, 9)), scale=(1000,) * 3, units=("nm",) * 3)
    viewer.add_image(np.eye(40), units=("um", "um"))
    widget = open_widget("Scale")
    apply(widget)
    assert "Added" in widget.status.value
    camera = viewer.scene.camera
    assert camera.center[1:] == pytest.approx((19_500, 19_500))
    assert 150 < 40_000 * camera.zoom < 700
