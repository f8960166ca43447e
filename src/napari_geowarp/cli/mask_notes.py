"""Warn of a batch that takes a mask for an image, or an image for a mask."""

from __future__ import annotations

from ..core import progress
from ..data.image import ImageData


def note_blended_mask() -> None:
    progress.notify(
        "It looks like a label mask, but is not marked as one, so its IDs are blended. "
        "If it is one, apply the recipe to it with --labels."
    )


def note_if_channels_are_masks(image: ImageData) -> None:
    """For a recipe that implies --labels."""
    if (count := image.size("C")) > 1:
        progress.notify(
            f"The recipe was made on a mask, so these {count} channels are taken for masks too. "
            "If they are not, save the recipe of a channel's result."
        )
