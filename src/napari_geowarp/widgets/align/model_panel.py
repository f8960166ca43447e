"""The choice of model, with advice on it, and the settings of its fit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from magicgui.widgets import CheckBox, ComboBox, Label

from ...core.fitting.models import MODELS, model_named
from ...core.fitting.spline_smoothing import smoothing_at, stiffness_of
from ..controls.basic import Form, Note, decimal, narrow, row, set_quietly
from .fitter import AUTOMATIC
from .slice_sliders import slider
from .state import AlignState

_STEPS = 100


class ModelPanel(Form):
    """`robust` and `threshold` are for the widget to place."""

    def __init__(self, state: AlignState) -> None:
        self._state, self._ndim = state, 2
        # Finer than the slider, so that a saved value comes back as it was.
        self._smoothing = 0.0
        self.model = narrow(
            ComboBox(
                label="Model",
                tooltip="What the transform may do. Each model adds to the last: translation,\n"
                "rotation, scale, shear, perspective. A thin-plate spline also deforms smoothly.\n"
                "Automatic takes the simplest that your pairs support.",
                choices=lambda _: _entries(self._ndim),
                value=AUTOMATIC,
            )
        )
        self.advice = Note()
        self.stiffness = slider(
            max=_STEPS,
            readout=False,
            tooltip="How strongly the spline resists deforming. Left: it passes through every\n"
            "pair, and follows your clicking errors too. Right: it does not deform at all.",
        )
        self.stiffness.native.setMinimumWidth(60)
        self.automatic = CheckBox(
            text="Automatic",
            value=True,
            tooltip="Take the stiffness that best predicts each pair from the others.",
        )
        self.shows_deformation = CheckBox(
            text="Show the deformation",
            value=True,
            tooltip="Draw on the moving image the grid that will come out as squares.",
        )
        self.robust = CheckBox(
            text="Ignore outliers",
            tooltip="Fit only the largest group of pairs that agree with each other (RANSAC),\n"
            "so that a few wrong pairs do no harm.",
        )
        self.threshold = decimal(
            "Inlier threshold",
            "Ignore outliers always keeps a pair that the fit misses by less than this many of\n"
            "the reference's pixels. It allows more if all the pairs are noisy.",
            3,
            limits=(0.01, 1e4),
            suffix=" px",
        )
        self._spline_rows = (
            row(Label(value="exact"), self.stiffness, Label(value="affine"), label="Stiffness"),
            row(self.automatic, self.shows_deformation),
        )
        self._spline_rows[0].tooltip = self.stiffness.tooltip
        super().__init__(self.model, self.advice, *self._spline_rows)
        self.stiffness.changed.connect(self._slid)
        state.fitted.connect(self._follow)
        state.reviewed.connect(self._follow)

    @property
    def is_deformable(self) -> bool:
        """Whether the user has chosen a spline."""
        return self.model.value != AUTOMATIC and model_named(self.model.value).is_deformable

    def offer(self, ndim: int) -> None:
        """List the models for pairs of this many axes."""
        if ndim != self._ndim:
            self._ndim, chosen = ndim, self.model.value
            with self.model.changed.blocked():
                self.model.choices = ()
                self.model.reset_choices()
                self.model.value = chosen if chosen in self.model.choices else "affine"

    def keywords(self) -> dict[str, Any]:
        result: dict[str, Any] = {}
        if self.robust.value:
            result.update(robust=True, threshold=self.threshold.value)
        if self.is_deformable and not self.automatic.value:
            result["smoothing"] = self._smoothing
        return result

    @property
    def choices(self) -> dict[str, Any]:
        """The settings, under the names that an alignment has for them."""
        return {
            "model": self.model.value,
            "robust": self.robust.value,
            "threshold": self.threshold.value,
            "smoothing": "auto" if self.automatic.value else self._smoothing,
        }

    def restore(self, choices: Mapping[str, Any]) -> None:
        if choices["smoothing"] != "auto":
            self._show_smoothing(choices["smoothing"])
        self.automatic.value = choices["smoothing"] == "auto"
        self.model.value, self.robust.value = choices["model"], choices["robust"]
        self.threshold.native.setValue(choices["threshold"])

    def _slid(self) -> None:
        self._smoothing = smoothing_at(self.stiffness.value / _STEPS)
        set_quietly(self.automatic, False)

    def _follow(self) -> None:
        state = self._state
        self.show_only_if(self.is_deformable, *self._spline_rows)
        self.threshold.enabled = self.robust.value
        advice = state.review.advice
        if self.model.value == AUTOMATIC and state.shown_fit:
            advice = f"The simplest model that these pairs support: {state.fitter.latest.model}."
        self.advice.say(advice)
        if self.automatic.value and state.smoothing is not None:
            self._show_smoothing(state.smoothing)

    def _show_smoothing(self, smoothing: float) -> None:
        self._smoothing = smoothing
        set_quietly(self.stiffness, round(_STEPS * stiffness_of(smoothing)))


def _entries(ndim: int) -> list[tuple[str, str]]:
    named = ((f"{model.name} ({model.pairs_needed}+ pairs)", model.name) for model in MODELS[ndim])
    return [(AUTOMATIC, AUTOMATIC), *named]
