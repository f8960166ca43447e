"""Keep a lazy result showing what it holds, while the store that it reads is painted."""

from __future__ import annotations

import weakref

import dask.array as da
from napari.layers import Labels, Layer

from ...arrays.inputs import as_image

# The layer whose store each lazy result reads, directly or through earlier results.
_STORE_OF: weakref.WeakKeyDictionary[Layer, _Watcher] = weakref.WeakKeyDictionary()


def painted_behind(source: Layer) -> Layer | None:
    """Return the layer that, when it is painted, changes the lazy results of `source`."""
    if source in _STORE_OF:
        return _STORE_OF[source].painted()
    # Painting a dask array makes a new graph, and results keep the old one.
    if isinstance(source, Labels) and not source.multiscale:
        return None if isinstance(as_image(source.data), da.Array) else source
    return None


def follow(painted: Layer, result: Layer) -> None:
    _STORE_OF[result] = _Watcher(painted, result)


class _Watcher:
    """Refreshes a result after each stroke and each undo. It keeps neither layer alive."""

    def __init__(self, painted: Layer, result: Layer) -> None:
        self.painted, self._result, self._events = (
            weakref.ref(painted),
            weakref.ref(result),
            weakref.proxy(painted.events),
        )
        self._events.paint.connect(self._stroke)

    def _stroke(self) -> None:
        # napari tells of the mouse's stroke after it is stored, and of a script's before.
        self._events.labels_update.connect(self._refresh)
        self._events.set_data.connect(self._refresh)  # an undo has no event of its own
        self._refresh(waiting=True)

    def _refresh(self, *, waiting: bool = False) -> None:
        if not waiting:  # every move of the brush is an update, and a plane may be slow
            self._events.labels_update.disconnect(self._refresh)
        if (result := self._result()) is not None:
            result.refresh()
