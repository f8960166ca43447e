"""The Compare widget."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from magicgui.widgets import CheckBox
from napari.components import ViewerModel
from napari.layers import Layer

from ... import layers
from ...core.interpolation.kernels import DEFAULT_METHODS, KERNELS
from ...layers.comparing.methods import Comparison, comparison_recipe, is_too_large
from ...layers.layer_geometry import LayerGeometry
from ...layers.python_code import call_text
from ...layers.results.history import RECIPE_KEY
from ..base.base_widget import BaseWidget
from ..base.panel_callbacks import NotReady
from ..canvas.viewport import Viewport, handedness
from ..controls.basic import Form, decimal, menu, row
from ..controls.layer_choice import LayerChoice, is_image, is_result
from ..controls.option_controls import METHOD_TOOLTIPS
from .panel import VIEW_CHOICES, ComparisonPanel, keywords_for_two

# The four of the textbooks, the sharpest, and the one that loses least.
_FIRST_METHODS = *DEFAULT_METHODS, "lanczos3", "omoms5"
_Call = tuple[Callable[..., Comparison], tuple[Any, ...], dict[str, Any]]


class CompareWidget(BaseWidget):
    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, is_image)
        self.of_two = menu(
            "Compare",
            "One operation by several methods, or two images that overlap.",
            {"methods": False, "two layers": True},
        )
        self.operation = menu(
            "Operation",
            "What each method does to the layer.",
            {"scale": "rescale", "rotate": "rotate", "that of an earlier result": ""},
        )
        self.factor = decimal("Factor", "2 doubles each side.", 2.25, limits=(0.01, 100), step=0.25)
        self.angle = decimal("Angle", "Counter-clockwise.", 21, limits=(-360, 360), suffix="°")
        self.result = LayerChoice(
            self.viewer, "Result", "Each method repeats what made it.", is_result
        )
        self.methods = {
            name: CheckBox(
                text=name if kernel.interpolates else f"{name} (soft)",
                value=name in _FIRST_METHODS,
                tooltip=METHOD_TOOLTIPS.get(name, kernel.summary),
            )
            for name, kernel in KERNELS.items()
            if kernel.rule != "vote"
        }
        boxes = list(self.methods.values())
        self._method_rows = Form(*(row(*boxes[i : i + 3]) for i in range(0, len(boxes), 3)))
        self.second = LayerChoice(self.viewer, "With", "The other image.", is_image)
        self.view = menu("View", "How the differences are shown.", VIEW_CHOICES)
        self.panel = ComparisonPanel(self.viewer, self.actions)
        self.form.add(self.of_two, self.operation, self.factor, self.angle, self.result)
        self.form.add(self._method_rows, self.second, self.view, self.panel)
        self.of_two.changed.connect(self.source_changed)
        self.layer_choices.append(self.second)
        self.finish()

    def follows(self, selected: Sequence[Layer]) -> bool:
        return self.picking_view is None  # selecting one of the results is only for looking at it

    def source_changed(self) -> None:
        self.second.avoid(self.source.value)

    def describe(self) -> str:
        _, _, keywords = self._call()
        where = "the region in view" if "region" in keywords else "the whole layer"
        return f"Press Apply to compare {'where they overlap' if self.of_two.value else where}."

    def start(self) -> None:
        function, arguments, keywords = self._call()
        self.run(lambda: function(*arguments, **keywords), self.panel.present, "Comparing…")

    def as_python(self) -> str:
        return (
            f"comparison = {call_text(*self._call())}\n"
            "viewer.layers.extend(comparison.layers)\ncomparison.table"
        )

    def _call(self) -> _Call:
        of_two, operation = self.of_two.value, self.operation.value
        self.form.show_only_if(of_two, self.second, self.view)
        self.form.show_only_if(not of_two, self.operation, self._method_rows)
        for name, control in ("rescale", self.factor), ("rotate", self.angle), ("", self.result):
            self.form.show_only_if(not of_two and operation == name, control)
        return self._two_layers() if of_two else self._methods()

    def _methods(self) -> _Call:
        layer, operation, keywords = self.layer, self.operation.value, self.axes_keyword()
        arguments: tuple[Any, ...] = ("rescale", self.factor.value)
        if operation == "rotate":
            arguments = "rotate", self.angle.value * handedness(self.viewer)
        elif not operation:
            if self.result.value is None:
                raise NotReady("There is no result yet. Make one with another GeoWarp widget.")
            arguments, keywords = (self.result.value.metadata[RECIPE_KEY],), {}
        recipe = comparison_recipe(layer, arguments[0], arguments[1:], keywords)
        keywords["methods"] = [name for name, box in self.methods.items() if box.value]
        if not keywords["methods"]:
            raise NotReady("Tick the methods to compare.")
        if is_too_large(recipe, LayerGeometry(layer, recipe.axes, recipe.units[0])):
            keywords.update(Viewport(self.viewer, layer).what_is_in_view(layer))
        return layers.compare, (layer, *arguments), keywords

    def _two_layers(self) -> _Call:
        first, second = self.layer, self.second.value
        if second is first:
            raise NotReady("Choose two different images.")
        keywords = keywords_for_two(Viewport(self.viewer, first), second)
        return layers.compare_two, (first, second, self.view.value), keywords
