"""The choice of the two images to align, as planes or as volumes."""

from __future__ import annotations

import contextlib

from napari.components import ViewerModel
from napari.layers import Layer

from ...core.checks import join_words
from ...core.errors import GeowarpError
from ...layers.io.source_file import FILE_KEY
from ...layers.layer_geometry import LayerGeometry
from ...layers.results.lineage import first_source_of
from ...recipes.operations import Align
from ...recipes.recipe import Recipe
from ..base.panel_callbacks import NotReady
from ..canvas.viewport import shown_axes
from ..controls.basic import set_quietly
from ..controls.layer_choice import LayerChoice, is_image, is_raster, is_result
from ..controls.volume_choice import VolumeTick, volume_axes


class ImageChoice:
    def __init__(self, viewer: ViewerModel, moving: LayerChoice) -> None:
        self._viewer, self.moving = viewer, moving
        self.reference = LayerChoice(viewer, "", "The layer that stays still.", is_raster)
        self.volume = VolumeTick(viewer)
        self.volume.tooltip = "On: pairs have a depth too. Off: one fit moves every plane alike."

    @property
    def layers(self) -> list[Layer]:
        """Whichever of the moving layer and the reference are chosen."""
        return [k for k in (self.moving.value, self.reference.value) if k is not None]

    @property
    def are_chosen(self) -> bool:
        return len(set(self.layers)) == 2

    @property
    def shared_volume(self) -> tuple[int, ...] | None:
        """The axes of both, if both are volumes. Their order does not depend on the view."""
        axes = {volume_axes(self._viewer, layer) for layer in self.layers}
        found = axes.pop() if self.are_chosen and len(axes) == 1 else None
        return found and tuple(sorted(found))

    @property
    def axes(self) -> tuple[int, ...]:
        shown = shown_axes(self._viewer)
        return (self.volume.value and self.shared_volume) or shown

    def prefer_another_file(self) -> None:
        """Take the reference from another file than the moving layer's, if one is open."""
        own = _file_of(self.moving.value) if self.are_chosen else None
        if own and _file_of(self.reference.value) == own:
            others = (k for k in self.reference.choices if is_image(k) and _file_of(k) != own)
            self.reference.value = min(others, key=is_result, default=self.reference.value)

    def geometries(self) -> tuple[LayerGeometry, LayerGeometry]:
        """Return the moving and the reference plane, or raise what is missing."""
        if not self.are_chosen:
            raise NotReady("Open a second image, and choose it as the reference.")
        return LayerGeometry(self.moving.value, self.axes), LayerGeometry(
            self.reference.value, self.axes
        )

    def named_in(self, recipe: Recipe) -> list[Layer | None]:
        """Return a saved alignment's two layers: by name, or else the only one of that size."""
        alignment = Align.of(recipe)
        found = [self.moving.named(name) for name in alignment.names]
        for side, shape in enumerate((recipe.source.shape, alignment.reference.shape)):
            others = (k for k in self.moving.choices if k not in found and not is_result(k))
            alike = [layer for layer in others if _shape(layer, recipe) == shape]
            if found[side] is None and len(alike) == 1:
                found[side] = alike[0]
        return found

    def choose_for(self, recipe: Recipe) -> None:
        """Choose those of a saved alignment's layers that are here, and its number of axes."""
        moving, reference = self.named_in(recipe)
        if moving is not None:
            self.moving.value = moving
        if reference is not None:
            self.moving.avoid(reference)
            self.reference.value = reference
        in_3d = len(recipe.axes) == 3
        if in_3d and self.shared_volume != recipe.axes:
            raise GeowarpError(
                f"These pairs align two volumes along the axes {recipe.axes}. Choose such layers."
            )
        set_quietly(self.volume, in_3d)


def ask_for_images(recipe: Recipe) -> str:
    names = Align.of(recipe).names
    images = join_words(f"“{name}”" for name in names) if all(names) else "its two images"
    return f"Open {images}, and the saved pairs will be shown on them."


def _file_of(layer: Layer) -> object:
    source = first_source_of(layer)
    source = layer if source is None else source
    return source.metadata.get(FILE_KEY, {}).get("path") or source.source.path


def _shape(layer: Layer, recipe: Recipe) -> object:
    with contextlib.suppress(GeowarpError):
        return LayerGeometry(layer, recipe.axes).grid.shape
    return None
