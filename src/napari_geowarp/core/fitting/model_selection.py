"""Choose the simplest model that the pairs support, by leave-one-out cross-validation."""

from __future__ import annotations

import contextlib
from typing import NamedTuple

import numpy as np

from ..errors import GeowarpError
from ..type_aliases import Floats
from .estimation import estimate
from .fit import errors_at
from .models import model_names

# Two errors count as equal within a share of _CLOSE + _LUCK / pairs. With few pairs, a more
# general model can get that far ahead by chance.
_CLOSE, _LUCK = 0.05, 2
# A comparison on more pairs than this would be slow, and hardly surer.
_MOST_COMPARED = 400


class Advice(NamedTuple):
    """The simplest `model` about as good as the `best`, and each model's `errors`."""

    model: str
    best: str
    errors: dict[str, float]


def advise(src: Floats, dst: Floats, checks: Floats | None = None) -> Advice | None:
    """Compare the models that can spare any one pair; None if there are not two of them.

    A model's error is its mean leave-one-out error, or its median error at (2, N, ndim) `checks`.
    """
    if len(src) > _MOST_COMPARED:
        chosen = np.random.default_rng(0).choice(len(src), _MOST_COMPARED, replace=False)
        src, dst = src[chosen], dst[chosen]
    errors = {}
    for model in model_names(src.shape[1]):
        with contextlib.suppress(GeowarpError):
            fit = estimate(src, dst, model)
            error = (
                fit.leave_one_out.mean() if checks is None else np.median(errors_at(fit, *checks))
            )
            if np.isfinite(error):
                errors[model] = float(error)
    if len(errors) < 2:
        return None
    best, rounding = min(errors, key=errors.__getitem__), 1e-7 * np.ptp(dst, axis=0).max()
    close = errors[best] * (1 + _CLOSE + _LUCK / len(src)) + rounding
    model = next(model for model, error in errors.items() if error <= close)
    return Advice(model, best if errors[model] > errors[best] + rounding else model, errors)
