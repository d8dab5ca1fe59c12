"""Whether to trust a region's speed, in a sonographer's words. Each reason ends in what to do about it."""

from typing import Literal, NamedTuple

import numpy as np

from pulsemap.arrays import Floats
from pulsemap.pwv.estimate import Estimate
from pulsemap.pwv.methods import HEADLINE
from pulsemap.pwv.two_wave.estimator import TWO_WAVE
from pulsemap.pwv.two_wave.separation import TwoWaveDetail
from pulsemap.units import percent

LOOSE = 0.1  # by which the interval's upper end may exceed the speed
UNSTEADY = 0.15  # standard deviation over beats, relative
LOST_LINES = 0.25
AMPLITUDE_RATIO = 1.3
END_LINES, CLEAR = 3, 4.0
WITHIN_REGION = -4e-3  # m from its downstream end
DIFFERENT = 0.1
UNCONFIRMED = "The two-wave fit cannot confirm this speed, and a reflection could bias it by a quarter or more."


class Verdict(NamedTuple):
    level: Literal["reliable", "doubtful", "not measurable"]
    reasons: tuple[str, ...] = ()


def judge(estimates: dict[str, Estimate], doubts: tuple[str, ...], lines: int, crossed: list[float]) -> Verdict:
    """`doubts` are about the whole analysis. The region has `lines`, and reaches over the transitions `crossed`."""
    estimate = estimates[HEADLINE]
    if estimate.pwv is None:
        return Verdict("not measurable", estimate.reasons)
    reasons = [*doubts, *estimate.cautions]
    reasons += filter(None, [_about_interval(estimate)])
    if estimate.sd is not None and estimate.sd > UNSTEADY * estimate.pwv:
        reasons.append(
            f"The beats differ by {percent(estimate.sd / estimate.pwv)}: exclude the odd ones, or record again."
        )
    if lost := sum(beat is not None for beat in estimate.beats) - estimate.beats_used:
        beats = "one beat" if lost == 1 else f"{lost} beats"
        reasons.append(f"The walls could not be followed in {beats}: check the cine there, and exclude what is poor.")
    if estimate.reflection is not None and estimate.reflection.distance < WITHIN_REGION:
        reasons.append(
            "An echo of the pulse seems to start inside the stretch, which the fit does not allow for: "
            "move the region away from any branch, plaque or narrowing."
        )
    if isinstance(estimate.detail, TwoWaveDetail):
        reasons += _about_evenness(estimate.detail, lines, crossed)
    return Verdict("doubtful" if reasons else "reliable", tuple(reasons))


def _about_interval(estimate: Estimate) -> str | None:
    if estimate.pwv is None or estimate.ci95 is None or (excess := estimate.ci95[1] / estimate.pwv - 1) <= LOOSE:
        return None
    return f"The speed could be off by {percent(excess)}: use a longer stretch, or record more beats."


def _about_evenness(detail: TwoWaveDetail, lines: int, crossed: list[float]) -> list[str]:
    """The fitted gains are the wall's amplitude with the standing wave taken out."""
    reasons, gain = [], detail.model.gain
    if (lost := 1 - detail.lines_used / lines) > LOST_LINES:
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
        (max(float(np.median(end[:END_LINES])), float(end[0])), beside)  # one line that moves more has much leverage
        for end, beside in ((gain, thirds[0]), (gain[::-1], thirds[-1]))
    ]
    levels = thirds + [end for end, beside in ends if abs(end - beside) > CLEAR * scatter]
    return max(levels) / min(levels)


def cross_checked(estimates: dict[str, Estimate]) -> dict[str, Estimate]:
    """A method can fit its own model well and still be far off, so each is flagged unless the two-wave fit agrees."""
    headline = estimates[HEADLINE]

    def doubt(speed: float | None) -> str | None:
        if speed is None or headline.pwv is None or headline.ci95 is None:
            return UNCONFIRMED
        apart = speed / headline.pwv - 1
        if abs(apart) <= DIFFERENT or headline.ci95[0] <= speed <= headline.ci95[1]:
            return None
        return (
            f"This is {percent(abs(apart))} {'above' if apart > 0 else 'below'} the two-wave fit: "
            "reflections bias it, or it times another part of the beat."
        )

    return {
        key: each.doubting(_about_interval(each), None if key in TWO_WAVE else doubt(each.pwv))
        for key, each in estimates.items()
    }
