"""Images and annotations as values, which know neither napari nor any file format."""
