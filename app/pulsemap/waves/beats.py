"""Finding heartbeats in the distension of a vessel."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.signal import find_peaks
from scipy.stats import median_abs_deviation, trim_mean

from pulsemap.arrays import Floats
from pulsemap.walls.tracking import GOOD_QUALITY
from pulsemap.waves.wave_map import WaveMap, low_pass

SMOOTHING = 12.0  # Hz
SHORTEST_BEAT = 0.25  # s
LONGEST_RISE = 0.3  # s from foot to fastest widening
LEAST_PEAK_TO_NOISE = 6.0
LEAST_RISE = 5e-6  # m
SMALLEST_BEAT = 0.45  # of the usual beat's rate of widening, and of its rise; the dicrotic wave stays below
LEAD = 0.03  # s that a beat starts before its foot, so that it holds the foot on every line
RINGING = 0.07  # s
BACKWARDS = 1.6  # how much faster than it widens a vessel may narrow


@dataclass(frozen=True)
class Beat:
    """Times in seconds. `upstroke` is the instant of fastest widening, averaged along the vessel."""

    start: float
    foot: float
    upstroke: float
    end: float
    included: bool = True


class Rhythm(NamedTuple):
    """The beats, or the reason why there are none."""

    beats: tuple[Beat, ...]
    problem: str | None = None


def along_vessel(values: Floats) -> Floats:
    """The waveform that (time, line) values share: a mean that a few lost lines cannot pull."""
    return np.asarray(trim_mean(values, 0.2, axis=1))


def find_beats(distension: WaveMap) -> Rhythm:
    """A beat runs from just before one foot to just before the next. One whose foot was not recorded is left out."""
    believed = distension.quality.mean(axis=0) >= GOOD_QUALITY
    if believed.mean() < 0.25:
        return Rhythm((), "The walls could not be tracked: check that they lie on clear echoes, or record again.")
    rate, time = distension.rate, distension.time
    cutoff = min(SMOOTHING, 0.3 * rate)
    lines = distension.displacement[:, believed]
    change = low_pass(along_vessel(lines), rate, cutoff)
    widening = np.gradient(change, 1 / rate)
    floor = LEAST_PEAK_TO_NOISE * _noise(lines, rate, cutoff)

    spacing = max(round(SHORTEST_BEAT * rate), 1)
    rising, falling = (find_peaks(sign * widening, height=floor, distance=spacing)[0] for sign in (1, -1))
    # A phantom's pulse rings, so its fastest narrowing has a widening close by and proves nothing.
    nearby = maximum_filter1d(widening, 2 * round(RINGING * rate) + 1)
    falling = falling[nearby[falling] < -0.25 * widening[falling]]
    if falling.size and _usual(-widening[falling], time) > BACKWARDS * _usual(widening[rising], time):
        return Rhythm(
            (),
            "The vessel narrows much faster than it widens, as no artery does in a whole beat: check that it is no "
            "vein, that an upstroke was recorded, and that the sign of the data is not reversed.",
        )
    peaks = rising[widening[rising] >= SMALLEST_BEAT * _usual(widening[rising], time)]

    upstrokes = []  # foot, fastest instant and rise
    for peak in peaks:
        slow = widening <= 0.1 * widening[peak]
        before, after = np.flatnonzero(slow[:peak]), peak + np.flatnonzero(slow[peak:])
        if before.size and time[peak] - time[before[-1]] <= LONGEST_RISE:
            upstrokes.append((before[-1], peak, change[after[0] if after.size else -1] - change[before[-1]]))
    least = max(SMALLEST_BEAT * _usual(np.array([rise for *_, rise in upstrokes]), time), LEAST_RISE)
    feet = {foot: peak for foot, peak, rise in upstrokes if rise >= least}
    if not feet:
        return Rhythm(
            (), "No pulse was found in the wall motion: check that this is an artery, recorded for a whole beat."
        )
    starts = [max(float(time[foot]) - LEAD, float(time[0])) for foot in feet]
    spans = zip(starts, feet.items(), [*starts[1:], float(time[-1])], strict=True)
    return Rhythm(tuple(Beat(start, float(time[foot]), float(time[peak]), end) for start, (foot, peak), end in spans))


def _usual(heights: Floats, time: Floats) -> float:
    """The size of a real beat among peaks of which most may be lesser waves: there is one at least every 1.5 s."""
    surely_beats = max(int((time[-1] - time[0]) / 1.5), 1)
    return float(np.median(np.sort(heights)[-surely_beats:])) if heights.size else 0.0


def _noise(lines: Floats, rate: float, cutoff: float) -> float:
    """The noise in the smoothed, shared rate of widening of (time, line) displacements.

    It is judged twice, and the worse counts: from what lies above the cut-off, and from how the two halves of the
    vessel differ. Halves are used because neighbouring lines share their noise.
    """
    shared = np.gradient(along_vessel(lines), 1 / rate)
    fast = median_abs_deviation(shared - low_pass(shared, rate, cutoff), scale="normal")
    noise = float(fast * np.sqrt(cutoff / (rate / 2 - cutoff)))
    if lines.shape[1] >= 2:
        left, right = (along_vessel(half) for half in np.array_split(lines, 2, axis=1))
        apart = np.gradient(low_pass((left - right) / 2, rate, cutoff), 1 / rate)
        noise = max(noise, float(median_abs_deviation(apart, scale="normal")))
    return noise
