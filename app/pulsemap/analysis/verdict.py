"""Whether to trust a region's two-wave fit, in a sonographer's words. Each reason ends in what to do about it."""

from typing import Literal, NamedTuple

import numpy as np

from pulsemap.core.arrays import Floats
from pulsemap.core.units import percent
from pulsemap.pwv.estimate import Estimate
from pulsemap.pwv.two_wave.separation import TwoWaveDetail

LOOSE = 0.1  # by which the interval's upper end may exceed the speed
UNSTEADY = 0.15  # standard deviation over beats, relative
LOST_LINES = 0.25
AMPLITUDE_RATIO = 1.3
END_LINES, CLEAR = 3, 4.0
WITHIN_REGION = -4e-3  # m from its downstream end


class Verdict(NamedTuple):
    level: Literal["reliable", "doubtful", "not measurable"]
    reasons: tuple[str, ...] = ()


def judge(
    estimate: Estimate,
    doubts: tuple[str, ...],
    lines: int,
    crossed: tuple[float, ...],
    size: float = 1.0,
) -> Verdict:
    """`doubts` are about the whole analysis. The region has `lines`, and reaches over the transitions `crossed`.

    `size` is the vessel's factor on an adult's lengths.
    """
    if estimate.pwv is None:
        return Verdict("not measurable", estimate.reasons)
    reasons = [*doubts, *estimate.cautions]
    reasons += filter(None, [about_interval(estimate)])
    if estimate.sd is not None and estimate.sd > UNSTEADY * estimate.pwv:
        reasons.append(
            f"The beats differ by {percent(estimate.sd / estimate.pwv)}: exclude the odd ones, or record again."
        )
    reasons += about_lost_beats(estimate)
    if estimate.reflection is not None and estimate.reflection.distance < size * WITHIN_REGION:
        reasons.append(
            "An echo of the pulse seems to start inside the stretch, which the fit does not allow for: "
            "move the region away from any branch, plaque or narrowing."
        )
    if isinstance(estimate.detail, TwoWaveDetail):
        reasons += about_evenness(
            estimate.detail.model.gain, estimate.detail.lines_used / lines, crossed
        )
    return Verdict("doubtful" if reasons else "reliable", tuple(reasons))


def about_interval(estimate: Estimate) -> str | None:
    if (
        estimate.pwv is None
        or estimate.ci95 is None
        or (excess := estimate.ci95[1] / estimate.pwv - 1) <= LOOSE
    ):
        return None
    return (
        f"The speed could be off by {percent(excess)}: use a longer stretch, or record more beats."
    )


def about_lost_beats(estimate: Estimate) -> list[str]:
    lost = sum(beat is not None for beat in estimate.beats) - estimate.beats_used
    if not lost:
        return []
    beats = "one beat" if lost == 1 else f"{lost} beats"
    return [
        f"The walls could not be followed in {beats}: check the cine there, and exclude what is poor."
    ]


def about_evenness(gain: Floats, used: float, crossed: tuple[float, ...]) -> list[str]:
    """`gain` is the wall's amplitude at each line, without the standing wave. `used` is the share of usable lines."""
    reasons, lost = [], 1 - used
    if lost > LOST_LINES:
        reasons.append(
            f"The walls are unclear over {percent(lost)} of the stretch: narrow the region, or rock the probe."
        )
    if crossed:
        reasons.append(
            f"The wall changes at {1e3 * crossed[0]:.1f} mm, inside this region, so no single speed describes it: "
            "move a transition there, or narrow the region."
        )
    elif gain.size >= 6 and (ratio := _unevenness(gain)) > AMPLITUDE_RATIO:
        reasons.append(
            f"One part of the stretch distends {ratio:.1f} times as much as another, so no single speed describes it: "
            "add a transition, or narrow the region."
        )
    return reasons


def _unevenness(gain: Floats) -> float:
    """Between the thirds, and the very ends where they stand clear of the scatter: no transition is sought there."""
    thirds = [float(np.median(third)) for third in np.array_split(gain, 3)]
    scatter = float(np.median(np.abs(np.diff(gain))))
    ends = [
        (
            max(float(np.median(end[:END_LINES])), float(end[0])),
            beside,
        )  # one line that moves more has much leverage
        for end, beside in ((gain, thirds[0]), (gain[::-1], thirds[-1]))
    ]
    levels = thirds + [end for end, beside in ends if abs(end - beside) > CLEAR * scatter]
    return max(levels) / min(levels)
