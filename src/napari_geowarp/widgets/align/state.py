"""What the panels of Align by points show and edit."""

from __future__ import annotations

from psygnal import Signal

from ...picking.fit_summary import Review
from ...picking.pairs import PairPicking
from ...recipes.recipe import Recipe
from .image_choice import ImageChoice


class AlignState:
    """The pairs, the two images that they are on, and the latest fit to them."""

    fitted = Signal(object)
    """The recipe of the chosen model, or of a simpler one while pairs are too few; or None."""
    reviewed = Signal()
    """The `review` and the `smoothing` have caught up with the fit."""
    pairs_arrived = Signal()
    """Pairs have come from a file, a layer or a search, and should be shown."""

    def __init__(self, pairs: PairPicking, images: ImageChoice) -> None:
        self.pairs, self.images = pairs, images
        self.recipe: Recipe | None = None
        self.review = Review()
        self.smoothing: float | None = None
        """The smoothing of the latest thin-plate spline."""

    def set_fit(self, recipe: Recipe | None) -> None:
        self.recipe = recipe
        if recipe is None:
            self.review, self.smoothing = Review(), None
        self.fitted.emit(recipe)

    def set_review(self, review: Review, smoothing: float | None) -> None:
        self.review, self.smoothing = review, smoothing
        self.reviewed.emit()
