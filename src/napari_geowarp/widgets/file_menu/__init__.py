"""What GeoWarp adds to napari's File menu. It claims no file that napari itself opens."""
