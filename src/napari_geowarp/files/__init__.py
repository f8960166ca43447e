"""Points, alignments and images on disk. No napari here."""
