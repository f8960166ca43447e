from threading import current_thread, main_thread

import imageio.v3 as iio
import numpy as np
import pytest
from driving import LEFT, RIGHT, click, click_cell, click_pair, drag, press, settle
from napari.layers import Image
from numpy.testing import assert_allclose, assert_array_equal
from qtpy.QtCore import QPoint
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication
from skimage import data, transform

import napari_geowarp as gw
from napari_geowarp.cli import main
from napari_geowarp.recipes.operations import Align

TISSUE = data.immunohistochemistry()[:256, :256]
H = gw.Transform([[0.95, 0.1, -5], [-0.12, 0.9, 25], [2e-4, -3e-4, 1]])
MOVED = gw.warp(TISSUE, H.inverse, shape=(270, 250))
SRC = np.array([(35, 30), (25, 210), (215, 215), (230, 35), (90, 130), (170, 90.0)])


@pytest.fixture
def widget(viewer, open_widget):
    viewer.add_image(TISSUE, name="fixed")
    viewer.add_image(MOVED, name="moving")
    return open_widget("Align by points")


def markers(viewer, name):
    """Return the points that are drawn, by their labels."""
    layer = viewer.layers[name]
    return dict(zip(filter(None, layer.text.values), layer.data, strict=False))


def test_the_wrong_one_of_six_clicked_pairs_is_named_and_disabled(viewer, widget, apply, qtbot):
    view = viewer.scene.camera.center, viewer.scene.camera.zoom
    widget.model.value = "projective"
    press(widget.pick_button)
    for index, point in enumerate(SRC):
        click_pair(viewer, point, np.add(H(point), (30 * (index == 4), 0)))
        if index == 1:
            assert "shows the similarity fit" in widget.status.value
    qtbot.waitUntil(lambda: "Pair 5 looks wrong" in widget.panel.warnings.value)
    click_cell(widget.panel.table, 4, 0)
    qtbot.waitUntil(lambda: "over 5 pairs" in widget.panel.summary.value)
    assert not widget.panel.warnings.value
    assert_allclose(widget.state.recipe.transform(SRC), H(SRC), atol=1.5)

    overlay = viewer.layers["Overlay"]
    qtbot.waitUntil(lambda: not widget.picker.overlay.is_busy)
    middle = overlay.data[*np.rint(overlay.world_to_data((128, 128))).astype(int)]
    assert np.abs(TISSUE[126:131, 126:131] - middle[:3].astype(int)).max(axis=2).min() < 12
    press(widget.pick_button)
    assert view == (viewer.scene.camera.center, viewer.scene.camera.zoom)

    (result,) = apply(widget)
    widget.matrix.library.value = "scikit-image (x, y)"
    press(widget.matrix.copy_button)
    copied = eval(QApplication.clipboard().text(), {"np": np, "skimage": __import__("skimage")})
    expected = transform.warp(MOVED, copied.inverse, output_shape=(256, 256), preserve_range=True)
    assert np.percentile(np.abs(result.data - expected), 90) < 1
    assert [layer.visible for layer in viewer.layers] == [True, False, True]


def test_editing_pairs_on_the_canvas(viewer, widget):
    widget.model.value = "translation"
    press(widget.pick_button)
    click_pair(viewer, (50, 50), (70, 60))
    click_pair(viewer, (150, 100), None)
    assert_allclose(markers(viewer, "Reference points")["2?"], (170, 110), atol=2)
    click_pair(viewer, (20, 200), None)
    assert "That click was on the moving image" in widget.status.value
    drag(viewer, (220, 220), (225, 230), cell=1)
    assert widget.pairs.state[1].ends[1] is None
    click(viewer, (170, 110), cell=1)
    drag(viewer, (170, 110), (190, 140), cell=1)
    click(viewer, (70, 60), cell=1, button=RIGHT)
    assert [pair.is_complete for pair in widget.pairs.state] == [False, True]
    assert_allclose(widget.pairs.state[1].ends, [(150, 100), (190, 140)], atol=1.5)
    for _ in range(2):
        press(widget.panel.undo_button)
    assert_allclose(widget.pairs.points(1), [(70, 60), (170, 110)], atol=1.5)

    click_cell(widget.panel.table, 1, 1)
    for name in "Moving points", "Reference points":
        assert_allclose(markers(viewer, name)["2"], viewer.scene.camera.center[1:])
    before = widget.pairs.points(0)
    press(widget.swap_button)
    assert (widget.source.value.name, widget.is_picking) == ("fixed", True)
    assert_array_equal(widget.pairs.points(1), before)


def test_a_calibrated_stack_and_a_much_larger_pyramid(viewer, open_widget, apply, rng):
    levels = [np.zeros((4000 >> i, 4000 >> i), np.uint8) for i in range(3)]
    viewer.add_image(levels, scale=(100, 100), units=("nm", "nm"), name="slide")
    stack = viewer.add_image(rng.random((3, 40, 40)), scale=(5, 2, 2), units=("um",) * 3, name="z")
    mask = viewer.add_labels(np.ones((40, 40), np.uint8), scale=(2, 2), units=("um", "um"))
    viewer.layers.selection.active = stack
    widget = open_widget("Align by points")
    widget.reference.value, widget.model.value = viewer.layers["slide"], "rigid"
    widget.result.along.value = [mask]
    press(widget.pick_button)
    for point in (10, 10), (60, 70):
        click_pair(viewer, point, 1000 * np.add(point, (100, 200)))
    assert_allclose(widget.state.recipe.transform((0, 0)), (1e5, 2e5), atol=2500)
    assert viewer.layers.units is not None
    widget.result.resampling.method.value = "nearest"
    moved, carried = apply(widget)
    assert (moved.data.shape, carried.data[1400, 2400], carried.data[900, 2400]) == (
        (3, 4000, 4000),
        1,
        0,
    )


def test_saved_pairs_give_the_same_pixels_when_loaded_and_by_command(
    viewer, widget, open_widget, apply, choose_file, tmp_path, rng
):
    points = [viewer.add_points(p) for p in (SRC, (H(SRC) + rng.normal(0, 1, SRC.shape))[:5])]
    for choice, layer in zip(widget.exchange.points, points, strict=True):
        choice.value = layer
    press(widget.exchange.take_button)
    assert "has 6 points but" in widget.status.value
    points[1].add([(1, 1)])
    press(widget.exchange.take_button)
    click_cell(widget.panel.table, 5, 0)
    widget.result.resampling.method.value = "lagrange"
    choose_file(*(tmp_path / name for name in ("pairs", "pairs.geowarp.json", "newer.json")))
    press(widget.exchange.save_button)
    (first,) = apply(widget)
    viewer.window.remove_dock_widget(widget.native)

    viewer.layers.clear()
    viewer.add_image(MOVED, name="moving")
    viewer.add_image(TISSUE, name="fixed", scale=(2, 2))
    widget = open_widget("Align by points")
    press(widget.exchange.load_button)
    text = (tmp_path / "pairs.geowarp.json").read_text()
    (tmp_path / "newer.json").write_text(text.replace('"version": 1', '"version": 9'))
    press(widget.exchange.load_button)
    assert "newer than" in widget.status.value
    assert [pair.enabled for pair in widget.pairs.state] == [True] * 5 + [False]
    assert_array_equal(apply(widget)[0].data, first.data)
    press(widget.panel.clear_button)
    press(widget.exchange.reopen_button)
    assert len(widget.pairs.state) == 6

    iio.imwrite(tmp_path / "moving.png", MOVED)
    assert (
        main(
            ["apply", *(str(tmp_path / name) for name in ("pairs.geowarp.json", "moving.png", "o"))]
        )
        == 0
    )
    assert_array_equal(iio.imread(tmp_path / "o" / "moving.png"), first.data)


def test_the_images_help_with_the_picking(viewer, widget, apply, qtbot):
    def error(pairs):
        return np.abs(H(pairs.points(0)) - pairs.points(1)).max(axis=1)

    press(widget.pick_button)
    for point in SRC[:4]:
        click_pair(viewer, point, H(point) + 2.5)
    apply(widget, widget.matching.refine_button)
    assert error(widget.pairs).max() < 0.3
    press(widget.panel.undo_button)
    assert error(widget.pairs).min() > 1
    widget.matching.snaps.value = True
    click_pair(viewer, SRC[4], H(SRC[4]) - 3)
    qtbot.waitUntil(lambda: "Snapped 1 pair" in widget.status.value)
    assert error(widget.pairs)[4] < 0.3
    own = widget.pairs.state
    apply(widget, widget.matching.find_button)
    assert widget.pairs.state[:5] == own
    assert len(widget.pairs.state) > 24
    assert np.median(error(widget.pairs)[5:]) < 0.2
    qtbot.waitUntil(lambda: "independent matches" in widget.panel.summary.value, timeout=60_000)
    assert "Check the overlay" in widget.status.value
    widget.robust.value, widget.threshold.value = True, 0.7
    qtbot.waitUntil(lambda: {1, 2, 3, 4} <= set(widget.state.review.ignored))

    apply(widget)
    widget.result.view.value = "difference"
    (difference,) = apply(widget, widget.result.check_button)
    assert np.nanmedian(difference.data) < 4


def test_picking_survives_renaming_and_reordering_and_ends_with_its_layer(viewer, widget, qtbot):
    press(widget.pick_button)
    click_pair(viewer, (50, 50), (60, 60))
    viewer.layers["fixed"].name = "<i>renamed</i>"
    viewer.layers.move(0, len(viewer.layers))
    extra = viewer.add_image(np.ones((9, 9)))
    settle(viewer)
    click_pair(viewer, (150, 150), (160, 160))
    assert_allclose(widget.pairs.points(1), [(60, 60), (160, 160)], atol=1.5)
    viewer.layers.remove("moving")
    qtbot.waitUntil(lambda: not widget.is_picking)
    assert [(layer.name, layer.visible) for layer in viewer.layers] == [
        ("<i>renamed</i>", True),
        (extra.name, True),
    ]


def test_a_mask_is_not_taken_for_the_reference_but_can_come_along(viewer, open_widget):
    fixed, moving = viewer.add_image(TISSUE), viewer.add_image(MOVED)
    mask = viewer.add_labels(MOVED[..., 0] // 128)
    viewer.layers.selection.active = moving
    widget = open_widget("Align by points")
    assert (widget.reference.value, widget.result.along.choices) == (fixed, (mask,))


def test_pairs_from_other_images_load_with_a_warning_that_stays(
    viewer, widget, choose_file, tmp_path, qtbot
):
    gone = Image(TISSUE[:200], name="gone")
    aligned = gw.layers.align(viewer.layers["fixed"], gone, SRC, H(SRC))
    gw.write_recipe(tmp_path / "pairs.json", aligned.metadata["geowarp"])
    choose_file(tmp_path / "pairs.json")
    press(widget.exchange.load_button)
    qtbot.waitUntil(lambda: not widget.picker.overlay.is_busy)
    settle(viewer)
    assert [layer.name for layer in widget.inputs] == ["fixed", "moving"]
    assert "images of other sizes" in widget.status.value


def test_pairs_stay_with_their_images(viewer, widget):
    widget.pairs.replace(SRC, H(SRC))
    moving, picked = widget.source.value, widget.pairs.state
    other, channel = viewer.add_image(MOVED[:99]), viewer.add_image(MOVED[..., 0])
    widget.source.value = other
    assert widget.pairs.state == ()
    assert not widget.reuse_button.visible
    widget.source.value = viewer.add_image(MOVED[::-1].copy(), name="next section")
    assert (widget.pairs.state, widget.apply_button.enabled) == ((), False)
    assert "picked on “moving” and “fixed”" in widget.status.value
    press(widget.reuse_button)
    assert (widget.pairs.state, widget.reuse_button.visible) == (picked, False)
    widget.source.value = moving
    assert widget.pairs.state == picked
    widget.source.value = channel
    assert widget.pairs.state == picked
    assert "picked on “moving” and “fixed”" in widget.status.value
    press(widget.swap_button)
    assert_allclose(widget.pairs.points(1), SRC)


def test_the_result_of_a_lazy_layer_is_shown(viewer, widget, apply):
    widget.source.value = viewer.add_image([MOVED, MOVED[::2, ::2]])
    widget.pairs.replace(SRC, H(SRC))
    press(widget.pick_button)
    assert [result.visible for result in apply(widget)] == [True]


def test_a_spline_is_fitted_off_the_gui_thread_and_apply_takes_the_latest_pairs(
    widget, apply, monkeypatch, qtbot
):
    threads, fit = [], Align.fit
    monkeypatch.setattr(Align, "fit", lambda *a: threads.append(current_thread()) or fit(*a))
    widget.pairs.replace(SRC, H(SRC))
    widget.model.value = "thin-plate"
    qtbot.waitUntil(lambda: "Press Apply" in widget.status.value)
    assert threads
    assert main_thread() not in threads
    widget.pairs.replace(SRC, SRC + 7)
    widget.refresh()
    assert "Fitting" in widget.status.value
    assert_allclose(apply(widget)[0].data[7:, 7:], MOVED[:249, :249], atol=1)


def test_saving_says_when_it_holds_a_simpler_model(widget, choose_file, tmp_path):
    widget.model.value = "projective"
    widget.pairs.replace(SRC[:3], H(SRC[:3]))
    widget.refresh()
    choose_file(tmp_path / "three.json", tmp_path / "three.csv")
    press(widget.exchange.save_button)
    assert "It holds the affine fit" in widget.status.value
    assert gw.read_transform(tmp_path / "three.json").is_affine
    press(widget.exchange.save_button)
    assert "Saved three.csv." in widget.status.value
    assert "It holds" not in widget.status.value


def test_the_list_to_bring_along_stays_put_and_omits_what_is_aligned(viewer, widget, apply, qtbot):
    mask = viewer.add_labels(np.ones(MOVED.shape[:2], np.uint8))
    widget.source.value, widget.reference.value = viewer.layers["moving"], viewer.layers["fixed"]
    widget.pairs.extend(SRC, H(SRC))
    widget.refresh()
    apply(widget)
    qtbot.waitUntil(lambda: bool(widget.panel.summary.value))  # it takes room above the list
    press(widget.result.heading)
    settle(viewer)
    along = widget.result.along
    assert along.choices == (mask,)
    before = along.native.mapTo(widget.native, QPoint())
    first = along.native.visualItemRect(along.native.item(0)).center()
    QTest.mouseClick(along.native.viewport(), LEFT, pos=first)
    qtbot.wait(400)  # long enough for another review, if the click asked for one
    settle(viewer)
    assert along.native.mapTo(widget.native, QPoint()) == before
    assert "with 1 more layer" in widget.result.heading.text
