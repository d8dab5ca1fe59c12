"""Nabeel's exponential model and the indices of clinical tools, from the two ends of a beat. All in SI units."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pulsemap.core.arrays import Floats

BLOOD_DENSITY = 1060.0  # kg/m³
POISSON = 0.5


@dataclass(frozen=True)
class Indices:
    """The speeds are derived from pressure, and not from transit. None where the input does not give one."""

    strain: float | None = None
    systolic_pressure: float | None = None  # as used, so after any scaling
    diastolic_pressure: float | None = None
    beta: float | None = None
    pwv_diastolic: float | None = None  # C_D, which clinical tools call the one-point PWV
    pwv_systolic: float | None = None
    pwv_change: float | None = None  # ΔC
    pwv_bramwell_hill: float | None = None  # from the distensibility, so a mean over the pulse
    distensibility: float | None = None  # relative change of area per pressure
    compliance: float | None = None  # change of area per pressure
    peterson: float | None = None
    viscosity: float | None = None  # η, in Pa s/m
    reference_pwv_diastolic: float | None = None
    reference_difference: float | None = None  # RMS of the model's C(t) less the reference's


def from_pressures(
    systolic: float, diastolic: float, diameter: float, distension: float, density: float
) -> Indices:
    """`diameter` is the diastolic one. β is eq. 8, and C_D eq. 9."""
    strain, pulse = distension / diameter, systolic - diastolic
    beta = math.log(systolic / diastolic) / strain
    at_diastole = math.sqrt(diastolic * beta / (2 * density))
    at_systole = float(incremental_pwv(np.array(1 + strain), beta, at_diastole))
    distensibility = ((1 + strain) ** 2 - 1) / pulse
    return Indices(
        strain=strain,
        systolic_pressure=systolic,
        diastolic_pressure=diastolic,
        beta=beta,
        pwv_diastolic=at_diastole,
        pwv_systolic=at_systole,
        pwv_change=at_systole - at_diastole,
        pwv_bramwell_hill=1 / math.sqrt(density * distensibility),
        distensibility=distensibility,
        compliance=distensibility * math.pi * diameter**2 / 4,
        peterson=pulse / strain,
    )


def incremental_pwv(stretch: Floats, beta: float, at_diastole: float) -> Floats:
    """Eq. 7, where `stretch` is the diameter over the diastolic one."""
    return np.asarray(at_diastole * np.sqrt(stretch) * np.exp(beta / 2 * (stretch - 1)))


class Moduli(NamedTuple):
    moens_korteweg: float
    bergel: float


def youngs_modulus(pwv: float, diameter: float, thickness: float, density: float) -> Moduli:
    """Ito's eq. 1 and 2, solved for the modulus. `diameter` is the lumen's."""
    thin_wall = density * diameter * pwv**2 / thickness
    return Moduli(thin_wall, (1 - POISSON**2) * thin_wall)
