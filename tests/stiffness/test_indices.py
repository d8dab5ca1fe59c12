import math

import pytest

from pulsemap import PulseMapError, Settings
from pulsemap.core.units import MMHG
from pulsemap.stiffness.indices import from_pressures, youngs_modulus
from pulsemap.stiffness.pressure import Cuff


def test_the_worked_example():
    found = from_pressures(120 * MMHG, 80 * MMHG, 6.0e-3, 0.6e-3, 1060)
    assert (found.beta, found.pwv_diastolic, found.pwv_systolic) == pytest.approx(
        (4.055, 4.517, 5.802), abs=5e-4
    )


def test_the_clinical_indices_by_hand():
    found = from_pressures(16e3, 11e3, 6.0e-3, 0.6e-3, 1060)
    widening = math.pi / 4 * (6.6**2 - 6.0**2) * 1e-6
    assert (found.strain, found.peterson, found.distensibility) == pytest.approx(
        (0.1, 50e3, 0.21 / 5e3)
    )
    assert found.compliance == pytest.approx(widening / 5e3)
    assert found.pwv_bramwell_hill == pytest.approx(4.739, abs=5e-4)


def test_youngs_modulus_undoes_itos_equations():
    thin, corrected = youngs_modulus(5.0, 6e-3, 0.7e-3, 1060)
    assert math.sqrt(thin * 0.7e-3 / (2 * 1060 * 3e-3)) == pytest.approx(5)
    assert math.sqrt(corrected * 0.7e-3 / (2 * 1060 * 3e-3) / (1 - 0.5**2)) == pytest.approx(5)


@pytest.mark.parametrize(
    ("text", "pascals", "mean"),
    [
        (" 120 / 80 mm Hg", (120 * MMHG, 80 * MMHG), None),
        ("16/10,7kPa", (16e3, 10.7e3), None),
        ("120/80 (93)", (120 * MMHG, 80 * MMHG), 93 * MMHG),
    ],
)
def test_pressures_are_read_as_people_write_them(text, pascals, mean):
    cuff = Cuff.parse(text)
    assert (*cuff.pressure, cuff.mean_pressure) == pytest.approx((*pascals, mean))
    assert Cuff.parse(str(cuff)) == cuff


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("80/120", "above the diastolic"),
        ("90/90", "above the diastolic"),
        ("16/10.7", "check the unit"),
        ("120/80 kPa", "check the unit"),
        ("120/80 (130)", "between"),
        ("120", "two numbers"),
        ("nan/80", "two numbers"),
    ],
)
def test_impossible_pressures_are_refused(text, cause):
    with pytest.raises(PulseMapError, match=cause):
        Settings(**Cuff.parse(text)._asdict())
