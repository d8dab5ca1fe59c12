"""What a scanner's file states is used, and is checked against its echoes."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import pyuff_ustb as uff
from scipy.signal import hilbert

from pulsemap import CalibrationNeeded, PulseMapError, analyze, open_scan
from pulsemap.formats.converting import write_scan
from pulsemap.formats.timing import without_rounding
from pulsemap.simulate.scanner import simulate
from tests.channels import ARTERY, FREQUENCY, Probe, write_channels
from tests.formats import writers
from tests.formats.checks import fact, two_wave_speed
from tests.scenes import SMALL, up_to_the_headline, with_data, write_hdf5

SCENE = replace(SMALL, duration=0.625)
SPACING, SPEED = SCENE.geometry.line_spacing, SCENE.tube.speeds[0]
DISTENSION = np.ptp(SCENE.distension()[:, 16])


@cache
def made(kind="rf", swept=False, rate=800.0, frequency=6e6):
    scene = replace(SCENE, kind=kind, swept=swept, frame_rate=rate, frequency=frequency)
    return with_data(simulate(scene), lambda data: data)


def inverted_pairs(harmonic):
    """(frame, line, shot, sample) of pulse inversion.

    A strong echo at 3 MHz changes sign, and a weak one at 6 MHz does not.
    """
    rf = made().source.data / 4
    half_rate = np.exp(-0.25j * np.pi * np.arange(rf.shape[-1]))
    fundamental = (hilbert(rf.astype(np.float32)) * half_rate).real
    return np.rint(np.stack([harmonic * rf + fundamental, harmonic * rf - fundamental], 2)).astype(
        "<i2"
    )


@pytest.mark.parametrize("scanner", ["ultrasonix", "ultrasonix in halves", "clarius"])
def test_the_two_shots_of_pulse_inversion_are_one_line_of_the_harmonic(tmp_path, scanner):
    pairs = inverted_pairs(0.3)
    rf = (pairs.swapaxes(1, 2) if "halves" in scanner else pairs).reshape(500, 64, -1)
    if scanner == "clarius":
        path = writers.clarius(
            tmp_path / "a_rf.raw", rf, SCENE.frame_time, 24e6, np.repeat(np.arange(32), 2)
        )
        path.with_suffix(".yml").write_text(
            path.with_suffix(".yml").read_text("utf-8").replace("6 MHz", "3 MHz"), "utf-8"
        )
        told = {"pitch": SPACING}
    else:
        path, told = (
            writers.ultrasonix(tmp_path / "a.rf", rf, sent=3e6, density=32),
            {"line_spacing": SPACING},
        )
    with open_scan(path, sweep="none", **told) as scan:
        assert (scan.lines, scan.centre_frequency, scan.doubts) == (32, 6e6, ())
        assert two_wave_speed(scan) == pytest.approx(SPEED, rel=0.03)


def test_twice_the_line_density_without_pairs_in_the_echoes_is_asked_about(tmp_path):
    path = writers.ultrasonix(tmp_path / "a.rf", made().source.data[:4], density=16)
    with pytest.raises(CalibrationNeeded, match="--shots"):
        open_scan(path, line_spacing=SPACING, sweep="none")
    with open_scan(path, line_spacing=SPACING, sweep="none", shots="single") as scan:
        assert scan.lines == 32


def harmonic_zea(path, mixed):
    scan = made("iq")
    values = np.stack([scan.source.data.real, scan.source.data.imag], -1).swapaxes(1, 2)
    x, z = scan.geometry.position(np.arange(scan.lines), scan.geometry.depths[:, None])
    siblings = {"coordinates": np.stack([x, 0 * x, z], -1), "timestamps": scan.frame_time}
    acoustics = {"center_frequency": 3e6, "focus_distances": [0.0]} | (
        {"demodulation_frequency": 6e6} if mixed else {}
    )
    return writers.zea(path, "beamformed_data", values, acoustics, siblings)


def harmonic_uff(path, mixed):
    scan, whole = made("iq"), {"ignore_missing_compulsory_fields": True}
    grid = uff.LinearScan(x_axis=scan.geometry.line_x, z_axis=scan.geometry.depths)
    uff.BeamformedData(scan=grid, data=scan.source.data.reshape(500, 1, 1, -1)).write(
        str(path), "b_data", **whole
    )
    scrap = np.zeros((1, 1, 80, 16), np.complex64)
    writers.uff_channel_data(scrap, Probe(angles=(0.0,)), 800.0, 3e6, 6e6 * mixed).write(
        str(path), "raw", **whole
    )
    return path


@pytest.mark.parametrize(
    ("write", "told"), [(harmonic_zea, {}), (harmonic_uff, {"variable": "b_data"})]
)
def test_iq_turns_by_the_frequency_that_it_was_mixed_down_by(tmp_path, write, told):
    with open_scan(write(tmp_path / "stated", mixed=True), **told) as scan:
        assert (scan.centre_frequency, scan.doubts) == (6e6, ())
        assert up_to_the_headline(scan).diameter.distension == pytest.approx(DISTENSION, rel=0.06)
    with open_scan(write(tmp_path / "unstated", mixed=False), **told) as scan:
        assert "the echoes show" in fact(scan, "centre_frequency").doubt


@pytest.mark.parametrize("stated", [2.5e6, 6e6, 7.5e6, 12e6])
@pytest.mark.parametrize("kind", ["rf", "iq"])
def test_a_carrier_that_the_echoes_contradict_is_a_doubt_even_in_a_scan_file(
    tmp_path, kind, stated
):
    """The echoes are at 6 MHz. Tissue lowers them a little, so 7.5 MHz is no contradiction."""
    scan = made(kind)
    # Without finer samples it would be refused for too few samples a cycle.
    rf_twice_as_fine = kind == "rf" and stated == 12e6
    data = scan.source.data[::4] if not rf_twice_as_fine else _upsampled(scan.source.data[:3])
    step = scan.geometry.depth_step / (2 if rf_twice_as_fine else 1)
    path = write_hdf5(
        tmp_path / "a.h5",
        data,
        kind=kind,
        centre_frequency=stated,
        depth_step=step,
        frame_rate=200.0,
    )
    with open_scan(path) as opened:
        assert bool(opened.doubts) == (stated in (2.5e6, 12e6))


def _upsampled(rf):
    return np.fft.irfft(np.fft.rfft(rf), 2 * rf.shape[-1])


def test_a_contradicted_carrier_of_channel_data_is_a_doubt_that_reaches_the_verdict(tmp_path):
    artery = replace(ARTERY, probe=replace(ARTERY.probe, angles=(0.0,)))
    with open_scan(
        write_channels(tmp_path / "a.h5", artery.echoes().real, artery.probe, 500.0),
        centre_frequency=3e6,
    ) as scan:
        assert float(re.search(r"echoes show about (\S+) MHz", scan.doubts[0])[1]) == pytest.approx(
            5, rel=0.05
        )
        assert analyze(scan).regions[0].verdict.level != "reliable"


@pytest.mark.parametrize("duration", ["19.53125 µs", "0.01953125 ms", "19.53125"])
def test_clarius_lines_fire_as_their_durations_say(tmp_path, duration):
    """Every second frame of a sweep that filled 1/1600 s: it now takes half of a frame."""
    fast = made(swept=True, rate=1600.0)
    path = writers.clarius(
        tmp_path / "a_rf.raw", fast.source.data[::2], SCENE.frame_time, 24e6, duration=duration
    )
    with open_scan(path, pitch=SPACING / 4, sweep="forward") as scan:
        assert scan.line_delay == pytest.approx(fast.line_delay)
        if "µs" in duration:
            assert two_wave_speed(scan) == pytest.approx(SPEED, rel=0.02)


def test_clarius_lines_of_one_transmit_fire_together_and_a_sweep_must_fit_its_frame(tmp_path):
    rf, told = made().source.data[:4], {"pitch": 3e-4, "sweep": "forward"}
    path = writers.clarius(
        tmp_path / "a_rf.raw", rf, SCENE.frame_time[:4], 24e6, duration="100 µs", shared=4
    )
    with open_scan(path, **told) as scan:
        assert scan.line_delay == pytest.approx(1e-4 * (np.arange(32) // 4))
    with open_scan(
        writers.clarius(path, rf, SCENE.frame_time[:4], 24e6, duration="100 µs"), **told
    ) as scan:
        assert "longer than its frame" in scan.doubts[0]


@pytest.mark.parametrize("line", ["vsound: 1480\n", "speed of sound: 1480 m/s\n"])
def test_clarius_depths_follow_its_sound_speed_and_two_rates_must_agree(tmp_path, line):
    path = writers.clarius(
        tmp_path / "a_rf.raw", made().source.data[:4], np.arange(4) / 20, 24e6, more=line, rate=40
    )
    with open_scan(path, pitch=3e-4) as scan:
        assert scan.geometry.depth_step == pytest.approx(1480 / 48e6)
        assert "20 frames a second and the .yml says 40" in scan.doubts[0]


def test_iq_of_whichever_frame_came_last_has_no_programmed_rate(tmp_path):
    scan = simulate(replace(SCENE, kind="iq", duration=0.01))
    path = writers.verasonics_iq(
        tmp_path / "a.mat", scan, 6, pages=1, newest=8, Recon={"rcvBufFrame": -1.0}
    )
    with pytest.raises(CalibrationNeeded, match="frame rate"):
        open_scan(path)


@pytest.mark.parametrize("rate", [29.97, 300.0, 437.0, 800.0, 1500.0])
def test_times_in_whole_milliseconds_give_the_true_rate(rate):
    true = np.arange(900) / rate
    assert without_rounding(true.round(3)) == pytest.approx(true, abs=5e-5)


def test_dropped_frames_and_real_jitter_are_kept():
    true = np.delete(np.arange(900) / 300, [100, 500, 501])
    assert without_rounding(true.round(3)) == pytest.approx(true, abs=5e-5)
    jittered = (np.arange(200) / 30 + np.random.default_rng(0).uniform(0, 0.008, 200)).round(3)
    assert np.array_equal(without_rounding(jittered), jittered)


def test_a_converted_file_keeps_a_doubt_about_its_carrier(tmp_path):
    with open_scan(harmonic_zea(tmp_path / "a.hdf5", mixed=False)) as scan:
        write_scan(scan, tmp_path / "a.h5")
    with open_scan(tmp_path / "a.h5") as converted:
        assert converted.doubts == scan.doubts != ()


def test_channel_data_of_the_harmonic_is_beamformed_at_the_frequency_that_it_has(tmp_path):
    probe = replace(ARTERY.probe, angles=(0.0,))
    rf = replace(ARTERY, probe=probe).echoes(frames=[0, 1])
    stated = {"center_frequency": FREQUENCY / 2, "demodulation_frequency": FREQUENCY}
    with open_scan(writers.zea_channels(tmp_path / "a.hdf5", rf, probe, 500.0, **stated)) as scan:
        assert (scan.centre_frequency, scan.doubts) == (FREQUENCY, ())
    with pytest.raises(PulseMapError, match="focused"):
        open_scan(
            writers.zea_channels(tmp_path / "b.hdf5", rf, probe, 500.0, focus_distances=[0.02])
        )
