"""How the speed rises from diastole to systole, and where the dicrotic notch lies on that."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pulsemap.core.arrays import NORMAL_95, Floats
from pulsemap.pwv.diastolic.fit import Fit
from pulsemap.pwv.diastolic.posterior import SPEEDS, Posterior
from pulsemap.pwv.diastolic.wall_law import Stiffening
from pulsemap.pwv.support import NOTCH_SEARCH
from pulsemap.waves.beats import Beat
from pulsemap.waves.wave_map import low_pass

FILLINGS = np.linspace(0, 1, 11)
# A standard error of the systolic speed, because blood flow mimics a change of stiffness.
FLOW_ERROR = 0.03
# In an adult's seconds and hertz.
AFTER_NARROWING = 0.08  # within which the narrowing stops
SMOOTHING = 30.0
LEAST_NARROWING = 0.1  # of the fastest widening


class SpeedCurve(NamedTuple):
    """The speed through the distension of a beat.

    Attributes
    ----------
    filling : ndarray
        (point,) from 0 at diastole to 1 at systole.
    speed, low, high : ndarray
        (point,) the speed and the ends of its 95 % confidence interval (m/s).
    """

    filling: Floats
    speed: Floats
    low: Floats
    high: Floats

    def at(self, filling: float) -> tuple[float, float, float]:
        """Interpolate the curve.

        Parameters
        ----------
        filling : float
            From 0 at diastole to 1 at systole.

        Returns
        -------
        speed, low, high : float
            The speed and the ends of its confidence interval (m/s).
        """
        speed, low, high = (float(np.interp(filling, self.filling, each)) for each in self[1:])
        return speed, low, high


def speed_curve(stiffening: Stiffening, posterior: Posterior) -> SpeedCurve:
    """Compute the wall's own speed c · r, without the blood's, at each of `FILLINGS`.

    Parameters
    ----------
    stiffening : Stiffening
        Gives r.
    posterior : Posterior
        Gives the probability of each c and each multiple.

    Returns
    -------
    SpeedCurve
        Its confidence interval includes the uncertainty of the stiffening.
    """
    probability = posterior.joint.ravel()
    rows = []
    for filling in FILLINGS:
        speeds = (SPEEDS[:, None] * stiffening.wall_speed(filling, stiffening.multiples)).ravel()
        order = np.argsort(speeds, kind="stable")
        below = np.cumsum(probability[order]) - probability[order] / 2
        speed, low, high = np.interp([0.5, 0.025, 0.975], below, speeds[order])
        from_flow = NORMAL_95 * FLOW_ERROR * filling if stiffening.multiples.size > 1 else 0.0
        under, over = np.exp(np.hypot(np.log([low / speed, high / speed]), from_flow))
        rows.append((speed, speed / under, speed * over))
    return SpeedCurve(FILLINGS, *np.transpose(rows))


def notch_filling(fit: Fit, beats: Sequence[Beat]) -> float | None:
    """Find the filling at the dicrotic notch, where the fastest narrowing slows most sharply.

    Parameters
    ----------
    fit : Fit
        Gives the filling through time.
    beats : sequence of Beat
        The fitted beats.

    Returns
    -------
    float or None
        The mean over the beats, from 0 to 1. None unless most of them show a notch.
    """
    time = fit.terms.time
    scale = fit.terms.scale
    rate = fit.terms.rate
    widening = np.gradient(low_pass(fit.filling, rate, SMOOTHING / scale))
    acceleration = np.gradient(widening)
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
            found.append(fit.filling[after][acceleration[after].argmax()])
    return float(np.clip(np.mean(found), 0, 1)) if 2 * len(found) > len(beats) else None
