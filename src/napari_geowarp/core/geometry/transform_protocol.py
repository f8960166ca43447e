"""The former home of these names, until its last importer has moved."""

from .conversion import TransformLike
from .conversion import as_coordinate_transform as as_map
from .coordinate_transform import CoordinateTransform

__all__ = ["CoordinateTransform", "TransformLike", "as_map"]
