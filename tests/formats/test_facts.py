"""What is asked for, where each fact came from, and what a correction does."""

import json
from dataclasses import replace

import numpy as np
import pytest
import pyuff_ustb as uff

from pulsemap import CalibrationNeeded, PulseMapError, Settings, analyze, open_scan, result_document
from pulsemap.analysis.carrying import carried_over
from pulsemap.formats.calibration import Calibration
from pulsemap.formats.converting import write_scan
from pulsemap.formats.presets import load_preset, preset_names, save_preset
from pulsemap.scan.fact import TOPICS
from pulsemap.simulate.scanner import simulate
from tests.channels import Probe
from tests.formats import writers
from tests.scenes import SMALL, is_one_sentence, up_to_the_headline, with_data

SHORT = replace(SMALL, duration=0.625)
RF = np.random.default_rng(0).integers(-900, 900, (6, 9, 40)).astype("<i2")


def asked(path, **told):
    with pytest.raises(CalibrationNeeded) as caught:
        open_scan(path, **told)
    assert is_one_sentence(caught.value)
    return str(caught.value)


def facts(scan):
    return {fact.key: fact for fact in scan.facts}


def test_every_topic_can_be_given():
    assert set(TOPICS) == set(vars(Calibration()))


def test_a_bare_array_is_asked_about_step_by_step_and_its_neighbours_are_not_believed(tmp_path):
    path = writers.mat(
        tmp_path / "a.mat", rf=RF.T, mask=np.ones((40, 9)), frame_rate=500.0, pitch=3e-4
    )
    assert "one of rf, mask" in asked(path)
    assert "40 × 9 × 6" in asked(path, variable="rf")
    assert "name that many axes" in asked(path, variable="rf", axes="sample,line")
    assert "two real numbers" in asked(path, variable="rf", axes="sample,iq,frame")
    rest = asked(path, variable="rf", axes="sample,line,frame", kind="rf")
    assert all(
        flag in rest
        for flag in (
            "--frame-rate",
            "--line-spacing",
            "--depth-step",
            "--centre-frequency",
            "--sweep",
        )
    )


def test_the_sweep_is_asked_for_only_where_a_transit_could_be_timed(tmp_path):
    assert "line sweep" in asked(
        writers.ultrasonix(tmp_path / "fast.rf", RF, rate=800), line_spacing=3e-4
    )
    with open_scan(
        writers.ultrasonix(tmp_path / "slow.rf", RF, rate=40), line_spacing=3e-4
    ) as scan:
        assert scan.line_delay is None
    with open_scan(
        tmp_path / "fast.rf", line_spacing=3e-4, sweep="backward", sweep_time=8e-4
    ) as scan:
        assert scan.line_delay == pytest.approx(1e-4 * np.arange(8, -1, -1))
    with pytest.raises(PulseMapError, match="longer than a frame"):
        open_scan(tmp_path / "fast.rf", line_spacing=3e-4, sweep="forward", sweep_time=2e-3)


def test_the_speed_scales_with_a_corrected_rate_and_spacing_and_the_result_says_so(
    small_file, small_result
):
    with open_scan(
        small_file, frame_rate=880, line_spacing=1.1 * SMALL.geometry.line_spacing
    ) as scan:
        result = analyze(scan)
    assert result.headline.pwv == pytest.approx(1.21 * small_result.headline.pwv, rel=0.01)
    assert result_document(result)["scan"]["facts"]["frame_rate"]["origin"].startswith(
        "given by the user in place of 800 Hz"
    )
    assert any("line spacing" in note for note in result.notes)


def test_drawn_walls_stay_on_their_samples_when_the_spacing_is_corrected(small_file, small_result):
    wall = small_result.tracks["posterior"].wall
    with open_scan(small_file, line_spacing=2e-3, depth_step=4e-5, first_depth=3e-3) as scan:
        moved = analyze(
            scan, carried_over(Settings(posterior=wall), small_result.scan, scan)
        ).tracks["posterior"]
    was = small_result.scan.geometry
    assert (moved.drawn - 3e-3) / 4e-5 == pytest.approx(
        (small_result.tracks["posterior"].drawn - was.first_depth) / was.depth_step
    )


@pytest.mark.parametrize(("rate", "carrier"), [(800.0, False), (800.0, True), (50.0, False)])
def test_iq_of_the_wrong_sign_gives_no_number_until_it_is_switched(tmp_path, rate, carrier):
    made = simulate(replace(SHORT, kind="iq", frame_rate=rate))
    write_scan(with_data(made, np.conj), tmp_path / "scan.h5")
    path, told = tmp_path / "scan.h5", {}
    if carrier:
        path = tmp_path / "a.npy"
        np.save(
            path,
            np.conj(made.read(0, 500) * np.exp(1j * made.carrier * np.arange(342))),
        )
        told = {
            "axes": "frame,line,sample",
            "frame_rate": rate,
            "sweep": "none",
            "centre_frequency": 6e6,
        }
        told |= {"line_spacing": made.geometry.line_spacing, "sampling_frequency": 12e6}
    with open_scan(path, **told) as scan:
        result = up_to_the_headline(scan)
    assert "--iq-sign reversed" in result.regions[0].transit.reasons[0]
    assert result.diameter.distension is None
    with open_scan(path, iq_sign="reversed", **told) as scan:
        assert "confirmed by the envelope" in facts(scan)["iq_sign"].origin
        assert up_to_the_headline(scan).diameter.distension == pytest.approx(
            np.ptp(SHORT.distension()[:, 16]), rel=0.06
        )


def test_noise_accuses_no_sign(tmp_path):
    for seed in range(5):
        np.save(tmp_path / "a.npy", np.random.default_rng(seed).standard_normal((60, 32, 200, 2)))
        told = {"frame_rate": 50, "line_spacing": 3e-4, "depth_step": 6e-5, "centre_frequency": 6e6}
        with open_scan(tmp_path / "a.npy", axes="frame,line,sample,iq", **told) as scan:
            assert facts(scan)["iq_sign"].origin == "as stored"
            assert not scan.doubts


def test_a_programmed_rate_keeps_its_pauses_and_is_doubtful_until_confirmed(tmp_path):
    path = writers.verasonics_iq(
        tmp_path / "a.mat", simulate(replace(SHORT, kind="iq")), 6, pages=250, pause=0.004, newest=1
    )
    assert "pages" in asked(path)
    with open_scan(path, pages="time") as scan:
        assert scan.frame_time[[1, 249, 250]] == pytest.approx(
            [1 / 800, 249 / 800, 250 / 800 + 0.004]
        )
        assert "programmed" in analyze(scan).regions[0].verdict.reasons[0]
    with open_scan(path, pages="time", frame_rate=800) as scan:
        assert not scan.doubts
        assert scan.frame_time[250] == pytest.approx(250 / 800 + 0.004)
    with open_scan(path, pages="angles", frame_rate=3) as scan:
        assert scan.frames == 2


def test_a_ring_that_never_filled_loses_its_empty_frames(tmp_path):
    made = with_data(
        simulate(replace(SHORT, kind="iq", duration=0.05)),
        lambda data: data * (np.arange(40) < 25)[:, None, None],
    )
    with open_scan(
        writers.verasonics_iq(tmp_path / "a.mat", made, 6, pages=5, newest=0), pages="time"
    ) as scan:
        assert np.abs(scan.read(0, scan.frames)) == pytest.approx(np.abs(made.read(0, 25)))


def test_focused_channel_data_is_refused_by_name(tmp_path):
    path = writers.uff_channels(
        tmp_path / "a.uff", np.ones((2, 3, 80, 64)), Probe(), 100.0, distance=0.02
    )
    with pytest.raises(PulseMapError, match="focused or coded"):
        open_scan(path)


def test_clarius_colour_iq_is_named_and_not_measured(tmp_path):
    iq = np.random.default_rng(0).integers(-99, 99, (2, 36, 40, 2)).astype("<i2")
    path = writers.clarius(tmp_path / "a_iq.raw", iq, [0, 0.1], 15e6, np.repeat(np.arange(3), 12))
    assert "colour-mode Doppler IQ, 12 shots at each of 3 positions" in asked(path)
    with open_scan(path, pitch=2e-4) as scan:
        assert np.abs(scan.read(0, 1)[0, 0, :3]) == pytest.approx(
            np.hypot(*iq[0, 0, [0, 12, 24]].T)
        )
        assert "colour-mode Doppler" in analyze(scan).regions[0].transit.reasons[0]


def test_a_preset_of_any_name_comes_back_and_is_outranked(tmp_path):
    told = Calibration(
        800,
        axes="frame,line,sample",
        kind="rf",
        line_spacing=3e-4,
        depth_step=3e-5,
        centre_frequency=6e6,
        sweep="none",
    )
    name = "../李: L7-4 <b>"
    stored = save_preset(name, replace(told, patient="keep"))
    assert (preset_names(), load_preset(name), load_preset(stored)) == ([name], told, told)
    np.save(tmp_path / "a.npy", RF)
    with open_scan(tmp_path / "a.npy", preset=name, frame_rate=400) as scan:
        assert (scan.frame_rate, scan.geometry.depth_step) == (400, 3e-5)
    for content, words in (
        (json.loads(stored.read_text()) | {"version": 2}, "version 2"),
        ([1], "damaged"),
    ):
        stored.write_text(json.dumps(content))
        with pytest.raises(PulseMapError, match=words):
            load_preset(name)
    with pytest.raises(PulseMapError, match="no preset"):
        load_preset("another")


def test_a_sector_keeps_its_angles_in_pyuffs_order_of_pixels(tmp_path):
    grid = uff.SectorScan(
        azimuth_axis=np.linspace(-0.3, 0.3, 7),
        depth_axis=np.linspace(0.01, 0.03, 41),
        origin=uff.Point(distance=0.0, azimuth=0.0, elevation=0.0),
    )
    image = uff.BeamformedData(scan=grid, data=(grid.x + 2 * grid.z).reshape(-1, 1, 1, 1))
    image.write(str(tmp_path / "a.uff"), "image", ignore_missing_compulsory_fields=True)
    with open_scan(tmp_path / "a.uff", kind="bmode") as scan:
        x, z = scan.geometry.position(np.arange(7)[:, None], scan.geometry.depths)
        assert scan.read(0, 1)[0] == pytest.approx(x - x[3, 0] + 2 * z, abs=1e-7)
