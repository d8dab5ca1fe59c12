"""The inner loops of the beamformer. They work on `BATCH` frames at once, each in a lane of its own."""

from typing import Any

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.kernels import kernel, part
from pulsemap.core.simd import LANES, borrowed, load, spread, store
from pulsemap.imaging.transposing import transpose

BATCH = 2 * LANES
BOTH = 2 * BATCH  # I of every frame, and then Q


@kernel
def demodulate(
    data: Array, wave: int, first: Array, taps: Floats, turned: Floats, out: Floats
) -> None:
    """Fills `out` (row, element, `BOTH`) with the IQ of one `wave` in `data` (frame, wave, element, value).

    Row m is the sum over k of `taps[m, k]` (real and imaginary) times value `first[m] + k`.
    `data` is C-ordered, and `turned` (value, `BATCH`) is scratch.
    """
    frames, waves, elements, values = data.shape
    frame_size = waves * elements * values
    in_squares = frames - frames % LANES if values >= LANES else 0
    lowest, highest = first[0], first[-1] + taps.shape[1]  # the values that these rows draw on
    data, turned = borrowed(data), borrowed(turned)
    for element in range(elements):
        for frame in range(0, in_squares, LANES):
            line = frame * frame_size + (wave * elements + element) * values
            for start in range(lowest, highest, LANES):
                value = min(start, values - LANES)  # the last square overlaps the one before
                transpose(data, line + value, frame_size, turned, value * BATCH + frame, BATCH)
        for frame in range(in_squares, frames):
            for value in range(lowest, highest):
                turned[value, frame] = data[frame, wave, element, value]
        for m in range(first.size):
            i0 = i1 = q0 = q1 = spread(0)
            for k in range(taps.shape[1]):
                real, imaginary, at = (
                    spread(taps[m, k, 0]),
                    spread(taps[m, k, 1]),
                    (first[m] + k) * BATCH,
                )
                low, high = load(turned, at), load(turned, at + LANES)
                i0, i1, q0, q1 = (
                    i0 + real * low,
                    i1 + real * high,
                    q0 + imaginary * low,
                    q1 + imaginary * high,
                )
            at = (m * out.shape[1] + element) * BOTH
            store(out, at, i0)
            store(out, at + LANES, i1)
            store(out, at + BATCH, q0)
            store(out, at + BATCH + LANES, q1)


@kernel
def delay_and_sum(
    iq: Floats,
    top: int,
    outward: Floats,
    turn: Array,
    back: Floats,
    weight: Array,
    reach: Array,
    out: Floats,
) -> None:
    """Adds one transmit to `out` (line, depth, `BOTH`). Each line starts at the element of its number.

    `outward` (depth, line) and `back` (depth, elements apart) add up to the row that holds a pixel's echo.
    `iq` holds the rows from `top`, and after the last element a silent one. `turn` and `weight` are the phase of each
    way, the second with the apodisation. `reach` (depth) is half the aperture. The two elements that are equally far
    from a line share their row and weight, so they are added first.
    """
    iq = borrowed(iq)
    rows, stride, _ = iq.shape
    lines, depths, _ = out.shape
    below, silent = stride * BOTH, lines * BOTH
    echo_rows, echo_shares = np.empty(lines, np.int32), np.empty(lines, np.float32)
    lowest, highest = np.float32(top), np.float32(top + rows - 2)
    for depth in range(depths):
        for line in range(lines):
            if turn[depth, line] == 0:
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
                real, imaginary = (
                    spread(weight[depth, apart].real),
                    spread(weight[depth, apart].imag),
                )
                left = (row - top) * below + ((line - step) * BOTH if step <= line else silent)
                right = (row - top) * below + (
                    (line + step) * BOTH if line + step < lines else silent
                )
                i = _echo(iq, left, right, below, near, far)
                q = _echo(iq, left + BATCH, right + BATCH, below, near, far)
                i0, q0 = i0 + real * i - imaginary * q, q0 + real * q + imaginary * i
                left, right = left + LANES, right + LANES
                i = _echo(iq, left, right, below, near, far)
                q = _echo(iq, left + BATCH, right + BATCH, below, near, far)
                i1, q1 = i1 + real * i - imaginary * q, q1 + real * q + imaginary * i
            real, imaginary = spread(turn[depth, line].real), spread(turn[depth, line].imag)
            at = (line * depths + depth) * BOTH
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
    """From (line, depth, `BOTH`) to a C-ordered (frame, line, depth) with I and Q in turn."""
    frames, lines, values = out.shape
    in_squares = frames - frames % LANES if values >= LANES else 0
    for line in range(lines):
        for frame in range(0, in_squares, LANES):
            for start in range(0, values, LANES):
                value = line * values + min(
                    start, values - LANES
                )  # the last square overlaps the one before
                transpose(
                    pixels,
                    value * BATCH + frame,
                    BATCH,
                    out,
                    frame * lines * values + value,
                    lines * values,
                )
        for frame in range(in_squares, frames):
            for value in range(values):
                out[frame, line, value] = pixels[line, value // 2, value % 2 * BATCH + frame]
