"""The one speed that a region leads with: the transit speed at diastole, or else the one derived from pressure."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pulsemap.analysis.verdict import Verdict, about_evenness, about_interval, about_lost_beats
from pulsemap.analysis.vessel import Vessel
from pulsemap.core.units import percent
from pulsemap.pwv.diastolic.estimator import DiastolicDetail
from pulsemap.pwv.estimate import Estimate
from pulsemap.pwv.methods import HEADLINE
from pulsemap.pwv.two_wave.estimator import TWO_WAVE

Basis = Literal["transit", "pressure"]
LOOSE = 0.15  # half of the interval's width over the speed, from which a speed is doubtful
DIFFERENT = 0.1  # by which another method may differ from the headline without a caution
UNCONFIRMED = "No diastolic transit speed confirms this one, and a reflection could bias it by a quarter or more."
ADVICE: dict[Basis, str] = {
    "transit": "use a longer stretch, or record more beats",
    "pressure": "record more beats, zoom in on the artery, or add a pressure waveform",
}


@dataclass(frozen=True)
class Headline:
    """A diastolic speed in m/s, with its 95 % confidence interval. Without a `basis` there is no speed."""

    verdict: Verdict
    pwv: float | None = None
    ci95: tuple[float, float] | None = None
    basis: Basis | None = None


@dataclass(frozen=True)
class Circumstances:
    """What bears on a region's verdict besides its estimate."""

    doubts: tuple[str, ...] = ()  # about the whole analysis
    size_doubts: tuple[str, ...] = ()  # about the diameter, on which a speed from pressure rests
    lines: int = 0  # in the region
    crossed: tuple[float, ...] = ()  # the transitions that it reaches over


def choose_headline(transit: Estimate, vessel: Vessel, circumstances: Circumstances) -> Headline:
    """From the region's `diastolic` estimate and its stiffness."""
    stiffness = vessel.stiffness
    derived, derived_ci95 = stiffness.mean.pwv_diastolic, stiffness.pwv_ci95
    if transit.pwv is not None and transit.ci95 is not None:
        reasons = [
            *circumstances.doubts,
            *transit.cautions,
            *_about_transit(transit, circumstances),
        ]
        if derived is not None and derived_ci95 is not None and _apart(transit.ci95, derived_ci95):
            reasons.append(
                f"The pressure and the distension give {derived:.1f} m/s, which disagrees with this transit speed "
                "beyond both confidence intervals: check the pressure, the walls and the scan's scale."
            )
        return _judged(transit.pwv, transit.ci95, "transit", reasons)
    if derived is not None and derived_ci95 is not None:
        reasons = [*circumstances.doubts, *circumstances.size_doubts, *stiffness.cautions]
        return _judged(derived, derived_ci95, "pressure", reasons)
    from_pressure = stiffness.reasons if stiffness.pressure_source else ()
    return Headline(
        Verdict("not measurable", tuple(dict.fromkeys((*transit.reasons, *from_pressure))))
    )


def _judged(speed: float, ci95: tuple[float, float], basis: Basis, reasons: list[str]) -> Headline:
    reach = (ci95[1] - ci95[0]) / (2 * speed)
    if reach > LOOSE:
        reasons = [*reasons, f"The speed could be off by {percent(reach)}: {ADVICE[basis]}."]
    return Headline(
        Verdict("doubtful" if reasons else "reliable", tuple(dict.fromkeys(reasons))),
        speed,
        ci95,
        basis,
    )


def _apart(one: tuple[float, float], other: tuple[float, float]) -> bool:
    return one[0] > other[1] or other[0] > one[1]


def _about_transit(transit: Estimate, circumstances: Circumstances) -> list[str]:
    reasons = [] if transit.cautions else about_lost_beats(transit)
    intervals = np.array(
        [beat.ci95 for beat in transit.beats if beat is not None and beat.ci95 is not None]
    )
    if intervals.size and intervals[:, 0].max() > intervals[:, 1].min():
        reasons.append(
            "The beats differ by more than their noise explains: exclude the odd ones, or record again."
        )
    if isinstance(transit.detail, DiastolicDetail):
        gain = transit.detail.gain
        reasons += about_evenness(gain, gain.size / circumstances.lines, circumstances.crossed)
    return reasons


def cross_checked(estimates: dict[str, Estimate]) -> dict[str, Estimate]:
    """A method can fit its own model well and still be far off, so each is flagged unless the diastolic speed agrees.

    The two-wave fits are spared: no reflection biases them, and each names the part of the beat that it describes.
    """
    checked = {}
    for key, estimate in estimates.items():
        doubt = None if key in TWO_WAVE else _against(estimate.pwv, estimates[HEADLINE])
        checked[key] = (
            estimate if key == HEADLINE else estimate.doubting(about_interval(estimate), doubt)
        )
    return checked


def _against(speed: float | None, transit: Estimate) -> str | None:
    if speed is None or transit.pwv is None or transit.ci95 is None:
        return UNCONFIRMED
    apart = speed / transit.pwv - 1
    if abs(apart) <= DIFFERENT or transit.ci95[0] <= speed <= transit.ci95[1]:
        return None
    return (
        f"This is {percent(abs(apart))} {'above' if apart > 0 else 'below'} the diastolic speed: "
        "reflections bias it, or it times a later part of the beat, when the wall is stiffer."
    )
