"""The inner loops of the beamformer.

They work on `BATCH` frames at once, each in a SIMD lane of its own. A batch takes two vectors, so
each sum has the four parts i0, i1, q0 and q1. A "row" is one instant of the channels' IQ.
"""

from typing import Any

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.kernels import kernel, part
from pulsemap.core.simd import LANES, borrowed, load, spread, store
from pulsemap.imaging.transposing import transpose

BATCH = 2 * LANES
IQ_BATCH = 2 * BATCH  # I of every frame, and then Q


@kernel
def demodulate(
    data: Array, wave: int, first: Array, taps: Floats, transposed: Floats, out: Floats
) -> None:
    """Turn one transmit's channel data into IQ, for a batch of frames.

        out[m] = sum over k of taps[m, k] · value[first[m] + k]

    Parameters
    ----------
    data : ndarray of int16 or float32
        (frame, transmit, element, value), C-ordered, of at most `BATCH` frames.
    wave : int
        Which transmit.
    first : ndarray of int
        (row,) the first value that each row draws on.
    taps : ndarray
        (row, tap, 2) the filter's real and imaginary parts.
    transposed : ndarray
        (value, `BATCH`) scratch.
    out : ndarray
        (row, element, `IQ_BATCH`), which is filled.
    """
    frames, waves, elements, values = data.shape
    frame_size = waves * elements * values
    # So many frames are transposed in squares of LANES by LANES, and the rest value by value.
    in_squares = frames - frames % LANES if values >= LANES else 0
    lowest, highest = first[0], first[-1] + taps.shape[1]  # the values that these rows draw on
    data, transposed = borrowed(data), borrowed(transposed)
    for element in range(elements):
        for frame in range(0, in_squares, LANES):
            line = frame * frame_size + (wave * elements + element) * values
            for start in range(lowest, highest, LANES):
                value = min(start, values - LANES)  # the last square overlaps the one before
                transpose(data, line + value, frame_size, transposed, value * BATCH + frame, BATCH)
        for frame in range(in_squares, frames):
            for value in range(lowest, highest):
                transposed[value, frame] = data[frame, wave, element, value]
        for m in range(first.size):
            i0 = i1 = q0 = q1 = spread(0)
            for k in range(taps.shape[1]):
                real = spread(taps[m, k, 0])
                imaginary = spread(taps[m, k, 1])
                at = (first[m] + k) * BATCH
                low, high = load(transposed, at), load(transposed, at + LANES)
                i0 = i0 + real * low
                i1 = i1 + real * high
                q0 = q0 + imaginary * low
                q1 = q1 + imaginary * high
            at = (m * out.shape[1] + element) * IQ_BATCH
            store(out, at, i0)
            store(out, at + LANES, i1)
            store(out, at + BATCH, q0)
            store(out, at + BATCH + LANES, q1)


@kernel
def delay_and_sum(
    iq: Floats,
    top: int,
    outward: Floats,
    transmit_phasor: Array,
    back: Floats,
    weight: Array,
    reach: Array,
    out: Floats,
) -> None:
    """Add one transmit to a batch of images. Line n starts at element n.

        pixel += transmit_phasor · sum over elements of weight · iq[outward + back, element]

    Rows are interpolated linearly. The two elements that are equally far from a line share their
    row and weight, so they are added first.

    Parameters
    ----------
    iq : ndarray
        (row, element, `IQ_BATCH`) from `demodulate`, with an element of zeros after the last.
    top : int
        The number of the first row that `iq` holds.
    outward : ndarray
        (depth, line) the time at which the wave reaches each pixel, as a fractional row.
    transmit_phasor : ndarray of complex
        (depth, line) the phase of the way out, with the pixel's gain. Pixels at 0 are skipped.
    back : ndarray
        (depth, elements apart) the time of the way back, in rows.
    weight : ndarray of complex
        (depth, elements apart) the phase of the way back, with the apodisation.
    reach : ndarray of int
        (depth,) half the aperture, in elements.
    out : ndarray
        (line, depth, `IQ_BATCH`), which is added to.
    """
    iq = borrowed(iq)
    rows, stride, _ = iq.shape
    lines, depths, _ = out.shape
    below = stride * IQ_BATCH  # from one row to the next
    silent = lines * IQ_BATCH  # the element of zeros, which stands in for any beyond the probe
    echo_rows, echo_shares = np.empty(lines, np.int32), np.empty(lines, np.float32)
    lowest, highest = np.float32(top), np.float32(top + rows - 2)
    for depth in range(depths):
        for line in range(lines):
            if transmit_phasor[depth, line] == 0:
                continue
            way_out = outward[depth, line]
            for step in range(reach[depth] + 1):  # a loop of its own, so that it is vectorised
                position = min(max(way_out + back[depth, step], lowest), highest)
                echo_rows[step] = np.int32(position)
                echo_shares[step] = position - np.float32(echo_rows[step])
            i0 = i1 = q0 = q1 = spread(0)
            for step in range(min(reach[depth], max(line, lines - 1 - line)) + 1):
                apart = np.uint64(step)
                row, share = echo_rows[apart], echo_shares[apart]
                far, near = spread(share), spread(np.float32(1) - share)
                real = spread(weight[depth, apart].real)
                imaginary = spread(weight[depth, apart].imag)
                left_element = (line - step) * IQ_BATCH if step <= line else silent
                right_element = (line + step) * IQ_BATCH if line + step < lines else silent
                left = (row - top) * below + left_element
                right = (row - top) * below + right_element
                i = _echo(iq, left, right, below, near, far)
                q = _echo(iq, left + BATCH, right + BATCH, below, near, far)
                i0 = i0 + real * i - imaginary * q
                q0 = q0 + real * q + imaginary * i
                left, right = left + LANES, right + LANES
                i = _echo(iq, left, right, below, near, far)
                q = _echo(iq, left + BATCH, right + BATCH, below, near, far)
                i1 = i1 + real * i - imaginary * q
                q1 = q1 + real * q + imaginary * i
            real = spread(transmit_phasor[depth, line].real)
            imaginary = spread(transmit_phasor[depth, line].imag)
            at = (line * depths + depth) * IQ_BATCH
            store(out, at, load(out, at) + real * i0 - imaginary * q0)
            store(out, at + LANES, load(out, at + LANES) + real * i1 - imaginary * q1)
            store(out, at + BATCH, load(out, at + BATCH) + real * q0 + imaginary * i0)
            store(
                out, at + BATCH + LANES, load(out, at + BATCH + LANES) + real * q1 + imaginary * i1
            )


@part
def _echo(iq: Floats, left: int, right: int, below: int, near: Any, far: Any) -> Any:
    """The sum of two elements' lanes, interpolated between their row and the one `below`."""
    upper = load(iq, left) + load(iq, right)
    lower = load(iq, left + below) + load(iq, right + below)
    return near * upper + far * lower


@kernel
def as_frames(pixels: Floats, out: Floats) -> None:
    """Reorder a batch of images so that the frame is the first axis.

    Parameters
    ----------
    pixels : ndarray
        (line, depth, `IQ_BATCH`) from `delay_and_sum`.
    out : ndarray
        (frame, line, 2 × depth), C-ordered, which is filled with I and Q in turn.
    """
    frames, lines, values = out.shape
    in_squares = frames - frames % LANES if values >= LANES else 0
    for line in range(lines):
        for frame in range(0, in_squares, LANES):
            for start in range(0, values, LANES):
                # The last square overlaps the one before.
                value = line * values + min(start, values - LANES)
                source = value * BATCH + frame
                target = frame * lines * values + value
                transpose(pixels, source, BATCH, out, target, lines * values)
        for frame in range(in_squares, frames):
            for value in range(values):
                out[frame, line, value] = pixels[line, value // 2, value % 2 * BATCH + frame]
