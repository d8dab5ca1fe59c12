"""The inner loops of the beamformer.

They work on `BATCH` frames at once, each in a SIMD lane of its own. With more, the echoes of one
line's aperture would not stay in the processor's nearest cache for the next line. A "row" is one
instant of the channels' IQ.
"""

from typing import Any

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.kernels import kernel, part
from pulsemap.core.simd import LANES, borrowed, load, spread, store
from pulsemap.imaging.transposing import transpose

BATCH = LANES
IQ_BATCH = 2 * BATCH  # I of every frame, and then Q
GROUP = 4  # elements that are demodulated together, so that each tap is fetched once for all


@kernel
def demodulate(
    data: Array, wave: int, first: Array, taps: Floats, transposed: Floats, out: Floats
) -> None:
    """Turn one transmit's channel data into IQ, for a batch of frames.

        out[m] = sum over k of taps[m, k] · value[first[m] + k]

    Parameters
    ----------
    data : ndarray of int16 or float32
        (frame, transmit, element, value), C-ordered, of at most `BATCH` frames and at least `GROUP`
        elements.
    wave : int
        Which transmit.
    first : ndarray of int
        (row,) the first value that each row draws on.
    taps : ndarray
        (row, tap, 2) the filter's real and imaginary parts.
    transposed : ndarray
        (value, `GROUP`, `BATCH`) scratch.
    out : ndarray
        (row, element, `IQ_BATCH`), which is filled.
    """
    data, transposed = borrowed(data), borrowed(transposed)
    elements = data.shape[2]
    lowest, highest = first[0], first[-1] + taps.shape[1]  # the values that these rows draw on
    for start in range(0, elements, GROUP):
        element = min(start, elements - GROUP)  # the last group overlaps the one before
        _transpose_group(data, wave, element, lowest, highest, transposed)
        for m in range(first.size):
            a = b = c = d = spread(0), spread(0)  # I and Q of each element in the group
            for k in range(taps.shape[1]):
                index = np.uint64(k)  # an unsigned index needs no check for being negative
                tap = spread(taps[m, index, 0]), spread(taps[m, index, 1])
                at = (first[m] + k) * GROUP * BATCH
                a = _add_product(a, tap, load(transposed, at))
                b = _add_product(b, tap, load(transposed, at + BATCH))
                c = _add_product(c, tap, load(transposed, at + 2 * BATCH))
                d = _add_product(d, tap, load(transposed, at + 3 * BATCH))
            at = (m * out.shape[1] + element) * IQ_BATCH
            _store_iq(out, at, a)
            _store_iq(out, at + IQ_BATCH, b)
            _store_iq(out, at + 2 * IQ_BATCH, c)
            _store_iq(out, at + 3 * IQ_BATCH, d)


@part
def _transpose_group(
    data: Array, wave: int, element: int, lowest: int, highest: int, out: Floats
) -> None:
    """Copy some values of the group that starts at `element`, with the frame as the last axis."""
    frames, waves, elements, values = data.shape
    frame_size = waves * elements * values
    in_squares = frames == BATCH and values >= LANES  # or else value by value
    for member in range(GROUP):
        if in_squares:
            line = (wave * elements + element + member) * values
            for start in range(lowest, highest, LANES):
                value = min(start, values - LANES)  # the last square overlaps the one before
                at = (value * GROUP + member) * BATCH
                transpose(data, line + value, frame_size, out, at, GROUP * BATCH)
        else:
            for frame in range(frames):
                for value in range(lowest, highest):
                    out[value, member, frame] = data[frame, wave, element + member, value]


@part
def _add_product(total: Any, factor: Any, echo: Any) -> Any:
    """Add a real `echo` times a complex `factor` to a complex `total`. Complex lanes are pairs."""
    return total[0] + factor[0] * echo, total[1] + factor[1] * echo


@part
def _store_iq(out: Floats, at: int, iq: Any) -> None:
    store(out, at, iq[0])
    store(out, at + BATCH, iq[1])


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
    # (step, line). Rows that are a power of two apart would crowd the processor's cache.
    table = reach.max() + 1, lines + LANES
    lefts = np.empty(table, np.uint32)  # where in `iq` each pair's two echoes lie
    rights = np.empty(table, np.uint32)
    shares = np.empty(table, np.float32)  # of the row below
    lowest, highest = np.float32(top), np.float32(top + rows - 2)
    for depth in range(depths):
        for step in range(reach[depth] + 1):
            way_back = back[depth, step]
            for line in range(lines):  # a long loop of its own, so that it is vectorised
                position = min(max(outward[depth, line] + way_back, lowest), highest)
                row = np.int32(position)
                shares[step, line] = position - np.float32(row)
                left_element = (line - step) * IQ_BATCH if step <= line else silent
                right_element = (line + step) * IQ_BATCH if line + step < lines else silent
                lefts[step, line] = (row - top) * below + left_element
                rights[step, line] = (row - top) * below + right_element
        for line in range(lines):
            if transmit_phasor[depth, line] == 0:
                continue
            pairs = min(reach[depth], max(line, lines - 1 - line)) + 1
            # The complex product's four terms are summed apart, so that none waits for another.
            real_i = real_q = imaginary_i = imaginary_q = spread(0)
            for step in range(pairs):
                apart = np.uint64(step)
                left, right = np.int64(lefts[apart, line]), np.int64(rights[apart, line])
                far = spread(shares[apart, line])
                near = spread(1) - far
                i = _echo(iq, left, right, below, near, far)
                q = _echo(iq, left + BATCH, right + BATCH, below, near, far)
                real = spread(weight[depth, apart].real)
                imaginary = spread(weight[depth, apart].imag)
                real_i = real_i + real * i
                real_q = real_q + real * q
                imaginary_i = imaginary_i + imaginary * i
                imaginary_q = imaginary_q + imaginary * q
            i = real_i - imaginary_q
            q = real_q + imaginary_i
            real = spread(transmit_phasor[depth, line].real)
            imaginary = spread(transmit_phasor[depth, line].imag)
            at = (line * depths + depth) * IQ_BATCH
            store(out, at, load(out, at) + real * i - imaginary * q)
            store(out, at + BATCH, load(out, at + BATCH) + real * q + imaginary * i)


@part
def _echo(iq: Floats, left: Any, right: Any, below: int, near: Any, far: Any) -> Any:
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
    in_squares = frames == BATCH and values >= LANES  # or else value by value
    for line in range(lines):
        if in_squares:
            for start in range(0, values, LANES):
                # The last square overlaps the one before.
                value = line * values + min(start, values - LANES)
                transpose(pixels, value * BATCH, BATCH, out, value, lines * values)
        else:
            for frame in range(frames):
                for value in range(values):
                    out[frame, line, value] = pixels[line, value // 2, value % 2 * BATCH + frame]
