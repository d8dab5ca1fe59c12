"""Helping a short region with its neighbour's speed.

Pressure is continuous across a joint, and the wall's strain is that pressure over 2ρc² (Bramwell
and Hill). So the step in strain is the ratio of the two regions' q. A short region, whose own
curvature says little, gains most from that.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pulsemap.core.arrays import Floats
from pulsemap.pwv.diastolic.joints import CONTRADICTION, INFERRED, LAW_ERROR, WORTHWHILE
from pulsemap.pwv.estimate import Estimate
from pulsemap.pwv.two_wave.estimator import COVERAGE, speed_of
from pulsemap.pwv.two_wave.separation import TwoWaveDetail


def share_two_wave_across_joints(
    estimates: Sequence[Estimate], steps: Floats, errors: Floats
) -> list[Estimate]:
    """Combine each region's estimate with what its best neighbour implies, where that helps.

    Parameters
    ----------
    estimates : sequence of Estimate
        Each region's own whole-beat estimate, in order of x.
    steps, errors : ndarray
        (joint,) the step of the strain's logarithm at each joint, and its standard error.

    Returns
    -------
    list of Estimate
        One for each region.
    """
    helped = []
    for number, own in enumerate(estimates):
        implied = []
        for other, joint, sign in ((number - 1, number - 1, 1), (number + 1, number, -1)):
            if not 0 <= other < len(estimates):
                continue
            known = _q(estimates[other])
            if known is None:
                continue
            other_q, other_error = known
            q = other_q * np.exp(sign * steps[joint])
            relative_variance = (other_error / other_q) ** 2 + errors[joint] ** 2 + LAW_ERROR**2
            implied.append((q, q * np.sqrt(relative_variance)))
        best = min(implied, key=lambda pair: pair[1], default=None)
        direction = next((each.direction for each in (own, *estimates) if each.direction), None)
        helped.append(
            own if best is None or direction is None else _combined(own, *best, direction)
        )
    return helped


def _q(estimate: Estimate) -> tuple[float, float] | None:
    """An estimate's 1 / c² and the standard error of that (s²/m²), if it has an interval."""
    if estimate.pwv is None or estimate.ci95 is None:
        return None
    return estimate.pwv**-2, (estimate.ci95[0] ** -2 - estimate.ci95[1] ** -2) / (2 * COVERAGE)


def _combined(own: Estimate, q: float, error: float, direction: int) -> Estimate:
    detail = own.detail
    if not isinstance(detail, TwoWaveDetail) or own.limit is None or not np.isfinite(error):
        return own
    own_q, own_error = _q(own) or (detail.q, detail.standard_error)
    if abs(own_q - q) > CONTRADICTION * np.hypot(own_error, error):
        return own
    if own.valid:
        share = error**2 / (error**2 + own_error**2)
        q = q + share * (own_q - q)
        error = own_error * float(np.sqrt(share))
    together = speed_of(q, error, direction, own.limit)
    if error > WORTHWHILE * own_error or not together.valid:
        return own
    if own.valid:
        return replace(
            own,
            pwv=together.pwv,
            ci95=together.ci95,
            extras=own.extras | {"pwv_alone_m_s": own_q**-0.5},
        )
    return replace(
        together, cautions=(INFERRED,), beats=own.beats, beats_used=len(detail.beats), detail=detail
    )
