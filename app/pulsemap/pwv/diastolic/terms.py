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
    """The cosine transform of each beat's tapered window, one beat after another.

    Parameters
    ----------
    time : ndarray
        (time,) in seconds, evenly spaced.
    windows : list of slice
        The rows of each beat.
    scale : float
        The factor on an adult's times.

    Attributes
    ----------
    frequency : ndarray
        (term,) in Hz.
    beats : list of slice
        The terms of each beat.
    rate : float
        Samples a second.
    samples : int
        The number of rows in all windows.
    """

    def __init__(self, time: Floats, windows: list[slice], scale: float) -> None:
        self.time = time
        self.scale = scale
        self._windows = windows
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
        """Taper and transform waveforms.

        Parameters
        ----------
        values : ndarray
            (time, column).

        Returns
        -------
        ndarray
            (term, column) in the same unit.
        """
        parts = []
        for rows, taper, terms in zip(self._windows, self._tapers, self.beats, strict=True):
            transform = np.asarray(fft.dct(taper[:, None] * values[rows], norm="ortho", axis=0))
            parts.append(transform[: terms.stop - terms.start])
        return np.vstack(parts)

    def smoothed(self, power: Floats) -> Floats:
        """Smooth a spectrum over frequency, within each beat.

        Parameters
        ----------
        power : ndarray
            (term,).

        Returns
        -------
        ndarray
            (term,) in the same unit.
        """
        parts = []
        for terms in self.beats:
            width = max(SMOOTHING / self.scale / self.frequency[terms.start + 1], 2.0)
            parts.append(gaussian_filter1d(power[terms], width))
        return np.concatenate(parts)

    def rate_of(self, values: Floats) -> Floats:
        """Differentiate in time, by a spline.

        A plain difference reads several per cent low at 500 frames a second.

        Parameters
        ----------
        values : ndarray
            (time, ...).

        Returns
        -------
        ndarray
            Of the same shape, per second.
        """
        return np.asarray(scipy.interpolate.CubicSpline(self.time, values)(self.time, 1))
