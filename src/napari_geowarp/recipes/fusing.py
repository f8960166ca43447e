"""Decide which steps of a chain are resampled together, and with which options."""

from __future__ import annotations

import numbers
from collections.abc import Sequence

import numpy as np

from ..core.interpolation.options import Options
from .recipe import Recipe


def grouped(steps: Sequence[Recipe]) -> list[list[Recipe]]:
    """Return the runs of steps that one resampling can stand for. An intensity step is alone."""
    groups: list[list[Recipe]] = []
    for step in steps:
        if groups and _can_join(groups[-1], step):
            groups[-1].append(step)
        else:
            groups.append([step])
    return groups


def _can_join(group: list[Recipe], step: Recipe) -> bool:
    if step.operation.changes_values or group[0].operation.changes_values:
        return False
    if not _shows_outside(step):
        return True
    filled = list(filter(_shows_outside, group))
    if _edge(step) == "constant":  # one resampling has one fill
        return all(_fill(other) == _fill(step) for other in filled if _edge(other) == "constant")
    # It repeats or mirrors the border of its input, which must then be the source's border.
    return not filled and not any(other.crops for other in group)


def fused_options(group: Sequence[Recipe]) -> Options:
    """Return the last step's method, with the edge and the fill of the steps that show theirs."""
    resampled = [step for step in group if step.operation.resamples]
    last = resampled[-1].options if resampled else Options()
    options: Options = {"method": last.get("method"), "edge": last.get("edge") or "edge"}
    options["antialias"] = any(step.options.get("antialias", True) for step in resampled)
    for step in resampled:
        if "alpha" in step.options:
            options["alpha"] = step.options["alpha"]
        if step.options.get("dtype") is not None:
            options["dtype"] = step.options["dtype"]
    for step in reversed(list(filter(_shows_outside, group))):
        options["edge"] = _edge(step)
        if _edge(step) == "constant" and "fill" in step.options:
            options["fill"] = step.options["fill"]
    return options


def canvases_that_cut(group: Sequence[Recipe]) -> set[int]:
    """Return the steps that cut something off which a later step would show again."""
    filled = [index for index, step in enumerate(group) if _shows_outside(step)]
    if not filled:
        return set()
    # Beyond a mirrored or repeated border, the image goes on without end.
    endless = filled[0] if _edge(group[filled[0]]) != "constant" else len(group)
    return {index for index in range(filled[-1]) if index >= endless or group[index].crops}


def _shows_outside(step: Recipe) -> bool:
    operation = step.operation
    return operation.is_transparent or (not operation.keeps_field_of_view and step.reaches_outside)


def _edge(step: Recipe) -> str:
    default = step.operation.default_edge(step.transform, step.source, step.target)
    return step.options.get("edge") or default


def _fill(step: Recipe) -> object:
    """Return a value that is equal for equal fills, NaN among them."""
    if step.operation.is_transparent:
        return "transparent"
    values = np.array(step.options.get("fill", 0), object).ravel()
    words = [repr(complex(k) + 0) if isinstance(k, numbers.Complex) else repr(k) for k in values]
    return words if len(set(words)) > 1 else words[:1]
