from dataclasses import replace

import numpy as np
import pytest

from pulsemap import Settings, analyze, read_signals
from pulsemap.scan.scan import Signal
from pulsemap.simulate.heart import Heart
from pulsemap.simulate.scanner import simulate
from pulsemap.waves.ecg import r_waves
from tests.scenes import SMALL, with_data, write_table

HEART = Heart(first_beat=0.3, periods=(0.8, 0.6, 1.0))
R_WAVES = np.array([0.21, 1.01, 1.61, 2.61])
SCAN = simulate(replace(SMALL, kind="map", heart=HEART, lines=3, frame_rate=200.0, duration=3.3))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("rate", [250.0, 1000.0])
def test_r_waves_are_found_under_drift_mains_and_noise(rate, sign):
    time = np.arange(0, 3.3, 1 / rate)
    faults = (
        0.8 * np.sin(2 * time)
        + 0.1 * np.sin(100 * np.pi * time)
        + np.random.default_rng(0).normal(0, 0.03, time.size)
    )
    assert r_waves(Signal(sign * HEART.ecg(time) + 1e-3 * faults, rate, 0.0)) == pytest.approx(
        R_WAVES, abs=0.005
    )


def test_noise_has_no_r_waves():
    assert r_waves(Signal(np.random.default_rng(0).standard_normal(5000), 500.0, 0.0)).size == 0


def test_beats_run_from_one_r_wave_to_the_next():
    beats = analyze(SCAN).beats
    assert [beat.r_wave for beat in beats] == pytest.approx(R_WAVES, abs=0.002)
    assert (
        [beat.start for beat in beats[1:]]
        == [beat.end for beat in beats[:-1]]
        == [each.r_wave for each in beats[1:]]
    )


def test_the_ecg_vouches_for_a_weak_beat_and_rules_out_a_jolt():
    time = SCAN.frame_time[:, None]
    jolt = 6e-3 * np.exp(-(((time - 2.3) / 0.03) ** 2))
    scan = with_data(
        SCAN, lambda data: data * np.where((time > 1.05) & (time < 1.65), 0.3, 1) + jolt
    )
    assert [beat.foot for beat in analyze(scan).beats] == pytest.approx(R_WAVES + 0.09, abs=0.03)
    assert [beat.foot for beat in analyze(replace(scan, signals={})).beats][1] > 1.5


def test_an_ecg_from_a_table_counts_once_its_offset_is_right(tmp_path):
    time = np.arange(0, 3.3, 0.002)
    table = read_signals(
        write_table(tmp_path / "a.csv", {"t (s)": time + 50, "ECG (mV)": 1e3 * HEART.ecg(time)})
    )
    apart = analyze(SCAN, Settings(signals=table))
    assert [beat.r_wave for beat in apart.beats] == [None] * 4
    assert "adjust the signals' offset" in apart.notes[0]
    aligned = analyze(SCAN, Settings(signals=table, signal_offset=-50))
    assert [beat.r_wave for beat in aligned.beats] == pytest.approx(R_WAVES, abs=0.003)
