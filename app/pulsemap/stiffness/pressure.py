"""Cuff pressures: reading them as written, and carrying them from the arm to the imaged artery."""

import re
from typing import Literal, NamedTuple

import numpy as np
import scipy

from pulsemap.core.arrays import Floats
from pulsemap.core.errors import SettingsError
from pulsemap.core.units import MMHG

Unit = Literal["mmHg", "kPa"]
PASCALS: dict[Unit, float] = {"mmHg": MMHG, "kPa": 1e3}
# how far the arm's mean pressure lies from diastolic to systolic, unless it is given
FORM_FACTOR = 0.4
_NUMBER = r"\s*(\d+(?:[.,]\d+)?)\s*"
_WRITTEN = re.compile(
    rf"{_NUMBER}/{_NUMBER}(?:[/(]{_NUMBER}\)?)?\s*(mm ?hg|kpa)?\s*", re.IGNORECASE
)


class Cuff(NamedTuple):
    """The settings that a written pressure gives, under their names in `Settings`.

    Attributes
    ----------
    pressure : (float, float) or None
        Systolic and diastolic, in Pa.
    mean_pressure : float or None
        In Pa.
    pressure_unit : {"mmHg", "kPa"}
        The unit in which it was written.
    """

    pressure: tuple[float, float] | None
    mean_pressure: float | None
    pressure_unit: Unit

    @classmethod
    def parse(cls, text: str) -> "Cuff":
        """Read a pressure as people write it.

        Parameters
        ----------
        text : str
            '120/80', '120/80 (93)' with the mean, or '16/10.7 kPa'.

        Returns
        -------
        Cuff
            Without a pressure, if the text is blank.

        Raises
        ------
        SettingsError
            If the text has another form.
        """
        if not text.strip():
            return cls(None, None, "mmHg")
        found = _WRITTEN.fullmatch(text)
        if found is None:
            raise SettingsError(
                "The pressure is not two numbers: write it as 120/80 for mmHg, or as 16/10.7 kPa."
            )
        unit: Unit = "kPa" if (found[4] or "").lower() == "kpa" else "mmHg"
        systolic, diastolic, mean = (
            PASCALS[unit] * float((found[n] or "0").replace(",", ".")) for n in (1, 2, 3)
        )
        return cls((systolic, diastolic), mean if found[3] else None, unit)

    def __str__(self) -> str:
        if self.pressure is None:
            return ""
        size = PASCALS[self.pressure_unit]
        mean = "" if self.mean_pressure is None else f" ({self.mean_pressure / size:.4g})"
        systolic, diastolic = self.pressure
        return f"{systolic / size:.4g}/{diastolic / size:.4g}{mean} {self.pressure_unit}"


def why_implausible(systolic: float, diastolic: float) -> str | None:
    """Say why two pressures cannot be an artery's.

    Parameters
    ----------
    systolic, diastolic : float
        In Pa.

    Returns
    -------
    str or None
        A sentence for the user, or None if they can.
    """
    if not all(20 * MMHG <= each <= 300 * MMHG for each in (systolic, diastolic)):
        return (
            f"{systolic / MMHG:.3g}/{diastolic / MMHG:.3g} mmHg is no blood pressure: "
            "check the unit."
        )
    if systolic <= diastolic:
        return "The systolic pressure must be above the diastolic one: give it first, as in 120/80."
    if systolic - diastolic < 5 * MMHG:
        return (
            "The pulse pressure is under 5 mmHg, too little to give a stiffness: "
            "check both pressures."
        )
    return None


def local_systolic(systolic: float, diastolic: float, mean: float | None, rise: Floats) -> float:
    """Find the systolic pressure that gives the imaged artery the arm's diastolic and mean ones.

    Pressure follows eq. 2, P = P_d exp(growth × rise), which is solved for the growth that gives
    that mean.

    Parameters
    ----------
    systolic, diastolic : float
        The arm's, in Pa.
    mean : float or None
        The arm's, in Pa. None estimates it by `FORM_FACTOR`.
    rise : ndarray (time,)
        The artery's diameter through one whole beat, from 0 at diastole to 1 at systole.

    Returns
    -------
    float
        In Pa. Infinite if no growth up to 5 reaches the mean.
    """
    if mean is None:
        mean = diastolic + FORM_FACTOR * (systolic - diastolic)
    target = mean / diastolic
    if np.mean(np.exp(5 * rise)) <= target:
        return np.inf
    growth = scipy.optimize.brentq(lambda trial: np.mean(np.exp(trial * rise)) - target, 0, 5)
    return diastolic * float(np.exp(growth))
