"""Sixteen single-precision numbers as one value inside a kernel, with +, −, × and ÷.

Each of the sixteen places is a "lane". Left to itself the compiler keeps a running sum of an
array's row in memory, and uses half of the processor's vector width. These vectors stay in
registers, and LLVM splits them to suit any processor. Nothing here checks bounds.

    load(array, index)            the vector at a flat index of a C-ordered float32 array
    store(array, index, vector)   the reverse
    spread(number)                one number in every lane
    root(vector)                  the square root of each lane
    total(vector)                 the sum of all lanes
    where_greater(a, b, c, d)     c in the lanes where a > b, and d in the others
    borrowed(array)               the same array, without reference counting

numba's cache does not notice a change here: delete the `__pycache__` of the kernels that use it.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from pulsemap.core.arrays import Floats

LANES = 16
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _Lanes(types.Type):
    pass


class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


register_model(_Lanes)(_Model)
_TYPE = _Lanes("lanes")


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    assert array_type.dtype == types.float32
    assert array_type.layout == "C"
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


def _load(_: Any, array: Any, index: Any) -> Any:
    """From a flat `index` into a C-ordered array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4)

    return _TYPE(array, types.intp), generate


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, _TYPE), generate


def _spread(_: Any, number: Any) -> Any:
    """One number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(ir.Constant(_VECTOR, None), values[0], ir.IntType(32)(0))
        all_from_first = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
        return builder.shuffle_vector(first, first, all_from_first)

    return _TYPE(types.float32), generate


def _root(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        sqrt = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f32")
        return builder.call(sqrt, values)

    return _TYPE(_TYPE), generate


def _total(_: Any, value: Any) -> Any:
    """Sum all lanes, by adding the upper half to the lower until one lane is left."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = values[0]
        half = LANES // 2
        while half:
            indices = ir.VectorType(ir.IntType(32), half)
            lower = ir.Constant(indices, list(range(half)))
            upper = ir.Constant(indices, list(range(half, 2 * half)))
            lanes = builder.fadd(
                builder.shuffle_vector(lanes, lanes, lower),
                builder.shuffle_vector(lanes, lanes, upper),
            )
            half //= 2
        return builder.extract_element(lanes, ir.IntType(32)(0))

    return types.float32(_TYPE), generate


def _where_greater(_: Any, one: Any, other: Any, then: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *values[:2]), *values[2:])

    return _TYPE(*[_TYPE] * 4), generate


def _borrowed(_: Any, array: Any) -> Any:
    """An argument of a kernel, whose references need no counting as the caller holds one.

    numba counts them, atomically, each time that an array is sliced or handed to a helper.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        same = context.make_array(array)(context, builder, values[0])
        same.meminfo = cgutils.get_null_value(same.meminfo.type)
        return same._getvalue()

    return array(array), generate


def _define(instruction: str, *operators: Callable[[Any, Any], Any]) -> None:
    """Make Python's `operators` on two vectors compile to one LLVM `instruction`."""

    def typed(_: Any, one: Any, other: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return getattr(builder, instruction)(*values, flags=["contract"])

        return _TYPE(_TYPE, _TYPE), generate

    apply = intrinsic(typed)

    for each in operators:
        # Given the operands' types, the outer function returns the code for them, or None. numba
        # requires the two functions to have the same signature.
        overload(each)(
            lambda one, other: (
                (lambda one, other: apply(one, other)) if one == other == _TYPE else None
            )
        )


load = intrinsic(_load)
store = intrinsic(_store)
spread = intrinsic(_spread)
root = intrinsic(_root)
total = intrinsic(_total)
where_greater = intrinsic(_where_greater)
borrowed = intrinsic(_borrowed)
_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul)
_define("fdiv", operator.truediv)


def aligned(*shape: int) -> Floats:
    """Allocate zeros that start on a cache line, so that no load straddles two.

    Parameters
    ----------
    *shape : int
        The length of each axis.

    Returns
    -------
    ndarray of float32
        C-ordered.
    """
    size = math.prod(shape)
    padded = np.zeros(size + LANES, np.float32)
    start = -padded.ctypes.data // 4 % LANES  # values up to the next multiple of 64 bytes
    return padded[start : start + size].reshape(shape)
