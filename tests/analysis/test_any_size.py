"""From mouse to man."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pulsemap import Settings, analyze, result_document
from pulsemap.presentation.wording import measures
from pulsemap.simulate.body import Body
from pulsemap.simulate.heart import Heart
from pulsemap.simulate.scanner import simulate
from pulsemap.simulate.scene import Scene
from tests.scenes import SMALL, up_to_the_headline

ADULT = Scene(
    body=Body(),
    kind="iq",
    lines=48,
    frame_rate=500.0,
    duration=2.5,
    image_depth=22e-3,
    clutter_db=-34,
)
MOUSE = replace(ADULT, shrink=8.0)


@cache
def adult(kind):
    return up_to_the_headline(simulate(replace(ADULT, kind=kind)))


@settings(max_examples=6)
@example(8.0, "iq")
@example(8.0, "map")
@given(st.floats(1, 8), st.sampled_from(["iq", "map"]))
def test_shrinking_all_lengths_and_times_leaves_the_speed_and_the_beats_alone(factor, kind):
    small = up_to_the_headline(simulate(replace(ADULT, kind=kind, shrink=factor)))
    assert len(small.beats) == len(adult(kind).beats) == 3
    assert small.headline.pwv == pytest.approx(adult(kind).headline.pwv, rel=0.03)
    assert factor * small.diameter.distension == pytest.approx(
        adult(kind).diameter.distension, rel=0.03
    )
    assert small.heart_rate == pytest.approx(factor / 0.84, rel=0.01)


@pytest.mark.parametrize(
    ("period", "shrink"), [(2.0, 1.0), (0.34, 1.0), (0.686, 8.0)], ids=["30", "176", "700"]
)
def test_beats_are_counted_at_any_heart_rate_and_follow_the_ecg(period, shrink):
    scene = replace(
        SMALL, kind="map", heart=Heart(periods=(period,)), duration=0.1 + 5 * period, shrink=shrink
    )
    result = up_to_the_headline(simulate(scene), wall_law="linear")
    assert [shrink * beat.r_wave for beat in result.beats] == pytest.approx(
        0.06 + period * np.arange(5), abs=0.005
    )
    assert result_document(result)["heart_rate_per_min"] == pytest.approx(
        60 * shrink / period, rel=0.005
    )
    assert result.headline.pwv == pytest.approx(5, rel=0.03)


@pytest.mark.parametrize(
    "changes",
    [
        {"diameter": 3.2e-3, "depth": 12e-3, "wall_scale": 0.6, "frequency": 6.25e6, "shrink": 8.0},
        {
            "diameter": 35e-3,
            "depth": 50e-3,
            "image_depth": 80e-3,
            "wall_scale": 2.0,
            "frequency": 3e6,
            "width": 0.06,
        },
    ],
    ids=["0.4 mm at 50 MHz", "35 mm at 3 MHz"],
)
def test_the_smallest_and_the_largest_lumen_are_found_and_measured(changes):
    scene = replace(ADULT, duration=1.7, **changes)
    result = up_to_the_headline(simulate(scene))
    assert scene.shrink * result.diameter.diastolic == pytest.approx(scene.diameter, rel=0.04)
    assert result.diameter.distension / result.diameter.diastolic == pytest.approx(
        scene.pulse.distension, rel=0.08
    )
    assert result.headline.ci95[0] < scene.true_speeds[0] < result.headline.ci95[1]


@pytest.mark.parametrize("shrink", [1.0, 8.0])
def test_a_gated_recording_of_one_beat_gives_a_speed(shrink):
    scene = replace(
        ADULT, heart=Heart(first_beat=0.05, periods=(0.8,)), duration=0.8, shrink=shrink
    )
    result = up_to_the_headline(simulate(scene))
    assert (len(result.beats), result.heart_rate) == (1, None)
    assert result.headline.pwv == pytest.approx(scene.true_speeds[0], rel=0.06)


def test_defaults_follow_a_mouse_and_a_chosen_value_stays():
    scan = simulate(MOUSE)
    result, chosen = analyze(scan), up_to_the_headline(scan, low_pass=60.0, tracking_window=0.6e-3)
    assert (result.applied.low_pass, result.applied.tracking_window) == pytest.approx(
        (480, 0.43e-3), rel=0.1
    )
    assert result.settings == Settings()
    assert sum(each.valid for each in result.regions[0].estimates.values()) >= 10
    assert (
        measures(result, result.regions[0])["Diastolic diameter"]
        == f"{1e3 * result.diameter.diastolic:.3f} mm"
    )
    stated = result_document(chosen)["settings"]
    assert (stated["low_pass_hz"], stated["tracking_window_mm"]) == pytest.approx((60, 0.6))
    assert stated["automatic"] == ["correlation_window", "piecewise_kernel"]


@pytest.mark.parametrize(
    ("kind", "tracker"), [("rf", "correlation"), ("iq", "phased"), ("bmode", "grey")]
)
def test_every_tracker_gives_the_distension_of_the_lumen_and_not_of_the_layers(kind, tracker):
    scene = replace(SMALL, kind=kind, duration=0.6, frame_rate=100.0 if kind == "bmode" else 800.0)
    result, truth = (
        up_to_the_headline(simulate(scene), tracker=tracker),
        np.ptp(scene.distension()[:, 16]),
    )
    layers = np.ptp(
        (result.motion.depth("posterior") - result.motion.depth("anterior")).mean(axis=1)
    )
    assert layers < 0.9 * truth
    assert result.diameter.distension == pytest.approx(truth, rel=0.05)
