"""Operations in world coordinates, as plain data that can be repeated. No napari here."""
