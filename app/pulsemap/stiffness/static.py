"""The static test of a phantom: its true PWV from how its radius grows with pressure."""

from dataclasses import dataclass

import numpy as np
import scipy

from pulsemap.core.arrays import Floats
from pulsemap.core.errors import SettingsError

WATER_DENSITY = 1000.0  # kg/m³
DENSITIES = (500.0, 2000.0)
LEAST_R_SQUARED = 0.9
SPEEDS = (0.3, 60.0)  # m/s


@dataclass(frozen=True, eq=False)
class StaticTest:
    """A static test. Its results hold at the mean pressure, and are means over the columns.

    Attributes
    ----------
    pressure, diameter : ndarray (row,), ndarray (row, column)
        As measured, in Pa and m.
    density : float
        Of the fluid, in kg/m³.
    radius_at_zero, radius_per_pressure, r_squared : float
        The fitted line's intercept (m), slope (m/Pa) and r².
    compliance : float
        Area per pressure, in m²/Pa.
    pwv : float
        In m/s.
    pwv_sd : float or None
        Over the columns, in m/s. None for one column.
    pwv_ci95 : (float, float)
        The 95 % confidence interval, from the scatter about the line, in m/s.
    """

    pressure: Floats
    diameter: Floats
    density: float
    radius_at_zero: float
    radius_per_pressure: float
    compliance: float
    pwv: float
    pwv_sd: float | None
    pwv_ci95: tuple[float, float]
    r_squared: float


def fit_static(pressure: Floats, diameter: Floats, density: float) -> StaticTest:
    """Fit a line to the radius R against the pressure P, and derive the speed.

        compliance = 2π R dR/dP,  c = √(π R² / (ρ compliance))    (Nauleau's eq. 2 to 4)

    Parameters
    ----------
    pressure : ndarray (row,)
        In Pa.
    diameter : ndarray (row, column)
        In m, with a column for each series of measurements.
    density : float
        ρ of the fluid, in kg/m³.

    Returns
    -------
    StaticTest

    Raises
    ------
    SettingsError
        If the density or the speed is out of range, there are fewer than three pressures, or the
        radius does not grow in a line.
    """
    if not DENSITIES[0] <= density <= DENSITIES[1]:
        raise SettingsError("The density must be from {:g} to {:g} kg/m³.".format(*DENSITIES))
    if np.unique(pressure).size < 3:
        raise SettingsError("A static test needs three different pressures or more: add rows.")
    radius = diameter / 2
    slopes = np.polyfit(pressure, radius, 1)[0]
    if np.any(np.ptp(radius, axis=0) == 0) or np.any(slopes <= 0):
        raise SettingsError("The diameter does not grow with the pressure: check both columns.")
    line = scipy.stats.linregress(pressure, radius.mean(axis=1))
    margin = scipy.stats.t.ppf(0.975, pressure.size - 2) * line.stderr / line.slope
    if line.rvalue**2 < LEAST_R_SQUARED or margin >= 1:
        raise SettingsError(
            f"The radius does not follow the pressure in a line (r² {line.rvalue**2:.2f}): "
            "check the rows, or use more of them over a narrower range."
        )
    compliances = 2 * np.pi * radius.mean(axis=0) * slopes
    speeds = np.sqrt(np.pi * radius.mean(axis=0) ** 2 / (density * compliances))
    pwv = float(speeds.mean())
    if not SPEEDS[0] < pwv < SPEEDS[1]:
        raise SettingsError(
            f"The test would give {pwv:.3g} m/s, beyond any vessel: "
            "check the units of both columns."
        )
    return StaticTest(
        pressure,
        diameter,
        density,
        float(line.intercept),
        float(line.slope),
        float(compliances.mean()),
        pwv,
        float(speeds.std(ddof=1)) if speeds.size > 1 else None,
        (pwv / float(np.sqrt(1 + margin)), pwv / float(np.sqrt(1 - margin))),
        float(line.rvalue**2),
    )
