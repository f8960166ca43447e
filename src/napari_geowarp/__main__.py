"""``python -m napari_geowarp`` opens napari with a slanted image to straighten."""

import napari
from qtpy.QtCore import QTimer

from .widgets.canvas.qt_canvas import views_of

# The window takes its size from the desktop a moment after it asks.
_SETTLING_MILLISECONDS = 2000


def _fill_screen(viewer: napari.Viewer) -> None:
    def refit() -> None:
        viewer.fit_to_view()

    window, resized = views_of(viewer)[0].window(), viewer.canvas.events.size
    resized.connect(refit)
    window.setGeometry(window.screen().availableGeometry())  # for desktops that cannot maximise
    window.showMaximized()
    refit()
    QTimer.singleShot(_SETTLING_MILLISECONDS, lambda: resized.disconnect(refit))


if __name__ == "__main__":
    viewer = napari.Viewer()
    viewer.open_sample("napari-geowarp", "slanted_page")
    viewer.window.add_plugin_dock_widget("napari-geowarp", "Correct perspective")
    _fill_screen(viewer)
    napari.run()
