"""Cuff pressures: reading them as people write them, and carrying them from the arm to the imaged artery."""

import re
from typing import Literal, NamedTuple

import numpy as np
import scipy

from pulsemap.core.arrays import Floats
from pulsemap.core.errors import SettingsError
from pulsemap.core.units import MMHG

Unit = Literal["mmHg", "kPa"]
PASCALS: dict[Unit, float] = {"mmHg": MMHG, "kPa": 1e3}
FORM_FACTOR = (
    0.4  # how far the arm's mean pressure lies from diastolic to systolic, unless it is given
)
_NUMBER = r"\s*(\d+(?:[.,]\d+)?)\s*"
_WRITTEN = re.compile(
    rf"{_NUMBER}/{_NUMBER}(?:[/(]{_NUMBER}\)?)?\s*(mm ?hg|kpa)?\s*", re.IGNORECASE
)


class Cuff(NamedTuple):
    """The settings that a written pressure gives, under their names. Pascals."""

    pressure: tuple[float, float] | None
    mean_pressure: float | None
    pressure_unit: Unit

    @classmethod
    def parse(cls, text: str) -> "Cuff":
        """'120/80', '120/80 (93)' with the mean, or '16/10.7 kPa'. Nothing at all is no pressure."""
        if not text.strip():
            return cls(None, None, "mmHg")
        if (found := _WRITTEN.fullmatch(text)) is None:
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
        return f"{self.pressure[0] / size:.4g}/{self.pressure[1] / size:.4g}{mean} {self.pressure_unit}"


def implausible(systolic: float, diastolic: float) -> str | None:
    """Why two pressures (Pa) cannot be an artery's, if they cannot."""
    if not all(20 * MMHG <= each <= 300 * MMHG for each in (systolic, diastolic)):
        return f"{systolic / MMHG:.3g}/{diastolic / MMHG:.3g} mmHg is no blood pressure: check the unit."
    if systolic <= diastolic:
        return "The systolic pressure must be above the diastolic one: give it first, as in 120/80."
    if systolic - diastolic < 5 * MMHG:
        return "The pulse pressure is under 5 mmHg, too little to give a stiffness: check both pressures."
    return None


def local_systolic(systolic: float, diastolic: float, mean: float | None, rise: Floats) -> float:
    """The systolic pressure that gives the imaged artery the arm's diastolic and mean pressures.

    `rise` is its diameter through one whole beat, from 0 at diastole to 1 at systole. Pressure follows eq. 2.
    """
    target = (
        diastolic + FORM_FACTOR * (systolic - diastolic) if mean is None else mean
    ) / diastolic
    if np.mean(np.exp(5 * rise)) <= target:
        return np.inf
    return diastolic * float(
        np.exp(scipy.optimize.brentq(lambda growth: np.mean(np.exp(growth * rise)) - target, 0, 5))
    )
