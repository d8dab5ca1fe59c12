"""Speed through time from the phase of the analytic velocity (Ito, Arakawa and Kanai)."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy
from scipy import fft
from scipy.ndimage import binary_closing

from pulsemap.core.arrays import Floats, Mask, runs
from pulsemap.core.kernels import kernel, part
from pulsemap.core.peaks import parabolic_offset
from pulsemap.pwv.estimate import Estimate, Reflection, Segment, from_slowness, pool, refusal
from pulsemap.pwv.support import Support, beat_by_beat
from pulsemap.waves.beats import Beat
from pulsemap.waves.wave_map import WaveMap

_parabolic_offset = part(parabolic_offset)

PHASE = {"phase": "Phase"}
INTERPOLATION = 8
QUIET = 1e-3  # m/s RMS, under which the wall counts as still
FAINT = 0.15  # of the largest RMS; automatic periods ignore less, so that they do not depend on the amplitude
SHOWN = (-0.03, 0.25)  # s from the foot
MARGIN = 0.15  # s more on each side for the Hilbert transform
SLOWNESSES = np.linspace(-0.8, 0.8, 33)  # s/m, searched before refining
DISCONTINUITY = 3.0  # m/s
SHORTEST_PERIOD = 6e-3  # s
ZERO_CROSSING = 0.015  # s
FASTEST_ECHO = 30.0  # m/s; the forward wave's tail makes period III look fast, so the upper limit does not suit it
PURITY = 0.8  # the share of a period's weight that must travel one way


@dataclass(frozen=True, eq=False)
class PhaseCurve:
    """One beat, at each `time` (s) that its line of equal phase crosses the middle of the region."""

    foot: float
    x: Floats
    time: Floats
    phase: Floats  # (time, line), unwrapped, in radians
    slowness: Floats  # s/m
    root_variance: Floats  # radians; the root of eq. 5
    rms: Floats  # of the velocity, in m/s
    weight: Floats  # how sharply the phase fixes the slowness
    slowness_spread: Floats  # the change of slowness that would tilt the phase by the root variance
    time_scale: float  # the factor on an adult's times

    @property
    def moving(self) -> Mask:
        return (self.rms >= QUIET) & np.isfinite(self.slowness)


class PhaseDetail(NamedTuple):
    """`periods` are seconds from the foot at which I, II and III start and III ends. One may have no length."""

    curves: dict[int, PhaseCurve]
    periods: tuple[float, ...]


class Period(NamedTuple):
    slowness: float
    time: float
    root_variance: float


def phase_curve(wave_map: WaveMap, beat: Beat, lines: Mask) -> PhaseCurve:
    scale = wave_map.scale.time
    start, end = beat.foot + scale * SHOWN[0], beat.foot + scale * SHOWN[1]
    rows = wave_map.during(start - scale * MARGIN, end + scale * MARGIN)
    time, velocity, distance = (
        wave_map.time[rows],
        wave_map.velocity[rows][:, lines],
        wave_map.distance[lines],
    )
    size = fft.next_fast_len(2 * time.size)
    analytic = scipy.signal.hilbert(
        (velocity.T * scipy.signal.windows.tukey(time.size, 0.1)).astype(np.float32), size
    )
    shown = np.flatnonzero((time >= start) & (time <= min(end, beat.end)))
    # The analytic signal is interpolated and not its phase, whose jumps would make a sinc ring.
    reach = int(SLOWNESSES[-1] * np.ptp(distance) / 2 * wave_map.rate) + 3
    first, last = max(shown[0] - reach, 0), min(shown[-1] + reach + 1, time.size)
    fine = scipy.signal.resample(analytic, size * INTERPOLATION, axis=1)[
        :, first * INTERPOLATION : last * INTERPOLATION
    ]
    phase = np.unwrap(np.angle(fine))
    # Each line unwrapped alone may be whole turns from its neighbour. They are matched where the pulse is strongest.
    strongest = phase[:, np.abs(fine).mean(axis=0).argmax()]
    phase += (np.unwrap(strongest) - strongest)[:, None]

    centres = (shown - first) * INTERPOLATION
    offsets = (distance - distance.mean()) * wave_map.rate * INTERPOLATION
    slowness, variance = _search(
        np.ascontiguousarray(phase), centres, offsets, SLOWNESSES, INTERPOLATION
    )
    turning = np.gradient(phase.mean(axis=0))[centres]
    envelope = np.abs(fine[:, centres]).mean(axis=0)
    rms = np.sqrt(np.mean(velocity[shown] ** 2, axis=1))
    weight = (envelope * np.maximum(turning, 0)) ** 2
    x, root = wave_map.x[lines], np.sqrt(variance)
    spread = root / np.maximum(np.abs(turning) * offsets.std(), 1e-9)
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
    """The slowness of least variance at each centre, NaN if that is at the end of the `trials`, and the variance."""
    slowness, variance = np.full(centres.size, np.nan), np.empty(centres.size)
    for i, centre in enumerate(centres):
        best, least = 0, np.inf
        for trial in range(trials.size):
            value = _variance(phase, centre, offsets, trials[trial], frame)
            if value < least:
                best, least = trial, value
        if 0 < best < trials.size - 1:
            at, step = trials[best], trials[1] - trials[0]
            for _ in range(3):
                before = _variance(phase, centre, offsets, at - step, frame)
                after = _variance(phase, centre, offsets, at + step, frame)
                at += step * min(max(_parabolic_offset(-before, -least, -after, 1e-30), -1.0), 1.0)
                least, step = _variance(phase, centre, offsets, at, frame), step / 4
            slowness[i] = at
        variance[i] = least
    return slowness, variance


def find_periods(curves: list[PhaseCurve]) -> tuple[float, ...]:
    """Ito's Fig. 11, on the median beat. II runs from the first movement, or a sudden slowing, until the sign turns."""
    longest = max(curves, key=lambda curve: curve.time.size)
    since = longest.time - longest.foot
    slowness, rms, weight = (
        np.median(
            [
                np.interp(since, each.time - each.foot, np.nan_to_num(getattr(each, name)))
                for each in curves
            ],
            0,
        )
        for name in ("slowness", "rms", "weight")
    )
    step, scale = float(since[1] - since[0]), longest.time_scale
    # A vibration passes through zero twice a cycle, and its period does not end there.
    strong = binary_closing(
        np.pad(rms >= FAINT * rms.max(), since.size),
        np.ones(round(scale * ZERO_CROSSING / step) + 1, bool),
    )
    strong = strong[since.size : -since.size]
    rising = int(np.argmax(rms >= 0.5 * rms.max()))
    way = np.sign(slowness[rising]) or 1.0
    forward = next(
        (run for run in runs(strong & (way * slowness > 0)) if run.stop > rising),
        slice(rising, rising + 1),
    )
    start = forward.start
    speed = 1 / np.maximum(way * slowness[forward], 1e-3)
    few = max(round(scale * SHORTEST_PERIOD / step), 1)
    for at in range(few, int(weight[forward].argmax()) - few + 1):
        if (
            speed[at - few : at].min() - speed[at + 1 : at + 1 + few].max(initial=0)
            >= DISCONTINUITY
        ):
            start = forward.start + at + 1
    backward = [run for run in runs(strong & (way * slowness < 0)) if run.start >= forward.stop]
    third = next(
        (run for run in backward if run.stop - run.start >= few), slice(forward.stop, forward.stop)
    )
    edges = forward.start, start, forward.stop, third.stop
    return tuple(float(since[0] + (edge - 0.5) * step) for edge in edges)


def estimate_phase(segment: Segment) -> dict[str, Estimate]:
    def trace(beat: Beat, given: Support) -> Estimate:
        return Estimate(limit=given.limit, detail=phase_curve(segment.wave_map, beat, given.lines))

    traced = beat_by_beat(segment, SHOWN[1], trace)
    curves = {
        n: beat.detail
        for n, beat in enumerate(traced)
        if beat and isinstance(beat.detail, PhaseCurve)
    }
    if not curves:
        return {"phase": pool(traced)}
    periods = segment.options["phase_periods"] or find_periods(list(curves.values()))
    beats = tuple(
        _one_beat(curves[n], periods, beat.limit) if beat and beat.limit and n in curves else beat
        for n, beat in enumerate(traced)
    )
    pooled = replace(pool(beats), detail=PhaseDetail(curves, periods))
    distances = [beat.reflection.distance for beat in beats if beat and beat.reflection]
    if pooled.valid and 2 * len(distances) >= pooled.beats_used:
        pooled = replace(pooled, reflection=Reflection(None, float(np.mean(distances))))
    return {"phase": pooled}


def _period(curve: PhaseCurve, start: float, end: float, way: int = 0) -> Period | None:
    """The weighted means of a period, if it moves, and one way (or the given `way`)."""
    since = curve.time - curve.foot
    inside = (
        curve.moving
        & (since >= start)
        & (since <= end)
        & (way * np.nan_to_num(curve.slowness) >= 0)
    )
    slowness, weight = curve.slowness[inside], curve.weight[inside]
    if (
        inside.sum() < 2
        or not weight.any()
        or abs(np.sign(slowness) @ weight) < (2 * PURITY - 1) * weight.sum()
    ):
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
    if not estimate.valid or reflected is None or abs(reflected.slowness) * FASTEST_ECHO < 1:
        return estimate
    from_middle = (reflected.time - incident.time) / (
        abs(incident.slowness) + abs(reflected.slowness)
    )
    extras = estimate.extras | {"reflected_pwv_m_s": 1 / abs(reflected.slowness)}
    return replace(
        estimate,
        reflection=Reflection(None, from_middle - float(np.ptp(curve.x)) / 2),
        extras=extras,
    )
