"""Short names for the types that most signatures use."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Bools = NDArray[np.bool_]
DType = np.dtype[Any]
Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Shape = tuple[Any, ...]
