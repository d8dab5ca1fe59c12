"""Which beats and lines can support a transit speed. Every estimator asks here, so all refuse alike."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pulsemap.core.arrays import Mask
from pulsemap.pwv.estimate import Estimate, Segment, refusal
from pulsemap.pwv.limits import FEWEST_LINES, limit_during, longest_gap
from pulsemap.walls.tracking import GOOD_QUALITY
from pulsemap.waves.beats import Beat
from pulsemap.waves.wave_map import WaveMap

AFTER_UPSTROKE = 0.06  # s past the mean peak within which every line has had its own
WORST_QUALITY = 0.5  # in any one frame
WEAKEST_LINE = 0.2  # of the usual line's peak
FEWEST_FRAMES_IN_RISE = 4
LONGEST_GAP = 0.0105  # s between frames in the upstroke; a longer one would hide its foot


class Support(NamedTuple):
    """The usable `lines`, the upper `limit` (m/s) over them, and the `reason` if the beat cannot be used."""

    lines: Mask
    limit: float
    reason: str | None


class JointSupport(NamedTuple):
    """For an estimator that takes all beats at once: those it can use by number, and the others' refusals."""

    beats: dict[int, Beat]
    refused: dict[int, Estimate]
    lines: Mask
    limit: float

    def per_beat(self, count: int, estimates: list[Estimate]) -> tuple[Estimate | None, ...]:
        """`estimates` of the usable beats, in their places among all `count` beats."""
        known = self.refused | dict(zip(self.beats, estimates, strict=True))
        return tuple(known.get(number) for number in range(count))


def after_upstroke(wave_map: WaveMap, beat: Beat, adult_delay: float = AFTER_UPSTROKE) -> float:
    """The instant that follows the upstroke by an adult's delay (s) at this heart's pace, or else the beat's end."""
    return min(beat.upstroke + wave_map.scale.time * adult_delay, beat.end)


def support(wave_map: WaveMap, beat: Beat, end: float) -> Support:
    """Lines must be tracked from the beat's start until `end`."""
    risen = after_upstroke(wave_map, beat)
    rows, limit = (
        wave_map.during(beat.start, min(end, beat.end)),
        limit_during(wave_map, beat.start, risen),
    )
    velocity, quality = wave_map.velocity[rows], wave_map.quality[rows]
    frames = int(
        np.sum((wave_map.frame_time >= beat.foot) & (wave_map.frame_time <= beat.upstroke))
    )
    if min(frames, len(velocity)) < FEWEST_FRAMES_IN_RISE:
        slow = f"The frame rate is too low: the upstroke falls in only {frames} frames, so record faster."
        return Support(np.zeros(wave_map.x.size, bool), limit, slow)
    gap = longest_gap(wave_map, beat.foot, beat.upstroke)
    if gap > wave_map.scale.time * LONGEST_GAP:
        sparse = f"The frame rate is too low: frames lie up to {1e3 * gap:.2g} ms apart in the upstroke, so record faster."
        return Support(np.zeros(wave_map.x.size, bool), limit, sparse)
    height = velocity.max(axis=0)
    lines = (quality.mean(axis=0) >= GOOD_QUALITY) & (quality.min(axis=0) >= WORST_QUALITY)
    lines &= height > WEAKEST_LINE * np.median(height)
    if reason := _poor_tracking(lines):
        return Support(lines, limit, reason)
    return Support(
        lines, limit * float(np.ptp(wave_map.distance[lines]) / np.ptp(wave_map.distance)), None
    )


def beat_by_beat(
    segment: Segment, lasting: float, measure: Callable[[Beat, Support], Estimate]
) -> tuple[Estimate | None, ...]:
    """`measure` of each included beat whose lines are tracked until an adult's `lasting` seconds after its upstroke."""

    def one(beat: Beat) -> Estimate:
        segment.checkpoint()
        given = support(segment.wave_map, beat, after_upstroke(segment.wave_map, beat, lasting))
        return refusal(given.reason, given.limit) if given.reason else measure(beat, given)

    return tuple(one(beat) if beat.included else None for beat in segment.beats)


def joint_support(wave_map: WaveMap, beats: tuple[Beat, ...], lasting: float) -> JointSupport:
    """The lines that all usable beats share. A beat that would leave too few is refused, the poorest first."""
    each = {
        n: support(wave_map, beat, after_upstroke(wave_map, beat, lasting))
        for n, beat in enumerate(beats)
        if beat.included
    }
    lines, usable, refused = np.ones(wave_map.x.size, bool), {}, {}
    for number in sorted(each, key=lambda n: -each[n].lines.sum()):
        if reason := each[number].reason or _poor_tracking(lines & each[number].lines):
            refused[number] = refusal(reason, each[number].limit)
        else:
            usable[number], lines = beats[number], lines & each[number].lines
    limit = min(each[number].limit for number in usable or each)
    return JointSupport(dict(sorted(usable.items())), refused, lines, limit)


def nothing_usable(given: JointSupport, count: int) -> Estimate:
    return replace(given.refused[min(given.refused)], beats=given.per_beat(count, []))


def _poor_tracking(lines: Mask) -> str | None:
    if lines.sum() >= max(FEWEST_LINES, lines.size / 2):
        return None
    return (
        f"Tracking is poor: the pulse was followed on only {lines.sum()} of {lines.size} lines, "
        "so correct the walls or narrow the region to where they are clear."
    )
