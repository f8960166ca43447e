"""Keep picked points, and their undo history, with the images that they were picked on."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from itertools import starmap
from typing import Any, Generic, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer

from ...core.checks import join_words
from ...data.grid import Grid, carried
from ...layers.change_detection import times_replaced
from ...layers.layer_geometry import LayerGeometry
from ...picking.pairs import PairPicking
from ...picking.points import Point, PointPicking, as_point
from ...picking.undo import Timeline
from .channel_grouping import are_one_image

_Picking = TypeVar("_Picking", PointPicking, PairPicking)
_NO_POINTS: Timeline[Any] = (), (), ()


class _ImageKey(NamedTuple):
    """Names an image without keeping its layer alive. New data makes a layer another image."""

    layer_id: object
    times_replaced: int
    axes: tuple[int, ...]

    def among(self, layers: Sequence[Layer]) -> Layer | None:
        same = (k for k in layers if k.unique_id == self.layer_id)
        return next((k for k in same if times_replaced(k) == self.times_replaced), None)


class _Picked(NamedTuple):
    """What was picked on one image, or on one pair of images."""

    images: tuple[_ImageKey, ...] = ()
    grids: Sequence[Grid] = ()
    names: str = ""
    timeline: Timeline[Any] = _NO_POINTS
    shared_from: _Picked | None = None

    @property
    def state(self) -> Any:
        return self.timeline[1]

    @property
    def picked_on(self) -> str:
        origin = self.shared_from
        return origin.picked_on if origin and origin.state == self.state else self.names


class PointMemory(Generic[_Picking]):
    """Each image has its own points, and a new image has none.

    Another channel of an image starts with that image's points. Any other image on the same
    grid is only offered them. Points stay on their pixels when an image is moved or scaled.
    """

    def __init__(self, points: _Picking) -> None:
        self.points: _Picking = points
        self.choices: dict[str, Any] = {}
        """What else a widget wants back when it is opened again."""
        self._current = _Picked()
        self._earlier: dict[tuple[_ImageKey, ...], _Picked] = {}

    @property
    def remark(self) -> str:
        """What the status line says of points that are shared or offered."""
        if offer := self.offer:
            return f"To use the points that were picked on {offer.picked_on}, press Reuse. "
        shared = self._current.shared_from
        if shared and shared.state == self.points.state:
            return f"These points were picked on {shared.picked_on}. Clear removes them. "
        return ""

    @property
    def offer(self) -> _Picked | None:
        """The latest points that would fit these images, while they have none of their own."""
        return None if self.points.state else next(iter(self._on_the_same_grids()), None)

    def reuse(self) -> None:
        if offer := self.offer:
            self.points.record(offer.state)

    def images_among(self, layers: Sequence[Layer]) -> list[Layer]:
        """Return the layers that the present points are on, if there are any and all are here."""
        found = [k for image in self._current.images if (k := image.among(layers)) is not None]
        return found if self.points.state and len(found) == len(self._current.images) else []

    def follow(self, geometries: Sequence[LayerGeometry], layers: Sequence[Layer] = ()) -> None:
        """Show the points of these images. `layers` are the viewer's, to find channels among."""
        images = tuple(
            _ImageKey(p.layer.unique_id, times_replaced(p.layer), p.axes_from_end)
            for p in geometries
        )
        grids = [geometry.grid for geometry in geometries]
        if self._current.images and images != self._current.images:
            self.hand_over()
            self._current = self._earlier.pop(images, _Picked(images, grids))
            self.points.timeline = self._current.timeline
            if self.points.timeline == _NO_POINTS:
                self._share_among_channels([geometry.layer for geometry in geometries], layers)
        for side, (before, now) in enumerate(zip(self._current.grids, grids, strict=False)):
            if before != now:
                self.points.carry(side, partial(_carried, before, now))
        names = join_words(f"“{geometry.layer.name}”" for geometry in geometries)
        self._current = self._current._replace(images=images, grids=grids, names=names)

    def hand_over(self) -> None:
        """Put a copy of the points away, and let them belong to whichever images come next."""
        self._earlier.pop(self._current.images, None)  # so that the latest is last
        self._earlier[self._current.images] = self._current._replace(timeline=self.points.timeline)
        self._current = _Picked()

    def _on_the_same_grids(self) -> list[_Picked]:
        """Return the earlier points that would fit, the latest first."""
        now = self._current
        return [
            earlier
            for earlier in reversed(self._earlier.values())
            if earlier.state
            and [image.axes for image in earlier.images] == [image.axes for image in now.images]
            and all(map(Grid.matches, earlier.grids, now.grids))
            # An image that has changed sides would get its partner's points.
            and all(
                k == now.images[side] for side, k in enumerate(earlier.images) if k in now.images
            )
        ]

    def _share_among_channels(self, chosen: Sequence[Layer], layers: Sequence[Layer]) -> None:
        is_same = partial(are_one_image, layers=layers)
        # Where one channel is registered to another, each channel has a shift of its own.
        if len(chosen) == 2 and is_same(*chosen):
            return
        for earlier in self._on_the_same_grids():
            before = [image.among(layers) for image in earlier.images]
            if None not in before and all(starmap(is_same, zip(before, chosen, strict=True))):
                self.points.timeline = (), earlier.state, ()
                self._current = self._current._replace(grids=earlier.grids, shared_from=earlier)
                return


def _carried(before: Grid, now: Grid, point: Point) -> Point:
    return as_point(carried(np.array(point), before, now))


_memories: WeakKeyDictionary[ViewerModel, dict[str, PointMemory[Any]]] = WeakKeyDictionary()


def remembered(
    viewer: ViewerModel, name: str, new: Callable[[], _Picking]
) -> PointMemory[_Picking]:
    """Return the viewer's memory of this name, which outlives the widget that uses it."""
    return _memories.setdefault(viewer, {}).setdefault(name, PointMemory(new()))
