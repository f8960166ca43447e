"""The panel that says what Align by points makes, and compares that with the reference."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..layers import compare_two
from ..recipes.recipe import Recipe
from .comparison_panel import VIEW_CHOICES, ComparisonPanel, keywords_for_two
from .controls import Folded, button, menu, row
from .frame import NotReady
from .layer_choice import LayerList, is_image
from .option_controls import OptionControls
from .pair_exchange import is_alignment
from .space import Space

if TYPE_CHECKING:
    from .align import AlignWidget

_CANVASES: dict[str, dict[str, Any]] = {
    "on the reference's grid": {},
    "on a canvas that holds both": {"expand": True},
    "placed by its affine": {"resample": False},
}


class AlignResult(Folded):
    def __init__(self, widget: AlignWidget) -> None:
        self._frame = widget
        self.canvas = menu(
            "Result",
            "Placing by affine keeps the pixels as they are. It is for models up to affine.",
            list(_CANVASES),
        )
        self.resampling = OptionControls("constant")
        self.along = LayerList(
            widget.viewer,
            "Click the masks, channels or points to move too.",
            lambda layer: layer not in widget.inputs,
        )
        self.along.label = "Bring along"
        self.view = menu("", "How the result and the reference are shown together.", VIEW_CHOICES)
        self.check_button = button(
            "Show", "Compare the latest result with the reference.", widget.editing(self._check)
        )
        self.comparison = ComparisonPanel(widget)
        super().__init__(
            "Result",
            "The canvas, the method, layers to bring along, and views to check the result.",
            self.canvas,
            self.resampling.method,
            self.along,
            row(self.view, self.check_button, label="Check it"),
            self.comparison,
        )

    def keywords(self) -> dict[str, Any]:
        return _CANVASES[self.canvas.value] | self.resampling.keywords(self._frame.layer)

    def restore(self, recipe: Recipe) -> None:
        self.resampling.restore(recipe.options)
        saved = recipe.arguments.items()
        self.canvas.value = [name for name, own in _CANVASES.items() if own.items() <= saved][-1]

    def _check(self) -> None:
        widget = self._frame
        reference, view = widget.reference_layer, self.view.value
        result = widget.repeating.result.value
        if result is None or not (is_alignment(result) and is_image(result)):
            raise NotReady("Press Apply first: it is an aligned image that gets checked.")
        keywords = keywords_for_two(Space(widget.viewer, reference), result)
        widget.run(
            lambda: compare_two(reference, result, view, **keywords),
            self.comparison.present,
            "Comparing…",
        )
