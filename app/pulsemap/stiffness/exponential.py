"""The exponential pressure-diameter law of Nabeel and colleagues, at the two ends of a beat."""

import math
from dataclasses import dataclass

from pulsemap.errors import SettingsError

BLOOD_DENSITY = 1060.0  # kg/m³
MMHG = 133.322  # Pa


@dataclass(frozen=True)
class Stiffness:
    """The stiffness index, and the speeds (m/s) that it implies. They are derived from pressure, not from transit."""

    beta: float
    pwv_diastolic: float
    pwv_systolic: float


def check_pressure(systolic: float, diastolic: float) -> None:
    """Pressures in pascals."""
    if not (20 * MMHG <= diastolic <= 200 * MMHG and 40 * MMHG <= systolic <= 300 * MMHG):
        raise SettingsError(f"{systolic / MMHG:.3g}/{diastolic / MMHG:.3g} mmHg is no blood pressure: check the unit.")
    if systolic <= diastolic:
        raise SettingsError("The systolic pressure must be above the diastolic one: give it first, as in 120/80.")


def stiffness(systolic: float, diastolic: float, diameter: float, distension: float) -> Stiffness:
    """Eq. 8, 9 and 6, from pressures (Pa), the diastolic diameter and the distension (m)."""
    strain = distension / diameter
    beta = math.log(systolic / diastolic) / strain
    at_diastole = math.sqrt(diastolic * beta / (2 * BLOOD_DENSITY))
    return Stiffness(beta, at_diastole, at_diastole * math.sqrt(systolic / diastolic * (1 + strain)))
