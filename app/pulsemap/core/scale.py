"""The size of the animal, by which every window, filter and limit is set.

Dividing all lengths and times by one number leaves all speeds alone. So the program's constants are written for an
adult's neck, and are multiplied by one factor for time and one for length. Both are exactly 1 over the range of adults
at rest, so that the papers' own values hold there.
"""

import math
from typing import NamedTuple

import numpy as np

ADULT_PERIOD = 0.85  # s
ADULT_LUMEN = 6.5e-3  # m
# Below the first value a factor is in proportion to the adult's. From the second to the third it is 1.
PERIODS = (0.25, 0.5, 1.2)  # s
LUMENS = (2e-3, 3.5e-3, 10e-3)  # m


class Scale(NamedTuple):
    """Factors on an adult's times and lengths. A mouse has about 1/8 of each."""

    time: float = 1.0
    length: float = 1.0


ADULT = Scale()


def time_scale(period: float) -> float:
    """From the heart period in seconds."""
    return _factor(period, ADULT_PERIOD, *PERIODS)


def length_scale(lumen: float) -> float:
    """From the lumen's diameter in metres."""
    return _factor(lumen, ADULT_LUMEN, *LUMENS)


def _factor(value: float, adult: float, small: float, low: float, high: float) -> float:
    """To two digits, so that a window is a round number and does not follow each small correction of a wall."""
    exact = (
        value / high if value > high else np.interp(value, [0, small, low], [0, small / adult, 1])
    )
    return float(f"{exact:.2g}")


def more_decimals(factor: float) -> int:
    """How many more decimals a number needs than an adult's, to be as precise at this `factor`."""
    return max(math.floor(0.5 - math.log10(factor)), 0)
