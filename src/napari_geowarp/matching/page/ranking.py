"""Judge which outlines could be a page, and which of them the photograph is of."""

from __future__ import annotations

import numpy as np

from .outline_scoring import Outline
from .quadrilaterals import separation

_NEARLY_AS_GOOD = 0.4  # of the best score
_SLOPE_OF_INK = 0.05


def rank(outlines: list[Outline]) -> list[Outline]:
    """Return the page's outline and then any that are nearly as good, or none at all."""
    scores = {outline: _score(outline) for outline in outlines if _is_convincing(outline)}
    ranked = sorted(scores, key=lambda outline: -scores[outline])
    if not ranked:
        return []
    best = next((other for other in ranked if _is_printed_on(ranked[0], other)), ranked[0])
    chosen = [next((other for other in ranked if _lies_on(other, best)), best)]
    for outline in sorted(ranked, key=lambda outline: -outline.quality):
        if scores[outline] > _NEARLY_AS_GOOD * scores[chosen[0]] and _adds_to(chosen, outline):
            chosen.append(outline)
    return [chosen[0], *(outline for outline in ranked if outline in chosen[1:])]


def _adds_to(chosen: list[Outline], outline: Outline) -> bool:
    """Return whether an outline is a thing of its own, and no part or union of those chosen."""
    known = np.vstack([other.corners for other in chosen])
    return bool(
        outline.quality > chosen[0].quality - 0.1
        and outline.overruns.max() < 0.6
        and all(separation(outline.corners, other.corners) > 8 for other in chosen)
        and sum(separation(corner[None], known) < 4 for corner in outline.corners) < 3
    )


def _is_convincing(outline: Outline) -> bool:
    # Small outlines arise by chance more easily, and a photographer aims at the page.
    needed = 0.66 + 0.2 * max(1 - outline.share / 0.12, 0) + 0.5 * max(outline.off_centre - 0.2, 0)
    needed += 0.05 * outline.corners_outside
    return (
        outline.is_plausible
        and outline.supports.min() > 0.45
        and outline.quality > needed
        and not _is_ruled(outline)
    )


def _is_ruled(outline: Outline) -> bool:
    """Return whether an outline is closed by printed lines, on a page that the image cuts off."""
    is_line = outline.contrasts < 0.3
    runs_on = np.maximum(outline.overruns, np.roll(outline.overruns, -1)) > 0.6
    # Ink is much darker than the shadow that outlines white paper on a white desk.
    is_ink = is_line & (np.array([side.slope for side in outline.sides]) > _SLOPE_OF_INK)
    # A printed frame that fills the photograph is what the photograph is of.
    return bool((is_line & runs_on).any() or (is_ink.sum() >= 3 and outline.share < 0.45))


def _score(outline: Outline) -> float:
    """Favour what is clear, large and central, and differs from its ground as paper does."""
    contrasts = outline.contrasts
    paper = 0.5 + 0.2 * outline.brighter + 0.15 * contrasts.mean() + 0.15 * contrasts.min()
    return float(outline.quality**3 * outline.share**0.3 * paper * (1 - outline.off_centre**2))


def _lies_on(page: Outline, board: Outline) -> bool:
    """Return whether one outline is a sheet on the other, such as a clipboard or a mat."""
    shift = int(np.linalg.norm(board.corners - page.corners[0], axis=1).argmin())
    return bool(
        board.gaps_around(page).min() > -4
        and 0.15 < page.share / board.share < 0.97
        and page.quality > max(0.72, board.quality - 0.25)
        and page.overruns.max() < 0.35
        and page.brighter > 0.8
        and page.margins.min() > 0.5
        and (np.roll(page.margins, shift) - board.margins).max() > 0.15
    )


def _is_printed_on(figure: Outline, page: Outline) -> bool:
    """Return whether one outline is a table or a picture, with the other's paper around it."""
    around = np.median(np.hstack([side.outside[0] for side in figure.sides]))
    return bool(
        (np.sort(page.gaps_around(figure)) > (-4, 2, 2, 2)).all()
        and 0.15 < figure.share / page.share < 0.97
        and page.quality > 0.74
        and page.overruns.max() < 0.5
        and figure.brighter < 0.4
        and around > 0.6
        and abs(np.median(page.margins) - around) < 0.1
    )
