"""Finding the beats of a heart whose rate is not yet known, from 30 to 700 a minute."""

from dataclasses import replace

import numpy as np
import scipy
from scipy import fft

from pulsemap.core.scale import time_scale
from pulsemap.scan.scan import Signal
from pulsemap.waves.beats import MISSED, Beat, Rhythm, along_vessel, find_beats
from pulsemap.waves.wave_map import WaveMap

RATES = (0.5, 12.5)  # Hz
FEWEST_FRAMES_A_BEAT = 5
DOMINANT = 0.6  # the share of the weighted power above which one octave is surely the pulse
SETTLED = 1.1  # ratio of two time scales that count as the same
MOST_ROUNDS = 4


def find_rhythm(distension: WaveMap, ecg: Signal | None = None) -> Rhythm:
    """Find the beats of a heart of any size.

    The spectrum gives a rough time scale, that gives the beats, and their period gives a better
    time scale.

    Parameters
    ----------
    distension : WaveMap
        The motion of both walls together.
    ecg : Signal or None
        If given, beats start at its R waves.

    Returns
    -------
    Rhythm
        With the time scale at which the beats were found.
    """

    def beats_at(scale: float) -> Rhythm:
        scaled = replace(distension, scale=distension.scale._replace(time=scale))
        return find_beats(scaled, ecg)._replace(time_scale=scale)

    rough, dominant = _strongest_period(distension)
    rhythm = beats_at(min(time_scale(rough), 1.0))
    if not rhythm.beats and rhythm.time_scale < 1 and not dominant:
        rhythm = beats_at(1.0)
    for _ in range(MOST_ROUNDS):
        if not rhythm.beats:
            break
        scale = _scale_of(rhythm.beats, float(np.ptp(distension.time)))
        if scale == rhythm.time_scale:
            break
        previous = rhythm
        rhythm = beats_at(scale)
        if not rhythm.beats:
            return previous
        if 1 / SETTLED < scale / previous.time_scale < SETTLED:
            break
    return rhythm


def heart_rate(beats: tuple[Beat, ...]) -> float | None:
    """Compute the heart rate from the intervals between upstrokes.

    Parameters
    ----------
    beats : tuple of Beat
        All that were found, included or not. An interval that holds a missed beat is left out.

    Returns
    -------
    float or None
        In Hz. None for fewer than two beats.
    """
    intervals = np.diff([beat.upstroke for beat in beats])
    if not intervals.size:
        return None
    return float(1 / intervals[intervals < MISSED * np.median(intervals)].mean())


def _scale_of(beats: tuple[Beat, ...], duration: float) -> float:
    """The time scale that suits the beats found in a recording of this `duration` (s).

    A lone beat, as in a gated recording, has no period but the recording's length. A few quick
    ripples in a long, calm recording are not taken for a fast heart.
    """
    rate = heart_rate(beats)
    if rate is None:
        return min(time_scale(duration), 1.0)
    if (len(beats) + 2) / rate < 0.6 * duration:
        return max(time_scale(1 / rate), min(time_scale(duration / len(beats)), 1.0))
    return time_scale(1 / rate)


def _strongest_period(distension: WaveMap) -> tuple[float, bool]:
    """The period (s) of the octave in which the diameter varies most, and whether it dominates.

    Power is weighted by frequency, so that breathing and drift lose to a pulse of their own size.
    """
    change = scipy.signal.detrend(along_vessel(distension.displacement))
    size = fft.next_fast_len(4 * change.size, real=True)
    frequency = fft.rfftfreq(size, 1 / distension.rate)
    tapered = change * scipy.signal.windows.tukey(change.size, 0.1)
    power = frequency * np.abs(fft.rfft(tapered, size)) ** 2
    highest = max(min(RATES[1], distension.rate / FEWEST_FRAMES_A_BEAT), RATES[0])
    centres = np.geomspace(RATES[0], highest, 25)
    below = np.cumsum(power)
    below_top = np.interp(centres * 2**0.5, frequency, below)
    below_bottom = np.interp(centres / 2**0.5, frequency, below)
    octaves = below_top - below_bottom
    best = int(octaves.argmax())
    return float(1 / centres[best]), bool(octaves[best] > DOMINANT * below[-1])
