"""What the panels of Align by points show and edit."""

from __future__ import annotations

from collections.abc import Callable

from napari.layers import Layer
from psygnal import Signal

from ...layers.plane import Plane
from ...picking.pairs import PairPicking
from ...recipes.recipe import Recipe


class AlignState:
    """The pairs, the two pictures that they are on, and the latest fit to them."""

    fitted = Signal(object)
    """The recipe of the richest fit that the pairs allow, or None."""
    pairs_arrived = Signal()
    """Pairs have come from a file, a layer or a search, and should be shown."""

    def __init__(
        self,
        pairs: PairPicking,
        planes: Callable[[], tuple[Plane, Plane]],
        inputs: Callable[[], list[Layer]],
    ) -> None:
        self.pairs = pairs
        self.recipe: Recipe | None = None
        self.planes = planes
        """Returns the moving and the reference plane, or raises what is missing."""
        self.inputs = inputs
        """Returns whichever of the two layers are chosen."""

    @property
    def has_pictures(self) -> bool:
        return len(set(self.inputs())) == 2

    def set_fit(self, recipe: Recipe | None) -> None:
        self.recipe = recipe
        self.fitted.emit(recipe)
