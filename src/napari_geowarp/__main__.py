"""``python -m napari_geowarp`` opens napari with a slanted picture to straighten."""

import napari

if __name__ == "__main__":
    viewer = napari.Viewer()
    viewer.open_sample("napari-geowarp", "slanted_page")
    viewer.window.add_plugin_dock_widget("napari-geowarp", "Correct perspective")
    viewer.fit_to_view()
    napari.run()
