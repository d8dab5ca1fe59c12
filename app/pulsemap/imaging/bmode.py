"""Echo strength in decibels, for every kind of scan that has an image."""

import numpy as np
from scipy import fft

from pulsemap.core.arrays import Array, Floats
from pulsemap.scan.scan import Scan

GREY_RANGE = 50.0  # dB taken to lie between a grey picture's black and white
FLOOR = -100.0  # dB


def analytic(rf: Array) -> Array:
    """Form the analytic signal, rf + j Hilbert(rf), after removing any constant offset.

    Parameters
    ----------
    rf : ndarray
        (..., sample) real echoes.

    Returns
    -------
    ndarray of complex64
        Of the same shape and unit.
    """
    samples = rf.shape[-1]
    size = fft.next_fast_len(samples + 16, real=True)
    centred = rf.astype(np.float32)
    centred -= centred.mean(axis=-1, keepdims=True)
    spectrum = np.asarray(fft.rfft(centred, size))
    quadrature = np.asarray(fft.irfft(spectrum * np.complex64(-1j), size))
    out = np.empty(rf.shape, np.complex64)
    out.real = centred
    out.imag = quadrature[..., :samples]
    return out


class BMode:
    """Converts a scan's frames to decibels relative to white.

    Parameters
    ----------
    scan : Scan
        Of RF, IQ or grey levels. Its first frame fixes the level of white for all of them.
    """

    def __init__(self, scan: Scan) -> None:
        self._kind = scan.kind
        first = scan.read(0, 1)
        levels = self._levels(first)
        eight_bit = scan.kind == "bmode" and first.dtype == np.uint8
        self._black = 0.0 if eight_bit or scan.kind != "bmode" else float(levels.min())
        white = 255.0 if eight_bit else float(np.percentile(levels, 99.9))
        self._span = (white - self._black) or 1.0

    def _levels(self, frames: Array) -> Floats:
        if self._kind == "rf":
            return np.asarray(np.abs(analytic(frames)))
        return np.asarray(np.abs(frames) if self._kind == "iq" else frames, np.float32)

    def decibels(self, frames: Array) -> Floats:
        """Convert frames to decibels.

        Echoes give 20 log10(envelope / white), down to `FLOOR`. Grey levels are already compressed,
        and are spread linearly over `GREY_RANGE`.

        Parameters
        ----------
        frames : ndarray
            (..., sample), as read from the scan.

        Returns
        -------
        ndarray
            Of the same shape, with white at 0 dB.
        """
        relative = (self._levels(frames) - self._black) / self._span
        if self._kind == "bmode":
            return np.asarray(GREY_RANGE * (relative - 1))
        return np.asarray(20 * np.log10(np.maximum(relative, 10 ** (FLOOR / 20))))
