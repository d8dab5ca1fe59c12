"""The inner loops of the beamformer. Both work on `BATCH` frames at once, which is the axis that is vectorised."""

import numpy as np

from pulsemap.arrays import Array, Floats
from pulsemap.kernels import kernel

BATCH = 32
BOTH = 2 * BATCH  # I of every frame, and then Q


@kernel
def demodulate(data: Array, wave: int, first: Array, taps: Floats, out: Floats) -> None:
    """Fills `out` (element, sample, `BOTH`) with the IQ of one `wave` in `data` (frame, wave, element, value).

    IQ sample m is the sum over k of `taps[m, k]` (real and imaginary) times value `first[m] + k`. It goes to row
    m + 1, as the rows at both ends stay zero for what was not recorded.
    """
    frames, _, elements, values = data.shape
    turned = np.zeros((values, BATCH), np.float32)
    for element in range(elements):
        for frame in range(frames):
            line = data[frame, wave, element]
            for i in range(values):
                turned[i, frame] = line[i]
        for m in range(first.size):
            total = out[element, m + 1]
            for n in range(BOTH):
                total[n] = 0.0
            for k in range(taps.shape[1]):
                real, imaginary, value = taps[m, k, 0], taps[m, k, 1], turned[first[m] + k]
                for n in range(BATCH):
                    total[n] += real * value[n]
                    total[BATCH + n] += imaginary * value[n]


@kernel
def delay_and_sum(
    iq: Floats, outward: Floats, turn: Array, back: Floats, weight: Array, reach: Array, out: Floats
) -> None:
    """Adds one transmit to `out` (depth, line, `BOTH`). Each line lies under the element of its number.

    `outward` (depth, line) and `back` (depth, elements apart) add up to the row of `iq` that holds a pixel's echo.
    `turn` and `weight` are the phase of each, the second with the apodisation. `reach` (depth) is half the aperture.
    """
    elements, rows, _ = iq.shape
    total = np.empty(BOTH, np.float32)
    for depth in range(out.shape[0]):
        for line in range(elements):
            total[:] = 0.0
            for element in range(max(line - reach[depth], 0), min(line + reach[depth] + 1, elements)):
                apart = abs(element - line)
                at = min(max(outward[depth, line] + back[depth, apart], np.float32(0)), np.float32(rows - 2))
                row = int(at)
                share = at - np.float32(row)
                real, imaginary = weight[depth, apart].real, weight[depth, apart].imag
                before, after = iq[element, row], iq[element, row + 1]
                for n in range(BATCH):
                    i = before[n] + share * (after[n] - before[n])
                    q = before[BATCH + n] + share * (after[BATCH + n] - before[BATCH + n])
                    total[n] += real * i - imaginary * q
                    total[BATCH + n] += real * q + imaginary * i
            real, imaginary, pixel = turn[depth, line].real, turn[depth, line].imag, out[depth, line]
            for n in range(BATCH):
                pixel[n] += real * total[n] - imaginary * total[BATCH + n]
                pixel[BATCH + n] += real * total[BATCH + n] + imaginary * total[n]


@kernel
def as_frames(pixels: Floats, out: Floats) -> None:
    """From (depth, line, `BOTH`) to (frame, line, depth) with I and Q in turn."""
    for line in range(pixels.shape[1]):
        for frame in range(out.shape[0]):
            for depth in range(pixels.shape[0]):
                out[frame, line, 2 * depth] = pixels[depth, line, frame]
                out[frame, line, 2 * depth + 1] = pixels[depth, line, BATCH + frame]
