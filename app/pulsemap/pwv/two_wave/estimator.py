"""The two-wave speeds of a region: over the whole beat, around the foot, and around the dicrotic notch."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pulsemap.core.arrays import Floats
from pulsemap.core.units import percent
from pulsemap.pwv.estimate import Estimate, Segment, from_slowness, jointly, refusal, too_fast
from pulsemap.pwv.support import JointSupport, after_upstroke, joint_support, nothing_usable
from pulsemap.pwv.two_wave import solver
from pulsemap.pwv.two_wave.plausibility import beside_whole, refused, with_reflection
from pulsemap.pwv.two_wave.separation import TwoWaveDetail, separate
from pulsemap.pwv.two_wave.uncertainty import Uncertainty
from pulsemap.pwv.two_wave.window import Window
from pulsemap.waves.beats import Beat, along_vessel
from pulsemap.waves.wave_map import WaveMap, low_pass

WHOLE = {"two_wave": "Two-wave fit"}
PARTS = {"two_wave_foot": "Two-wave, foot", "two_wave_notch": "Two-wave, notch"}
TWO_WAVE = WHOLE | PARTS
HIGHEST = 80.0  # Hz, or less at a low frame rate
LASTING = 0.55  # s after the upstroke; later in diastole the wall hardly moves
FIRST_GUESS = 4.0  # m/s
MOST_LINES = 160  # more are averaged in groups
COVERAGE = 2.0  # standard errors to either side
WIDEST_INTERVAL = 0.2  # by which its upper end may exceed the speed
NOTCH_SEARCH = (0.15, 0.45)  # s after the foot
AROUND_NOTCH = (-0.06, 0.09)  # s from the fastest narrowing
LEAST_NOTCH = 0.1  # of the fastest widening
SHORTEST_WINDOW = 0.04  # s
FOOT, BETWEEN, NOTCH, AFTER = range(4)


class Part(NamedTuple):
    beat: int
    group: int
    start: float
    end: float
    instant: float | None


class Lines:
    """The usable lines of a map, weighted by how well they were tracked."""

    def __init__(self, wave_map: WaveMap, given: JointSupport) -> None:
        self.wave_map = wave_map
        usable = np.flatnonzero(given.lines)
        groups = np.array_split(usable, usable.size // -(-usable.size // MOST_LINES))
        self._merge = np.zeros((wave_map.x.size, len(groups)))
        for number, members in enumerate(groups):
            self._merge[members, number] = 1 / members.size
        self.x, self._distance = wave_map.x @ self._merge, wave_map.distance @ self._merge
        rows = np.concatenate(
            [np.r_[wave_map.during(beat.start, beat.end)] for beat in given.beats.values()]
        )
        # A shift found with correlation r has a variance in proportion to 1 / r² - 1.
        variance = (
            1 / (wave_map.quality[rows].mean(axis=0, dtype=float) @ self._merge) ** 2 - 1 + 1e-3
        )
        self.weights: Floats = np.minimum(np.sqrt(np.median(variance) / variance), 1.5)

    def window(self, part: Part) -> Window:
        wave_map, rows = self.wave_map, self.wave_map.during(part.start, part.end)
        highest = min(HIGHEST / wave_map.scale.time, 0.3 * wave_map.rate)
        velocity = wave_map.velocity[rows] @ self._merge
        return Window(wave_map.time[rows], velocity, self._distance, highest, wave_map.scale)


def estimate_whole(segment: Segment) -> dict[str, Estimate]:
    given, count = joint_support(segment.unfiltered, segment.beats, LASTING), len(segment.beats)
    if not given.beats:
        return dict.fromkeys(WHOLE, nothing_usable(given, count))
    lines = Lines(segment.unfiltered, given)
    parts = [
        Part(number, 0, beat.start, after_upstroke(segment.unfiltered, beat, LASTING), None)
        for number, beat in given.beats.items()
    ]
    model = solver.fit(
        [lines.window(part) for part in parts], lines.weights, FIRST_GUESS**-2, segment.checkpoint
    )
    whole, error = _report(
        model, Uncertainty(model), parts, 0, given, _directions(model, given), count
    )
    if model.values[0] > 0:
        detail = TwoWaveDetail(model, tuple(given.beats), lines.x, int(given.lines.sum()), error)
        whole = with_reflection(replace(whole, detail=detail), detail)
    return dict.fromkeys(WHOLE, whole if whole.valid else refused(whole, whole.reasons[0]))


def _directions(model: solver.Model, given: JointSupport) -> dict[int, int]:
    return {
        beat: separate(waves, 1.0).direction
        for beat, waves in zip(given.beats, model.waves, strict=True)
    }


def estimate_parts(segment: Segment) -> dict[str, Estimate]:
    """Each part of the beat gets a speed of its own, and all of them together fix the gains."""
    whole = segment.two_wave
    assert whole is not None
    if not whole.valid or not isinstance(whole.detail, TwoWaveDetail):
        return dict.fromkeys(PARTS, whole)
    given, count = joint_support(segment.unfiltered, segment.beats, LASTING), len(segment.beats)
    lines, model = Lines(segment.unfiltered, given), whole.detail.model
    directions = _directions(model, given)
    parts = [
        part
        for number, beat in given.beats.items()
        for part in _parts(segment.unfiltered, number, beat)
    ]
    values = np.concatenate(
        [model.values[:1].repeat(max(part.group for part in parts)), model.values]
    )
    windows, groups = [lines.window(part) for part in parts], [part.group for part in parts]
    model = solver.descend(
        solver.reweighted(solver.first_model(windows, groups, lines.weights, values)),
        segment.checkpoint,
    )
    uncertainty = Uncertainty(model)
    foot, notch = (
        _report(model, uncertainty, parts, group, given, directions, count)[0]
        for group in (FOOT, NOTCH)
    )
    return dict(zip(PARTS, (beside_whole(foot, whole), beside_whole(notch, whole)), strict=True))


def _parts(wave_map: WaveMap, number: int, beat: Beat) -> list[Part]:
    """The foot's window ends at the peak of velocity. The notch's lies around the fastest narrowing."""
    end, scale = after_upstroke(wave_map, beat, LASTING), wave_map.scale.time
    rows = wave_map.during(beat.start, end)
    time, velocity = (
        wave_map.time[rows],
        low_pass(along_vessel(wave_map.velocity[rows]), wave_map.rate, 40.0 / scale),
    )
    peak = float(time[velocity[time <= after_upstroke(wave_map, beat)].argmax()])
    edges, instants = (
        [beat.start, max(peak, beat.start + scale * SHORTEST_WINDOW), end],
        [(beat.foot + peak) / 2, peak],
    )
    later = np.flatnonzero(
        (time > max(beat.foot + scale * NOTCH_SEARCH[0], peak + scale * 0.07))
        & (time < beat.foot + scale * NOTCH_SEARCH[1])
    )
    if later.size:
        low = later[velocity[later].argmin()]
        if later[0] < low < later[-1] and -velocity[low] > LEAST_NOTCH * velocity.max():
            edges[2:2] = [min(float(time[low]) + scale * offset, end) for offset in AROUND_NOTCH]
            instants += [float(time[low]), end]
    parts = [
        Part(number, group, *span, instants[group]) for group, span in enumerate(pairwise(edges))
    ]
    shortest = max(scale * SHORTEST_WINDOW, 5 / wave_map.rate)
    return [part for part in parts if part.group == FOOT or part.end - part.start >= shortest]


def _report(
    model: solver.Model,
    uncertainty: Uncertainty,
    parts: Sequence[Part],
    group: int,
    given: JointSupport,
    directions: dict[int, int],
    count: int,
) -> tuple[Estimate, float]:
    """One group's estimate with those of its beats, and the standard error of its q."""
    members = [part for part in parts if part.group == group]
    no_notch = refusal(
        "This beat has no dicrotic notch to time: use the whole beat or the foot.", given.limit
    )
    each, together, error = {}, no_notch, np.inf
    if members:
        error = uncertainty.standard_error(group)
        values, multiples = uncertainty.one_by_one(group)
        for part, q, multiple in zip(members, values, multiples, strict=True):
            each[part.beat] = replace(
                speed_of(q, error * multiple, directions[part.beat], given.limit),
                instant=part.instant,
            )
        if len(members) > 1:  # beats that differ by more than their noise widen the interval
            error = max(
                error,
                float(
                    np.sqrt(
                        np.sum(((values - uncertainty.q[group]) / multiples) ** 2)
                        / (len(members) - 1)
                    )
                ),
            )
        direction = 1 if sum(directions.values()) >= 0 else -1
        together = speed_of(float(uncertainty.q[group]), error, direction, given.limit)
    beats = given.per_beat(count, [each.get(number, no_notch) for number in given.beats])
    return jointly(together, beats, len(members)), error


def speed_of(q: float, error: float, direction: int, limit: float) -> Estimate:
    low, high = q - COVERAGE * error, q + COVERAGE * error
    if high * limit**2 < 1:
        return refusal(too_fast(limit), limit)
    if low * (1 + WIDEST_INTERVAL) ** 2 <= q or q <= 0:
        return refusal(
            f"The fit is uncertain by more than {percent(WIDEST_INTERVAL)}: "
            "use a longer stretch, record more beats, or get clearer echoes from the walls.",
            limit,
        )
    if q >= solver.Q_RANGE[1]:
        return refusal(
            "The fit gives 1 m/s or less, too slow for a pulse wave: check the frame rate and scale.",
            limit,
        )
    estimate = from_slowness(direction * np.sqrt(q), limit)
    return (
        replace(estimate, ci95=(float(high**-0.5), float(low**-0.5)))
        if estimate.valid
        else estimate
    )
