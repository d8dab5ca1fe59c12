"""What must hold for every method at once."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pulsemap import Settings, analyze
from pulsemap.analysis import speeds
from pulsemap.pwv import phase
from pulsemap.pwv.methods import METHODS
from pulsemap.scan.geometry import Geometry
from tests.scenes import degraded, estimates, two_waves, with_data

vessels = st.builds(
    lambda speed, size, distance, seed: degraded(
        two_waves(speed, [(size, distance)], rate=1600.0, duration=0.6), 0.01, 3e-4, seed
    ),
    st.floats(3, 6),
    st.floats(0, 0.25),
    st.floats(0.03, 0.2),
    st.integers(0, 99),
)
few = settings(max_examples=5)


def signed(scan):
    found = {key: each.direction * each.pwv for key, each in estimates(scan).items() if each.valid}
    assert {"diastolic", "two_wave", "upstroke_50", "correlation", "phase"} <= found.keys()
    assert len(found) >= 12
    return found


@few
@given(vessels)
def test_mirroring_the_lines_flips_only_the_direction(scan):
    mirrored = signed(with_data(scan, lambda data: data[:, ::-1]))
    assert {key: -speed for key, speed in mirrored.items()} == pytest.approx(signed(scan), rel=1e-3)


def test_errors_as_small_as_rounding_leave_the_speed_alone():
    """Or two machines would give different numbers for one scan."""
    scan = degraded(two_waves(5.0, [(0.3, 0.05)], duration=1.6), gain_error=0.002, noise=1e-3)
    rounded = signed(degraded(scan, gain_error=0, noise=1e-13))
    assert "coherent_subspace" in rounded
    assert rounded == pytest.approx(signed(scan), rel=1e-7)


@few
@given(vessels, st.floats(1.5, 20))
def test_a_larger_amplitude_leaves_the_speed_alone(scan, factor):
    assert signed(with_data(scan, lambda data: factor * data)) == pytest.approx(
        signed(scan), rel=1e-3
    )


@few
@given(vessels, st.floats(1.1, 2))
def test_wider_spacing_scales_the_speed(scan, factor):
    wider = signed(replace(scan, geometry=Geometry.of(factor * scan.geometry.line_x)))
    assert {key: speed / factor for key, speed in wider.items()} == pytest.approx(
        signed(scan), rel=5e-3
    )


def test_one_method_failing_takes_no_other_with_it(monkeypatch):
    monkeypatch.setattr(phase, "phase_curve", lambda *_: 1 / 0)
    found = estimates(two_waves(5.0))
    assert "ZeroDivisionError" in found.pop("phase").reasons[0]
    assert found["two_wave"].pwv == pytest.approx(5, rel=0.01)
    assert sum(each.valid for each in found.values()) >= len(METHODS) - 2


@pytest.mark.parametrize(
    ("step", "level"), [("piecewise", "reliable"), ("examine_uniformity", "doubtful")]
)
def test_nor_does_the_piecewise_speed_or_the_search_for_transitions(monkeypatch, step, level):
    monkeypatch.setattr(speeds, step, lambda *_: 1 / 0)
    [region] = analyze(two_waves(5.0)).regions
    assert (region.headline.pwv, region.verdict.level) == (pytest.approx(5, rel=0.01), level)


def test_dead_lines_are_left_out_by_every_method():
    scan = with_data(two_waves(4.0), lambda data: data * ~np.isin(np.arange(32), [0, 9, 10, 20]))
    assert signed(scan) == pytest.approx(dict.fromkeys(METHODS, 4), rel=0.01)


def test_an_excluded_beat_counts_in_no_method():
    slow, fast = two_waves(3.0, duration=1.6), two_waves(4.0, duration=1.6)
    scan = with_data(
        slow, lambda data: np.where(slow.frame_time[:, None] < 0.8, data, fast.read(0, 1600))
    )
    assert analyze(scan).regions[0].verdict.level != "reliable"
    found = estimates(scan, excluded_beats=[0.3])
    for key in METHODS:
        assert found[key].beats[0] is None
        assert (found[key].pwv, found[key].beats_used) == pytest.approx((4, 1), rel=0.01), key
    assert (
        "No beat is included"
        in analyze(scan, Settings(excluded_beats=[0.3, 1.1])).regions[0].transit.reasons[0]
    )
