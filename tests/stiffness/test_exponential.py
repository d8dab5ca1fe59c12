import pytest

from pulsemap import PulseMapError, Settings
from pulsemap.stiffness.exponential import MMHG, stiffness


def test_the_worked_example():
    found = stiffness(120 * MMHG, 80 * MMHG, 6.0e-3, 0.6e-3)
    assert (found.beta, found.pwv_diastolic, found.pwv_systolic) == pytest.approx((4.055, 4.517, 5.802), abs=5e-4)


@pytest.mark.parametrize(("pressure", "cause"), [((80, 120), "above"), ((90, 90), "above"), ((16, 10.7), "unit")])
def test_impossible_pressures_are_refused(pressure, cause):
    with pytest.raises(PulseMapError, match=cause):
        Settings(pressure=tuple(MMHG * value for value in pressure))
