"""The inner loops of the beamformer. They work on `BATCH` frames at once, each in a lane of its own."""

import numpy as np

from pulsemap.arrays import Array, Floats
from pulsemap.kernels import kernel
from pulsemap.lanes import LANES, load, spread, store

BATCH = 2 * LANES
BOTH = 2 * BATCH  # I of every frame, and then Q


@kernel
def demodulate(data: Array, wave: int, first: Array, taps: Floats, turned: Floats, out: Floats) -> None:
    """Fills `out` (sample, element, `BOTH`) with the IQ of one `wave` in `data` (frame, wave, element, value).

    IQ sample m is the sum over k of `taps[m, k]` (real and imaginary) times value `first[m] + k`. It goes to row
    m + 1, as the rows at both ends stay zero for what was not recorded. `turned` (value, `BATCH`) is scratch.
    """
    frames, _, elements, values = data.shape
    for element in range(elements):
        for start in range(0, values, 128):
            for frame in range(frames):
                line, column = data[frame, wave, element, start : start + 128], turned[start:, frame]
                for i in range(line.size):
                    column[i] = line[i]
        for m in range(first.size):
            i0 = i1 = q0 = q1 = spread(0)
            for k in range(taps.shape[1]):
                real, imaginary, at = spread(taps[m, k, 0]), spread(taps[m, k, 1]), (first[m] + k) * BATCH
                low, high = load(turned, at), load(turned, at + LANES)
                i0, i1, q0, q1 = i0 + real * low, i1 + real * high, q0 + imaginary * low, q1 + imaginary * high
            at = ((m + 1) * out.shape[1] + element) * BOTH
            store(out, at, i0)
            store(out, at + LANES, i1)
            store(out, at + BATCH, q0)
            store(out, at + BATCH + LANES, q1)


@kernel
def delay_and_sum(
    iq: Floats, outward: Floats, turn: Array, back: Floats, weight: Array, reach: Array, out: Floats
) -> None:
    """Adds one transmit to `out` (depth, line, `BOTH`). Each line lies under the element of its number.

    `outward` (depth, line) and `back` (depth, elements apart) add up to the row of `iq` that holds a pixel's echo.
    `turn` and `weight` are the phase of each, the second with the apodisation. `reach` (depth) is half the aperture.
    """
    rows, stride, _ = iq.shape
    depths, lines, _ = out.shape
    below, last = stride * BOTH, np.float32(rows - 2)
    for top in range(0, depths, 8):  # neighbouring depths use the same samples, which are then still in the cache
        for line in range(lines):
            for depth in range(top, min(top + 8, depths)):
                i0 = i1 = q0 = q1 = spread(0)
                for element in range(max(line - reach[depth], 0), min(line + reach[depth] + 1, lines)):
                    apart = np.uint64(abs(element - line))
                    position = min(max(outward[depth, line] + back[depth, apart], np.float32(0)), last)
                    row = np.int32(position)
                    share = position - np.float32(row)
                    far, near, at = spread(share), spread(np.float32(1) - share), row * below + element * BOTH
                    real, imaginary = spread(weight[depth, apart].real), spread(weight[depth, apart].imag)
                    i = near * load(iq, at) + far * load(iq, at + below)
                    q = near * load(iq, at + BATCH) + far * load(iq, at + BATCH + below)
                    i0, q0 = i0 + real * i - imaginary * q, q0 + real * q + imaginary * i
                    at += LANES
                    i = near * load(iq, at) + far * load(iq, at + below)
                    q = near * load(iq, at + BATCH) + far * load(iq, at + BATCH + below)
                    i1, q1 = i1 + real * i - imaginary * q, q1 + real * q + imaginary * i
                real, imaginary = spread(turn[depth, line].real), spread(turn[depth, line].imag)
                at = (depth * lines + line) * BOTH
                store(out, at, load(out, at) + real * i0 - imaginary * q0)
                store(out, at + LANES, load(out, at + LANES) + real * i1 - imaginary * q1)
                store(out, at + BATCH, load(out, at + BATCH) + real * q0 + imaginary * i0)
                store(out, at + BATCH + LANES, load(out, at + BATCH + LANES) + real * q1 + imaginary * i1)


@kernel
def as_frames(pixels: Floats, out: Floats) -> None:
    """From (depth, line, `BOTH`) to (frame, line, depth) with I and Q in turn."""
    depths, lines, _ = pixels.shape
    for top in range(0, depths, 8):
        for line in range(lines):
            for frame in range(out.shape[0]):
                values = out[frame, line, 2 * top :]
                for step in range(min(8, depths - top)):
                    values[2 * step] = pixels[top + step, line, frame]
                    values[2 * step + 1] = pixels[top + step, line, BATCH + frame]
