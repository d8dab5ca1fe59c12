"""Sixteen single-precision numbers as one value inside a kernel, with +, −, × and ÷.

Left to itself the compiler keeps a running sum of an array's row in memory, and uses half of the processor's vector
width. These stay in registers, and LLVM splits them to suit any processor. Nothing here checks bounds.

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
        return builder.shuffle_vector(
            first, first, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
        )

    return _TYPE(types.float32), generate


def _root(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f32"), values
        )

    return _TYPE(_TYPE), generate


def _total(_: Any, value: Any) -> Any:
    """Of all lanes, added in pairs."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes, count = values[0], LANES
        while count := count // 2:
            halves = [
                ir.Constant(ir.VectorType(ir.IntType(32), count), [*range(n, n + count)])
                for n in (0, count)
            ]
            lanes = builder.fadd(*(builder.shuffle_vector(lanes, lanes, half) for half in halves))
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
    def typed(_: Any, one: Any, other: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return getattr(builder, instruction)(*values, flags=["contract"])

        return _TYPE(_TYPE, _TYPE), generate

    apply = intrinsic(typed)
    for each in operators:
        overload(each)(
            lambda one, other: (
                (lambda one, other: apply(one, other)) if one == other == _TYPE else None
            )
        )


load, store, spread, root, total, where_greater = map(
    intrinsic, (_load, _store, _spread, _root, _total, _where_greater)
)
borrowed = intrinsic(_borrowed)
_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul)
_define("fdiv", operator.truediv)


def aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no load straddles two."""
    room = np.zeros(math.prod(shape) + LANES, np.float32)
    return room[-room.ctypes.data // 4 % LANES :][: math.prod(shape)].reshape(shape)
