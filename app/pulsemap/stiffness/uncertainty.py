"""The confidence interval of the diastolic speed that is derived from pressure and distension."""

import numpy as np

from pulsemap.core.arrays import NORMAL_95

# Standard errors, each as a share of its quantity. They are allowances, and are not measured on
# the scan.
PULSE_PRESSURE_ERRORS = {"cuff": 0.12, "cuff, scaled from the arm": 0.1, "waveform": 0.05}
DISTENSION_ERROR = 0.05
DIAMETER_ERROR = 0.03
LAW_ERROR = 0.02  # of the speed: no wall is quite exponential
PIXEL_ERROR = 0.1  # pixels, in the distension of a screen capture


def pressure_speed_interval(
    speed: float, beats_error: float, source: str, pixels: float | None, noise: float
) -> tuple[float, float]:
    """Compute the 95 % confidence interval of the diastolic speed.

    The speed is c = √(P_d ln(P_s / P_d) / (2ρ ε)), so its relative error is half that of each
    factor.

    Parameters
    ----------
    speed, beats_error : float
        The mean over the beats and its standard error, in m/s.
    source : str
        Where the pressure came from: a key of `PULSE_PRESSURE_ERRORS`.
    pixels : float or None
        The distension in pixels, if the scan is a screen capture.
    noise : float
        The share that noise may add to the distension.

    Returns
    -------
    (float, float)
        The lower and the upper end, in m/s.
    """
    grain = PIXEL_ERROR / pixels if pixels else 0.0
    factors = np.array(
        [PULSE_PRESSURE_ERRORS[source], DISTENSION_ERROR, DIAMETER_ERROR, grain, noise]
    )
    error = np.linalg.norm([*(factors / 2), LAW_ERROR, beats_error / speed])
    return speed * float(np.exp(-NORMAL_95 * error)), speed * float(np.exp(NORMAL_95 * error))
