"""Run a plan on an array, now or lazily."""

from __future__ import annotations

import numpy as np

from ..core.memory_limits import fits_memory, require_addressable, require_memory
from ..core.tiling.plan import Plan, run
from .inputs import AnyArray, is_lazy


def stays_lazy(plan: Plan, image: AnyArray) -> bool:
    """Return whether the result will be a dask array, and refuse one that is too large."""
    shape, dtype = plan.settings.output_shape(plan.shape), plan.settings.dtype
    if is_lazy(image) or (isinstance(image, np.memmap) and not fits_memory(shape, dtype)):
        require_addressable(shape, dtype)
        return True
    require_memory(shape, dtype)
    return False


def execute(plan: Plan, image: AnyArray, *, lazily: bool = False) -> AnyArray:
    if lazily or stays_lazy(plan, image):
        from .lazy import defer  # noqa: PLC0415 - importing dask is slow

        return defer(plan, image)
    return run(plan, image)
