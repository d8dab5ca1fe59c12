"""The inner loop of the two trackers that follow the phase of RF or IQ echoes between frames.

Both correlate analytic signals under a Hann window that is centred on the wall and moves with it.
For a lag l the window sits midway between the two segments, so swapping the frames exactly negates
the shift. Without that symmetry a still wall gets a small constant shift, which adds up over
thousands of frames. It is also why energies are summed afresh for each lag: running sums need a
flat window, and with one window a line they would save little.
"""

import math

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.kernels import kernel, part
from pulsemap.core.simd import LANES, aligned, borrowed, load, spread, store, total


def hilbert_taps(carrier: float) -> Floats:
    """Design a Hilbert filter that is flat around the carrier.

    Parameters
    ----------
    carrier : float
        In radians a sample, between 0 and π.

    Returns
    -------
    ndarray (tap,)
        The taps at offsets 1, 3, 5, ..., each 2 / (π offset) under a Kaiser window. The filter is
        odd, and its even taps are zero.
    """
    count = int(np.ceil(6.0 / min(carrier, np.pi - carrier)))
    offsets = np.arange(1, 2 * count, 2)
    taper = np.kaiser(4 * count + 1, 5.0)[2 * count + offsets]
    return np.asarray(2 / (np.pi * offsets) * taper, np.float32)


def midway_windows(half: int) -> Floats:
    """Make the Hann windows that sit midway between two segments.

    Parameters
    ----------
    half : int
        Samples on each side of the centre.

    Returns
    -------
    ndarray (2, 2 half + 1)
        Row 0 is for even lags, and row 1, half a sample further on, for odd ones.
    """
    offsets = np.arange(-half, half + 1) + np.array([[0.0], [0.5]])
    return np.asarray(np.cos(0.5 * np.pi * offsets / (half + 0.5)) ** 2, np.float32)


@part
def _segment(
    block: Array,
    frame: int,
    line: int,
    start: int,
    length: int,
    taps: Floats,
    padded: Floats,
    out: Floats,
    slot: int,
) -> None:
    """Fill `out[slot]` (2, n) with the real and imaginary part of `length` samples from `start`.

    Samples outside the line are zero. With no `taps`, the line holds I and Q in turn.
    """
    n = out.shape[2]
    stored = block[frame, line]
    if taps.size == 0:
        for i in range(length):
            at = 2 * (start + i)
            inside = 0 <= at < stored.size
            out[slot, 0, i] = stored[at] if inside else 0.0
            out[slot, 1, i] = stored[at + 1] if inside else 0.0
        return
    margin = 2 * taps.size
    whole = spread(0)
    first = max(margin - start, 0)
    last = min(stored.size + margin - start, length + 2 * margin)
    for at in range(0, padded.size, LANES):
        store(padded, at, spread(0))
    for i in range(last - first):
        padded[np.uint64(first + i)] = stored[np.uint64(start - margin + first + i)]
    for at in range(0, padded.size, LANES):
        whole += load(padded, at)
    # A converter's constant offset would read as a still echo.
    offset = total(whole) / np.float32(max(last - first, 1))
    for i in range(last - first):
        padded[np.uint64(first + i)] -= offset
    for at in range(0, length, LANES):
        imaginary = spread(0)
        middle = at + margin
        for k in range(taps.size):
            imaginary += spread(taps[k]) * (
                load(padded, middle - 2 * k - 1) - load(padded, middle + 2 * k + 1)
            )
        store(out, 2 * slot * n + at, load(padded, middle))
        store(out, (2 * slot + 1) * n + at, imaginary)


@part
def _correlation(segments: Floats, a: int, b: int, lag: int, windows: Floats) -> complex:
    """The normalised sum of conj(a[i]) b[i + lag].

    `a` and `b` are the flat indices into `segments` at which a lag of 0 starts.
    """
    n = segments.shape[2]
    size = windows.shape[1]
    real = imaginary = a_energy = b_energy = spread(0)
    for i in range(0, size, LANES):
        weight = load(windows, (lag & 1) * size + i)
        here = a - (lag >> 1) + i
        there = b - (lag >> 1) + lag + i
        a_real, a_imag = load(segments, here), load(segments, here + n)
        b_real, b_imag = load(segments, there), load(segments, there + n)
        real += weight * (a_real * b_real + a_imag * b_imag)
        imaginary += weight * (a_real * b_imag - a_imag * b_real)
        a_energy += weight * (a_real * a_real + a_imag * a_imag)
        b_energy += weight * (b_real * b_real + b_imag * b_imag)
    norm = np.sqrt(np.float64(total(a_energy)) * np.float64(total(b_energy)))
    return complex(total(real) / norm, total(imaginary) / norm) if norm > 0 else 0j


@part
def _nearest_turn(angle: float, expected: float) -> float:
    """The `angle` plus the whole turns that bring it nearest to `expected`, in radians."""
    return float(angle + 2 * np.pi * np.rint((expected - angle) / (2 * np.pi)))


@part
def _shift(
    segments: Floats,
    a: int,
    b: int,
    windows: Floats,
    carrier: float,
    mixed: float,
    limit: float,
    phased: bool,
    table: Array,
) -> tuple[float, float]:
    """How many samples deeper the echo lies in `b` than in `a`, and their correlation.

    Both are 0 for a shift past `limit`. `mixed` is the phase advance a sample that demodulation
    took out, and `table` is scratch for the correlation at each lag.
    """
    reach = table.size // 2
    lag = 0
    coarse = 0.0
    can_wrap = limit * carrier > 0.8 * np.pi
    if phased and not can_wrap:
        peak = _correlation(segments, a, b, 0, windows)
    else:
        best = -1.0
        for trial in range(1 - reach, reach):
            value = _correlation(segments, a, b, trial, windows)
            table[reach + trial] = value
            power = value.real**2 + value.imag**2
            if power > best:
                lag, best = trial, power
        # The outermost lags only ever serve as neighbours.
        for trial in range(-reach, reach + 1, 2 * reach):
            if abs(trial - lag) == 1:
                table[reach + trial] = _correlation(segments, a, b, trial, windows)
        peak = table[reach + lag]
        if can_wrap:  # the envelope's peak tells which cycle of the carrier matches
            before, after = abs(table[reach + lag - 1]), abs(table[reach + lag + 1])
            fraction = 0.5 * (before - after) / min(before - 2 * abs(peak) + after, -1e-9)
            coarse = lag + min(max(fraction, -1.0), 1.0)
    if phased:  # the echo's own frequency, from neighbouring samples (Loupas)
        advance_in_a = _correlation(segments, a, a, 1, windows)
        advance_in_b = _correlation(segments, b, b, 1, windows)
        advance = advance_in_a + advance_in_b
    else:  # the correlation's own frequency, from neighbouring lags
        advance = (
            table[reach + lag + 1] * peak.conjugate() + peak * table[reach + lag - 1].conjugate()
        )
    frequency = _nearest_turn(np.arctan2(advance.imag, advance.real) + mixed, carrier)
    if frequency < 0.25 * carrier:
        return 0.0, 0.0
    phase = _nearest_turn(
        np.arctan2(peak.imag, peak.real) + mixed * lag, (lag - coarse) * frequency
    )
    shift = lag - phase / frequency
    return (shift, min(abs(peak), 1.0)) if abs(shift) <= limit else (0.0, 0.0)


def follow_echo(
    block: Floats,
    position: Floats,
    quality: Floats,
    windows: Floats,
    taps: Floats,
    carrier: float,
    limits: Floats,
    phased: bool,
) -> None:
    """Follow one wall through a block of frames.

    Parameters
    ----------
    block : ndarray (frame, line, sample)
        RF, or interleaved I and Q if `taps` is empty.
    position, quality : ndarray (frame, line)
        The wall's place in samples of the block, and the correlation from 0 to 1. Given the first
        row of `position`, the later rows of both are filled in.
    windows, taps : ndarray
        From `midway_windows` and `hilbert_taps`.
    carrier : float
        The nominal phase advance, in radians a sample.
    limits : ndarray (frame - 1,)
        The largest shift for each step, in samples.
    phased : bool
        If true the shift is Ito's eq. 3, and otherwise where the cross-correlation's phase passes
        through zero.
    """
    reach = int(limits.max() + 0.5) + 1
    length = windows.shape[1] + 2 * (reach // 2 + 1)
    weights = np.zeros((2, math.ceil(windows.shape[1] / LANES) * LANES), np.float32)
    weights[:, : windows.shape[1]] = windows
    room = (length // LANES + 2) * LANES  # lanes run on past the end, under weights of zero
    segments = aligned(2 * block.shape[1], 2, room)
    padded = aligned(room + math.ceil(4 * taps.size / LANES) * LANES)
    _follow(
        block,
        position,
        quality,
        weights,
        taps,
        carrier,
        limits,
        phased,
        length,
        segments,
        padded,
        np.empty(2 * reach + 1, complex),
    )


@kernel
def _follow(
    block: Array,
    position: Floats,
    quality: Floats,
    weights: Floats,
    taps: Floats,
    carrier: float,
    limits: Floats,
    phased: bool,
    length: int,
    segments: Floats,
    padded: Floats,
    table: Array,
) -> None:
    """Each line keeps its last two `segments` of `length`. `padded` and `table` are scratch."""
    block, weights, taps = borrowed(block), borrowed(weights), borrowed(taps)
    segments, padded, table = borrowed(segments), borrowed(padded), borrowed(table)
    mixed = carrier if taps.size == 0 else 0.0
    stride = 2 * segments.shape[2]
    spare = table.size // 4 + 1
    for frame in range(1, len(block)):
        for line in range(block.shape[1]):
            centre = int(np.rint(position[frame - 1, line]))
            # The frame before is cut out again only if the window has moved since it was.
            moved = frame == 1 or centre != int(np.rint(position[frame - 2, line]))
            for which in range(frame - moved, frame + 1):
                _segment(
                    block,
                    which,
                    line,
                    centre - length // 2,
                    length,
                    taps,
                    padded,
                    segments,
                    2 * line + which % 2,
                )
            a = (2 * line + (frame - 1) % 2) * stride + spare
            b = (2 * line + frame % 2) * stride + spare
            shift, match = _shift(
                segments, a, b, weights, carrier, mixed, limits[frame - 1], phased, table
            )
            position[frame, line] = position[frame - 1, line] + shift
            quality[frame, line] = match
