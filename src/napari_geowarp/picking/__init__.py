"""What picking points means, apart from how it is shown. No Qt and no napari here."""
