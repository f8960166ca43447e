"""A helper layer that shows a user's layer somewhere else, without touching it."""

from __future__ import annotations

import numpy as np
from napari.layers import Layer

from ..core.transform import Transform
from ..layers.look import like, look_of
from ..layers.placement import placement
from ..layers.plane import Plane
from .stage import HELPER_KEY


def stand_in(
    plane: Plane, name: str, move: Transform | None = None, unit: str | None = None
) -> Layer:
    """Return a layer that shares the raster's pixels, moved into a world of this `unit`."""
    layer, state = plane.layer, look_of(plane.layer)
    state.update(name=name, metadata={HELPER_KEY: True}, visible=True, multiscale=layer.multiscale)
    if move is not None:
        state.update(placement(plane, move @ plane.to_world))
        units = np.array(state["units"], dtype=object)
        units[list(plane.axes)] = unit
        state["units"] = tuple(units)
    result = like(layer, plane.levels if layer.multiscale else layer.data, state)
    result.editable = False
    return result
