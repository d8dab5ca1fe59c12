"""Letting neighbouring regions share what they know of the diastolic speed.

Pressure is continuous across a joint, and the wall's strain is that pressure over 2ρc² (Bramwell
and Hill). So the step in strain gives the ratio of the two speeds. A short region before a joint,
whose slope the joint's own reflection spoils, gains most from that.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pulsemap.core.arrays import NORMAL_95, Floats
from pulsemap.pwv.diastolic.estimator import TOO_WEAK, DiastolicDetail
from pulsemap.pwv.estimate import Estimate

LAW_ERROR = 0.05  # how far a real vessel's step in strain may be from that ratio
WORTHWHILE = 0.75  # of the region's own standard error
CONTRADICTION = 2.5  # standard errors
INFERRED = (
    "This region is too short to measure alone, so its speed rests on its neighbour's and on the "
    "step in distension "
    "between them, which an uneven plaque would falsify: centre the probe on it and record again."
)


def share_diastolic_across_joints(
    estimates: Sequence[Estimate], steps: Floats, errors: Floats
) -> list[Estimate]:
    """Combine each region's estimate with what its best neighbour implies, where that helps.

    Parameters
    ----------
    estimates : sequence of Estimate
        Each region's own diastolic estimate, in order of x.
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
            if (
                0 <= other < len(estimates)
                and estimates[other].valid
                and np.isfinite(errors[joint])
            ):
                log_speed, error = _in_logarithms(estimates[other])
                step_error = np.hypot(errors[joint], LAW_ERROR) / 2
                implied_log_speed = log_speed - sign * steps[joint] / 2
                implied.append((np.hypot(error, step_error), implied_log_speed, other))
        if implied and own.detail is not None:
            error, log_speed, other = min(implied)
            helped.append(_combined(own, log_speed, error, estimates[other]))
        else:
            helped.append(own)
    return helped


def _in_logarithms(estimate: Estimate) -> tuple[float, float]:
    """The logarithm of a valid estimate's speed, and its standard error."""
    assert estimate.pwv is not None
    assert estimate.ci95 is not None
    low, high = estimate.ci95
    return float(np.log(estimate.pwv)), float(np.log(high / low) / (2 * NORMAL_95))


def _combined(own: Estimate, log_speed: float, error: float, neighbour: Estimate) -> Estimate:
    if not own.valid:
        if not _only_too_weak(own, float(np.exp(log_speed))):
            return own
        inferred = replace(own, reasons=(), cautions=(INFERRED,), direction=neighbour.direction)
        return _with_speed(replace(inferred, beats_used=neighbour.beats_used), log_speed, error)
    own_log_speed, own_error = _in_logarithms(own)
    if abs(own_log_speed - log_speed) > CONTRADICTION * np.hypot(own_error, error):
        return own
    own_share = error**2 / (error**2 + own_error**2)
    if own_share > WORTHWHILE**2:
        return own
    log_speed += own_share * (own_log_speed - log_speed)
    factor = float(np.exp(log_speed - own_log_speed))
    later = {
        key: factor * value
        for key, value in own.extras.items()
        if "systolic" in key or "notch" in key
    }
    extras = own.extras | later | {"pwv_alone_m_s": float(np.exp(own_log_speed))}
    return _with_speed(
        replace(own, extras=extras), log_speed, own_error * float(np.sqrt(own_share))
    )


def _only_too_weak(refused: Estimate, speed: float) -> bool:
    """Whether a region was refused for noise alone, and its own fit allows `speed` (m/s)."""
    if not isinstance(refused.detail, DiastolicDetail):
        return False
    low, high = refused.detail.posterior.both.interval
    within_limit = refused.limit is None or speed <= refused.limit
    return (
        refused.reasons == (TOO_WEAK.format(low, high),) and low <= speed <= high and within_limit
    )


def _with_speed(estimate: Estimate, log_speed: float, error: float) -> Estimate:
    low, speed, high = np.exp(log_speed + NORMAL_95 * error * np.array([-1, 0, 1])).tolist()
    return replace(estimate, pwv=speed, ci95=(low, high))
