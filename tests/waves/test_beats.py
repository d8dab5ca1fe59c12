from dataclasses import replace

import numpy as np
import pytest

from pulsemap import analyze
from pulsemap.simulate.heart import Heart
from pulsemap.simulate.scanner import simulate
from pulsemap.waves.beats import find_beats
from pulsemap.waves.wave_map import ready_made_map
from tests.scenes import SMALL, map_scan, travelling, with_data

MAP = replace(SMALL, kind="map", duration=4.0, frame_rate=400.0)


@pytest.mark.parametrize("periods", [(0.4,), (0.82, 0.86), (1.4,), (0.6, 1.1, 0.75)])
@pytest.mark.parametrize("frame_rate", [30.0, 400.0])
def test_every_beat_is_found_and_no_dicrotic_wave(periods, frame_rate):
    heart = Heart(first_beat=0.2, periods=periods)
    beats, *_ = find_beats(ready_made_map(simulate(replace(MAP, heart=heart, frame_rate=frame_rate, duration=3.75))))
    true = [foot for foot in heart.feet(4.0) if 0 < foot < 3.65]
    # The last still frame may be one before the foot, and a central difference sees the rise one earlier again.
    assert [beat.foot for beat in beats] == pytest.approx(true, abs=max(0.02, 2 / frame_rate))


@pytest.mark.parametrize("seed", range(5))
def test_noise_has_no_beats(seed):
    beats, problem, *_ = find_beats(ready_made_map(simulate(replace(MAP, snr_db=-60, seed=seed))))
    assert beats == ()
    assert "No pulse" in problem


def test_data_of_the_wrong_sign_is_noticed():
    beats, problem, *_ = find_beats(ready_made_map(with_data(simulate(MAP), np.negative)))
    assert beats == ()
    assert "sign" in problem


def test_each_beat_has_its_own_distension():
    scan = travelling(5.0, duration=1.6)
    result = analyze(with_data(scan, lambda data: data * np.where(scan.frame_time < 0.8, 1, 0.7)[:, None]))
    rise = np.cumsum(scan.read(0, 700)[:, 16]) / 1000
    expected = rise.max() - rise[:200].min()
    assert [each.distension for each in result.vessel.beats] == pytest.approx([expected, 0.7 * expected], rel=0.02)


def test_a_recording_that_ends_on_the_upstroke_has_no_distension():
    result = analyze(simulate(replace(SMALL, duration=0.17)))
    assert result.diameter.distension is None


@pytest.mark.parametrize("rate", [30, 60, 1000])
def test_white_noise_on_one_line_has_no_beats_at_any_rate(rate):
    time = np.arange(4 * rate) / rate
    for seed in range(10):
        noise = 3e-3 * np.random.default_rng(seed).standard_normal((time.size, 1))
        assert find_beats(ready_made_map(map_scan(noise, np.zeros(1), time))).beats == ()
