"""Operations in world coordinates, as values that can be saved and repeated. No napari here."""

from . import chains, operations  # noqa: F401 - an operation can be read once it is defined
