"""A SIMD vector of four float32 for the compiled loops, with ``+``, ``-`` and ``*``.

numba vectorises only along a loop, which cannot gather pixels quickly. These vectors hold
neighbouring values of one point instead, and every processor has instructions for them.

numba judges its cache by each loop's own file, so touch those after changing this one.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic, models, overload, register_model

# Of the liberties that numba can take, only fused multiplication leaves NaN its meaning.
OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}
# A multiple of every vector's width, and short enough for the rows to stay in the first cache.
BLOCK = 512
# Rows of scratch start on a cache line, and have one to spare, lest they compete for the same.
LINE = 16
WIDTH = BLOCK + LINE
LANES = 4
_FLOATS, _INT = ir.VectorType(ir.FloatType(), LANES), ir.IntType(32)
_Function = TypeVar("_Function", bound=Callable[..., Any])


def inner(function: _Function) -> _Function:
    """Compile it for the loops alone to call."""
    return cast(_Function, njit(function, no_cpython_wrapper=True, forceinline=True, **OPTIONS))


class _VectorType(types.Type):  # type: ignore[misc]
    pass


_VECTOR = _VectorType("geowarp_float32x4")
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Return the address of four values, from a function's first arguments: array and index."""
    kind, (array, at, *_) = signature.args[0], arguments
    if context.enable_boundscheck:  # reading the last one makes numba check it
        context.compile_internal(
            builder,
            lambda values, first: values[types.uint64(first) + types.uint64(LANES - 1)],
            kind.dtype(*signature.args[:2]),
            [array, at],
        )
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [at])
    lanes = ir.VectorType(context.get_data_type(kind.dtype), LANES)
    return builder.bitcast(first, lanes.as_pointer())


def _load(_: Any, values: Any, at: Any) -> Any:
    """Return ``values[at:at + 4]`` of a flat array of float32, uint8 or uint16."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        found = builder.load(_pointer(context, builder, signature, arguments), align=1)
        if values.dtype == types.float32:
            return found
        return builder.sitofp(builder.zext(found, ir.VectorType(_INT, LANES)), _FLOATS)

    return _VECTOR(values, types.int64), generate


def _store(_: Any, values: Any, at: Any, vector: Any) -> Any:
    """Write to ``values[at:at + 4]`` of a flat array of float32."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _pointer(context, builder, signature, arguments), align=1)

    return types.void(values, types.int64, _VECTOR), generate


def _broadcast(_: Any, value: Any) -> Any:
    """Return a vector with this value in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_FLOATS(None), arguments[0], _INT(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INT, LANES)(None))

    return _VECTOR(types.float32), generate


def _define(operation: Any, instruction: str) -> None:
    def typed(_: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=["contract"])

        return _VECTOR(_VECTOR, _VECTOR), generate

    compiled = intrinsic(typed)

    def for_types(a, b):  # type: ignore[no-untyped-def]  # numba wants both signatures the same
        return (lambda a, b: compiled(a, b)) if a == b == _VECTOR else None

    overload(operation)(for_types)


load, store, broadcast = map(intrinsic, (_load, _store, _broadcast))
_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
