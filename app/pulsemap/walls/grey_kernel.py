"""The inner loop of the grey-level tracker, which matches each frame against one reference and so cannot drift."""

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
    """Fills in each line's `shift` (samples) from the reference, looking within `reach` of its `expected` one.

    `template` (line, n) is the reference from sample `starts` of each line, less its weighted mean. `weights` (n)
    sum to one. A line's match is the correlation coefficient pooled over as many `neighbours` on each side, each of
    which has its window on its own stretch of wall. Towards the ends the pool narrows, to stay centred.
    """
    lines, samples = frame.shape
    n = weights.size
    lowest, highest = expected[0] - reach, expected[0] + reach
    for line in range(lines):
        lowest, highest = min(lowest, expected[line] - reach), max(highest, expected[line] + reach)
    lags = highest - lowest + 1
    # Running sums over the lines, so that a pool of any width costs one subtraction.
    cross, energy, own = (
        np.zeros((lines + 1, lags)),
        np.zeros((lines + 1, lags)),
        np.zeros(lines + 1),
    )
    strip, weighted = np.empty(n + lags, np.float32), np.empty(n, np.float32)
    for line in range(lines):
        mean = np.float32(0.0)
        for i in range(n + lags):
            strip[i] = frame[line, min(max(starts[line] + lowest + i, 0), samples - 1)]
            mean += strip[i]
        for i in range(n + lags):
            strip[i] -= mean / (
                n + lags
            )  # keeps the variance below from cancelling in single precision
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
            shift[line], quality[line] = expected[line], 0.0
