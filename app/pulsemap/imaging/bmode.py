"""Echo strength in decibels, for every kind of scan that has an image."""

import numpy as np
from scipy import fft

from pulsemap.core.arrays import Array, Floats
from pulsemap.scan.scan import Scan

GREY_RANGE = 50.0  # dB taken to lie between a grey picture's black and white
FLOOR = -100.0  # dB


def analytic(rf: Array) -> Array:
    """Along the last axis, in single precision, and without any constant offset."""
    samples = rf.shape[-1]
    size = fft.next_fast_len(samples + 16, real=True)
    centred = rf.astype(np.float32)
    centred -= centred.mean(axis=-1, keepdims=True)
    out = np.empty(rf.shape, np.complex64)
    out.real, out.imag = (
        centred,
        np.asarray(fft.irfft(np.asarray(fft.rfft(centred, size)) * np.complex64(-1j), size))[
            ..., :samples
        ],
    )
    return out


class BMode:
    """Converts a scan's frames to decibels below white, which the first frame fixes for all of them."""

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
        """Same shape as `frames`, whose last axis is depth."""
        relative = (self._levels(frames) - self._black) / self._span
        if self._kind == "bmode":
            return np.asarray(GREY_RANGE * (relative - 1))
        return np.asarray(20 * np.log10(np.maximum(relative, 10 ** (FLOOR / 20))))
