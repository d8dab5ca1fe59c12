"""The diastolic speed of a region, and the speeds that its wall reaches later in the beat."""

from dataclasses import dataclass, replace

import numpy as np

from pulsemap.core.arrays import Floats
from pulsemap.pwv.diastolic.fit import Fit, fit_beats
from pulsemap.pwv.diastolic.posterior import SPEEDS, Posterior
from pulsemap.pwv.diastolic.rise import SpeedCurve, notch_filling, speed_curve
from pulsemap.pwv.estimate import Estimate, Segment, refusal, spread, too_fast, too_few
from pulsemap.pwv.limits import UNKNOWN_SWEEP_ERROR
from pulsemap.pwv.support import LASTING, joint_support, nothing_usable

DIASTOLIC = {"diastolic": "Diastolic speed"}
WIDEST_INTERVAL = 3.0  # its upper end over its lower one; a wider one holds nearly every artery
SURE_DIRECTION = 0.95  # probability
TOO_WEAK = (
    "The pulse's travel is lost in the noise, so the speed could be anything from {:.1f} to "
    "{:.0f} m/s: "
    "use a longer stretch, record more beats, or get clearer echoes from the walls."
)
NO_TRAVEL = (
    "The wall moves, but no pulse travels along it: check that the scan is a long view of an "
    "artery."
)
TOO_SLOW = (
    "The fit gives 1 m/s or less, too slow for a pulse wave: check the frame rate and the scale."
)


@dataclass(frozen=True, eq=False)
class DiastolicDetail:
    """The intermediate results of a pooled estimate, for its view and its verdict.

    Attributes
    ----------
    fit : Fit
        The equations.
    posterior : Posterior
        What all beats together say.
    curve : SpeedCurve
        The speed from diastole to systole.
    notch : float or None
        The filling at the dicrotic notch, if there is one.
    beats : tuple of int
        The numbers of the beats that were used, in the fit's order.
    """

    fit: Fit
    posterior: Posterior
    curve: SpeedCurve
    notch: float | None
    beats: tuple[int, ...]

    @property
    def gain(self) -> Floats:
        """How much each usable line distends, over the usual one."""
        return self.fit.shapes.gain


def estimate_diastolic(segment: Segment) -> dict[str, Estimate]:
    """Fit the diastolic speed to all usable beats, and to each alone to show how they agree.

    Parameters
    ----------
    segment : Segment
        The region's map, the beats and the options.

    Returns
    -------
    dict of str to Estimate
        Under the key "diastolic". Its extras hold the speeds from the slope, from the curvature, at
        systole and at the notch.
    """
    wave_map = segment.unfiltered
    count = len(segment.beats)
    given = joint_support(wave_map, segment.beats, LASTING)
    if not given.beats:
        return dict.fromkeys(DIASTOLIC, nothing_usable(given, count))
    beats = list(given.beats.values())
    fit, posterior = fit_beats(wave_map, given.lines, beats, segment.wall, segment.checkpoint)
    sweep_limit = given.limit if wave_map.line_delay is None else None

    together = _estimate(posterior, sweep_limit)
    alone = [together]
    if len(beats) > 1:
        alone = [_estimate(fit.posterior(number), sweep_limit) for number in range(len(beats))]
    alone = [replace(each, instant=beat.foot) for each, beat in zip(alone, beats, strict=True)]
    each_beat = given.per_beat(count, alone)

    curve = speed_curve(fit.stiffening, posterior)
    notch = notch_filling(fit, beats)
    detail = DiastolicDetail(fit, posterior, curve, notch, tuple(given.beats))
    together = replace(together, beats=each_beat, detail=detail)
    if not together.valid:
        return dict.fromkeys(DIASTOLIC, together)
    shortage = too_few(len(beats), [each for each in each_beat if each is not None])
    together = replace(
        together,
        beats_used=len(beats),
        sd=spread([each for each in alone if each.valid]),
        extras=_extras(detail),
    )
    return dict.fromkeys(DIASTOLIC, together.with_cautions(shortage))


def _estimate(posterior: Posterior, sweep_limit: float | None) -> Estimate:
    """Turn a posterior into a speed or a refusal.

    `sweep_limit` is the speed at which a sweep of unknown timing could be a tenth of the transit
    time.
    """
    speed = posterior.both.median
    (low, high) = posterior.both.interval
    if speed < 1.0:
        return refusal(TOO_SLOW, sweep_limit)
    if high > 0.9 * SPEEDS[-1] and speed > 0.5 * SPEEDS[-1]:
        return refusal(NO_TRAVEL, sweep_limit)
    if (
        high > WIDEST_INTERVAL * low
        or max(posterior.rightward, 1 - posterior.rightward) < SURE_DIRECTION
    ):
        return refusal(TOO_WEAK.format(low, high), sweep_limit)
    if sweep_limit is not None:
        if speed > sweep_limit:
            return refusal(too_fast(sweep_limit), sweep_limit)
        from_sweep = UNKNOWN_SWEEP_ERROR * speed / sweep_limit
        low = speed * float(np.exp(-np.hypot(np.log(speed / low), from_sweep)))
        high = speed * float(np.exp(np.hypot(np.log(high / speed), from_sweep)))
    return Estimate(
        pwv=speed,
        direction=1 if posterior.rightward > 0.5 else -1,
        ci95=(low, high),
        limit=sweep_limit,
    )


def _extras(detail: DiastolicDetail) -> dict[str, float]:
    posterior = detail.posterior
    curve = detail.curve
    figures = {
        "slope": (posterior.slope.median, *posterior.slope.interval),
        "curvature": (posterior.curvature.median, *posterior.curvature.interval),
        "systolic": curve.at(1.0),
    }
    if detail.notch is not None:
        figures["notch"] = curve.at(detail.notch)
    extras = {}
    for name, (speed, low, high) in figures.items():
        extras[f"pwv_{name}_m_s"] = speed
        extras[f"pwv_{name}_low_m_s"] = low
        extras[f"pwv_{name}_high_m_s"] = high
    return extras
