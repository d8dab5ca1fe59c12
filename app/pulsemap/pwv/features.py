"""Feature tracking (Li, Qaqish and Konofagou): time one point of the velocity waveform on every line, and regress."""

from collections.abc import Collection

import numpy as np
import scipy

from pulsemap.core.arrays import Floats, Mask
from pulsemap.pwv.estimate import Estimate, Segment, pool, refusal
from pulsemap.pwv.limits import limit_during
from pulsemap.pwv.regression import regress
from pulsemap.pwv.support import after_upstroke, support
from pulsemap.waves.beats import Beat
from pulsemap.waves.wave_map import WaveMap

FEATURES = {
    "zero_crossing": "Zero crossing",
    "upstroke_25": "25 % upstroke",
    "upstroke_50": "50 % upstroke",
    "peak": "Peak",
    "max_first_derivative": "Max. 1st derivative",
    "max_second_derivative": "Max. 2nd derivative",
}
LEVELS = {"zero_crossing": 0.0, "upstroke_25": 0.25, "upstroke_50": 0.5}  # of the peak


def estimate_features(segment: Segment) -> dict[str, Estimate]:
    return features_of_beats(
        segment.wave_map, segment.beats, segment.options["upsampling"], tuple(FEATURES)
    )


def features_of_beats(
    wave_map: WaveMap, beats: tuple[Beat, ...], upsampling: int, keys: tuple[str, ...]
) -> dict[str, Estimate]:
    per_beat = [
        _one_beat(wave_map, beat, upsampling, keys) if beat.included else {} for beat in beats
    ]
    return {key: pool(tuple(estimates.get(key) for estimates in per_beat)) for key in keys}


def find_features(
    time: Floats, velocity: Floats, upsampling: int, keys: Collection[str] = FEATURES
) -> dict[str, Floats]:
    """When each feature occurs on each line of `velocity` (time, line), or NaN. Li's Fig. 3.

    Times are those of the nearest upsampled instant. The upsampling is by cubic spline where the paper's is linear,
    since a linear one cannot move a maximum off the original samples.
    """
    fine = np.linspace(time[0], time[-1], (time.size - 1) * upsampling + 1)
    spline = scipy.interpolate.CubicSpline(time, velocity)
    wave, rows, lines = spline(fine), np.arange(fine.size)[:, None], np.arange(velocity.shape[1])
    peak = wave.argmax(axis=0)
    has_peak = (peak > 0) & (peak < fine.size - 1) & (wave[peak, lines] > 0)

    def walk_back(fraction: float) -> tuple[np.ndarray, Mask]:
        level = fraction * wave[peak, lines]
        below = np.where((wave <= level) & (rows < peak), rows, -1).max(axis=0)
        nearer_above = wave[below + 1, lines] - level < level - wave[below, lines]
        return np.where(below >= 0, below + nearer_above, 0), below >= 0

    def largest(values: Floats, first: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, Mask]:
        row = np.where((rows >= first) & (rows <= last), values, -np.inf).argmax(axis=0)
        return row, row > 0

    found = {key: walk_back(fraction) for key, fraction in LEVELS.items() if key in keys}
    found["peak"] = peak, has_peak
    if any(key not in found for key in keys):
        # Derivatives are taken before upsampling: a spline's own second derivative peaks only at the original samples.
        slope = np.gradient(velocity, time, axis=0)
        derivatives = slope, np.gradient(slope, time, axis=0)
        first, second = (scipy.interpolate.CubicSpline(time, each)(fine) for each in derivatives)
        start, _ = found.get("zero_crossing") or walk_back(0.0)
        found["max_first_derivative"] = steepest = largest(first, start, peak)
        found["max_second_derivative"] = largest(second, np.zeros_like(peak), steepest[0])
    return {
        key: np.where(seen & has_peak, fine[row], np.nan)
        for key, (row, seen) in found.items()
        if key in keys
    }


def _one_beat(
    wave_map: WaveMap, beat: Beat, upsampling: int, keys: tuple[str, ...]
) -> dict[str, Estimate]:
    end = after_upstroke(wave_map, beat)
    given, rows = support(wave_map, beat, end), wave_map.during(beat.start, end)
    if given.reason:
        return dict.fromkeys(keys, refusal(given.reason, given.limit))
    limit, resolution = limit_during(wave_map, beat.start, end), 1 / (wave_map.rate * upsampling)
    return {
        key: regress(
            wave_map.x, wave_map.distance, np.where(given.lines, arrival, np.nan), limit, resolution
        )
        for key, arrival in find_features(
            wave_map.time[rows], wave_map.velocity[rows], upsampling, keys
        ).items()
    }
