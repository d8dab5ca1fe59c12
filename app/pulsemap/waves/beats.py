"""Finding heartbeats in the distension of a vessel."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy
from scipy.ndimage import maximum_filter1d

from pulsemap.arrays import Floats, scatter
from pulsemap.scan.scan import Signal
from pulsemap.walls.tracking import GOOD_QUALITY
from pulsemap.waves.ecg import r_waves
from pulsemap.waves.wave_map import WaveMap, low_pass

# Times and frequencies are an adult's, and follow the map's time scale.
SMOOTHING = 12.0  # Hz
SHORTEST_BEAT = 0.25  # s
LONGEST_RISE = 0.4  # s from foot to fastest widening
LEAST_PEAK_TO_NOISE = 6.0
LEAST_RISE = 5e-6  # m
LONGEST_BEAT = 1.5  # s
SMALLEST_BEAT = 0.45  # of the usual beat's rate of widening, and of its rise; the dicrotic wave stays below
LEAD = 0.03  # s that a beat starts before its foot, so that it holds the foot on every line
RINGING = 0.07  # s
SMALLEST_AFTER_R = 0.2  # the same, where an R wave vouches for the beat
LATEST_UPSTROKE = 0.5  # s after its R wave
BACKWARDS = 1.6  # how much faster than it widens a vessel may narrow
UNMATCHED = (
    "The ECG shows no R wave before most pulses, so the beats come from the wall's motion: "
    "check the lead, or adjust the signals' offset."
)


@dataclass(frozen=True)
class Beat:
    """Times in seconds. `upstroke` is the instant of fastest widening, averaged along the vessel."""

    start: float
    foot: float
    upstroke: float
    end: float
    included: bool = True
    r_wave: float | None = None


class Upstroke(NamedTuple):
    foot: float
    fastest: float
    speed: float  # of widening, relative to the usual beat's
    rise: float


class Rhythm(NamedTuple):
    """The beats, or the reason why there are none."""

    beats: tuple[Beat, ...]
    problem: str | None = None
    remark: str | None = None  # why an ECG was not used
    time_scale: float = 1.0  # at which the beats were looked for


def along_vessel(values: Floats) -> Floats:
    """The waveform that (time, line) values share: a mean that a few lost lines cannot pull."""
    cut = int(0.2 * values.shape[1])
    return np.asarray(np.sort(values, axis=1)[:, cut : values.shape[1] - cut].mean(axis=1))


def find_beats(distension: WaveMap, ecg: Signal | None = None) -> Rhythm:
    """A beat runs from one R wave to the next, or without an ECG from just before one foot to just before the next.

    One whose foot was not recorded is left out.
    """
    if not np.ptp(distension.displacement):
        return Rhythm((), "The waveform is flat: check that the right column or scan was opened.")
    believed = distension.quality.mean(axis=0) >= GOOD_QUALITY
    if believed.mean() < 0.25:
        return Rhythm((), "The walls could not be tracked: check that they lie on clear echoes, or record again.")
    rate, time, scale = distension.rate, distension.time, distension.scale.time
    surely_beats = max(int(np.ptp(time) / (scale * LONGEST_BEAT)), 1)
    cutoff = min(SMOOTHING / scale, 0.3 * rate)
    lines = distension.displacement[:, believed]
    change = low_pass(along_vessel(lines), rate, cutoff)
    widening = np.gradient(change, 1 / rate)
    floor = LEAST_PEAK_TO_NOISE * _noise(lines, rate, cutoff)
    if distension.from_velocity and lines.shape[1] == 1:  # differencing hides its noise, and it has no halves
        floor = max(floor, LEAST_PEAK_TO_NOISE * _white_below(distension.velocity[:, believed][:, 0], rate, cutoff))

    spacing = max(round(scale * SHORTEST_BEAT * rate), 1)
    rising, falling = (scipy.signal.find_peaks(sign * widening, height=floor, distance=spacing)[0] for sign in (1, -1))
    # A phantom's pulse rings, so its fastest narrowing has a widening close by and proves nothing.
    nearby = maximum_filter1d(widening, 2 * round(scale * RINGING * rate) + 1)
    falling = falling[nearby[falling] < -0.25 * widening[falling]]
    usual = _usual(widening[rising], surely_beats)
    if falling.size and _usual(-widening[falling], surely_beats) > BACKWARDS * usual:
        return Rhythm(
            (),
            "The vessel narrows much faster than it widens, as no artery does in a whole beat: check that it is no "
            "vein, that an upstroke was recorded, and that the sign of the data is not reversed.",
        )
    upstrokes = [found for peak in rising if (found := _upstroke(time, change, widening, int(peak), usual, scale))]
    usual_rise = _usual(np.array([each.rise for each in upstrokes if each.speed >= SMALLEST_BEAT]), surely_beats)

    # At either end the filter follows one noisy sample, which must not pass for a rise.
    least_rise = max(scale * LEAST_RISE, 4 * scatter(along_vessel(lines) - change))

    def at_least(share: float) -> list[Upstroke]:
        kept = [each for each in upstrokes if each.speed >= share and each.rise >= max(share * usual_rise, least_rise)]
        return list({each.foot: each for each in kept}.values())

    plain = at_least(SMALLEST_BEAT)
    if not plain:
        return Rhythm(
            (), "No pulse was found in the wall motion: check that this is an artery, recorded for a whole beat."
        )
    by_ecg = None if ecg is None else _after_r_waves(plain, at_least(SMALLEST_AFTER_R), ecg, time, scale)
    remark = UNMATCHED if ecg is not None and by_ecg is None else None
    return Rhythm(by_ecg or _beats([(each, None) for each in plain], np.empty(0), time, scale), None, remark)


def _upstroke(time: Floats, change: Floats, widening: Floats, peak: int, usual: float, scale: float) -> Upstroke | None:
    slow = widening <= 0.1 * widening[peak]
    before, after = np.flatnonzero(slow[:peak]), peak + np.flatnonzero(slow[peak:])
    top = change[after[0] if after.size else -1]
    # A recording may start on the very foot, which shows when the diameter never again falls clearly below its start.
    from_foot = after.size and abs(change[0] - change[after[0] :].min()) < 0.05 * (top - change[0])
    if not before.size and not from_foot:
        return None
    foot = before[-1] if before.size else 0
    if time[peak] - time[foot] > scale * LONGEST_RISE:
        return None
    return Upstroke(float(time[foot]), float(time[peak]), float(widening[peak] / usual), float(top - change[foot]))


def _after_r_waves(
    plain: list[Upstroke], faint: list[Upstroke], ecg: Signal, time: Floats, scale: float
) -> tuple[Beat, ...] | None:
    """Each R wave takes the strongest upstroke after it. None if they do not explain most of the `plain` ones."""
    waves = r_waves(ecg, scale)
    pairs: list[tuple[Upstroke, float | None]] = []
    for wave, following in pairwise([*waves.tolist(), np.inf]):
        after = [each for each in faint if wave < each.fastest < min(following, wave + scale * LATEST_UPSTROKE)]
        if after:
            pairs.append((max(after, key=lambda each: each.speed), wave))
    taken = [each for each, _ in pairs]
    watched_from, watched_to = ecg.time[0] + 0.25 * scale, ecg.time[-1] + 0.1 * scale
    unwatched = [each for each in plain if each not in taken and not watched_from < each.fastest < watched_to]
    if not pairs or sum(each in taken for each in plain) < 0.7 * (len(plain) - len(unwatched)):
        return None
    return _beats(sorted([*pairs, *((each, None) for each in unwatched)], key=lambda pair: pair[0]), waves, time, scale)


def _beats(pairs: list[tuple[Upstroke, float | None]], waves: Floats, time: Floats, scale: float) -> tuple[Beat, ...]:
    """From upstrokes with their R waves. Any of the `waves` ends a beat, even one that no pulse follows."""
    starts = [
        max(min(each.foot - scale * LEAD, np.inf if wave is None else wave), float(time[0])) for each, wave in pairs
    ]
    beats = []
    for (each, wave), start, following in zip(pairs, starts, [*starts[1:], float(time[-1])], strict=True):
        end = float(waves[waves > each.fastest + scale * SHORTEST_BEAT / 2].min(initial=following))
        beats.append(Beat(start, each.foot, each.fastest, end, r_wave=wave))
    return tuple(beats)


def _usual(heights: Floats, surely_beats: int) -> float:
    """The size of a real beat among peaks of which most may be lesser waves, if so many are surely beats."""
    return float(np.median(np.sort(heights)[-surely_beats:])) if heights.size else 0.0


def _noise(lines: Floats, rate: float, cutoff: float) -> float:
    """The noise in the smoothed, shared rate of widening of (time, line) displacements.

    It is judged twice, and the worse counts: from what lies above the cut-off, and from how the two halves of the
    vessel differ. Halves are used because neighbouring lines share their noise.
    """
    noise = _noise_below(np.gradient(along_vessel(lines), 1 / rate), rate, cutoff)
    if lines.shape[1] >= 2:
        left, right = (along_vessel(half) for half in np.array_split(lines, 2, axis=1))
        apart = np.gradient(low_pass((left - right) / 2, rate, cutoff), 1 / rate)
        noise = max(noise, scatter(apart))
    return noise


def _noise_below(widening: Floats, rate: float, cutoff: float) -> float:
    """From the noise above the cut-off, which is taken to be part white in the velocity and part in the diameter.

    The second kind lies nearly all at high frequencies, and read as the first it would drown the pulse.
    """

    def bands(values: Floats) -> list[Floats]:
        slow, middling = low_pass(values, rate, cutoff), low_pass(values, rate, 3 * cutoff)
        return [slow, middling - slow, values - slow]

    impulse = scipy.signal.unit_impulse(2 * round(4 * rate / cutoff) + 1, "mid")
    in_velocity = np.convolve(impulse, [0.25, 0.5, 0.25], "same")  # as integrating and differencing leave it
    slow, *above = np.array(
        [[np.sum(band**2) for band in bands(kind)] for kind in (in_velocity, np.gradient(impulse))]
    ).T
    found = np.array([scatter(band) ** 2 for band in bands(widening)[1:]])
    if 3 * cutoff > 0.3 * rate or not found.all():  # the two bands are then much the same
        return _white_below(widening, rate, cutoff)
    return float(np.sqrt(slow @ scipy.optimize.nnls(np.array(above) / found[:, None], np.ones(2))[0]))


def _white_below(widening: Floats, rate: float, cutoff: float) -> float:
    fast = scatter(widening - low_pass(widening, rate, cutoff))
    return float(fast * np.sqrt(cutoff / (rate / 2 - cutoff)))
