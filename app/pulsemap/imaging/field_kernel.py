"""The inner loops of full-field motion, for `LANES` lines at a time.

A window is flat and `count` hops long. Its sum is the tail of one run of `count` hops plus the head
of the next, so it costs no more than a running sum. Nothing is ever subtracted, so a bright wall
leaves no rounding in the dark lumen.
"""

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.kernels import kernel, part
from pulsemap.core.simd import LANES, load, root, spread, store, where_greater


@part
def _gather(frame: Array, first: int, out: Floats) -> None:
    """From (line, value) to (value, lane). Lanes past the last line keep what they held."""
    for lane in range(min(LANES, frame.shape[0] - first)):
        values, column = frame[first + lane], out[:, lane]
        for i in range(values.size):
            column[i] = values[i]


@part
def _windowed(hops: Floats, count: int, tails: Floats) -> None:
    """Replace each row of `hops` (hop, lane) by the sum of the `count` rows that start at it.

    The last `count` − 1 rows are left as they are. `tails` is scratch of the same shape.
    """
    rows = hops.shape[0]
    for start in range(0, rows, count):
        total = spread(0)
        for row in range(min(start + count, rows) - 1, start - 1, -1):
            total += load(hops, row * LANES)
            store(tails, row * LANES, total)
    for start in range(0, rows - count + 1, count):
        head = spread(0)
        for row in range(start, min(start + count, rows - count + 1)):
            store(hops, row * LANES, load(tails, row * LANES) + head)
            head += load(hops, min(row + count, rows - 1) * LANES)


@kernel
def correlate(a: Array, b: Array, reach: int, hop: int, count: int, out: Floats) -> None:
    """Find the peak of the normalised cross-correlation in each window.

        coefficient = sum(a[n] b[n + lag]) / sqrt(sum(a[n]²) sum(b[n + lag]²))

    Parameters
    ----------
    a, b : ndarray
        (line, sample) RF of two frames.
    reach : int
        The largest lag either way, in samples.
    hop, count : int
        Window n starts at sample `reach` + n × `hop`, and is `count` hops long.
    out : ndarray
        (4, window, line), with a multiple of `LANES` lines. It gets the best lag short of the two
        outermost, and the coefficient before, at and after it.
    """
    _, windows, width = out.shape
    one = np.zeros((a.shape[1], LANES), np.float32)
    other = np.zeros((a.shape[1], LANES), np.float32)
    sums = np.empty((2 * reach + 4, windows + count - 1, LANES), np.float32)
    own = sums[-1]  # the energy of `a`
    energy = sums[-2]  # that of `b`, at the current lag
    tails = sums[-3]
    tiny = spread(1e-30)
    for first in range(0, a.shape[0], LANES):
        _gather(a, first, one)
        _gather(b, first, other)
        for row in range(own.shape[0]):
            total = spread(0)
            for sample in range(reach + row * hop, reach + (row + 1) * hop):
                total += load(one, sample * LANES) * load(one, sample * LANES)
            store(own, row * LANES, total)
        _windowed(own, count, tails)
        for lag in range(2 * reach + 1):
            match = sums[lag]
            for row in range(own.shape[0]):
                product = power = spread(0)
                for sample in range(row * hop, (row + 1) * hop):
                    later = load(other, (sample + lag) * LANES)
                    product = product + load(one, (sample + reach) * LANES) * later
                    power = power + later * later
                store(match, row * LANES, product)
                store(energy, row * LANES, power)
            _windowed(match, count, tails)
            _windowed(energy, count, tails)
            for at in range(0, windows * LANES, LANES):
                store(match, at, load(match, at) / root(load(own, at) * load(energy, at) + tiny))
        for window in range(windows):
            best = before = after = spread(0)
            peak = spread(-2)
            for lag in range(1, 2 * reach):
                at = (lag * own.shape[0] + window) * LANES
                step = own.size
                here = load(sums, at)
                best = where_greater(here, peak, spread(lag - reach), best)
                before = where_greater(here, peak, load(sums, at - step), before)
                after = where_greater(here, peak, load(sums, at + step), after)
                peak = where_greater(here, peak, here, peak)
            at = window * width + first
            step = windows * width
            store(out, at, best)
            store(out, at + step, before)
            store(out, at + 2 * step, peak)
            store(out, at + 3 * step, after)


@kernel
def autocorrelate(a: Floats, b: Floats, hop: int, count: int, out: Floats) -> None:
    """Form the sums of Loupas's estimator in each window.

    Parameters
    ----------
    a, b : ndarray
        (line, 2 × sample) complex echoes of two frames, with real and imaginary parts in turn.
    hop, count : int
        Window n starts at sample n × `hop`, and is `count` hops long.
    out : ndarray
        (6, window, line), with a multiple of `LANES` lines. It gets the real and imaginary parts of
        conj(a) × b, those of conj(sample) × next sample in both frames, and the energies of `a` and
        `b`.
    """
    _, windows, width = out.shape
    one = np.zeros((a.shape[1], LANES), np.float32)
    other = np.zeros((a.shape[1], LANES), np.float32)
    sums = np.empty((7, windows + count - 1, LANES), np.float32)
    for first in range(0, a.shape[0], LANES):
        _gather(a, first, one)
        _gather(b, first, other)
        for row in range(sums.shape[1]):
            across_i = across_q = down_i = down_q = own = later = spread(0)
            for at in range(2 * LANES * row * hop, 2 * LANES * (row + 1) * hop, 2 * LANES):
                ai, aq = load(one, at), load(one, at + LANES)
                bi, bq = load(other, at), load(other, at + LANES)
                across_i = across_i + ai * bi + aq * bq
                across_q = across_q + ai * bq - aq * bi
                own = own + ai * ai + aq * aq
                later = later + bi * bi + bq * bq
                ci, cq = load(one, at + 2 * LANES), load(one, at + 3 * LANES)
                di, dq = load(other, at + 2 * LANES), load(other, at + 3 * LANES)
                down_i += ai * ci + aq * cq + bi * di + bq * dq
                down_q += ai * cq - aq * ci + bi * dq - bq * di
            for term, total in enumerate((across_i, across_q, down_i, down_q, own, later)):
                store(sums, (term * sums.shape[1] + row) * LANES, total)
        for term in range(6):
            _windowed(sums[term], count, sums[6])
            for window in range(windows):
                store(
                    out,
                    (term * windows + window) * width + first,
                    load(sums, (term * sums.shape[1] + window) * LANES),
                )
