"""The loops of `beamform_kernel` for a single frame. Here each lane is a line, and not a frame."""

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.kernels import kernel
from pulsemap.core.simd import LANES, borrowed, load, spread, store, where_greater


@kernel
def demodulate_frame(data: Floats, first: Array, taps: Floats, margin: int, out: Floats) -> None:
    """Fills `out` (row, I or Q, `margin` + element) from one transmit's `data` (value, element)."""
    elements = data.shape[1]
    for row in range(first.size):
        for side in range(2):
            summed = out[row, side, margin : margin + elements]
            summed[:] = 0
            for k in range(taps.shape[1]):
                values, tap = data[first[row] + k], taps[row, k, side]
                for element in range(elements):
                    summed[element] += tap * values[element]


@kernel
def sum_frame(
    iq: Floats, margin: int, outward: Floats, back: Floats, weight: Array, reach: Array, out: Floats
) -> None:
    """Fills `out` (depth, line, I or Q) with one transmit's sums, before the turn of the way out.

    The arguments are those of `delay_and_sum`, with lines added up to a multiple of `LANES`.
    Neighbouring lines have their echoes in different rows, so every row that any of them needs is
    read, and each lane weights it by its own nearness to that row.
    """
    iq, outward = borrowed(iq), borrowed(outward)
    rows, _, width = iq.shape
    depths, lines = outward.shape
    zero, one, lanes = spread(0), spread(1), np.empty(2 * LANES, np.float32)
    for depth in range(depths):
        for line in range(0, lines, LANES):
            group = outward[depth, line : line + LANES]
            lowest, highest, starts = group.min(), group.max(), load(outward, depth * lines + line)
            i = q = zero
            for apart in range(reach[depth] + 1):
                way = back[depth, apart]
                position = starts + spread(way)
                echo_i = echo_q = zero
                for row in range(max(int(lowest + way), 0), min(int(highest + way) + 2, rows)):
                    beyond = position - spread(row)
                    share = where_greater(beyond, zero, one - beyond, one + beyond)
                    share = where_greater(share, zero, share, zero)
                    at = 2 * row * width + margin + line
                    echo_i += share * (load(iq, at - apart) + load(iq, at + apart))
                    echo_q += share * (load(iq, at + width - apart) + load(iq, at + width + apart))
                real, imaginary = (
                    spread(weight[depth, apart].real),
                    spread(weight[depth, apart].imag),
                )
                i, q = (
                    i + real * echo_i - imaginary * echo_q,
                    q + real * echo_q + imaginary * echo_i,
                )
            store(lanes, 0, i)
            store(lanes, LANES, q)
            for lane in range(LANES):
                out[depth, line + lane, 0] = lanes[lane]
                out[depth, line + lane, 1] = lanes[LANES + lane]
