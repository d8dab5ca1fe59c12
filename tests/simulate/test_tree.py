"""The tree's solver, against closed forms for small waves."""

import numpy as np
import pytest

from pulsemap.simulate.body import Body, pulse_of
from pulsemap.simulate.heart import Heart
from pulsemap.simulate.tree import Cells, Outlets, solve
from pulsemap.simulate.tube import DENSITY

CELL, STEP, REST, SPEED = 2e-3, 5e-5, 10_700.0, 5.0
WIDE = np.pi * 0.05**2  # so that friction is slight


def pressures(parent, area, ends):
    """Above rest, for a small short pulse at 0.02 s. Each end is matched, and reflects nothing."""
    count, time, ends = len(parent), np.arange(0, 0.2, STEP), np.array(ends)
    cells = Cells(np.array(parent), np.array(area), np.full(count, SPEED), np.zeros(count))
    outlets = Outlets(
        ends, DENSITY * SPEED / cells.area[ends], np.full(ends.size, 1e3), np.full(ends.size, 1e12)
    )
    inflow = 1e-3 * WIDE * np.exp(-0.5 * ((time - 0.02) / 0.004) ** 2)
    return time, solve(cells, outlets, inflow, REST, 0.0, CELL, STEP, 1)[1] - REST


def test_a_small_pulse_travels_at_the_walls_speed_with_the_water_hammer_pressure():
    time, pressure = pressures([0, *range(299)], [WIDE] * 300, [299])
    near, far = time[pressure[:, [50, 250]].argmax(axis=0)]
    assert 200 * CELL / (far - near) == pytest.approx(SPEED, rel=0.005)
    assert pressure[:, 150].max() == pytest.approx(DENSITY * SPEED * 1e-3, rel=0.01)


@pytest.mark.parametrize("share", [0.25, 0.75])
def test_a_bifurcation_reflects_as_its_admittances_say(share):
    """Each branch has `share` of the trunk's area.

    So the coefficient is (1 - 2 share) / (1 + 2 share).
    """
    parent = [0, *range(199), 199, *range(200, 299), 199, *range(300, 399)]
    time, pressure = pressures(parent, [WIDE] * 200 + [share * WIDE] * 200, [299, 399])
    forward, backward = (np.trapezoid(pressure[rows, 100]) for rows in (time < 0.1, time >= 0.1))
    assert backward / forward == pytest.approx((1 - 2 * share) / (1 + 2 * share), abs=0.01)


def test_the_pulse_under_the_probe_obeys_the_exponential_law():
    pulse = pulse_of(Body(), Heart(), 0.038, 1.0)
    systolic, diastolic = pulse.pressure
    assert 1.25 < systolic / diastolic < 1.8
    # Nabeel, eq. 9
    one_point = np.sqrt(diastolic * np.log(systolic / diastolic) / (2 * DENSITY * pulse.distension))
    assert pulse.diastolic_speed == pytest.approx(one_point, rel=0.02)
    rise = np.sqrt((1 + pulse.distension) * systolic / diastolic)
    assert pulse.systolic_speed / pulse.diastolic_speed == pytest.approx(rise, rel=0.01)
