from dataclasses import replace

import numpy as np
import pytest

from pulsemap import Settings, analyze
from pulsemap.simulate.scanner import simulate
from pulsemap.waves.wave_map import low_pass, ready_made_map
from tests.scenes import SMALL, WIDTH, map_scan, pulse, travelling


@pytest.mark.parametrize("speed", [4.0, -4.0])
@pytest.mark.parametrize("lines_at_once", [1, 5, 32])
def test_the_sweep_is_taken_out(speed, lines_at_once, monkeypatch):
    scan = travelling(speed, rate=400.0, swept=True)
    monkeypatch.setattr("pulsemap.waves.wave_map.SPLINED_AT_ONCE", lines_at_once * scan.frames)
    wave_map = ready_made_map(scan)
    assert wave_map.velocity == pytest.approx(
        pulse(wave_map.time[:, None] - wave_map.x / speed), abs=2e-6
    )


def test_uneven_frames_are_put_on_an_even_clock():
    x, time = (
        np.linspace(0, WIDTH, 8),
        np.cumsum(np.random.default_rng(0).uniform(0.5e-3, 2.5e-3, 400)),
    )
    wave_map = ready_made_map(map_scan(pulse(time[:, None] - x / 5), x, time))
    assert np.ptp(np.diff(wave_map.time)) < 1e-12
    assert wave_map.velocity == pytest.approx(pulse(wave_map.time[:, None] - x / 5), abs=2e-6)


def test_displacement_and_acceleration_belong_to_the_velocity():
    time, turn = np.arange(1000) / 1000, 2 * np.pi * 3
    wave_map = ready_made_map(map_scan(np.cos(turn * time)[:, None], np.zeros(1), time))
    assert wave_map.displacement[:, 0] == pytest.approx(np.sin(turn * time) / turn, abs=1e-8)
    assert wave_map.acceleration[1:-1, 0] == pytest.approx(
        -turn * np.sin(turn * time[1:-1]), abs=2e-3
    )


def test_movement_of_the_whole_vessel_shows_in_each_wall_and_cancels_in_the_distension():
    scene = replace(SMALL, sway=3e-4, duration=0.6)
    change = (scene.distension() - scene.distension()[0]).mean(axis=1)
    sway = 3e-4 * np.sin(2 * np.pi * 0.6 * scene.frame_time)
    for source, share, way in (("distension", 1, 0), ("anterior", 0.5, -1), ("posterior", 0.5, 1)):
        result = analyze(simulate(scene), Settings(map_source=source))
        # The factor that takes the layers' motion to the lumen's boundary enlarges the sway too.
        factor = np.ptp(result.motion.outward("anterior").mean(axis=1)) / np.ptp(
            result.motion.depth("anterior").mean(axis=1)
        )
        expected = share * change + way * factor * sway
        assert result.wave_map.displacement.mean(axis=1) == pytest.approx(expected, abs=8e-6)


def test_the_low_pass_delays_nothing():
    time = np.arange(400) / 1000
    assert low_pass(np.exp(-(((time - 0.2) / 0.01) ** 2)), 1000, 20).argmax() == 200
