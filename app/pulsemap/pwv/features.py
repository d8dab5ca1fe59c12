"""Feature tracking (Li, Qaqish and Konofagou): time one point of the velocity waveform on every line, and regress."""

import numpy as np
from scipy.interpolate import CubicSpline

from pulsemap.arrays import Floats, Mask
from pulsemap.pwv.estimate import Estimate, Segment, pool
from pulsemap.pwv.limits import FEWEST_LINES, limit_during
from pulsemap.pwv.regression import regress
from pulsemap.walls.tracking import GOOD_QUALITY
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
AFTER_UPSTROKE = 0.06  # s past the mean peak within which every line has had its own
WORST_QUALITY = 0.5  # in any one frame of the upstroke
WEAKEST_LINE = 0.2  # of the usual line's peak
FEWEST_FRAMES_IN_RISE = 4


def estimate_features(segment: Segment) -> dict[str, Estimate]:
    per_beat = [
        _one_beat(segment.wave_map, beat, segment.upsampling) if beat.included else {} for beat in segment.beats
    ]
    return {key: pool(tuple(estimates.get(key) for estimates in per_beat)) for key in FEATURES}


def find_features(time: Floats, velocity: Floats, upsampling: int) -> dict[str, Floats]:
    """When each feature occurs on each line of `velocity` (time, line), or NaN. Li's Fig. 3.

    Times are those of the nearest upsampled instant. The upsampling is by cubic spline where the paper's is linear,
    since a linear one cannot move a maximum off the original samples.
    """
    fine = np.linspace(time[0], time[-1], (time.size - 1) * upsampling + 1)
    spline = CubicSpline(time, velocity)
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

    # Derivatives are taken before upsampling: a spline's own second derivative peaks only at the original samples.
    first = np.gradient(velocity, time, axis=0)
    found = {"zero_crossing": walk_back(0.0), "upstroke_25": walk_back(0.25), "upstroke_50": walk_back(0.5)}
    found["peak"] = peak, has_peak
    found["max_first_derivative"] = largest(CubicSpline(time, first)(fine), found["zero_crossing"][0], peak)
    second = CubicSpline(time, np.gradient(first, time, axis=0))(fine)
    found["max_second_derivative"] = largest(second, np.zeros_like(peak), found["max_first_derivative"][0])
    return {key: np.where(seen & has_peak, fine[row], np.nan) for key, (row, seen) in found.items()}


def _one_beat(wave_map: WaveMap, beat: Beat, upsampling: int) -> dict[str, Estimate]:
    end = min(beat.upstroke + AFTER_UPSTROKE, beat.end)
    rows, limit = wave_map.during(beat.start, end), limit_during(wave_map, beat.start, end)
    time, velocity, quality = wave_map.time[rows], wave_map.velocity[rows], wave_map.quality[rows]

    def refused(reason: str) -> dict[str, Estimate]:
        return dict.fromkeys(FEATURES, Estimate(reasons=(reason,), limit=limit))

    frames = int(np.sum((wave_map.frame_time >= beat.foot) & (wave_map.frame_time <= beat.upstroke)))
    if min(frames, time.size) < FEWEST_FRAMES_IN_RISE:
        return refused(f"The frame rate is too low: the upstroke falls in only {frames} frames, so record faster.")
    height = velocity.max(axis=0)
    usable = (quality.mean(axis=0) >= GOOD_QUALITY) & (quality.min(axis=0) >= WORST_QUALITY)
    usable &= height > WEAKEST_LINE * np.median(height)
    if usable.sum() < max(FEWEST_LINES, usable.size / 2):
        return refused(
            f"Tracking is poor: the pulse was followed on only {usable.sum()} of {usable.size} lines, "
            "so correct the walls or narrow the region to where they are clear."
        )
    resolution = 1 / (wave_map.rate * upsampling)
    return {
        key: regress(wave_map.x, wave_map.distance, np.where(usable, arrival, np.nan), limit, resolution)
        for key, arrival in find_features(time, velocity, upsampling).items()
    }
