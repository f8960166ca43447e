"""Drive a real napari window as a user does: with mouse events on its canvas and buttons."""

import numpy as np
from napari.qt import QtViewer
from qtpy.QtCore import QEvent, QPoint, QPointF, Qt
from qtpy.QtGui import QKeySequence, QMouseEvent, QWheelEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QMainWindow, QSlider

LEFT, RIGHT, NONE = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton, Qt.MouseButton.NoButton
PRESS, RELEASE = QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonRelease
MOVE, DOUBLE = QEvent.Type.MouseMove, QEvent.Type.MouseButtonDblClick


def view_of(viewer):
    windows = (w for w in QApplication.topLevelWidgets() if isinstance(w, QMainWindow))
    views = (w.centralWidget().findChild(QtViewer) for w in windows if w.centralWidget())
    wanted = getattr(viewer, "__wrapped__", viewer)
    return next(view for view in views if view and view.viewer is wanted)


def canvas_of(viewer):
    return view_of(viewer).canvas.native


def screen_position(viewer, point, cell=0):
    """Return where a (row, column) point of the world is drawn, in one cell of the grid."""
    canvas = view_of(viewer).canvas
    box = canvas.grid_views[cell] if viewer.canvas.grid.enabled else canvas.view
    x, y, _, w = (box.transform * box.scene.transform).map([point[1], point[0]])
    return QPointF(x / w, y / w)


def settle(viewer):
    """Let the window lay itself out and draw, as it would between a user's actions."""
    canvas_of(viewer).update()
    for _ in range(3):  # a layout or a drawing can ask for another
        QApplication.processEvents()


def send(viewer, kind, position, button=LEFT):
    """Send a press, a release, or a move with the button held, at a position on the canvas."""
    canvas = canvas_of(viewer)
    on_screen = QPointF(canvas.mapToGlobal(position.toPoint()))
    changed, held = NONE if kind == MOVE else button, NONE if kind == RELEASE else button
    event = QMouseEvent(kind, position, on_screen, changed, held, Qt.KeyboardModifier.NoModifier)
    QApplication.sendEvent(canvas, event)


def click(viewer, point, cell=0, button=LEFT):
    settle(viewer)
    position = screen_position(viewer, point, cell)
    send(viewer, PRESS, position, button)
    send(viewer, RELEASE, position, button)


def double_click(viewer, point, cell=0):
    settle(viewer)
    position = screen_position(viewer, point, cell)
    for kind in PRESS, RELEASE, DOUBLE, RELEASE:
        send(viewer, kind, position)


def hover(viewer, point, cell=0):
    settle(viewer)
    send(viewer, MOVE, screen_position(viewer, point, cell), NONE)
    QTest.qWait(20)


def scroll(viewer, point, cell=0, notches=1):
    settle(viewer)
    at, plain = screen_position(viewer, point, cell), Qt.KeyboardModifier.NoModifier
    turn, phase = QPoint(0, 120 * notches), Qt.ScrollPhase.NoScrollPhase
    event = QWheelEvent(at, at, QPoint(), turn, NONE, plain, phase, False)
    QApplication.sendEvent(canvas_of(viewer), event)
    settle(viewer)


def key(target, name, action=QTest.KeyAction.Click):
    """Type a key such as "Ctrl+Z" on a viewer's canvas, or in a control."""
    keys = QKeySequence(name)[0]
    widget = canvas_of(target) if hasattr(target, "layers") else target.native
    if hasattr(target, "tracking"):  # a slider, which sits in a frame with its readout
        widget = widget.findChild(QSlider)
    QTest.keyEvent(action, widget, keys.key(), keys.keyboardModifiers())


def drag(viewer, start, end, cell=0):
    settle(viewer)
    path = [screen_position(viewer, point, cell) for point in np.linspace(start, end, 4)]
    send(viewer, PRESS, path[0])
    for position in path[1:]:
        QTest.qWait(20)  # napari drops moves that come faster
        send(viewer, MOVE, position)
    QTest.qWait(20)
    send(viewer, RELEASE, path[-1])


def press(button):
    QTest.mouseClick(button.native, LEFT)


def click_cell(table, row, column):
    """Click near the left of a cell, where its tick is if it has one."""
    item = table.native.item(row, column)
    table.native.scrollToItem(item)
    box = table.native.visualItemRect(item)
    QTest.mouseClick(table.native.viewport(), LEFT, pos=QPoint(box.left() + 9, box.center().y()))


def click_heading(table, column):
    header = table.native.horizontalHeader()
    at = QPoint(header.sectionViewportPosition(column) + header.sectionSize(column) // 2, 8)
    QTest.mouseClick(header.viewport(), LEFT, pos=at)


def shown_moving(viewer):
    """Return the layer that shows the moving image while pairs are picked, and that image."""
    shown = next(layer for layer in viewer.layers if layer.name.startswith("Moving: "))
    return shown, viewer.layers[shown.name.removeprefix("Moving: ")]


def where_shown(viewer, src):
    """Return where a world point of the moving layer is drawn."""
    shown, moving = shown_moving(viewer)
    pixel = moving.world_to_data([0] * (moving.ndim - len(src)) + list(src))
    return shown.data_to_world(pixel[-shown.ndim :])[-2:]


def click_pair(viewer, src, dst):
    """Click a world point of the moving layer where it is shown, then its partner."""
    settle(viewer)
    click(viewer, where_shown(viewer, src), cell=0)
    if dst is not None:
        click(viewer, dst, cell=1)
