from dataclasses import replace

import numpy as np
import pytest

from pulsemap import Settings, analyze
from pulsemap.pwv.phase import PhaseCurve, find_periods
from pulsemap.simulate.scanner import simulate
from pulsemap.simulate.scene import Scene
from pulsemap.simulate.tube import Tube
from tests.scenes import estimates, two_waves, with_data

ELEVEN_BEAMS = {"lines": 11, "width": 0.032, "rate": 521.0}


def vibration(time):
    return 6e-3 * np.exp(-0.5 * ((time - 0.2) / 0.012) ** 2) * np.cos(2 * np.pi * 25 * (time - 0.2))


def test_eleven_beams_at_521_hz_show_a_positive_and_then_a_negative_speed():
    scene = Scene(
        tube=Tube((5.3,), reflectors=((0.45, 0.6),)),
        lines=11,
        width=0.032,
        frame_rate=521.0,
        snr_db=45,
    )
    estimate = estimates(simulate(scene), map_source="posterior")["phase"]
    curve, (_, second, third, end) = estimate.detail.curves[0], estimate.detail.periods
    since = curve.time - curve.foot
    assert (estimate.pwv, estimate.direction) == pytest.approx((5.3, 1), rel=0.15)
    assert np.all(curve.slowness[curve.moving & (since > second) & (since < third)] > 0)
    assert np.median(curve.slowness[curve.moving & (since > third) & (since < end)]) < 0
    assert estimate.reflection.distance == pytest.approx(0.45 - 0.032, rel=0.15)


def test_separate_waves_give_both_speeds_and_the_reflector():
    estimate = estimates(two_waves(5.3, [(0.6, 0.25)], shape=vibration, **ELEVEN_BEAMS))["phase"]
    assert estimate.pwv == pytest.approx(5.3, rel=0.01)
    assert estimate.extras["reflected_pwv_m_s"] == pytest.approx(5.3, rel=0.02)
    assert estimate.reflection.distance == pytest.approx(0.25, abs=0.01)
    assert estimate.extras["root_variance_deg"] < 0.5


def test_the_root_variance_is_the_scatter_of_the_lines_phases():
    offsets = np.radians(3) * np.array([1, -1] * 5 + [1])
    scan = two_waves(5.0, **ELEVEN_BEAMS)
    since = scan.frame_time[:, None] - 0.2 - scan.geometry.line_x / 5
    scan = with_data(
        scan,
        lambda _: (
            6e-3 * np.exp(-0.5 * (since / 0.02) ** 2) * np.cos(2 * np.pi * 25 * since + offsets)
        ),
    )
    assert estimates(scan)["phase"].extras["root_variance_deg"] == pytest.approx(
        np.degrees(offsets.std()), rel=0.03
    )


def test_a_wall_under_one_millimetre_a_second_is_masked():
    found = estimates(with_data(two_waves(5.0), lambda data: data / 10))
    assert "under 1 mm/s" in found["phase"].reasons[0]
    assert found["upstroke_50"].valid


def test_the_three_periods_of_itos_figure():
    time = np.arange(100) / 1000
    speed = np.select([time < 0.0295, time < 0.0695], [10.0, 5.0], -8.0)
    rms = 3e-3 * ((time > 0.0095) & (time < 0.0895))
    blank = np.zeros(100)
    weight = np.exp(-(((time - 0.05) / 0.02) ** 2))
    curve = PhaseCurve(0.0, blank, time, blank, 1 / speed, blank, rms, weight, blank, 1.0)
    assert find_periods([curve]) == pytest.approx((0.0095, 0.0295, 0.0695, 0.0895), abs=1.1e-3)


def test_period_two_can_be_put_on_the_reflection():
    scan = two_waves(5.3, [(0.6, 0.25)], shape=vibration, **ELEVEN_BEAMS)
    settings = Settings()
    _, _, third, end = analyze(scan, settings).regions[0].estimates["phase"].detail.periods
    moved = (
        analyze(scan, replace(settings, phase_periods=(0, third, end, end)))
        .regions[0]
        .estimates["phase"]
    )
    assert (moved.pwv, moved.direction) == pytest.approx((5.3, -1), rel=0.02)
