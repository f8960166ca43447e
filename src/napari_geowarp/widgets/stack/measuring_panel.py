"""The choices that say what is measured. Changing one means measuring again."""

from __future__ import annotations

from typing import Any

from magicgui.widgets import CheckBox, ComboBox
from napari.components import ViewerModel
from napari.layers import Labels, Layer, Shapes

from ...layers.functions.stack_alignment import LayerStack
from ..controls.basic import Form, described, menu, narrow
from ..controls.layer_choice import is_result, user_layers

_MODELS = {
    "translation": "shift",
    "rigid": "shift and turn",
    "similarity": "also scale",
    "affine": "also stretch and shear",
}


class MeasuringPanel(Form):
    """A choice is in view only if the layers leave something to choose."""

    def __init__(self, viewer: ViewerModel) -> None:
        self._axes: list[tuple[str, int | None]] = [("automatic", None)]
        self._channels: list[tuple[str, int | None]] = [("mean of all", None)]

        def regions() -> list[tuple[str, Layer | None]]:
            drawn = user_layers(
                viewer, lambda k: isinstance(k, Shapes | Labels) and not is_result(k)
            )
            return [("the whole frame", None), *((layer.name, layer) for layer in drawn)]

        def choice(label: str, tooltip: str, entries: Any) -> ComboBox:
            return narrow(ComboBox(label=label, tooltip=tooltip, choices=lambda _: entries()))

        self.model = menu(
            "Model",
            "How the frames may have moved. Take the simplest that fits:\n"
            "translation for a stage that drifts, and rigid for serial sections.",
            described(_MODELS),
        )
        self.axis = choice(
            "Frames along", "The slider that goes from frame to frame.", lambda: self._axes
        )
        self.channel = choice(
            "Channel", "The channel to measure on. All are moved.", lambda: self._channels
        )
        self.region = choice(
            "Measure in",
            "Draw around something that keeps still, and only that is measured.",
            regions,
        )
        self.fixed_pattern = CheckBox(
            text="Ignore dust on the camera",
            tooltip="For a faint scene under marks that stay in place while it moves.\n"
            "Without this, they would hold the frames still. It takes longer.",
        )
        self.in_plane = CheckBox(
            text="Move sideways only", tooltip="Leave the depth of volumes as it is."
        )
        super().__init__(self.model, self.axis, self.channel, self.region)

    def stack_of(self, layer: Layer, shown: tuple[int, int]) -> LayerStack:
        """Return the layer as these choices see it, and offer the choices that it leaves open."""
        shape = layer.data.shape
        sliders = [k for k in range(-layer.ndim, 0) if k not in shown and shape[k + layer.ndim] > 1]
        named = [(f"{layer.axis_labels[k]} ({shape[k + layer.ndim]} long)", k) for k in sliders]
        self._offer(self.axis, self._axes, named if len(named) > 1 else [])
        self._offer(self.region, [], [])
        is_flat = self.in_plane.value or shown != (-2, -1)
        self._plane = shown if is_flat else None
        stack = LayerStack(layer, self.model.value, self.axis.value, self._plane)
        count = 0 if stack.axes.channels is None else stack.shape[stack.axes.channels]
        colours = ("red", "green", "blue") if stack.axes.channels == layer.ndim else range(count)
        self._offer(self.channel, self._channels, [(str(k), i) for i, k in enumerate(colours)])
        self.in_plane.enabled = self.in_plane.value or len(stack.axes.moving) == 3
        return stack

    @property
    def sampling(self) -> dict[str, Any]:
        """The keywords of `LayerStack.measure` that differ from their defaults."""
        chosen = {"channel": self.channel.value, "region": self.region.value}
        keywords = {name: value for name, value in chosen.items() if value is not None}
        return keywords | ({"fixed_pattern": True} if self.fixed_pattern.value else {})

    @property
    def keywords(self) -> dict[str, Any]:
        """The same for `align_stack`, after `stack_of`."""
        chosen = {"axis": self.axis.value, "axes": self._plane}
        return {name: value for name, value in chosen.items() if value is not None} | self.sampling

    def _offer(self, box: ComboBox, entries: list[Any], others: list[Any]) -> None:
        if entries[1:] != others:
            entries[1:] = others
            with box.changed.blocked():
                box.reset_choices()
        self.show_only_if(len(box.choices) > 1, box)
