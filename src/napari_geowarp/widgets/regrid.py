"""The Resample to a grid widget."""

from __future__ import annotations

from typing import Any

from magicgui.widgets import LineEdit
from napari.components import ViewerModel

from ..core.errors import GeowarpError
from ..layers.deferred_call import Call
from ..layers.functions.regridding import regrid
from ..recipes.recipe import Recipe
from ..units import symbol
from .base.operation_widget import OperationWidget
from .base.panel_callbacks import NotReady
from .controls.basic import menu
from .controls.layer_choice import LayerChoice, is_raster
from .controls.option_controls import OptionControls
from .controls.volume_choice import VolumeTick, volume_axes


class RegridWidget(OperationWidget):
    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer)
        self.is_like = menu(
            "Grid",
            "Nothing moves. On an upright grid, the layer's rotate, shear and affine\n"
            "go into its pixels.",
            {"upright": False, "that of another layer": True},
        )
        self.like = LayerChoice(self.viewer, "Like", "The image whose grid is taken.", is_raster)
        self.spacing = LineEdit(
            label="Pixel size",
            tooltip="One number, or one for each axis in that axis's unit, such as 2 0.5 0.5.\n"
            "Left empty, it is the size shown in grey.",
        )
        self.in_3d = VolumeTick(self.viewer)
        self.resampling = OptionControls("", has_horizon=False)
        self.form.add(self.is_like, self.like, self.spacing, self.in_3d, self.resampling.method)
        self.advanced.body.add(*self.resampling.advanced)
        self.is_like.changed.connect(self.source_changed)
        self.layer_choices.append(self.like)
        self.finish()

    def source_changed(self) -> None:
        self.like.avoid(self.source.value)

    def call(self) -> Call:
        self.form.show_only_if(self.is_like.value, self.like)
        axes = self.in_3d.axes_for(self.source.value)
        keywords: dict[str, Any] = {}
        if self.is_like.value:
            if self.like.value is None or self.like.value is self.layer:
                raise NotReady("Choose another image, whose grid the layer is to take.")
            keywords["like"] = self.like.value
        if sizes := self._sizes():
            keywords["spacing"] = sizes[0] if len(sizes) == 1 else sizes
        keywords |= self.resampling.keywords(self.layer) | self.axes_keyword()
        if len(sizes) == 3:
            axes = volume_axes(self.viewer, self.layer)
        if axes:
            keywords["axes"] = axes
        return Call(regrid, self.layer, (), keywords, self.others)

    def show_recipe(self, recipe: Recipe | None) -> None:
        # A tilted layer is done in 3D whatever the tick says.
        self.in_3d.enabled = self.in_3d.value or recipe is None or recipe.source.ndim == 2
        if recipe:
            sizes = " ".join(f"{size:.4g}" for size in recipe.target.spacing)
            self.spacing.native.setPlaceholderText(f"{sizes} {symbol(recipe.units[1])}")

    def _sizes(self) -> tuple[float, ...]:
        try:
            return tuple(map(float, self.spacing.value.replace(", ", " ").split()))
        except ValueError:
            raise GeowarpError(
                "The pixel size must be numbers alone, such as 0.5, or 2 0.5 0.5."
            ) from None
