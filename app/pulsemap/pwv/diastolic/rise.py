"""How the wall's speed rises from diastole to systole, and where on that curve the dicrotic notch lies."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pulsemap.core.arrays import Floats
from pulsemap.pwv.diastolic.fit import Fit
from pulsemap.pwv.diastolic.posterior import SPEEDS, Posterior
from pulsemap.pwv.diastolic.wall_law import Stiffening
from pulsemap.waves.beats import Beat
from pulsemap.waves.wave_map import low_pass

FILLINGS = np.linspace(0, 1, 11)
FLOW_ERROR = (
    0.03  # a standard error of the systolic speed, because blood flow mimics a change of stiffness
)
# In an adult's seconds and hertz.
NOTCH_SEARCH = (0.15, 0.45)  # after the foot, for the fastest narrowing
AFTER_NARROWING = 0.08  # within which the narrowing stops
SMOOTHING = 30.0
LEAST_NARROWING = 0.1  # of the fastest widening


class SpeedCurve(NamedTuple):
    """The speed and its 95 % confidence interval (m/s) at each `filling`, from 0 at diastole to 1 at systole."""

    filling: Floats
    speed: Floats
    low: Floats
    high: Floats

    def at(self, filling: float) -> tuple[float, float, float]:
        """The speed, and the two ends of its interval."""
        speed, low, high = (float(np.interp(filling, self.filling, each)) for each in self[1:])
        return speed, low, high


def speed_curve(stiffening: Stiffening, posterior: Posterior) -> SpeedCurve:
    """The wall's own speed, without the blood's. Its interval holds the doubt about the stiffening too."""
    probability = posterior.joint.ravel()
    rows = []
    for filling in FILLINGS:
        speeds = (SPEEDS[:, None] * stiffening.wall_speed(filling, stiffening.multiples)).ravel()
        order = np.argsort(speeds, kind="stable")
        below = np.cumsum(probability[order]) - probability[order] / 2
        speed, low, high = np.interp([0.5, 0.025, 0.975], below, speeds[order])
        from_flow = 1.96 * FLOW_ERROR * filling * (stiffening.multiples.size > 1)
        under, over = np.exp(np.hypot(np.log([low / speed, high / speed]), from_flow))
        rows.append((speed, speed / under, speed * over))
    return SpeedCurve(FILLINGS, *np.transpose(rows))


def notch_filling(fit: Fit, beats: Sequence[Beat]) -> float | None:
    """The filling where the fastest narrowing is checked most sharply. None if most beats show no notch."""
    time, scale = fit.terms.time, fit.terms.scale
    rate = fit.terms.rate
    widening = np.gradient(low_pass(fit.filling, rate, SMOOTHING / scale))
    checking = np.gradient(widening)
    found = []
    for beat in beats:
        since_foot = (time - beat.foot) / scale
        rows = np.flatnonzero(
            (since_foot > NOTCH_SEARCH[0]) & (since_foot < NOTCH_SEARCH[1]) & (time < beat.end)
        )
        if rows.size < 3:
            continue
        fastest = rows[widening[rows].argmin()]
        clear = -widening[fastest] > LEAST_NARROWING * np.interp(beat.upstroke, time, widening)
        if clear and rows[0] < fastest < rows[-1]:
            after = slice(fastest, fastest + round(AFTER_NARROWING * scale * rate) + 1)
            found.append(fit.filling[after][checking[after].argmax()])
    return float(np.clip(np.mean(found), 0, 1)) if 2 * len(found) > len(beats) else None
