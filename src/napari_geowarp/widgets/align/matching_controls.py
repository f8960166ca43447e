"""The controls that match the images to find and refine pairs: Snap, Refine all and Find pairs."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from magicgui.widgets import CheckBox
from napari.components import ViewerModel

from ...core.checks import join_words
from ...core.type_aliases import Floats
from ...layers.matching import found_pairs, snapped
from ...layers.slices import Slice
from ...picking.pairs import MOVING, REFERENCE, Pair
from ...picking.points import as_point
from ..base.panel_callbacks import Actions, NotReady
from ..canvas.viewport import Viewport
from ..controls.basic import button
from .state import AlignState


class MatchingControls:
    def __init__(
        self,
        viewer: ViewerModel,
        state: AlignState,
        actions: Actions,
        with_prompt: Callable[[str], str],
        is_deformable: Callable[[], bool],
    ) -> None:
        self._viewer, self._state, self._actions = viewer, state, actions
        self._pairs, self._with_prompt, self._is_deformable = (
            state.pairs,
            with_prompt,
            is_deformable,
        )
        self.snaps = CheckBox(
            text="Snap",
            tooltip="Move each new point on the reference to where the images match best.",
        )
        self.refine_button = button(
            "Refine all",
            "Snap every pair, to a fraction of a pixel. Undo takes it back.",
            actions.editing(lambda: self.refine(self._pairs.state)),
        )
        self.find_button = button(
            "Find pairs",
            "Add well-spread pairs from the images. Your own stay, and guide the search.",
            actions.editing(self._find),
        )
        state.fitted.connect(self._enable)

    def _enable(self) -> None:
        has_planes = self._state.images.are_chosen and self._pairs.ndim == 2
        self.find_button.enabled = self.snaps.enabled = has_planes
        self.refine_button.enabled = has_planes and bool(self._pairs.used)

    def refine(self, chosen: Sequence[Pair]) -> None:
        slices, used = self._slices(), self._pairs.used
        only = [index for index, pair in enumerate(used) if pair in chosen]
        if not only:
            raise NotReady("There are no pairs to refine yet. Press Pick pairs or Find pairs.")
        src, dst = np.array([pair.ends for pair in used]).swapaxes(0, 1)

        def done(outcome: tuple[Floats, list[str]]) -> str:
            (points, refusals), state = outcome, self._pairs.state
            # A pair that was edited in the meantime keeps that edit.
            moves = {
                state.index(used[i]): as_point(points[i])
                for i in only
                if used[i] in state and not refusals[i]
            }
            self._pairs.move(REFERENCE, moves)
            stayed = {used[i].number: refusals[i] for i in only if refusals[i]}
            return self._with_prompt(_snap_report(len(moves), stayed))

        self._actions.run(lambda: snapped(*slices, src, dst, only), done, "Snapping…")

    def _find(self) -> None:
        slices, fit = self._slices(), self._state.recipe
        guess = fit.transform if fit and len(self._pairs.used) >= 2 else None

        def done(found: tuple[Floats, Floats, Floats]) -> str:
            if (
                self._state.images.layers != [s.plane.layer for s in slices]
                or self._pairs.ndim != 2
            ):
                return "The layers were changed in the meantime, so no pairs were added."
            src, dst, checks = found
            own = self._pairs.points(MOVING)
            gaps = np.nan_to_num(np.hypot(*(src[:, None] - own).T), nan=np.inf)
            is_new = (gaps > slices[MOVING].grid.diagonal / 100).all(axis=0)
            self._pairs.extend(src[is_new], dst[is_new], checks)
            self._state.pairs_arrived.emit()
            return f"Added {is_new.sum()} pairs. Check the overlay, then press Apply."

        bend = self._is_deformable()
        self._actions.run(
            lambda: found_pairs(*slices, guess, bend=bend), done, "Looking for pairs…"
        )

    def _slices(self) -> tuple[Slice, Slice]:
        moving, reference = (geometry.layer for geometry in self._state.images.geometries())
        viewport = Viewport(self._viewer, reference)
        return viewport.slice_of(moving), viewport.slice_of(reference)


def _snap_report(moved: int, stayed: dict[int, str]) -> str:
    sentences = [f"Snapped {moved} pair{'s' * (moved > 1)}."] * bool(moved)
    for reason in dict.fromkeys(stayed.values()):
        numbers = [number for number, why in stayed.items() if why == reason]
        which = f"pair {join_words(numbers)}" if len(numbers) <= 6 else f"{len(numbers)} pairs"
        sentences.append(f"Not moved, since the patch {reason}: {which}.")
    return " ".join(sentences)
