from driving import settle, view_of
from qtpy.QtCore import QPoint, QPointF, Qt
from qtpy.QtGui import QWheelEvent
from qtpy.QtWidgets import QApplication, QTabBar


def is_in_front(widget):
    return not widget.native.visibleRegion().isEmpty()


def test_widgets_are_tabs_and_their_menu_raises_them(viewer, photo, open_widget, use_menu):
    window = view_of(viewer).window()
    first, size = open_widget("Affine"), window.size()
    height = first.native.height()
    others = [use_menu(name) for name in ("Align by points", "Compare", "Rotate", "Scale")]
    assert window.size() == size
    assert [is_in_front(widget) for widget in (first, *others)] == [False] * 4 + [True]
    for _ in range(2):
        assert use_menu("Compare") is others[1]
        assert is_in_front(others[1])
    assert use_menu("Affine") is first  # which napari knows by another name
    assert is_in_front(first)
    assert first.native.height() > height - 40
    assert len(viewer.window.dock_widgets) == 5
    (tabs,) = (bar for bar in window.findChildren(QTabBar) if bar.isVisible() and bar.count() == 5)
    for index in range(5):
        needed = tabs.fontMetrics().horizontalAdvance(tabs.tabText(index))
        assert tabs.tabRect(index).width() >= needed

    for control in first.is_typed, first.angle:
        before, spot, turn = control.value, QPointF(5, 5), QPoint(0, -120)
        unheld = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
        wheel = QWheelEvent(spot, spot, QPoint(), turn, *unheld, Qt.ScrollPhase(0), False)
        QApplication.sendEvent(control.native, wheel)
        assert control.value == before

    first.angle.value = 10
    use_menu("Scale")
    settle(viewer)
    assert list(viewer.layers) == [photo]  # no preview from behind another tab
