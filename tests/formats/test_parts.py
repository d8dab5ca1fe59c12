"""Opening a recording by a time range and a frame step."""

import hashlib
import json
import os
from dataclasses import replace

import numpy as np
import pytest

from pulsemap import PulseMapError, Settings, Wall, open_scan
from pulsemap.analysis import saved
from pulsemap.analysis.opening import Overrides, load_and_locate, new_analysis, open_with
from pulsemap.cli import main
from pulsemap.core import files
from pulsemap.core.errors import ScanChanged
from pulsemap.formats.calibration import Calibration
from tests.channels import Probe, write_channels
from tests.formats import lab_tables, long_recording, writers
from tests.scenes import write_hdf5, write_video

RF = np.random.default_rng(0).integers(-900, 900, (200, 16, 64)).astype("<i2")
GREY = np.random.default_rng(0).integers(0, 255, (200, 32, 48), np.uint8)
WRITERS = {  # each at 50 frames a second
    "scan file": lambda p: write_hdf5(p, RF, frame_rate=50.0),
    "channels": lambda p: write_channels(
        p, RF[:, None], Probe(elements=16, angles=(0.0,), samples=64), 50.0
    ),
    "ultrasonix": lambda p: writers.ultrasonix(p, RF, rate=50),
    "clarius": lambda p: writers.clarius(p.with_suffix(".tar"), RF, np.arange(200) / 50, 24e6),
    "dicom": lambda p: writers.dicom(p, GREY, 1e-4, "rle", FrameTime="20.0"),
    "video": lambda p: write_video(p.with_suffix(".mp4"), GREY, rate=50),
    "table": lambda p: lab_tables.workbook(
        p, a=[["t (s)", "d (mm)"], *zip(np.arange(200) / 50, 6 + RF[:, 0, 0] / 1e3, strict=True)]
    ),
}
TOLD = {"line_spacing": 3e-4, "pitch": 3e-4, "pixel_size": 1e-4}


@pytest.mark.parametrize("name", WRITERS)
def test_a_part_has_the_frames_and_the_times_that_they_have_in_the_whole(tmp_path, name):
    path = WRITERS[name](tmp_path / "a")
    with (
        open_scan(path, **TOLD) as whole,
        open_scan(path, time_range=(1, 2.5), frame_step=3, **TOLD) as part,
    ):
        assert part.frame_time == pytest.approx(np.arange(50, 126, 3) / 50)
        assert part.frame_rate == pytest.approx(50 / 3)
        assert np.allclose(part.read(0, 26), whole.read(0, 200)[50:126:3], rtol=1e-5, atol=1e-9)
        assert any("from 1 to 2.5 s was opened, with one frame in 3" in note for note in part.notes)


@pytest.mark.parametrize(
    ("told", "cause"),
    [
        ({"time_range": (7, 9)}, "runs from 0 to 3.98 s"),
        ({"time_range": (2, 1)}, "a later end"),
        ({"frame_step": 1.5}, "whole number"),
        ({"frame_step": 500}, "under two frames"),
    ],
)
def test_an_impossible_part_is_refused(tmp_path, told, cause):
    with pytest.raises(PulseMapError, match=cause):
        open_scan(WRITERS["scan file"](tmp_path / "a"), **told)


def test_a_swept_part_keeps_the_line_delays_of_the_acquisition(tmp_path):
    path = writers.ultrasonix(tmp_path / "a.rf", RF, rate=800)
    with open_scan(path, line_spacing=3e-4, sweep="forward", frame_step=4) as scan:
        assert scan.line_delay == pytest.approx(np.arange(16) / (16 * 800))


def test_a_part_of_a_75_gb_recording_gives_its_speed_and_touches_no_other_frame(tmp_path, capsys):
    """Only these frames were written, and reading any other is an error."""
    path = long_recording.write(tmp_path / "a.hdf5", range(13500, 14701, 8))
    assert (
        main(["analyze", str(path), "--time-range", "4.5,4.9", "--frame-step", "8", "--json"]) == 0
    )
    document = json.loads(capsys.readouterr().out)
    assert document["regions"][0]["estimates"]["two_wave"]["pwv_m_s"] == pytest.approx(
        5.0, rel=0.02
    )
    assert document["beats"][0]["foot_s"] == pytest.approx(4.5 + 0.09, abs=0.03)
    assert document["scan"]["sha256"].startswith("sampled:")
    with pytest.raises(PulseMapError, match="claims more than was written"):
        open_scan(path, time_range=(4.5, 5.5))


def test_a_very_long_recording_opens_on_its_first_beats_and_is_saved_with_them(tmp_path):
    path = long_recording.write(tmp_path / "a.hdf5", [0, 9000])
    scan, analysis = open_with(new_analysis(path), Overrides())
    with scan:
        assert (scan.frames, scan.frame_rate) == (3001, pytest.approx(1000))
        assert "runs to 11.9997 s" in scan.notes[0]
    assert analysis.calibration == Calibration(time_range=(0, 3), frame_step=3)


@pytest.mark.skipif(os.name == "nt", reason="a file is not sparse there unless it is marked so")
def test_a_part_is_saved_and_found_again_without_hashing_the_rest(tmp_path, monkeypatch):
    path, hashed, sha256 = WRITERS["scan file"](tmp_path / "a.h5"), [], hashlib.sha256
    os.truncate(path, 70 * 10**9)

    class Counting:
        def __init__(self):
            self.digest = sha256()
            self.hexdigest = self.digest.hexdigest

        def update(self, data):
            hashed.append(len(data))
            assert sum(hashed) < 50e6
            self.digest.update(data)

    monkeypatch.setattr(files.hashlib, "sha256", Counting)
    scan, analysis = open_with(new_analysis(path), Overrides(Calibration(time_range=(1, 2))))
    scan.close()
    saved.save(analysis, tmp_path / "a.pulsemap")
    assert load_and_locate(tmp_path / "a.pulsemap").calibration.time_range == (1, 2)
    os.truncate(path, 69 * 10**9)
    with pytest.raises(ScanChanged):
        load_and_locate(tmp_path / "a.pulsemap")


def test_another_part_keeps_the_region_and_drops_the_walls_that_were_drawn_on_the_first(tmp_path):
    drawn = Settings(posterior=Wall(((0, 3e-3), (4e-3, 3e-3)), 5), region=(1e-3, 3e-3))
    first = replace(
        new_analysis(WRITERS["scan file"](tmp_path / "a")),
        calibration=Calibration(time_range=(0, 1)),
    )
    scan, second = open_with(
        replace(first, settings=drawn), Overrides(Calibration(time_range=(2, 3)))
    )
    scan.close()
    assert (second.settings.posterior, second.settings.region) == (None, drawn.region)


def test_a_checksum_that_was_begun_in_the_background_is_that_of_the_file(tmp_path):
    content = np.random.default_rng(0).bytes(20_000_000)
    (tmp_path / "a").write_bytes(content)
    with files.checksumming(tmp_path / "a", sampled=False):
        assert files.checksum(tmp_path / "a") == hashlib.sha256(content).hexdigest()
