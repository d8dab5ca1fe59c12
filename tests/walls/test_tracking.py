import numpy as np
import pytest

from pulsemap import PulseMapError, Wall
from pulsemap.walls.tracking import choose_tracker, track
from tests.scenes import with_data
from tests.walls.speckle import CARRIER, STEP, speckle_scan

ECHO_TRACKERS = [(kind, tracker) for kind in ("rf", "iq") for tracker in ("correlation", "phased")]


def followed(scan, tracker, frame=0):
    """Samples moved, and quality."""
    result = track(scan, Wall(((0, 200 * STEP), (0.01, 200 * STEP)), frame), "posterior", tracker)
    return result.depth / STEP - 200, result.quality


@pytest.mark.parametrize("step", [0.02, -0.3, 1.1])
@pytest.mark.parametrize(("kind", "tracker"), ECHO_TRACKERS)
def test_a_known_shift_comes_back_within_two_percent(kind, tracker, step):
    moved, quality = followed(speckle_scan(kind, step * np.arange(70)), tracker)
    assert moved[-1] == pytest.approx(69 * step, rel=0.02)
    assert quality.min() > 0.85


@pytest.mark.parametrize(("kind", "tracker"), ECHO_TRACKERS)
def test_echoes_below_their_nominal_frequency_are_not_under_read(kind, tracker):
    moved, _ = followed(speckle_scan(kind, 0.2 * np.arange(20), carrier=0.8 * CARRIER), tracker)
    assert moved[-1] == pytest.approx(3.8, rel=0.02)


@pytest.mark.parametrize(("kind", "tracker"), ECHO_TRACKERS)
def test_a_step_beyond_a_quarter_wavelength_does_not_wrap(kind, tracker):
    moved, _ = followed(speckle_scan(kind, 3.3 * np.arange(10), frame_rate=200.0), tracker)
    assert moved[-1] == pytest.approx(29.7, rel=0.02)


@pytest.mark.parametrize("kind", ["bmode", "rf", "iq"])
def test_grey_levels_give_a_tenth_of_a_pixel(kind):
    shifts = 6 * np.sin(np.linspace(0, 2 * np.pi, 40))
    moved, _ = followed(speckle_scan(kind, shifts, frame_rate=100.0), "grey")
    assert np.abs(moved.mean(axis=1) - shifts).max() < 0.1
    assert np.sqrt(np.mean((moved - shifts[:, None]) ** 2)) < 0.1
    assert moved[-1] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("tracker", ["correlation", "phased", "grey"])
def test_a_wall_drawn_on_a_later_frame_is_followed_both_ways(tracker):
    moved, _ = followed(speckle_scan("rf", 0.25 * np.arange(90)), tracker, frame=50)
    assert moved.mean(axis=1) == pytest.approx(0.25 * (np.arange(90) - 50), abs=0.1)


@pytest.mark.parametrize("tracker", ["correlation", "phased"])
def test_quality_marks_a_line_of_noise_and_a_dead_one(tracker):
    def spoil(data):
        data[:, 5] = np.random.default_rng(0).standard_normal(data[:, 5].shape)
        data[:, 9] = 0
        return data

    _, quality = followed(with_data(speckle_scan("rf", 0.1 * np.arange(30)), spoil), tracker)
    assert np.flatnonzero(quality.mean(axis=0) < 0.7).tolist() == [5, 9]


def test_a_constant_offset_in_the_rf_is_not_a_still_echo():
    moved, _ = followed(
        with_data(speckle_scan("rf", 0.2 * np.arange(20)), lambda data: data + 5), "phased"
    )
    assert moved[-1] == pytest.approx(3.8, rel=0.02)


def test_grey_levels_have_no_phase_to_track():
    with pytest.raises(PulseMapError, match="needs RF or IQ"):
        choose_tracker("bmode", "phased")
