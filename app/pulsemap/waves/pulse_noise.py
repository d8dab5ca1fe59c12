"""Telling a pulse from noise in a vessel's rate of widening."""

import numpy as np
import scipy
from scipy import fft

from pulsemap.core.arrays import Floats, scatter
from pulsemap.waves.wave_map import low_pass

PERIODS = (0.3, 2.2)  # s, for an adult
FEWEST_PERIODS = 2.8  # in a recording, for its rhythm to count
LEAST_REPEAT = 0.5  # correlation of one beat with the next
SIGNIFICANT = 3.8  # standard errors of that correlation, or of the skewness
LEAST_SKEWNESS = 0.6
CLIPPED_VARIANCE = 3.0  # of the skewness of n normal values, times n: 6, which clipping halves
UPSAMPLING = 4


def repeats_itself(widening: Floats, rate: float, scale: float) -> bool:
    """Test for a rhythm, which tells a pulse from noise even where the frames are too few to show its shape.

    Parameters
    ----------
    widening
        The rate of widening, smoothed, at even times.
    rate
        Samples a second.
    scale
        The heart's factor on an adult's times.

    Returns
    -------
    bool
        Whether the waveform matches itself one heart period later, better than noise of its bandwidth could.
    """
    size = widening.size
    clipped = np.clip(
        widening, *np.quantile(widening, [0.02, 0.98])
    )  # so that one artefact cannot hide the rhythm
    padded = fft.next_fast_len(2 * size, real=True)
    power = np.abs(fft.rfft(clipped - clipped.mean(), padded)) ** 2
    covariance = np.asarray(fft.irfft(power, UPSAMPLING * padded))[: UPSAMPLING * size]
    lags = np.arange(covariance.size) / UPSAMPLING
    longest = min(scale * PERIODS[1] * rate, size / FEWEST_PERIODS)
    peaks = scipy.signal.find_peaks(covariance)[0]
    peaks = peaks[(lags[peaks] >= max(scale * PERIODS[0] * rate, 3.5)) & (lags[peaks] <= longest)]
    if not peaks.size:
        return False
    best = peaks[covariance[peaks].argmax()]
    overlap = size - lags[best]
    correlation = min(covariance[best] / covariance[0] * size / overlap, 0.99)
    # Bartlett's formula for the number of independent samples, over the lags within half a period.
    within = covariance[UPSAMPLING : best // 2 + 1 : UPSAMPLING] / covariance[0]
    independent = overlap / (1 + 2 * np.sum(within**2))
    return bool(
        correlation >= LEAST_REPEAT
        and np.arctanh(correlation) * np.sqrt(independent) >= SIGNIFICANT
    )


def is_sawtooth(change: Floats) -> bool:
    """Test for quick rises and slow falls, which tell a pulse from noise even when its rhythm is irregular.

    Parameters
    ----------
    change
        The change of diameter at even times, unsmoothed.

    Returns
    -------
    bool
        Whether its steps are more skewed than those of noise, which goes up and down alike, could be.
    """
    steps = np.diff(change)
    clipped = np.clip(
        steps, *np.quantile(steps, [0.04, 0.96])
    )  # so that a few jumps cannot pass for a pulse
    centred = clipped - clipped.mean()
    if not centred.any():
        return False
    skewness = np.mean(centred**3) / centred.std() ** 3
    return bool(
        skewness >= max(LEAST_SKEWNESS, SIGNIFICANT * np.sqrt(CLIPPED_VARIANCE / steps.size))
    )


def noise_below(widening: Floats, rate: float, cutoff: float) -> float:
    """From the noise above the cut-off, which is taken to be part white in the velocity and part in the diameter.

    The second kind lies nearly all at high frequencies, and read as the first it would drown the pulse.
    """

    def bands(values: Floats) -> list[Floats]:
        slow, middling = low_pass(values, rate, cutoff), low_pass(values, rate, 3 * cutoff)
        return [slow, middling - slow, values - slow]

    impulse = scipy.signal.unit_impulse(2 * round(4 * rate / cutoff) + 1, "mid")
    in_velocity = np.convolve(
        impulse, [0.25, 0.5, 0.25], "same"
    )  # as integrating and differencing leave it
    slow, *above = np.array(
        [[np.sum(band**2) for band in bands(kind)] for kind in (in_velocity, np.gradient(impulse))]
    ).T
    found = np.array([scatter(band) ** 2 for band in bands(widening)[1:]])
    if 3 * cutoff > 0.3 * rate or not found.all():  # the two bands are then much the same
        return white_below(widening, rate, cutoff)
    return float(
        np.sqrt(slow @ scipy.optimize.nnls(np.array(above) / found[:, None], np.ones(2))[0])
    )


def white_below(values: Floats, rate: float, cutoff: float) -> float:
    """The standard deviation of white noise below a `cutoff` (Hz), from what `values` hold above it."""
    fast = scatter(values - low_pass(values, rate, cutoff))
    return float(fast * np.sqrt(cutoff / (rate / 2 - cutoff)))
