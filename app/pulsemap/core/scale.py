"""The size of the animal, by which every window, filter and limit is set.

Dividing all lengths and times by one number leaves all speeds alone. So the program's constants are
written for an adult's neck, and are multiplied by one factor for time and one for length. Both are
exactly 1 over the range of adults at rest, so that the papers' own values hold there.
"""

import math
from typing import NamedTuple

import numpy as np

ADULT_PERIOD = 0.85  # s
ADULT_LUMEN = 6.5e-3  # m
# Below the first value, a factor is the ratio to the adult's value above. It then rises linearly,
# is 1 from the second value to the third, and beyond that is the ratio to the third.
PERIODS = (0.25, 0.5, 1.2)  # s
LUMENS = (2e-3, 3.5e-3, 10e-3)  # m


class Scale(NamedTuple):
    """Factors on an adult's times and lengths.

    Attributes
    ----------
    time, length : float
        A mouse has about 1/8 of each.
    """

    time: float = 1.0
    length: float = 1.0


ADULT = Scale()


def time_scale(period: float) -> float:
    """Find the factor on an adult's times.

    Parameters
    ----------
    period : float
        The heart period, in seconds.

    Returns
    -------
    float
        To two significant digits. It is 1 from 0.5 to 1.2 s.
    """
    return _factor(period, ADULT_PERIOD, *PERIODS)


def length_scale(lumen: float) -> float:
    """Find the factor on an adult's lengths.

    Parameters
    ----------
    lumen : float
        The lumen's diameter, in metres.

    Returns
    -------
    float
        To two significant digits. It is 1 from 3.5 to 10 mm.
    """
    return _factor(lumen, ADULT_LUMEN, *LUMENS)


def _factor(value: float, adult: float, small: float, low: float, high: float) -> float:
    """Find a factor, to two significant digits.

    The rounding keeps a window from changing with each small correction of a wall.
    """
    exact = (
        value / high if value > high else np.interp(value, [0, small, low], [0, small / adult, 1])
    )
    return float(f"{exact:.2g}")


def more_decimals(factor: float) -> int:
    """Count the extra decimals that show a small animal's value as precisely as an adult's.

    Parameters
    ----------
    factor : float
        One of a `Scale`.

    Returns
    -------
    int
        0 for an adult, and 1 for a mouse.
    """
    return max(math.floor(0.5 - math.log10(factor)), 0)
