"""Waveforms as sums over frequency, one beat after another."""

import numpy as np
import scipy
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from pulsemap.core.arrays import Floats

# Times and frequencies are an adult's.
HIGHEST = 80.0  # Hz, or less at a low frame rate
FLANK = 0.04  # s, of the taper
SMOOTHING = 4.0  # Hz, of the spectra that weight the terms


class Terms:
    """The weighted cosine transform of each beat's tapered window, one beat after another."""

    def __init__(self, time: Floats, windows: list[slice], scale: float) -> None:
        self.time, self.scale, self._windows = time, scale, windows
        step = float(time[1] - time[0])
        self.rate = 1 / step
        highest = min(HIGHEST / scale, 0.3 / step)
        sizes = [rows.stop - rows.start for rows in windows]
        self._tapers = [
            scipy.signal.windows.tukey(size, min(2 * scale * FLANK / (size * step), 1))
            for size in sizes
        ]
        frequencies = [
            np.arange(min(int(2 * size * step * highest) + 1, size)) / (2 * size * step)
            for size in sizes
        ]
        ends = np.cumsum([each.size for each in frequencies])
        self.beats = [
            slice(int(end) - each.size, int(end))
            for end, each in zip(ends, frequencies, strict=True)
        ]
        self.samples = sum(sizes)
        self.frequency = np.concatenate(frequencies)

    def of(self, values: Floats) -> Floats:
        """From (time, column) to (term, column)."""
        parts = [
            np.asarray(fft.dct(taper[:, None] * values[rows], norm="ortho", axis=0))[
                : terms.stop - terms.start
            ]
            for rows, taper, terms in zip(self._windows, self._tapers, self.beats, strict=True)
        ]
        return np.vstack(parts)

    def smoothed(self, power: Floats) -> Floats:
        """Over frequency, in each beat."""
        widths = [
            max(SMOOTHING / self.scale / self.frequency[terms.start + 1], 2.0)
            for terms in self.beats
        ]
        return np.concatenate(
            [
                gaussian_filter1d(power[terms], w)
                for terms, w in zip(self.beats, widths, strict=True)
            ]
        )

    def rate_of(self, values: Floats) -> Floats:
        """The derivative in time, by a spline: a plain difference reads several per cent low at 500 frames a second."""
        return np.asarray(scipy.interpolate.CubicSpline(self.time, values)(self.time, 1))
