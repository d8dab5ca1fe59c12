"""The loops of `beamform_kernel` for a single frame. Here each lane is a line, and not a frame."""

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.kernels import kernel
from pulsemap.core.simd import LANES, borrowed, load, spread, store, where_greater


@kernel
def demodulate_frame(data: Floats, first: Array, taps: Floats, margin: int, out: Floats) -> None:
    """Turn one transmit's channel data into IQ, for one frame.

    Parameters
    ----------
    data : ndarray
        (value, element).
    first, taps : ndarray
        As for `beamform_kernel.demodulate`.
    margin : int
        The elements of zeros before the first in `out`.
    out : ndarray
        (row, I or Q, `margin` + element), which is filled.
    """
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
    """Delay and sum one transmit, without the phase of the way out.

    Neighbouring lines have their echoes in different rows, so every row that any of them needs is
    read, and each lane weights it by its own nearness to that row.

    Parameters
    ----------
    iq : ndarray
        From `demodulate_frame`.
    margin : int
        Its elements of zeros on each side: at least the largest `reach`.
    outward, back, weight, reach : ndarray
        As for `beamform_kernel.delay_and_sum`, with the lines padded to a multiple of `LANES`.
    out : ndarray
        (depth, line, I or Q), which is filled.
    """
    iq, outward = borrowed(iq), borrowed(outward)
    rows, _, width = iq.shape
    depths, lines = outward.shape
    zero, one = spread(0), spread(1)
    lanes = np.empty(2 * LANES, np.float32)
    for depth in range(depths):
        for line in range(0, lines, LANES):
            group = outward[depth, line : line + LANES]
            lowest, highest = group.min(), group.max()
            starts = load(outward, depth * lines + line)
            i = q = zero
            for apart in range(reach[depth] + 1):
                way = back[depth, apart]
                position = starts + spread(way)
                echo_i = echo_q = zero
                for row in range(max(int(lowest + way), 0), min(int(highest + way) + 2, rows)):
                    # The weight of linear interpolation: max(1 - |beyond|, 0).
                    beyond = position - spread(row)
                    share = where_greater(beyond, zero, one - beyond, one + beyond)
                    share = where_greater(share, zero, share, zero)
                    at = 2 * row * width + margin + line
                    echo_i += share * (load(iq, at - apart) + load(iq, at + apart))
                    echo_q += share * (load(iq, at + width - apart) + load(iq, at + width + apart))
                real = spread(weight[depth, apart].real)
                imaginary = spread(weight[depth, apart].imag)
                i = i + real * echo_i - imaginary * echo_q
                q = q + real * echo_q + imaginary * echo_i
            store(lanes, 0, i)
            store(lanes, LANES, q)
            for lane in range(LANES):
                out[depth, line + lane, 0] = lanes[lane]
                out[depth, line + lane, 1] = lanes[LANES + lane]
