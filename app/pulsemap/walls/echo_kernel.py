"""The inner loop of the two trackers that follow the phase of RF or IQ echoes from one frame to the next.

Both correlate analytic signals under a Hann window that is centred on the wall and moves with it. For a lag l the
window sits midway between the two segments, so swapping the frames exactly negates the shift. Without that symmetry
a still wall gets a small constant shift, which adds up over thousands of frames. It is also why energies are summed
afresh for each lag: running sums need a flat window, and with one window a line they would save little.
"""

import numpy as np

from pulsemap.arrays import Array, Floats
from pulsemap.kernels import kernel, part


def hilbert_taps(carrier: float) -> Floats:
    """Taps at offsets 1, 3, 5, ... of a Hilbert filter that is flat around `carrier` (radians a sample)."""
    count = int(np.ceil(6.0 / min(carrier, np.pi - carrier)))
    offsets = np.arange(1, 2 * count, 2)
    return np.asarray(2 / (np.pi * offsets) * np.kaiser(4 * count + 1, 5.0)[2 * count + offsets], np.float32)


def midway_windows(half: int) -> Floats:
    """Hann weights of 2 half + 1 samples: row 0 for even lags, and row 1, half a sample further on, for odd ones."""
    offsets = np.arange(-half, half + 1) + np.array([[0.0], [0.5]])
    return np.asarray(np.cos(0.5 * np.pi * offsets / (half + 0.5)) ** 2, np.float32)


@part
def _segment(line: Floats, start: int, taps: Floats, padded: Floats, out: Floats) -> None:
    """Fills `out` (2, n) with the real and imaginary part from sample `start` on, and zeros past the line's ends.

    With no `taps`, the line holds I and Q in turn.
    """
    n = out.shape[1]
    if taps.size == 0:
        for i in range(n):
            at = 2 * (start + i)
            inside = 0 <= at < line.size
            out[0, i] = line[at] if inside else 0.0
            out[1, i] = line[at + 1] if inside else 0.0
        return
    margin = 2 * taps.size
    total = np.float32(0.0)
    first, last = max(margin - start, 0), min(line.size + margin - start, n + 2 * margin)
    stored, kept = line[start - margin + first :], padded[first:]
    for i in range(last - first):
        total += np.float32(stored[i])
    offset = total / np.float32(max(last - first, 1))  # a converter's constant offset would read as a still echo
    for i in range(padded.size):
        padded[i] = 0.0
    for i in range(last - first):
        kept[i] = np.float32(stored[i]) - offset
    real, imaginary, middle = out[0], out[1], padded[margin:]
    for i in range(n):
        real[i] = middle[i]
        imaginary[i] = 0.0
    for k in range(taps.size):
        tap, before, after = taps[k], padded[margin - 2 * k - 1 :], padded[margin + 2 * k + 1 :]
        for i in range(n):
            imaginary[i] += tap * (before[i] - after[i])


@part
def _correlation(a: Floats, b: Floats, lag: int, windows: Floats) -> complex:
    """Normalised sum of conj(a[i]) b[i + lag]."""
    weights = windows[lag & 1]
    start = (a.shape[1] - weights.size) // 2 - (lag >> 1)
    a_real, a_imag, b_real, b_imag = a[0, start:], a[1, start:], b[0, start + lag :], b[1, start + lag :]
    real = imaginary = a_energy = b_energy = np.float32(0.0)
    for i in range(weights.size):
        real += weights[i] * (a_real[i] * b_real[i] + a_imag[i] * b_imag[i])
        imaginary += weights[i] * (a_real[i] * b_imag[i] - a_imag[i] * b_real[i])
        a_energy += weights[i] * (a_real[i] * a_real[i] + a_imag[i] * a_imag[i])
        b_energy += weights[i] * (b_real[i] * b_real[i] + b_imag[i] * b_imag[i])
    norm = np.sqrt(np.float64(a_energy) * np.float64(b_energy))
    return complex(real / norm, imaginary / norm) if norm > 0 else 0j


@part
def _nearest_turn(angle: float, expected: float) -> float:
    return float(angle + 2 * np.pi * np.rint((expected - angle) / (2 * np.pi)))


@part
def _shift(
    a: Floats, b: Floats, windows: Floats, carrier: float, mixed: float, limit: float, phased: bool, table: Array
) -> tuple[float, float]:
    """How many samples deeper the echo lies in `b` than in `a`, and their correlation (0 for a shift past `limit`)."""
    reach = table.size // 2
    lag, coarse = 0, 0.0
    can_wrap = limit * carrier > 0.8 * np.pi
    if phased and not can_wrap:
        peak = _correlation(a, b, 0, windows)
    else:
        best = -1.0
        for trial in range(1 - reach, reach):
            value = table[reach + trial] = _correlation(a, b, trial, windows)
            power = value.real**2 + value.imag**2
            if power > best:
                lag, best = trial, power
        for trial in range(-reach, reach + 1, 2 * reach):  # the outermost only ever serve as neighbours
            if abs(trial - lag) == 1:
                table[reach + trial] = _correlation(a, b, trial, windows)
        peak = table[reach + lag]
        if can_wrap:  # the envelope's peak tells which cycle of the carrier matches
            before, after = abs(table[reach + lag - 1]), abs(table[reach + lag + 1])
            coarse = lag + min(max(0.5 * (before - after) / min(before - 2 * abs(peak) + after, -1e-9), -1.0), 1.0)
    if phased:  # the echo's own frequency, from neighbouring samples (Loupas)
        advance = _correlation(a, a, 1, windows) + _correlation(b, b, 1, windows)
    else:  # the correlation's own frequency, from neighbouring lags
        advance = table[reach + lag + 1] * peak.conjugate() + peak * table[reach + lag - 1].conjugate()
    frequency = _nearest_turn(np.arctan2(advance.imag, advance.real) + mixed, carrier)
    if frequency < 0.25 * carrier:
        return 0.0, 0.0
    phase = _nearest_turn(np.arctan2(peak.imag, peak.real) + mixed * lag, (lag - coarse) * frequency)
    shift = lag - phase / frequency
    return (shift, min(abs(peak), 1.0)) if abs(shift) <= limit else (0.0, 0.0)


@kernel
def follow_echo(
    block: Floats,
    position: Floats,
    quality: Floats,
    windows: Floats,
    taps: Floats,
    carrier: float,
    limits: Floats,
    phased: bool,
    first: int,
    last: int,
) -> None:
    """Follows one wall through a block (frame, line, sample) of RF, or of interleaved IQ if `taps` is empty.

    `position` (frame, line) is in samples of the block; given its first row, the others are filled in, and those of
    `quality`. `carrier` is the nominal phase advance per sample. `limits` holds the largest shift for each step.
    With `phased` the shift is Ito's eq. 3, and otherwise where the cross-correlation's phase passes through zero.
    Only the lines from `first` to before `last` are touched, so that threads can share a block.
    """
    frames, lines, _ = block.shape
    mixed = carrier if taps.size == 0 else 0.0
    widest = 0.0
    for limit in limits:
        widest = max(widest, limit)
    reach = int(widest + 0.5) + 1
    half = windows.shape[1] // 2 + reach // 2 + 1
    segments = np.empty((lines, 2, 2, 2 * half + 1), np.float32)
    held = np.full(lines, -(2**40))  # where the segment of each line's previous frame starts
    padded = np.empty(2 * half + 1 + 4 * taps.size, np.float32)
    table = np.empty(2 * reach + 1, np.complex128)
    for frame in range(1, frames):
        for line in range(first, last):
            start = int(np.rint(position[frame - 1, line])) - half
            a, b = segments[line, (frame - 1) & 1], segments[line, frame & 1]
            if start != held[line]:
                _segment(block[frame - 1, line], start, taps, padded, a)
                held[line] = start
            _segment(block[frame, line], start, taps, padded, b)
            shift, quality[frame, line] = _shift(a, b, windows, carrier, mixed, limits[frame - 1], phased, table)
            position[frame, line] = position[frame - 1, line] + shift
