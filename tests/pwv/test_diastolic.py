"""The diastolic speed, against waves in closed form and against the simulated tree's own wall."""

from dataclasses import replace

import numpy as np
import pytest

from pulsemap.core.units import MMHG
from pulsemap.simulate.body import Body
from pulsemap.simulate.scanner import simulate
from pulsemap.simulate.scene import Scene
from tests.scenes import (
    degraded,
    map_scan,
    pulse,
    transit,
    travelling,
    two_waves,
    up_to_the_headline,
)

PATIENT = Scene(
    body=Body(), kind="map", lines=48, frame_rate=500.0, duration=1.7, snr_db=45.0, gain_error=0.05
)


def linear(scan, **settings):
    return transit(up_to_the_headline(scan, wall_law="linear", **settings))


def holds(interval, truth):
    return interval[0] < truth < interval[1]


def later(estimate, name):
    return tuple(estimate.extras[f"pwv_{name}{part}_m_s"] for part in ("_low", "_high"))


@pytest.mark.parametrize("speed", [2.5, -5.0, 9.0])
def test_a_lone_wave_gives_its_speed_by_slope_and_by_curvature(speed):
    found = linear(degraded(travelling(speed), noise=1e-4))
    assert found.direction * found.pwv == pytest.approx(speed, rel=0.015)
    assert found.extras["pwv_slope_m_s"] == pytest.approx(abs(speed), rel=0.025)
    assert found.extras["pwv_curvature_m_s"] == pytest.approx(abs(speed), rel=0.025)
    assert found.extras["pwv_systolic_m_s"] == pytest.approx(found.pwv, rel=0.005)


def test_a_precise_curvature_overrules_a_slope_that_a_near_reflection_spoils():
    found = linear(degraded(two_waves(4.0, [(0.6, 0.004)], lines=64), noise=1e-4))
    assert abs(found.extras["pwv_slope_m_s"] / 4 - 1) > 0.1
    assert abs(found.pwv - 4) < abs(found.extras["pwv_slope_m_s"] - 4) / 3
    assert holds(found.ci95, 4)
    assert found.detail.posterior.slope_weight < 0.4


def test_the_slope_decides_where_noise_hides_the_curvature():
    found = linear(degraded(two_waves(8.0, lines=16, width=0.02, rate=2000.0), noise=0.02))
    assert holds(found.ci95, 8)
    assert found.detail.posterior.slope_weight > 0.75


def test_noise_widens_the_interval_before_it_ends_in_a_refusal():
    found = [
        linear(degraded(two_waves(9.0, lines=16, width=0.015), noise=noise))
        for noise in (0.002, 0.008, 0.015)
    ]
    widths = [np.ptp(each.ci95) for each in found]
    assert widths == sorted(widths)
    assert all(holds(each.ci95, 9) for each in found)
    lost = linear(degraded(two_waves(15.0, lines=8, width=0.004), noise=0.05))
    assert lost.pwv is None
    assert ": " in lost.reasons[0]


@pytest.mark.parametrize("lead", [0.07, 0.1, 0.15])
def test_an_upstroke_soon_after_the_start_is_timed_as_well_as_a_later_one(lead):
    time, x = np.arange(600) / 1000, np.linspace(0, 0.038, 32)
    scan = degraded(map_scan(pulse(time[:, None] + 0.2 - lead - x / 5), x, time), noise=0.01)
    assert linear(scan).extras["pwv_slope_m_s"] == pytest.approx(5, rel=0.04)


def test_a_wall_that_moves_as_one_has_no_speed():
    time, x = np.arange(700) / 1000, np.linspace(0, 0.038, 32)
    assert not linear(degraded(map_scan(pulse(time[:, None] + 0 * x), x, time))).valid


def test_a_sweep_of_unknown_timing_widens_the_interval_and_limits_the_speed():
    scan = degraded(travelling(3.0))
    assert np.ptp(linear(replace(scan, line_delay=None)).ci95) > 1.5 * np.ptp(linear(scan).ci95)
    assert "3.8 m/s" in linear(replace(degraded(travelling(6.0)), line_delay=None)).reasons[0]


@pytest.mark.parametrize("site", ["carotid", "abdominal aorta", "leg"])
def test_a_stiffening_artery_gives_its_diastolic_and_its_systolic_speed(site):
    scene = replace(PATIENT, body=Body(site=site))
    found = transit(up_to_the_headline(simulate(scene)))
    assert scene.pulse.systolic_speed > 1.15 * scene.pulse.diastolic_speed
    assert found.pwv == pytest.approx(scene.pulse.diastolic_speed, rel=0.05)
    assert holds(found.ci95, scene.pulse.diastolic_speed)
    assert holds(later(found, "systolic"), scene.pulse.systolic_speed)


def test_the_notch_lies_between_diastole_and_systole():
    found = transit(up_to_the_headline(simulate(PATIENT)))
    assert found.pwv < found.extras["pwv_notch_m_s"] < found.extras["pwv_systolic_m_s"]


def test_a_cuff_pressure_sets_how_much_the_wall_stiffens():
    """By the exponential law, the speed rises by √((1 + ε) P_s / P_d).

    The noise leaves that to the cuff.
    """
    scan = simulate(replace(PATIENT, snr_db=25.0))
    for systolic in (100, 180):
        found = transit(up_to_the_headline(scan, pressure=(systolic * MMHG, 80 * MMHG)))
        assert found.extras["pwv_systolic_m_s"] / found.pwv == pytest.approx(
            np.sqrt(1.08 * systolic / 80), rel=0.06
        )


def test_a_region_in_which_no_pulse_travels_does_not_take_its_neighbours_speed():
    time, x = np.arange(700) / 1000, np.linspace(0, 0.038, 64)
    delay = np.minimum(x, 0.019) / 4
    scan = map_scan(pulse(time[:, None] - delay) * np.where(x < 0.019, 1, 0.7), x, time)
    result = up_to_the_headline(degraded(scan, 0.01, 1e-4), wall_law="linear")
    travelling_part, rigid_part = result.regions
    assert travelling_part.headline.pwv == pytest.approx(4, rel=0.05)
    assert rigid_part.headline.pwv is None
