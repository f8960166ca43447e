"""Put ``gw`` in napari's console."""

from __future__ import annotations

import sys
from typing import Any

from napari.qt import QtViewer
from qtpy.QtWidgets import QApplication

import napari_geowarp


def offer_gw(viewer: Any) -> None:
    """Define ``gw``, unless the user has that name already."""
    if hasattr(viewer, "update_console") and not any("gw" in names for names in _names(viewer)):
        viewer.update_console({"gw": napari_geowarp})


def _names(viewer: Any) -> list[dict[str, Any]]:
    """Return the console's names, and those that it will be given when it opens."""
    ipython = sys.modules.get("IPython")
    shell = ipython.get_ipython() if ipython else None
    found = [shell.user_ns if shell else vars(sys.modules["__main__"])]
    for window in QApplication.topLevelWidgets():
        for view in window.findChildren(QtViewer):
            if view.viewer is viewer:
                found += view.console_backlog
    return found
