"""Run a plan on an array, now or lazily."""

from __future__ import annotations

import numpy as np

from ..core import progress
from ..core.memory_limits import fits_memory, require_addressable, require_memory
from ..core.tiling.plan import Plan, run
from .frame_plans import FramePlans
from .inputs import AnyArray, is_lazy


def stays_lazy(plan: Plan, image: AnyArray) -> bool:
    """Return whether the result will be a dask array, and refuse one that is too large."""
    shape, dtype = plan.settings.output_shape(plan.shape), plan.settings.dtype
    if is_lazy(image) or (isinstance(image, np.memmap) and not fits_memory(shape, dtype)):
        require_addressable(shape, dtype)
        return True
    require_memory(shape, dtype)
    return False


def execute(
    plan: Plan, image: AnyArray, *, lazily: bool = False, by_frame: FramePlans | None = None
) -> AnyArray:
    """With `by_frame`, `plan` only gives the form of the result."""
    if lazily or stays_lazy(plan, image):
        from .lazy import defer  # noqa: PLC0415 - importing dask is slow

        return defer(plan, image, by_frame)
    if by_frame is None:
        return run(plan, image)
    out = np.empty(plan.settings.output_shape(plan.shape), plan.settings.dtype)
    region, axis = [range(n) for n in out.shape], by_frame.axis
    for frame in range(out.shape[axis]):
        region[axis] = range(frame, frame + 1)
        with progress.step(frame, out.shape[axis]):
            part = run(by_frame.plan_for(frame), image, region)
        out.swapaxes(0, axis)[frame] = part.swapaxes(0, axis)[0]
    return out
