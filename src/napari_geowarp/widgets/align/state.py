"""What the panels of Align by points show and edit."""

from __future__ import annotations

from psygnal import Signal

from ...picking.fit_summary import Review
from ...picking.pairs import PairPicking
from ...recipes.recipe import Recipe
from .fitter import Fitter
from .image_choice import ImageChoice


class AlignState:
    """The pairs, the two images that they are on, and the latest fit to them."""

    fitted = Signal(object)
    """The `recipe`; or None if there is none, or while it is being fitted."""
    reviewed = Signal()
    """The `review` and the `smoothing` have caught up with the fit."""
    pairs_arrived = Signal()
    """Pairs have come from a file, a layer or a search, and should be shown."""

    def __init__(self, pairs: PairPicking, images: ImageChoice, fitter: Fitter) -> None:
        self.pairs, self.images, self.fitter = pairs, images, fitter
        self.review = Review()
        self.smoothing: float | None = None
        """The smoothing of the latest thin-plate spline."""

    @property
    def recipe(self) -> Recipe | None:
        """The fit of the chosen model, or of a simpler one while pairs are few. It may wait."""
        return self.fitter.wait().recipe

    @property
    def shown_fit(self) -> Recipe | None:
        """The same without waiting, and so perhaps one edit behind."""
        return self.fitter.latest.recipe

    def announce_fit(self) -> None:
        if self.shown_fit is None:
            self.review, self.smoothing = Review(), None
        self.fitted.emit(None if self.fitter.is_busy else self.shown_fit)

    def set_review(self, review: Review, smoothing: float | None) -> None:
        self.review, self.smoothing = review, smoothing
        self.reviewed.emit()
