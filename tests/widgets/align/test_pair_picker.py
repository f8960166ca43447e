"""Picking pairs with the mouse and the keys, for matrices, thin plates and volumes."""

import imageio.v3 as iio
import numpy as np
import pytest
import tifffile
from driving import (
    canvas_of,
    click,
    click_cell,
    click_heading,
    click_pair,
    drag,
    key,
    press,
    scroll,
    settle,
    shown_moving,
    where_shown,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from scipy.interpolate import RBFInterpolator
from scipy.spatial.transform import Rotation
from skimage import data, transform

import napari_geowarp as gw

PHOTO = data.camera()[128:384, 128:384]


def wait_for_overlay(viewer, widget, qtbot):
    qtbot.waitUntil(lambda: not (widget.state.fitter.is_busy or widget.picker.overlay.is_busy))
    return viewer.layers["Overlay"]


def test_from_clicks_and_keys_to_a_saved_file(
    viewer, open_widget, apply, choose_file, qtbot, tmp_path
):
    def turned(point):
        """Where a point of the reference is on the moving image."""
        return 255 - point[1], point[0]

    def middles():
        for _ in range(2):
            settle(viewer)
        centre = viewer.scene.camera.center[1:]
        return shown_moving(viewer)[0].world_to_data(centre), np.divide(centre, 2)

    viewer.add_image(PHOTO, name="fixed", scale=(2, 2), units=("um", "um"))
    viewer.add_image(np.rot90(PHOTO), name="moving", units=("um", "um"))
    widget = open_widget("Align by points")
    widget.model.value, panel = "similarity", widget.panel
    idle = panel.delete_button, widget.matching.refine_button, widget.exchange.save_button
    assert not any(
        control.enabled for control in (*idle, widget.opacity, widget.matrix.copy_button)
    )
    press(widget.pick_button)
    for point in (30, 40), (200, 60), (120, 220):
        click_pair(viewer, turned(point), np.multiply(point, 2))
    click_pair(viewer, turned((220, 200)), (440, 360))
    click_pair(viewer, (9, 9), None)
    key(viewer, "Esc")
    assert (len(widget.pairs.state), widget.is_picking) == (4, True)
    left = [viewer.layers[name] for name in ("Moving: moving", "Moving points")]
    for layer in left:
        layer.visible = False
    click(viewer, (300, 100), cell=0)  # which is now the reference's
    assert widget.pairs.awaited == (4, 0)
    for layer in left:
        layer.visible = True
    key(viewer, "Esc")

    qtbot.waitUntil(lambda: 4 in widget.state.review.suspects)
    click_heading(panel.table, 2)
    assert panel.table.native.item(0, 0).text() == "4"
    click_cell(panel.table, 0, 1)
    key(panel.table, "Del")
    assert [pair.number for pair in widget.pairs.state] == [1, 2, 3]

    press(widget.whole_button)
    scroll(viewer, (150, 300), cell=1, notches=9)
    moving, reference = middles()
    assert_allclose(moving, turned(reference), atol=0.5)
    centre = np.array(viewer.scene.camera.center[1:])
    drag(viewer, centre, centre + np.array((0, 40)), cell=0)
    dragged, reference = middles()
    assert_allclose(dragged, turned(reference), atol=0.5)
    assert dragged[0] == pytest.approx(moving[0], abs=0.5)
    assert dragged[1] < moving[1] - 5

    src, dst = widget.pairs.points(0), widget.pairs.points(1) / 2
    fit = transform.estimate_transform("similarity", np.fliplr(src), np.fliplr(dst))
    expected = transform.warp(np.rot90(PHOTO), fit.inverse, preserve_range=True)
    key(viewer, "Return")
    qtbot.waitUntil(lambda: bool(widget.results.layers))
    choose_file(tmp_path / "aligned.ome.tif", tmp_path / "pairs")
    apply(widget, widget.results.save_button)
    with tifffile.TiffFile(tmp_path / "aligned.ome.tif") as saved:
        assert_allclose(saved.asarray()[2:-2, 2:-2], expected[2:-2, 2:-2], atol=1.5)
        assert tifffile.xml2dict(saved.ome_metadata)["OME"]["Image"]["Pixels"]["PhysicalSizeY"] == 2
    assert widget.result.check_button.native.isVisible()
    assert apply(widget, widget.result.check_button)

    press(widget.exchange.save_button)
    picked, height = widget.pairs.state, panel.table.native.height()
    viewer.window.resize(1366, 1200)
    qtbot.waitUntil(lambda: panel.table.native.height() > height + 100)
    viewer.window.remove_dock_widget(widget.native)
    widget = open_widget("Align by points")
    assert (widget.pairs.state, widget.model.value) == (picked, "similarity")
    assert [layer.name for layer in widget.inputs] == ["moving", "fixed"]

    viewer.layers.clear()
    widget.open_alignment(tmp_path / "pairs.geowarp.json")
    viewer.add_image(np.rot90(PHOTO), name="moving", units=("um", "um"))
    assert "Open “moving” and “fixed”" in widget.status.value
    viewer.add_image(PHOTO, name="renamed", scale=(2, 2), units=("um", "um"))
    qtbot.waitUntil(lambda: "Loaded 3 pairs" in widget.status.value)
    assert [layer.name for layer in widget.inputs] == ["moving", "renamed"]


def test_a_thin_plate_from_two_unequal_tables(
    viewer, open_widget, apply, choose_file, qtbot, tmp_path, rng
):
    dst = np.mgrid[20:240:54, 20:240:54].reshape(2, -1).T + rng.uniform(-5, 5, (25, 2))
    src = dst + 8 * np.sin(dst[:, ::-1] / 50)
    for name, points in ("src", src), ("dst", [*dst, (1, 1)]):
        gw.write_points(tmp_path / f"{name}.csv", points)
        viewer.add_image(PHOTO, name=name)
    viewer.layers.selection.active = viewer.layers["src"]
    widget = open_widget("Align by points")
    fitting = widget.fitting
    widget.exchange.set_open(True)
    choose_file(tmp_path / "src.csv", tmp_path / "dst.csv", tmp_path / "bent.png")
    press(widget.exchange.import_button)
    assert widget.pairs.state == ()
    press(widget.exchange.shorter_button)
    qtbot.waitUntil(lambda: "these pairs support: thin-plate" in fitting.advice.value)
    widget.model.value = "projective"
    qtbot.waitUntil(lambda: "Best on these pairs: thin-plate" in fitting.advice.value)
    assert not fitting.stiffness.native.isVisible()

    widget.model.value = "thin-plate"
    assert (fitting.stiffness.native.isVisible(), fitting.automatic.value) == (True, True)
    assert (widget.state.fitter.is_busy, widget.apply_button.enabled) == (True, True)
    qtbot.waitUntil(lambda: "no matrix" in widget.matrix.numbers.value)
    key(fitting.stiffness, "End")
    assert not fitting.automatic.value
    affine = gw.estimate(dst, src, "affine").transform
    assert_allclose(widget.state.recipe.transform.inverse(dst), affine(dst), atol=0.01)
    key(fitting.stiffness, "Home")
    plate = RBFInterpolator(dst, src, kernel="thin_plate_spline")
    qtbot.waitUntil(lambda: "Deformation grid" in viewer.layers)
    bend, corner = viewer.layers["Deformation grid"], plate([(-0.5, -0.5)])
    qtbot.waitUntil(lambda: len(bend.data) > 0 and np.allclose(bend.data[0, 0], corner, atol=0.01))
    whole = plate(np.indices(PHOTO.shape).reshape(2, -1).T).T.reshape(2, *PHOTO.shape)
    expected = ndimage.map_coordinates(PHOTO, whole, float, order=1)
    overlay = wait_for_overlay(viewer, widget, qtbot)
    places = rng.integers(30, 220, (50, 2))
    shown = [overlay.data[*np.rint(overlay.world_to_data(p)).astype(int)] for p in places]
    assert np.median(np.abs(shown - expected[*places.T])) < 2

    click_pair(viewer, plate([(100, 100)])[0], None)
    labels = list(filter(None, viewer.layers["Reference points"].text.values))
    assert_allclose(viewer.layers["Reference points"].data[labels.index("26?")], 100, atol=1)
    click(viewer, (150, 155), cell=1)
    qtbot.waitUntil(lambda: "folds the image" in widget.panel.warnings.value)
    assert "!" in viewer.layers["Reference points"].text.values
    key(viewer, "Del")
    widget.result.resampling.antialias.value = False
    apply(widget)
    apply(widget, widget.results.save_button)
    assert np.percentile(np.abs(iio.imread(tmp_path / "bent.png") - expected), 90) < 1


def test_a_tilted_volume_is_aligned_back_by_six_clicked_pairs(
    viewer, open_widget, apply, choose_file, qtbot, tmp_path, rng
):
    volume = ndimage.gaussian_filter(rng.normal(size=(40, 48, 56)), 3).astype(np.float32)
    turn, middle = Rotation.from_rotvec((8, 15, -10), degrees=True), np.array((20, 24, 28))
    offset = middle - turn.apply(middle)
    tilted = ndimage.affine_transform(volume, turn.as_matrix(), offset, mode="nearest")
    viewer.add_image(volume, name="fixed")
    viewer.add_image(tilted, name="moving")
    widget = open_widget("Align by points")
    assert (widget.volume.native.isVisible(), widget.pairs.ndim) == (True, 2)
    widget.volume.native.click()
    widget.model.value = "rigid"
    press(widget.pick_button)
    assert "projective" not in widget.model.choices
    src = [(10, 10, 10), (12, 38, 44), (30, 12, 42), (28, 36, 12), (20, 22, 30), (15, 12, 46)]
    dst = turn.apply(src) + offset
    for number, (here, there) in enumerate(zip(src, dst, strict=True)):
        widget.slices.sliders[0].value = here[0]
        click(viewer, where_shown(viewer, here))
        if number > 2:  # the fit has turned to the partner's slice
            assert widget.slices.sliders[1].value == pytest.approx(there[0], abs=1.5)
            assert canvas_of(viewer).window().focusWidget() is canvas_of(viewer)
        widget.slices.sliders[1].value = round(there[0])
        click(viewer, there[1:], cell=1)
    assert_allclose(widget.pairs.points(0), src, atol=0.2)
    assert_allclose(widget.state.recipe.transform(src), dst, atol=0.5)

    click_cell(widget.panel.table, 2, 1)
    depth = round(dst[2, 0])
    assert [slider.value for slider in widget.slices.sliders] == [30, depth]
    assert_array_equal(shown_moving(viewer)[0].data, tilted[30])
    opacity = viewer.layers["Moving points"].border_color[:6, 3]
    assert (opacity == 1).tolist() == [False, False, True, False, False, False]
    viewer.dims.set_point(0, 22)
    assert widget.slices.sliders[1].value == 22
    press(widget.whole_button)
    overlay = wait_for_overlay(viewer, widget, qtbot)
    places = rng.integers(12, 36, (50, 2))
    shown = [overlay.data[*np.rint(overlay.world_to_data(p)).astype(int)] for p in places]
    assert np.corrcoef(shown, volume[22, *places.T])[0, 1] > 0.98

    picked = widget.pairs.state
    viewer.dims.order = 1, 0, 2
    press(widget.pick_button)
    assert widget.pairs.state == picked
    widget.slices.sliders[0].value, widget.slices.sliders[1].value = 7, 20
    assert_array_equal(shown_moving(viewer)[0].data[:, 0], tilted[:, 7])
    overlay, inner = wait_for_overlay(viewer, widget, qtbot), np.s_[10:30, 12:36, 14:42]
    places = np.insert(places - (4, 0), 1, 20, axis=1)
    shown = [overlay.data[*np.rint(overlay.world_to_data(p)).astype(int)] for p in places]
    assert np.corrcoef(shown, volume[*places.T])[0, 1] > 0.98

    choose_file(*[tmp_path / "landmarks.csv"] * 2)
    press(widget.exchange.save_button)
    columns = np.loadtxt(
        tmp_path / "landmarks.csv", delimiter=",", quotechar='"', usecols=(4, 3, 2)
    )
    assert_allclose(columns, src, atol=0.2)
    press(widget.panel.clear_button)
    press(widget.exchange.load_button)
    (result,) = apply(widget)
    assert np.corrcoef(result.data[inner].ravel(), volume[inner].ravel())[0, 1] > 0.98
