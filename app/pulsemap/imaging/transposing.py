"""Transposing a square of `LANES` by `LANES` numbers in the processor's registers, for kernels.

numba's cache does not notice a change here: delete the `__pycache__` of the kernels that use it.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from pulsemap.core.simd import LANES

_FLOATS = ir.VectorType(ir.FloatType(), LANES)


def _interleaved(builder: Any, one: Any, other: Any, first: int) -> Any:
    """Half of the lanes of each of two vectors, from lane `first`, in turn."""
    order = [first + lane // 2 + LANES * (lane % 2) for lane in range(LANES)]
    return builder.shuffle_vector(
        one, other, ir.Constant(ir.VectorType(ir.IntType(32), LANES), order)
    )


def _transpose(
    _: Any, source: Any, start: Any, step: Any, target: Any, at: Any, stride: Any
) -> Any:
    """Rows of int16 or float32 `source` become columns of float32 `target`.

    The rows begin at the flat index `start` and are `step` apart. The columns go to `at`, `stride`
    apart. Nothing checks bounds.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def address(first: int, number: int) -> Any:
            array_type = signature.args[first]
            array, index, apart = values[first : first + 3]
            data = context.make_array(array_type)(context, builder, array).data
            offset = builder.add(index, builder.mul(apart, ir.Constant(apart.type, number)))
            vector = ir.VectorType(context.get_data_type(array_type.dtype), LANES)
            return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())

        rows = [builder.load(address(0, number), align=2) for number in range(LANES)]
        if source.dtype == types.int16:
            rows = [builder.sitofp(row, _FLOATS) for row in rows]
        half = LANES // 2
        # Interleaving the two halves log2(LANES) times swaps each row's number for a lane's.
        for _ in range(half.bit_length()):
            pairs = zip(rows[:half], rows[half:], strict=True)
            rows = [_interleaved(builder, *pair, first) for pair in pairs for first in (0, half)]
        for number, column in enumerate(rows):
            builder.store(column, address(3, number), align=4)
        return context.get_dummy_value()

    return types.none(source, types.intp, types.intp, target, types.intp, types.intp), generate


transpose = intrinsic(_transpose)
