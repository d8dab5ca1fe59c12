from dataclasses import replace

import numpy as np
import pytest

from pulsemap import PulseMapError, Settings, Wall, analyze
from pulsemap.analysis.pipeline import Pipeline
from pulsemap.core.progress import Cancelled
from pulsemap.simulate.scanner import simulate
from tests.scenes import SMALL, is_one_sentence, with_data

ONE_BEAT = replace(SMALL, duration=0.6)
NEAR, FAR = Wall(((0, 0.0118), (0.038, 0.0118))), Wall(((0, 0.0182), (0.038, 0.0182)))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"kind": "iq", "direction": -1},
        {"swept": True, "frame_rate": 400.0},
        {"swept": True, "frame_rate": 400.0, "direction": -1},
        {"jitter": 0.6},
        {"tilt": np.radians(12), "image_depth": 0.028, "sway": 2e-4},
        {"probe_radius": 0.1, "image_depth": 0.026},
    ],
    ids=["rf", "iq", "with the sweep", "against the sweep", "uneven frames", "tilted", "curved"],
)
def test_echoes_give_the_true_speed_and_size(changes):
    scene = replace(ONE_BEAT, **changes)
    result = analyze(simulate(scene), Settings(wall_law="linear"))
    for key in ("diastolic", "two_wave", "upstroke_50"):
        estimate = result.regions[0].estimates[key]
        assert estimate.pwv == pytest.approx(5, rel=0.03)
        assert estimate.direction == scene.direction
    assert result.diameter.diastolic == pytest.approx(scene.diameter, abs=0.15e-3)
    assert result.diameter.distension == pytest.approx(np.ptp(scene.distension()[:, 16]), rel=0.06)


def test_a_single_line_gives_distension_and_no_speed():
    scene = replace(ONE_BEAT, lines=1, width=0.0)
    result = analyze(simulate(scene))
    assert result.diameter.distension == pytest.approx(np.ptp(scene.distension()), rel=0.03)
    assert "at least 4 lines" in result.regions[0].transit.reasons[0]


def test_a_scan_without_an_artery_is_a_result_with_a_reason():
    result = analyze(with_data(simulate(replace(SMALL, duration=0.05)), np.zeros_like))
    assert result.motion is None
    assert "No artery was found" in result.regions[0].transit.reasons[0]


def test_walls_drawn_on_noise_give_no_numbers():
    noise = np.random.default_rng(0).standard_normal
    scan = with_data(simulate(ONE_BEAT), lambda data: noise(data.shape))
    result = analyze(scan, Settings(anterior=NEAR, posterior=FAR))
    assert "could not be tracked" in result.regions[0].transit.reasons[0]
    assert result.diameter.distension is None


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"anterior": FAR, "posterior": NEAR}, "walls cross"),
        ({"posterior": Wall(((0, 0.018), (0.038, 0.010)))}, "walls cross"),
        ({"posterior": Wall(((0, 0.018), (0.038, 0.040)))}, "off the image"),
        ({"anterior": Wall(((0.05, 0.01), (0.07, 0.01)))}, "crosses no line"),
        ({"anterior": Wall(NEAR.points, 9999)}, "frame"),
        ({"region": (0.05, 0.06)}, "no part of the walls"),
        ({"region": (0.02, 0.01)}, "end after"),
        ({"upsampling": 65}, "1 to 64"),
        ({"lumen": (np.nan, 0.01)}, "finite"),
        ({"tracker": "optical"}, "no tracker"),
    ],
)
def test_impossible_settings_get_one_sentence(settings, cause):
    with pytest.raises(PulseMapError, match=cause) as caught:
        analyze(simulate(replace(SMALL, duration=0.05)), Settings(**settings))
    assert is_one_sentence(caught.value)


def test_the_time_window_chooses_the_beats():
    result = analyze(simulate(SMALL), Settings(time_window=(0.5, 1.25)))
    assert [beat.included for beat in result.beats] == [False, True]
    assert result.regions[0].transit.beats[0] is None
    assert result.headline.pwv == pytest.approx(result.regions[0].transit.beats[1].pwv)


def test_an_edit_recomputes_only_what_depends_on_it():
    pipeline = Pipeline(simulate(ONE_BEAT))
    first = pipeline.run(Settings())
    assert pipeline.run(Settings(region=(0.005, 0.03))).wave_map is first.wave_map
    redrawn = pipeline.run(Settings(posterior=FAR))
    assert redrawn.tracks["anterior"] is first.tracks["anterior"]
    assert redrawn.tracks["posterior"] is not first.tracks["posterior"]


def test_a_cancelled_run_leaves_nothing_half_done():
    def stop(step, fraction):
        if step.startswith("Tracking") and fraction > 0.3:
            raise Cancelled

    pipeline = Pipeline(simulate(ONE_BEAT))
    with pytest.raises(Cancelled):
        pipeline.run(Settings(), stop)
    assert pipeline.run(Settings()).headline == analyze(simulate(ONE_BEAT)).headline


def test_the_diameter_is_measured_square_to_a_steep_vessel():
    """Walls that are 6 mm apart along the beams, and rise by 3 in 4, are 4.8 mm apart."""
    near, far = (Wall(((0.0, z), (0.012, z + 0.009))) for z in (0.004, 0.010))
    scan = simulate(replace(SMALL, duration=0.001, width=0.012))
    diameter = analyze(scan, Settings(anterior=near, posterior=far)).diameter.mean
    assert diameter == pytest.approx(4.8e-3, rel=0.005)
