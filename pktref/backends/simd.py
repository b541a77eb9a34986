"""Vector (SIMD) operations on sixteen floats at once, for use inside kernels.

numba does not vectorise loops as short as ours, so this module gives it LLVM's vector type, which
compiles on any processor. Each of a vector's sixteen places is a *lane*. Each lane is computed on
its own, and so has the same bits on all processors. The Python bodies only define what each
operation means: inside a kernel, numba emits the instructions at the end of this file instead.
"""

import operator
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from pktref.model.arrays import Float32s

WIDTH = 16


def aligned_zeros(count: int) -> Float32s:
    """Return ``count`` zeros that start on a cache line, so that no vector straddles two lines."""
    padded = np.zeros(count + WIDTH, np.float32)
    skipped = -(padded.ctypes.data // padded.itemsize) % WIDTH
    return padded[skipped : skipped + count]


def aligned_copy(array: NDArray[np.generic]) -> Float32s:
    """Return the array's entries in one row of floats, which starts on a cache line."""
    copy = aligned_zeros(array.size)
    copy[:] = array.ravel()
    return copy


def load(array: Float32s, start: int) -> Float32s:
    """Return the vector of ``WIDTH`` floats that starts at position ``start`` of the array."""
    return array[start : start + WIDTH].copy()


def store(array: Float32s, start: int, vector: Float32s) -> None:
    """Write a vector into the array, from position ``start`` on."""
    array[start : start + WIDTH] = vector


def splat(number: float | np.float32) -> Float32s:
    """Return the vector that has ``number`` in every lane."""
    return np.full(WIDTH, number, dtype=np.float32)


def lesser(left: Float32s, right: Float32s) -> Float32s:
    """Return the minimum of two vectors, lane by lane."""
    return np.minimum(left, right)


def greater(left: Float32s, right: Float32s) -> Float32s:
    """Return the maximum of two vectors, lane by lane."""
    return np.maximum(left, right)


def shifted(before: Float32s, vector: Float32s) -> Float32s:
    """Return ``vector`` moved up by one lane, with the last lane of ``before`` in its first."""
    return np.concatenate((before[-1:], vector[:-1]))


class _VectorType(types.Type):
    """The type that numba gives to a vector."""


_VECTOR = _VectorType("pktref_vector")
_LLVM_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INDEX = ir.IntType(32)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    """The rule by which numba holds a ``_VectorType``: as one LLVM vector."""

    def __init__(self, manager: object, numba_type: types.Type) -> None:
        super().__init__(manager, numba_type, _LLVM_VECTOR)  # type: ignore[no-untyped-call]


def _define(function: Any, takes: Sequence[Any], gives: Any, emit: Callable[..., Any]) -> None:
    """Make ``function`` callable in kernels, with argument types ``takes`` and result ``gives``.

    ``emit(builder, *arguments)`` writes its LLVM instructions. It gets an array as a pointer to the
    data, and any float as a float32.
    """

    # numba reads the number of arguments off the typing function's signature.
    @wraps(function)
    def result_type(*given: Any) -> Any:
        return gives if all(map(isinstance, given, takes)) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = []
        for kind, value in zip(signature.args, values, strict=True):
            if isinstance(kind, types.Array):
                value = context.make_array(kind)(context, builder, value).data
            elif isinstance(kind, types.Float):
                value = context.cast(builder, value, kind, types.float32)
            arguments.append(value)
        result = emit(builder, *arguments)
        return context.get_dummy_value() if gives is types.none else result

    type_callable(function)(lambda context: result_type)
    lower_builtin(function, *takes)(lower)  # type: ignore[no-untyped-call]


def _address(builder: Any, data: Any, start: Any) -> Any:
    """Emit a pointer to the vector that starts at position ``start`` of an array's data."""
    return builder.bitcast(builder.gep(data, [start]), _LLVM_VECTOR.as_pointer())


def _shuffle(builder: Any, left: Any, right: Any, lanes: Sequence[int]) -> Any:
    """Emit a vector of the chosen ``lanes``, which count through ``left`` and then ``right``."""
    order = ir.Constant(ir.VectorType(_INDEX, len(lanes)), list(lanes))
    return builder.shuffle_vector(left, right, order)


def _emit_store(builder: Any, data: Any, start: Any, vector: Any) -> None:
    builder.store(vector, _address(builder, data, start), align=4)


def _emit_splat(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.Constant(_LLVM_VECTOR, None), number, _INDEX(0))
    return _shuffle(builder, first, first, [0] * WIDTH)


_PAIR = (_VectorType, _VectorType)
_PLACE = (types.Array, types.Integer)
_define(load, _PLACE, _VECTOR, lambda b, data, i: b.load(_address(b, data, i), align=4))
_define(store, (*_PLACE, _VectorType), types.none, _emit_store)
_define(splat, (types.Float,), _VECTOR, _emit_splat)
_define(shifted, _PAIR, _VECTOR, lambda b, x, y: _shuffle(b, x, y, range(WIDTH - 1, 2 * WIDTH - 1)))
_define(lesser, _PAIR, _VECTOR, lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))
_define(greater, _PAIR, _VECTOR, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
_define(operator.add, _PAIR, _VECTOR, lambda b, x, y: b.fadd(x, y))
_define(operator.sub, _PAIR, _VECTOR, lambda b, x, y: b.fsub(x, y))
_define(operator.mul, _PAIR, _VECTOR, lambda b, x, y: b.fmul(x, y))
_define(operator.truediv, _PAIR, _VECTOR, lambda b, x, y: b.fdiv(x, y))
