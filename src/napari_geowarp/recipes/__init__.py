"""Operations in world coordinates, as values that can be saved and repeated. No napari here."""

from . import operations  # noqa: F401 - a saved recipe can only name an operation that is defined
