"""The Find corners button."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from napari.components import ViewerModel

from ...core.type_aliases import Floats
from ...layers.layer_geometry import LayerGeometry
from ...layers.slices import Slice
from ...matching.page import find_outlines
from ...picking.points import PointPicking
from ..base.panel_callbacks import Actions
from ..canvas.viewport import Viewport
from ..controls.basic import button

_MOST_OFFERED = 4


class CornerFinder:
    """Places the corners of the best outline, or of the next if those of one are in place."""

    def __init__(
        self,
        viewer: ViewerModel,
        corners: PointPicking,
        actions: Actions,
        geometry: Callable[[], LayerGeometry],
        show: Callable[[Floats], None],
    ) -> None:
        self._viewer, self._corners, self._actions = viewer, corners, actions
        self._geometry, self._show = geometry, show
        self.button = button(
            "Find corners",
            "Find the page, card, gel, screen or sign in the image.\n"
            "If another outline is nearly as good, pressing again offers it.",
            actions.editing(self._find),
        )

    def _find(self) -> None:
        searched, earlier = self._slice(), self._corners.state

        def done(found: list[Floats]) -> str:
            now = self._slice()
            if now.plane.layer is not searched.plane.layer or self._corners.state != earlier:
                return "The image or its corners were changed in the meantime, so none were placed."
            outlines = [now.grid.to_world(corners) for corners in found]
            in_place = [np.array_equal(corners, earlier) for corners in outlines]
            index = (in_place.index(True) + 1) % len(outlines) if any(in_place) else 0
            self._actions.editing(lambda: self._show(outlines[index]))()
            if len(outlines) > 1:
                said = f"Outline {index + 1} of {len(outlines)}: Find corners offers the next."
            else:
                said = (
                    "No other outline is nearly as good." if any(in_place) else "Found the corners."
                )
            return f"{said} Drag a corner to adjust it, or press Apply."

        levels = [image for _, image in searched.levels]
        self._actions.run(lambda: find_outlines(levels, _MOST_OFFERED), done, "Finding corners…")

    def _slice(self) -> Slice:
        layer = self._geometry().layer
        return Viewport(self._viewer, layer).slice_of(layer)
