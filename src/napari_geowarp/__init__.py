"""Scale, rotate, straighten and register images, in napari or on plain arrays.

Coordinates are (row, column), pixel centres are at integers, and transforms map
input to output. `layers` has the same functions for napari layers.
"""

import lazy_loader

__version__ = "0.3.0"

# The public names are listed in __init__.pyi. Each module is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
