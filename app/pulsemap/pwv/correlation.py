"""Cross-correlation of lines (Nauleau and colleagues): follow one peak of the correlation along the vessel."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy
from scipy import fft

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.kernels import kernel, part
from pulsemap.core.peaks import parabolic_offset
from pulsemap.core.units import percent
from pulsemap.pwv.estimate import Estimate, Segment, from_slowness, pool, refusal
from pulsemap.pwv.regression import LEAST_R_SQUARED
from pulsemap.pwv.support import Support, beat_by_beat
from pulsemap.waves.beats import Beat
from pulsemap.waves.wave_map import WaveMap

_parabolic_offset = part(parabolic_offset)

CORRELATION = {"correlation": "Correlation"}
WINDOW = 0.4  # s; the paper's "0.3 to 0.5 ms" means seconds
LAG_RATE = 500.0  # Hz
LEAST_PROMINENCE = 0.05  # of the central peak
LARGEST_SPREAD = 0.25  # of the speeds that the reference lines give
OVERLAP = 0.05  # by which the followed peak's speed may differ from the central one's
CENTRAL = "The central peak was followed and not a side peak, so any reflection biases this: prefer the two-wave fit."
OVERLAPPING = (
    "The central peak travels at another speed, so a reflection is present, and where it overlaps the forward wave "
    "this method stays biased: prefer the two-wave fit."
)


class Correlations:
    """The correlation of a window of each usable line with every other line, at `lags` (s) to either side.

    Only the reference is cut to the window. Cutting both would pull every peak towards zero lag.
    """

    def __init__(self, wave_map: WaveMap, lines: Array, centre: float, window: float) -> None:
        self.x, self.distance = wave_map.x[lines], wave_map.distance[lines]
        step = max(int(wave_map.rate * wave_map.scale.time / LAG_RATE), 1)
        self._half = half = max(round(window / 2 * wave_map.rate / step), 2)
        self.lags = np.arange(-half, half + 1) * step / wave_map.rate
        rows = round((centre - wave_map.time[0]) * wave_map.rate) + step * np.arange(
            -2 * half, 2 * half + 1
        )
        # Neighbouring frames are averaged rather than dropped, or their noise would fold into the band.
        frames = rows[:, None] + np.arange(step) - step // 2
        recorded = (frames >= 0) & (frames < wave_map.time.size)
        cut = (
            wave_map.velocity[np.clip(frames, 0, wave_map.time.size - 1)][..., lines]
            * recorded[..., None]
        )
        self.signals: Floats = np.ascontiguousarray(cut.mean(axis=1).T, np.float32)

    @cached_property
    def _spectra(self) -> tuple[Array, Array]:
        size = fft.next_fast_len(self.signals.shape[1], real=True)
        return fft.rfft(self.signals[:, self._half : -self._half], size).conj(), fft.rfft(
            self.signals, size
        )

    def with_reference(self, line: int) -> Floats:
        """(line, lag): one correlation map, unnormalised."""
        references, others = self._spectra
        size = fft.next_fast_len(self.signals.shape[1], real=True)
        return np.asarray(fft.irfft(references[line] * others, size))[:, : self.lags.size]

    def chosen_peak(self, near: float | None) -> int:
        """The index of the lag that is followed: the peak nearest to `near`, or else the most distant one."""
        lines = np.unique(np.linspace(0, self.x.size - 1, 5).astype(int))
        own = np.mean([self.with_reference(line)[line] for line in lines], axis=0)
        peaks, _ = scipy.signal.find_peaks(
            own / own.max(), prominence=LEAST_PROMINENCE if near is None else 1e-3
        )
        if near is None:  # a peak near the end of the lags would run off them along the vessel
            peaks = peaks[(own[peaks] > 0) & (self.lags[peaks] < 0.85 * self.lags[-1])]
            return int(peaks.max(initial=self._half))
        return int(peaks[np.abs(self.lags[peaks] - near).argmin()]) if peaks.size else self._half

    def follow(self, peak: int, references: Array) -> Floats:
        """(reference, line): the lag of a peak, followed outwards from each reference line. NaN once it is lost."""
        return np.asarray(
            self.lags[0] + (self.lags[1] - self.lags[0]) * _follow(self.signals, references, peak)
        )


@part
def _at_lag(signals: Floats, reference: int, line: int, lag: int) -> float:
    half = signals.shape[1] // 4
    window, other, total = (
        signals[reference, half : 3 * half + 1],
        signals[line, lag:],
        np.float32(0.0),
    )
    for i in range(window.size):
        total += window[i] * other[i]
    return float(total)


@kernel
def _follow(signals: Floats, references: Array, peak: int) -> Floats:
    """Climbs to the top of the peak on each line from where it was on the last, and fits a parabola there."""
    lines, last = signals.shape[0], signals.shape[1] // 2
    found = np.full((references.size, lines), np.nan)
    for row, reference in enumerate(references):
        for way in (-1, 1):
            lag, line = peak, reference
            while 0 <= line < lines and 0 < lag < last:
                before, here = (
                    _at_lag(signals, reference, line, lag - 1),
                    _at_lag(signals, reference, line, lag),
                )
                after = _at_lag(signals, reference, line, lag + 1)
                if max(before, after) > here:
                    lag += 1 if after > before else -1
                else:
                    found[row, line] = lag + _parabolic_offset(before, here, after, 1e-30)
                    line += way
    return found


@dataclass(frozen=True, eq=False)
class CorrelationDetail:
    """One beat. For each reference line: the `tracked` lags (reference, line), their `slowness` and its fit."""

    correlations: Correlations
    lag: float
    tracked: Floats
    slowness: Floats
    r_squared: Floats


def estimate_correlation(segment: Segment) -> dict[str, Estimate]:
    options = segment.options

    def measure(beat: Beat, given: Support) -> Estimate:
        correlations = Correlations(
            segment.wave_map, given.lines, beat.upstroke, options["correlation_window"]
        )
        return _one_beat(correlations, options["correlation_peak"], given.limit)

    lasting = options["correlation_window"] / 2 / segment.wave_map.scale.time
    return {"correlation": pool(beat_by_beat(segment, lasting, measure))}


def _lines_through(distance: Floats, lags: Floats) -> tuple[Floats, Floats]:
    """The slope and r² of each row of `lags`, which are NaN and 0 where the peak was lost."""
    along, centred = distance - distance.mean(), lags - lags.mean(axis=1, keepdims=True)
    slopes = centred @ along / (along @ along)
    return slopes, np.nan_to_num(
        slopes**2 * (along @ along) / np.maximum(np.sum(centred**2, axis=1), 1e-30)
    )


def _one_beat(correlations: Correlations, near: float | None, limit: float) -> Estimate:
    lines, middle = correlations.x.size, correlations.lags.size // 2
    peak = correlations.chosen_peak(near)
    tracked = correlations.follow(peak, np.arange(lines))
    slowness, r_squared = _lines_through(correlations.distance, tracked)
    detail = CorrelationDetail(
        correlations, float(correlations.lags[peak]), tracked, slowness, r_squared
    )
    good = r_squared >= LEAST_R_SQUARED
    # A side peak may travel with the reflection, so the direction is the central peak's.
    [central], _ = _lines_through(
        correlations.distance, correlations.follow(middle, np.array([lines // 2]))
    )
    good &= np.sign(slowness) == np.sign(np.sum(np.sign(slowness[good])))
    advice = "click another peak in the correlation view, or use the two-wave fit."
    if good.mean() < 0.5 or not np.isfinite(central):
        return replace(
            refusal(f"The correlation's peak does not move along a line: {advice}", limit),
            detail=detail,
        )
    speeds = 1 / np.abs(slowness[good])
    mean, sd = float(speeds.mean()), float(speeds.std(ddof=1))
    if sd > LARGEST_SPREAD * mean:
        return replace(
            refusal(f"The reference lines disagree by {percent(sd / mean)}: {advice}", limit),
            detail=detail,
        )
    estimate = from_slowness(np.copysign(1 / mean, central), limit)
    extras = (
        {"sd_over_references_m_s": sd, "peak_lag_ms": 1e3 * detail.lag} if estimate.valid else {}
    )
    estimate = replace(
        estimate, r_squared=float(r_squared[good].mean()), extras=extras, detail=detail
    )
    if peak == middle:
        return estimate.doubting(CENTRAL)
    return estimate.doubting(OVERLAPPING if abs(abs(central) * mean - 1) > OVERLAP else None)
