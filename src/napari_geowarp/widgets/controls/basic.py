"""The small controls that every widget is built from."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from magicgui.widgets import (
    ComboBox,
    Container,
    FloatSpinBox,
    Label,
    PushButton,
    SpinBox,
    Table,
    Widget,
)
from magicgui.widgets.bases import ValueWidget
from qtpy.QtCore import QEvent, QObject, Qt, QTimer
from qtpy.QtGui import QFontDatabase
from qtpy.QtWidgets import QComboBox, QScrollArea, QSizePolicy

_LABEL_WIDTH, _WIDEST_LIST = 98, 700
_STATUS_LINES = 3
_Policy = QSizePolicy.Policy
# A mid red that can be read on both of napari's themes.
_ERROR_STYLE = "color: #e5534b; font-weight: bold;"


class Note(Label):
    """Wrapped text that is never taken for markup, since it may quote a layer's name."""

    def __init__(self) -> None:
        super().__init__(value="")
        self.native.setTextFormat(Qt.TextFormat.PlainText)
        self.native.setWordWrap(True)
        self.native.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        policy = QSizePolicy(_Policy.Ignored, _Policy.Preferred)
        policy.setHeightForWidth(True)
        self.native.setSizePolicy(policy)
        self.is_error = False
        self.native.hide()

    def say(self, text: str, *, error: bool = False) -> None:
        if error != self.is_error:
            self.native.setStyleSheet(_ERROR_STYLE if error else "")
        self.value, self.is_error = text, error
        self.native.setHidden(not text)


class StatusLine(Note):
    """It keeps the height of a few lines, so that the buttons above it stay under the mouse."""

    def __init__(self) -> None:
        super().__init__()
        self.native.setAlignment(Qt.AlignmentFlag.AlignTop)

    def say(self, text: str, *, error: bool = False) -> None:
        if self.native.isVisible():
            most = _STATUS_LINES * self.native.fontMetrics().lineSpacing()
            self.native.setMinimumHeight(min(self.native.height(), most))
        super().say(text, error=error)


class Form(Container[Widget]):
    """Controls one above the other, each beside its label if it has one."""

    def __init__(self, *widgets: Widget) -> None:
        super().__init__(labels=False)
        self.margins = 0, 0, 0, 0
        self.native.layout().setSpacing(4)
        self._rows: dict[Widget, Widget] = {}
        self.add(*widgets)

    def add(self, *widgets: Widget) -> None:
        for widget in widgets:
            self._rows[widget] = widget
            # Buttons and check boxes show their own text.
            if widget.label and not hasattr(widget, "text"):
                label = Label(value=widget.label, tooltip=widget.tooltip)
                label.native.setFixedWidth(_LABEL_WIDTH)
                self._rows[widget] = row(label, widget)
            self.append(self._rows[widget])

    def show_only_if(self, condition: bool, *widgets: Widget) -> None:
        for widget in widgets:
            self._rows[widget].native.setHidden(not condition)


class Collapsible(Form):
    """Controls that stay out of the way under a heading until it is pressed."""

    def __init__(self, title: str, tooltip: str, *widgets: Widget) -> None:
        self._title, self.is_open = title, False
        self.heading = button(title, tooltip, self._toggle)
        self.heading.native.setStyleSheet(
            "text-align: left; background: transparent; padding: 2px;"
        )
        self.body = Form(*widgets)
        super().__init__(self.heading, self.body)
        self._laid_out = QTimer(self.native)
        self._laid_out.setSingleShot(True)
        self._laid_out.setInterval(30)
        self._laid_out.timeout.connect(self._scroll_into_view)
        self.set_open(False)

    def set_title(self, title: str) -> None:
        self._title = title
        self.set_open(self.is_open)

    def set_open(self, is_open: bool) -> None:
        self.is_open = is_open
        self.heading.text = f"{'▾' if is_open else '▸'} {self._title}"
        self.show_only_if(is_open, self.body)

    def _toggle(self) -> None:
        self.set_open(not self.is_open)
        if self.is_open:
            self._laid_out.start()

    def _scroll_into_view(self) -> None:
        area = self.native
        while area is not None and not isinstance(area, QScrollArea):
            area = area.parentWidget()
        if area is not None:
            for part in self.native, self.heading.native:  # the heading, if not all of it fits
                area.ensureWidgetVisible(part, 0, 0)


class EventFilter(QObject):
    """Calls back on some events of a Qt widget. An answer of True keeps the event from it."""

    def __init__(self, widget: Any, call: Callable[[Any], object], *kinds: QEvent.Type) -> None:
        super().__init__(widget)
        self._call, self._kinds = call, kinds
        widget.installEventFilter(self)

    def eventFilter(self, watched: Any, event: Any) -> bool:  # noqa: N802
        return event.type() in self._kinds and self._call(event) is True


def _guard_wheel(control: Any) -> None:
    """Let the wheel scroll the form. It changes only a number that has been clicked into."""

    def scrolls_form(event: Any) -> bool:
        event.ignore()
        return isinstance(control, QComboBox) or not control.hasFocus()

    control.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    EventFilter(control, scrolls_form, QEvent.Type.Wheel)


def row(*widgets: Widget, label: str = "") -> Container[Widget]:
    result = Container(widgets=widgets, layout="horizontal", labels=False, label=label)
    result.margins = 0, 0, 0, 0
    result.native.layout().setSpacing(4)
    return result


def button(text: str, tooltip: str, pressed: Callable[[], object]) -> PushButton:
    result = PushButton(text=text, tooltip=tooltip)
    result.clicked.connect(lambda: pressed())
    # With the focus, it would be pressed again by the space bar, which pans the canvas.
    result.native.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return result


def menu(label: str, tooltip: str, choices: Mapping[str, Any] | Sequence[str]) -> ComboBox:
    """Return a drop-down of texts, or of values keyed by their texts."""
    entries = list(choices.items() if isinstance(choices, Mapping) else choices)
    return narrow(ComboBox(label=label, tooltip=tooltip, choices=entries))


def narrow(box: ComboBox) -> ComboBox:
    """Stop a drop-down's longest entry from setting the dock's width."""
    box.native.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.native.setMinimumContentsLength(3)
    _guard_wheel(box.native)
    entries = box.native.view()  # the open list may be wider than the box

    def widen(_: object) -> None:
        entries.setMinimumWidth(min(entries.sizeHintForColumn(0) + 24, _WIDEST_LIST))

    EventFilter(box.native, widen, QEvent.Type.MouseButtonPress, QEvent.Type.KeyPress)
    box.native.setSizePolicy(_Policy.Expanding, _Policy.Fixed)
    return box


def explain_entries(box: ComboBox, tooltips: Mapping[Any, str]) -> None:
    """Give a drop-down's entries tooltips, by their values."""
    for index, value in enumerate(box.choices):
        box.native.setItemData(index, tooltips.get(value), Qt.ItemDataRole.ToolTipRole)


def described(summaries: Mapping[str, str]) -> dict[str, str]:
    """Return menu choices that show each name with its summary."""
    return {f"{name} – {summary}": name for name, summary in summaries.items()}


def decimal(
    label: str,
    tooltip: str,
    value: float,
    *,
    limits: tuple[float, float] = (-1e9, 1e9),
    step: float = 1,
    decimals: int = 2,
    suffix: str = "",
) -> FloatSpinBox:
    box = FloatSpinBox(label=label, tooltip=tooltip, min=limits[0], max=limits[1], step=step)
    box.native.setDecimals(decimals)
    box.native.setRange(*limits)
    box.value = value
    box.native.setSuffix(suffix)
    EventFilter(box.native, lambda _: _drop_trailing_zeros(box.native), QEvent.Type.Paint)
    _shrinkable(box)
    return box


def _drop_trailing_zeros(box: Any) -> None:
    """Show 31.875 and not 31.875000, except while it is typed in. Qt pads to all its decimals."""
    field, point = box.lineEdit(), box.locale().decimalPoint()
    if not box.hasFocus() and point in (number := box.cleanText()):
        short = number.rstrip("0").removesuffix(point)
        if short != number:
            was_blocked = field.blockSignals(True)  # the value stays as it is
            field.setText(short + box.suffix())
            field.blockSignals(was_blocked)


def integer(label: str, tooltip: str, value: int, *, least: int = 1) -> SpinBox:
    box = SpinBox(label=label, tooltip=tooltip, value=value, min=least, max=10**8)
    _shrinkable(box)
    return box


def use_fixed_font(*widgets: Widget) -> None:
    family = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont).family()
    for widget in widgets:  # napari's style sheet would override setFont
        widget.native.setStyleSheet(f"font-family: '{family}';")


def set_quietly(control: Any, value: object) -> None:
    with control.changed.blocked():
        control.value = value


def _shrinkable(box: Widget) -> None:
    # Its own idea of a width has room for the largest number that it takes.
    box.native.setMinimumWidth(70)
    _guard_wheel(box.native)
    box.native.setSizePolicy(_Policy.Ignored, _Policy.Fixed)


def value_controls(container: Sequence[Widget]) -> Iterator[Any]:
    for widget in container:
        if isinstance(widget, Container):
            yield from value_controls(widget)
        elif isinstance(widget, ValueWidget) and not isinstance(widget, PushButton | Label | Table):
            yield widget
