"""Finding the R waves of an ECG."""

import numpy as np
import scipy

from pulsemap.core.arrays import Floats
from pulsemap.scan.scan import Signal

# Hz, which keeps the QRS complex and drops drift, P and T waves and most of the mains
BAND = (8.0, 35.0)
LOWEST_RATE = 100.0  # Hz
REFRACTORY = 0.25  # s
LEAST_HEIGHT = 0.4  # of the usual R wave
LEAST_TO_NOISE = 7.0  # over the median size of the signal


def r_waves(ecg: Signal, scale: float = 1.0) -> Floats:
    """Find the R waves, whichever way up the lead is.

    Parameters
    ----------
    ecg : Signal
        One lead, in any unit.
    scale : float
        The heart's factor on an adult's times.

    Returns
    -------
    ndarray (wave,)
        Their times, in s. Empty for a trace that shows none.
    """
    rate = scale * ecg.sample_rate  # that an adult's trace of the same shape would have
    if rate < LOWEST_RATE or ecg.values.size < 0.3 * rate or not np.ptp(ecg.values):
        return np.empty(0)
    band_pass = scipy.signal.butter(2, BAND, "bandpass", fs=rate, output="sos")
    qrs = scipy.signal.sosfiltfilt(band_pass, ecg.values)
    fewest_beats = max(int(qrs.size / rate / 1.5), 1)

    def tall_peaks(values: Floats) -> tuple[float, np.ndarray]:
        peaks, _ = scipy.signal.find_peaks(values, distance=round(REFRACTORY * rate))
        usual = float(np.median(np.sort(values[peaks])[-fewest_beats:])) if peaks.size else 0.0
        return usual, peaks[values[peaks] >= LEAST_HEIGHT * usual]

    usual, peaks = max(tall_peaks(qrs), tall_peaks(-qrs), key=lambda found: found[0])
    return ecg.time[peaks] if usual > LEAST_TO_NOISE * np.median(np.abs(qrs)) else np.empty(0)
