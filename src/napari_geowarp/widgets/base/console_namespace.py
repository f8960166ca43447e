"""Put ``gw`` in napari's console."""

from __future__ import annotations

import sys
from typing import Any

import napari_geowarp

from ..canvas.qt_canvas import views_of


def offer_gw(viewer: Any) -> None:
    """Define ``gw``, unless the user has that name already."""
    if hasattr(viewer, "update_console") and not any("gw" in names for names in _names(viewer)):
        viewer.update_console({"gw": napari_geowarp})


def _names(viewer: Any) -> list[dict[str, Any]]:
    """Return the console's names, and those that it will be given when it opens."""
    ipython = sys.modules.get("IPython")
    shell = ipython.get_ipython() if ipython else None
    found = [shell.user_ns if shell else vars(sys.modules["__main__"])]
    for view in views_of(viewer):
        found += view.console_backlog
    return found
