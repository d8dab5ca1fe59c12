"""The inner loop of the grey-level tracker.

It matches each frame against one reference, and so cannot drift.
"""

import numpy as np

from pulsemap.core.arrays import Floats
from pulsemap.core.kernels import kernel, part
from pulsemap.core.peaks import parabolic_offset

_parabolic_offset = part(parabolic_offset)


@kernel
def match_grey(
    frame: Floats,
    starts: np.ndarray,
    template: Floats,
    weights: Floats,
    expected: np.ndarray,
    reach: int,
    neighbours: int,
    shift: Floats,
    quality: Floats,
) -> None:
    """Find how far each line of a frame has shifted from the reference.

    A line's match is the correlation coefficient pooled over its neighbours, each of which has its
    window on its own stretch of wall. Towards the ends the pool narrows, to stay centred.

    Parameters
    ----------
    frame : ndarray (line, sample)
        Grey levels.
    starts : ndarray (line,) of int
        The sample at which each line's template starts in the reference.
    template : ndarray (line, n)
        The reference from there on, less its weighted mean.
    weights : ndarray (n,)
        The window, which sums to one.
    expected : ndarray (line,) of int
        The shift around which to search, in samples.
    reach, neighbours : int
        Samples to search, and lines to pool, on each side.
    shift, quality : ndarray (line,)
        Are filled with the shift in samples, and its correlation from 0 to 1. Where the best match
        is at an end of the search, they are `expected` and 0.
    """
    lines, samples = frame.shape
    n = weights.size
    lowest, highest = expected[0] - reach, expected[0] + reach
    for line in range(lines):
        lowest = min(lowest, expected[line] - reach)
        highest = max(highest, expected[line] + reach)
    lags = highest - lowest + 1
    # Running sums over the lines, so that a pool of any width costs one subtraction.
    cross = np.zeros((lines + 1, lags))
    energy = np.zeros((lines + 1, lags))
    own = np.zeros(lines + 1)
    strip = np.empty(n + lags, np.float32)
    weighted = np.empty(n, np.float32)
    for line in range(lines):
        mean = np.float32(0.0)
        for i in range(n + lags):
            strip[i] = frame[line, min(max(starts[line] + lowest + i, 0), samples - 1)]
            mean += strip[i]
        for i in range(n + lags):
            # This keeps the variance below from cancelling in single precision.
            strip[i] -= mean / (n + lags)
        own[line + 1] = own[line]
        for i in range(n):
            weighted[i] = weights[i] * template[line, i]
            own[line + 1] += weighted[i] * template[line, i]
        for lag in range(lags):
            window = strip[lag:]
            product = first = second = np.float32(0.0)
            for i in range(n):
                product += weighted[i] * window[i]
                first += weights[i] * window[i]
                second += weights[i] * window[i] * window[i]
            cross[line + 1, lag] = cross[line, lag] + product
            energy[line + 1, lag] = energy[line, lag] + second - first * first
    match = np.empty(2 * reach + 1)
    for line in range(lines):
        side = min(neighbours, line, lines - 1 - line)
        left, right = line - side, line + side + 1
        best = 0
        for k in range(match.size):
            lag = expected[line] - reach + k - lowest
            norm = (own[right] - own[left]) * (energy[right, lag] - energy[left, lag])
            match[k] = (
                (cross[right, lag] - cross[left, lag]) / np.sqrt(norm) if norm > 1e-9 else 0.0
            )
            if match[k] > match[best]:
                best = k
        if 0 < best < match.size - 1:
            before, peak, after = match[best - 1], match[best], match[best + 1]
            fraction = _parabolic_offset(before, peak, after, 1e-12)
            shift[line] = expected[line] - reach + best + fraction
            quality[line] = min(max(peak - 0.25 * (before - after) * fraction, 0.0), 1.0)
        else:
            shift[line] = expected[line]
            quality[line] = 0.0
