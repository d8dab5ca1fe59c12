"""Speed through time from the phase of the analytic velocity (Ito, Arakawa and Kanai)."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy
from scipy import fft
from scipy.ndimage import binary_closing

from pulsemap.core.arrays import Floats, Mask, runs
from pulsemap.core.kernels import kernel, part
from pulsemap.pwv.estimate import Estimate, Reflection, Segment, from_slowness, pool, refusal
from pulsemap.pwv.support import Support, beat_by_beat
from pulsemap.waves.beats import Beat
from pulsemap.waves.wave_map import WaveMap

PHASE = {"phase": "Phase"}
INTERPOLATION = 8
QUIET = 1e-3  # m/s RMS, under which the wall counts as still
# Automatic periods ignore motion under this share of the largest RMS, so that they do not depend on
# the amplitude.
FAINT = 0.15
SHOWN = (-0.03, 0.25)  # s from the foot
MARGIN = 0.15  # s more on each side for the Hilbert transform
SLOWNESSES = np.linspace(-0.8, 0.8, 33)  # s/m, searched before refining
DISCONTINUITY = 3.0  # m/s, the drop in speed that ends period I
SHORTEST_PERIOD = 6e-3  # s
ZERO_CROSSING = 0.015  # s, the longest lull in the motion that does not end a period
# In m/s. The forward wave's tail makes period III look fast, so the upper limit does not suit it.
FASTEST_REFLECTION = 30.0
PURITY = 0.8  # the share of a period's weight that must travel one way


@dataclass(frozen=True, eq=False)
class PhaseCurve:
    """One beat's slowness through time. Arrays are (time,) unless stated.

    Attributes
    ----------
    foot : float
        The beat's foot (s).
    x : ndarray
        (line,) the usable lines' positions (m).
    time : ndarray
        When (s) each line of equal phase crosses the middle of the region.
    phase : ndarray
        (time, line) unwrapped, in radians.
    slowness : ndarray
        In s/m, positive towards the last line. NaN where none was found.
    root_variance : ndarray
        The root of eq. 5, in radians.
    rms : ndarray
        Of the velocity along the vessel (m/s).
    weight : ndarray
        How sharply the phase fixes the slowness.
    slowness_spread : ndarray
        The change of slowness (s/m) that would tilt the phase by the root variance.
    time_scale : float
        The factor on an adult's times.
    """

    foot: float
    x: Floats
    time: Floats
    phase: Floats
    slowness: Floats
    root_variance: Floats
    rms: Floats
    weight: Floats
    slowness_spread: Floats
    time_scale: float

    @property
    def moving(self) -> Mask:
        """A (time,) mask of where the wall moves enough and a slowness was found."""
        return (self.rms >= QUIET) & np.isfinite(self.slowness)


class PhaseDetail(NamedTuple):
    """The phase method's intermediate results, for its view.

    Attributes
    ----------
    curves : dict of int to PhaseCurve
        By the beat's number.
    periods : tuple of float
        Seconds from the foot at which I, II and III start and III ends. A period may have no
        length.
    """

    curves: dict[int, PhaseCurve]
    periods: tuple[float, ...]


class Period(NamedTuple):
    """Weighted means over one period of a beat.

    Attributes
    ----------
    slowness, time, root_variance : float
        In s/m, seconds and radians.
    """

    slowness: float
    time: float
    root_variance: float


def phase_curve(wave_map: WaveMap, beat: Beat, lines: Mask) -> PhaseCurve:
    """Find at each instant the slowness along which the phase varies least (eq. 4 to 6).

    Parameters
    ----------
    wave_map : WaveMap
        The wall's motion along the vessel.
    beat : Beat
        One beat of the map.
    lines : ndarray of bool
        (line,) true for each usable line.

    Returns
    -------
    PhaseCurve
        Over `SHOWN` around the beat's foot, or until the beat ends.
    """
    scale = wave_map.scale.time
    start = beat.foot + scale * SHOWN[0]
    end = beat.foot + scale * SHOWN[1]
    rows = wave_map.during(start - scale * MARGIN, end + scale * MARGIN)
    time = wave_map.time[rows]
    velocity = wave_map.velocity[rows][:, lines]
    distance = wave_map.distance[lines]
    size = fft.next_fast_len(2 * time.size)
    tapered = velocity.T * scipy.signal.windows.tukey(time.size, 0.1)
    analytic = scipy.signal.hilbert(tapered.astype(np.float32), size)
    shown = np.flatnonzero((time >= start) & (time <= min(end, beat.end)))
    # The analytic signal is interpolated and not its phase, whose jumps would make a sinc ring.
    reach = int(SLOWNESSES[-1] * np.ptp(distance) / 2 * wave_map.rate) + 3
    first = max(shown[0] - reach, 0)
    last = min(shown[-1] + reach + 1, time.size)
    upsampled = scipy.signal.resample(analytic, size * INTERPOLATION, axis=1)
    fine = upsampled[:, first * INTERPOLATION : last * INTERPOLATION]
    phase = np.unwrap(np.angle(fine))
    # Each line unwrapped alone may be whole turns from its neighbour. They are matched where the
    # pulse is strongest.
    strongest = phase[:, np.abs(fine).mean(axis=0).argmax()]
    phase += (np.unwrap(strongest) - strongest)[:, None]

    centres = (shown - first) * INTERPOLATION
    offsets = (distance - distance.mean()) * wave_map.rate * INTERPOLATION
    slowness, variance = _search(
        np.ascontiguousarray(phase), centres, offsets, SLOWNESSES, INTERPOLATION
    )
    phase_rate = np.gradient(phase.mean(axis=0))[centres]
    envelope = np.abs(fine[:, centres]).mean(axis=0)
    rms = np.sqrt(np.mean(velocity[shown] ** 2, axis=1))
    weight = (envelope * np.maximum(phase_rate, 0)) ** 2
    x = wave_map.x[lines]
    root = np.sqrt(variance)
    spread = root / np.maximum(np.abs(phase_rate) * offsets.std(), 1e-9)
    return PhaseCurve(
        beat.foot, x, time[shown], phase[:, centres].T, slowness, root, rms, weight, spread, scale
    )


@part
def _variance(phase: Floats, centre: int, offsets: Floats, slowness: float, frame: int) -> float:
    """Eq. 4 to 6: of the phase along a line in the map, averaged over three frames."""
    lines, samples = phase.shape
    total = 0.0
    for shift in (-frame, 0, frame):
        first = second = 0.0
        for line in range(lines):
            at = min(max(centre + shift + slowness * offsets[line], 0.0), samples - 1.001)
            below = int(at)
            value = phase[line, below] + (at - below) * (
                phase[line, below + 1] - phase[line, below]
            )
            first += value
            second += value * value
        total += second / lines - (first / lines) ** 2
    return max(total / 3, 0.0)


@kernel
def _search(
    phase: Floats, centres: np.ndarray, offsets: Floats, trials: Floats, frame: int
) -> tuple[Floats, Floats]:
    """Find the slowness of least variance at each centre, and that variance.

    The slowness is NaN if the least variance is at either end of the `trials`.
    """
    slowness = np.full(centres.size, np.nan)
    variance = np.empty(centres.size)
    for i, centre in enumerate(centres):
        best = 0
        least = np.inf
        for trial in range(trials.size):
            value = _variance(phase, centre, offsets, trials[trial], frame)
            if value < least:
                best = trial
                least = value
        if 0 < best < trials.size - 1:
            at = trials[best]
            step = trials[1] - trials[0]
            for _ in range(3):
                before = _variance(phase, centre, offsets, at - step, frame)
                after = _variance(phase, centre, offsets, at + step, frame)
                bend = max(before - 2 * least + after, 1e-30)  # of the parabola through the three
                at += step * min(max(0.5 * (before - after) / bend, -1.0), 1.0)
                least = _variance(phase, centre, offsets, at, frame)
                step = step / 4
            slowness[i] = at
        variance[i] = least
    return slowness, variance


def find_periods(curves: list[PhaseCurve]) -> tuple[float, ...]:
    """Divide the median beat into Ito's three periods (Fig. 11).

    Period II, the incident wave, runs from the first movement or a sudden slowing until the
    slowness changes sign. Period III is the reflected wave that follows.

    Parameters
    ----------
    curves : list of PhaseCurve
        One for each beat, and at least one.

    Returns
    -------
    tuple of float
        Seconds from the foot at which I, II and III start and III ends.
    """
    longest = max(curves, key=lambda curve: curve.time.size)
    since = longest.time - longest.foot

    def median_beat(name: str) -> Floats:
        aligned = [
            np.interp(since, curve.time - curve.foot, np.nan_to_num(getattr(curve, name)))
            for curve in curves
        ]
        return np.asarray(np.median(aligned, 0))

    slowness = median_beat("slowness")
    rms = median_beat("rms")
    weight = median_beat("weight")
    step = float(since[1] - since[0])
    scale = longest.time_scale
    # A vibration passes through zero twice a cycle, and its period does not end there.
    strong = binary_closing(
        np.pad(rms >= FAINT * rms.max(), since.size),
        np.ones(round(scale * ZERO_CROSSING / step) + 1, bool),
    )
    strong = strong[since.size : -since.size]
    rising = int(np.argmax(rms >= 0.5 * rms.max()))
    direction = np.sign(slowness[rising]) or 1.0
    forward = next(
        (run for run in runs(strong & (direction * slowness > 0)) if run.stop > rising),
        slice(rising, rising + 1),
    )
    start = forward.start
    speed = 1 / np.maximum(direction * slowness[forward], 1e-3)
    few = max(round(scale * SHORTEST_PERIOD / step), 1)
    for at in range(few, int(weight[forward].argmax()) - few + 1):
        drop = speed[at - few : at].min() - speed[at + 1 : at + 1 + few].max(initial=0)
        if drop >= DISCONTINUITY:
            start = forward.start + at + 1
    backward = [
        run for run in runs(strong & (direction * slowness < 0)) if run.start >= forward.stop
    ]
    third = next(
        (run for run in backward if run.stop - run.start >= few), slice(forward.stop, forward.stop)
    )
    edges = forward.start, start, forward.stop, third.stop
    return tuple(float(since[0] + (edge - 0.5) * step) for edge in edges)


def estimate_phase(segment: Segment) -> dict[str, Estimate]:
    """Estimate the speed from the weighted mean slowness of period II.

    Parameters
    ----------
    segment : Segment
        The region's map, the beats and the options.

    Returns
    -------
    dict of str to Estimate
        Under the key "phase", pooled over the beats.
    """

    def trace(beat: Beat, given: Support) -> Estimate:
        return Estimate(limit=given.limit, detail=phase_curve(segment.wave_map, beat, given.lines))

    traced = beat_by_beat(segment, SHOWN[1], trace)
    curves = {}
    for number, beat in enumerate(traced):
        if beat is not None and isinstance(beat.detail, PhaseCurve):
            curves[number] = beat.detail
    if not curves:
        return {"phase": pool(traced)}
    periods = segment.options["phase_periods"] or find_periods(list(curves.values()))
    beats = list(traced)
    for number, beat in enumerate(traced):
        if beat is not None and beat.limit and number in curves:
            beats[number] = _one_beat(curves[number], periods, beat.limit)
    pooled = replace(pool(tuple(beats)), detail=PhaseDetail(curves, periods))
    distances = [beat.reflection.distance for beat in beats if beat and beat.reflection]
    if pooled.valid and 2 * len(distances) >= pooled.beats_used:
        pooled = replace(pooled, reflection=Reflection(None, float(np.mean(distances))))
    return {"phase": pooled}


def _period(curve: PhaseCurve, start: float, end: float, direction: int = 0) -> Period | None:
    """The weighted means of a period, or None unless one wave travels through it.

    A `direction` of +1 or -1 leaves out the instants that travel the other way.
    """
    since = curve.time - curve.foot
    inside = (
        curve.moving
        & (since >= start)
        & (since <= end)
        & (direction * np.nan_to_num(curve.slowness) >= 0)
    )
    slowness = curve.slowness[inside]
    weight = curve.weight[inside]
    if inside.sum() < 2 or not weight.any():
        return None
    net_weight = abs(np.sign(slowness) @ weight)
    if net_weight < (2 * PURITY - 1) * weight.sum():
        return None
    values = slowness, curve.time[inside], curve.root_variance[inside]
    return Period(*(float(np.average(each, weights=weight)) for each in values))


def _one_beat(curve: PhaseCurve, periods: tuple[float, ...], limit: float) -> Estimate:
    if not curve.moving.any():
        return refusal(
            "The wall moves at under 1 mm/s, too little for its phase: use another method.", limit
        )
    incident = _period(curve, periods[1], periods[2])
    if incident is None:
        return refusal(
            "No one wave travels through period II: drag the period onto the upstroke.", limit
        )
    estimate = replace(from_slowness(incident.slowness, limit), instant=incident.time)
    if estimate.valid:
        estimate = replace(
            estimate, extras={"root_variance_deg": float(np.degrees(incident.root_variance))}
        )
    reflected = _period(curve, periods[2], periods[3], -(estimate.direction or 0))
    if not estimate.valid or reflected is None or abs(reflected.slowness) * FASTEST_REFLECTION < 1:
        return estimate
    round_trip = reflected.time - incident.time
    from_middle = round_trip / (abs(incident.slowness) + abs(reflected.slowness))
    extras = estimate.extras | {"reflected_pwv_m_s": 1 / abs(reflected.slowness)}
    return replace(
        estimate,
        reflection=Reflection(None, from_middle - float(np.ptp(curve.x)) / 2),
        extras=extras,
    )
