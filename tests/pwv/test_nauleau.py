"""Nauleau's phantom experiments in simulation, and the correlation method and the transitions that
they test.
"""

from dataclasses import replace

import numpy as np
import pytest

from pulsemap import Settings, analyze
from pulsemap.pwv.correlation import Correlations
from pulsemap.pwv.steps import find_steps
from pulsemap.simulate.heart import Heart
from pulsemap.simulate.scanner import simulate
from pulsemap.simulate.scene import Scene
from pulsemap.simulate.tube import Tube
from pulsemap.waves.wave_map import ready_made_map
from tests.scenes import degraded, estimates, two_waves, up_to_the_headline, with_data

SOFT, STIFF = 2.41, 3.52
PHANTOM = Scene(
    heart=Heart("pump", pulse_pressure=800.0, first_beat=0.15, periods=(1.0,)),
    kind="map",
    width=37.6e-3,
    frame_rate=2600.0,
    duration=0.7,
    snr_db=50.0,
    gain_error=0.05,
)


def phantom(tube, **changes):
    return analyze(simulate(replace(PHANTOM, tube=tube, **changes)), Settings(wall_law="linear"))


def burst(time):
    return 0.01 * np.exp(-0.5 * ((time - 0.2) / 0.008) ** 2)


@pytest.mark.parametrize("speed", [SOFT, STIFF])
def test_configuration_a_far_from_the_outlet_both_methods_are_right(speed):
    [region] = phantom(Tube((speed,), reflectors=((0.6, 0.3),))).regions
    for key in ("upstroke_50", "correlation", "two_wave"):
        assert region.estimates[key].pwv == pytest.approx(speed, rel=0.05)


@pytest.mark.parametrize("speed", [SOFT, STIFF])
def test_configuration_b_near_the_outlet_the_upstroke_is_biased(speed):
    [region] = phantom(Tube((speed,), reflectors=((0.04, 0.6),))).regions
    upstroke = region.estimates["upstroke_50"]
    assert (
        abs(np.polyfit(upstroke.beats[0].fit.line, upstroke.beats[0].fit.x, 1)[0] / speed - 1)
        > 0.15
    )
    assert upstroke.cautions or not upstroke.valid
    assert region.two_wave.pwv == pytest.approx(speed, rel=0.02)
    assert region.headline.ci95[0] < speed < region.headline.ci95[1]
    assert region.estimates["correlation"].cautions or not region.estimates["correlation"].valid


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("moves", [0, 1, 2])
def test_configuration_c_the_transition_follows_the_probe(moves, direction):
    joint = 0.012 + moves * 6.35e-3
    tube = Tube(
        (SOFT, STIFF)[::direction], (joint if direction > 0 else 37.6e-3 - joint,), ((0.15, 0.3),)
    )
    result = phantom(tube, direction=direction, seed=moves)
    assert result.transitions == pytest.approx((joint,), abs=0.5e-3)
    for key in ("two_wave", "diastolic"):
        assert [region.estimates[key].pwv for region in result.regions] == pytest.approx(
            [SOFT, STIFF], rel=0.06
        )


def test_a_region_too_short_to_measure_alone_is_inferred_and_called_doubtful():
    long, short = phantom(Tube((SOFT, STIFF), (0.029,)), frame_rate=4000.0).regions
    assert (long.verdict.level, short.verdict.level) == ("reliable", "doubtful")
    assert "rests on its neighbour" in short.verdict.reasons[0]
    for low, high in (short.two_wave.ci95, short.headline.ci95):
        assert low < STIFF < high


def test_a_step_in_gain_that_the_waves_contradict_changes_no_speed():
    scan = with_data(
        degraded(two_waves(3.0, lines=128), noise=1e-3),
        lambda data: data * np.repeat([1, 0.5], [80, 48]),
    )
    regions = analyze(scan, Settings(wall_law="linear")).regions
    for key in ("two_wave", "diastolic"):
        assert [region.estimates[key].pwv for region in regions] == pytest.approx([3, 3], rel=0.06)


def test_a_plaque_has_two_transitions_and_the_piecewise_speed_rises_in_it():
    result = analyze(
        simulate(replace(PHANTOM, tube=Tube((SOFT, STIFF, SOFT), (0.01, 0.028)))),
        Settings(piecewise_kernel=6e-3),
    )
    assert result.transitions == pytest.approx((0.01, 0.028), abs=0.5e-3)
    assert result.piecewise.pwv[-1] == pytest.approx(SOFT, rel=0.05)
    assert (result.piecewise.start[0], result.piecewise.end[-1]) == pytest.approx((0, 0.0376))
    assert np.diff(result.piecewise.start) == pytest.approx(0.2 * 6e-3, rel=0.05)


def test_piecewise_speeds_follow_a_wave_that_speeds_up():
    scan = two_waves(3.0, lines=128, rate=2000.0)
    x = scan.geometry.line_x
    scan = with_data(scan, lambda _: burst(scan.frame_time[:, None] - np.log1p(100 * x / 3) / 100))
    along = analyze(scan, Settings(piecewise_kernel=0.01, upsampling=32)).piecewise
    assert along.pwv == pytest.approx(3 + 100 * along.x, rel=0.02)


@pytest.mark.parametrize("seed", range(8))
def test_a_standing_wave_is_no_transition(seed):
    def ringing(time):
        return 0.02 * np.exp(-(((time - 0.2) / 0.025) ** 2)) * np.cos(2 * np.pi * 20 * (time - 0.2))

    rng = np.random.default_rng(seed)
    reflector = rng.uniform(0.5, 0.8), rng.uniform(0.005, 0.06)
    scan = degraded(two_waves(rng.uniform(2, 4), [reflector], lines=128, shape=ringing), seed=seed)
    assert up_to_the_headline(scan).transitions == ()


def test_the_index_alone_finds_a_change_of_shape_that_keeps_the_amplitude():
    scan = two_waves(3.0, lines=128, shape=burst)
    time, x = scan.frame_time[:, None], scan.geometry.line_x
    width = np.where(x < 0.02, 0.008, 0.014)
    found = up_to_the_headline(
        degraded(
            with_data(
                scan, lambda _: 8e-5 / width * np.exp(-0.5 * ((time - 0.2 - x / 3) / width) ** 2)
            )
        )
    )
    assert found.uniformity.amplitude_steps == []
    assert found.transitions == pytest.approx((0.02,), abs=0.5e-3)


def test_the_index_of_a_gaussian_is_its_closed_form():
    index = analyze(
        two_waves(3.0, shape=burst), Settings(low_pass=None, auc_area="signed")
    ).uniformity.auc
    assert index == pytest.approx(2 * 0.008 * np.sqrt(np.pi), rel=0.01)


def test_noise_alone_rarely_has_a_step():
    rng, x = np.random.default_rng(0), np.linspace(0, 0.038, 128)
    assert sum(bool(find_steps(x, rng.normal(0, 0.1, 128), 0.0001)) for _ in range(100)) <= 1


def test_transitions_set_by_hand_replace_those_found():
    scan = simulate(replace(PHANTOM, tube=Tube((SOFT, STIFF), (0.02,))))
    assert analyze(scan, Settings(transitions=[0.03, 0.0301, 0.01, 0.5])).transitions == (
        0.01,
        0.03,
        0.0301,
    )
    [merged] = analyze(scan, Settings(transitions=())).regions
    assert merged.verdict.level != "reliable"


def test_the_correlation_equals_numpys():
    wave_map = ready_made_map(degraded(two_waves(3.0, rate=500.0, duration=1.5)))
    found = Correlations(wave_map, np.ones(32, bool), 1.0, 0.4).with_reference(5)[20]
    assert found == pytest.approx(
        np.correlate(wave_map.velocity[300:701, 20], wave_map.velocity[400:601, 5]), abs=1e-9
    )


def test_the_most_distant_peak_travels_with_a_separate_reflection():
    estimate = estimates(two_waves(SOFT, [(0.5, 0.1)], shape=burst))["correlation"]
    detail = estimate.beats[0].detail
    assert (estimate.pwv, estimate.direction) == pytest.approx((SOFT, 1), rel=0.01)
    assert detail.lag == pytest.approx(2 * 0.119 / SOFT, abs=0.01)
    assert detail.slowness == pytest.approx(-1 / SOFT, rel=0.02)


def test_another_peak_can_be_chosen():
    estimate = estimates(two_waves(SOFT, [(0.5, 0.1)], shape=burst), correlation_peak=-0.09)[
        "correlation"
    ]
    assert estimate.beats[0].detail.slowness == pytest.approx(1 / SOFT, rel=0.02)
