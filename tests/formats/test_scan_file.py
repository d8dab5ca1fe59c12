import tracemalloc
from dataclasses import replace

import h5py
import hdf5plugin
import numpy as np
import pytest

from pulsemap import CalibrationNeeded, PulseMapError, analyze, open_scan
from pulsemap.formats.converting import write_scan
from pulsemap.simulate.scanner import simulate
from tests.scenes import SMALL, is_one_sentence, write_hdf5

DATA = np.random.default_rng(0).integers(-900, 900, (6, 5, 40)).astype(np.int16)


@pytest.mark.parametrize("kind", ["rf", "iq", "bmode", "map"])
def test_what_is_written_comes_back(tmp_path, kind):
    made = simulate(
        replace(SMALL, kind=kind, duration=0.05, swept=True, jitter=0.01, probe_radius=0.06)
    )
    write_scan(made, tmp_path / "scan.h5")
    with open_scan(tmp_path / "scan.h5") as scan:
        assert (scan.kind, scan.true_speeds) == (kind, (5.0,))
        assert np.array_equal(scan.read(0, scan.frames), made.read(0, made.frames))
        assert np.array_equal(scan.frame_time, made.frame_time)
        assert np.array_equal(scan.line_delay, made.line_delay)
        assert np.array_equal(scan.geometry.line_angle, made.geometry.line_angle)
        assert np.array_equal(scan.signals["ecg"].values, made.signals["ecg"].values)


def test_a_file_as_matlab_writes_it_reads_the_same(tmp_path):
    """A user block, attributes as arrays and bytes, column vectors, and complex as two fields."""
    iq = np.empty(DATA.shape, [("real", "f4"), ("imag", "f4")])
    iq["real"], iq["imag"] = DATA, DATA[::-1]
    with h5py.File(tmp_path / "scan.mat", "w", userblock_size=512) as file:
        file.attrs.update(
            format=np.bytes_("pulsemap-scan"),
            kind=np.array([b"iq"]),
            version=[1.0],
            frame_rate=[[500]],
        )
        file.attrs.update(
            first_depth=[0.0], depth_step=[6e-5], centre_frequency=[6e6], sound_speed=[1540]
        )
        file.create_dataset("data", data=iq, **hdf5plugin.Zstd())
        file["line_x"] = 3e-4 * np.arange(-2, 3)[:, None]
    with open_scan(tmp_path / "scan.mat") as scan:
        assert np.array_equal(scan.read(0, 6), DATA + 1j * DATA[::-1])
        assert scan.frame_rate == 500
        assert scan.geometry.line_x == pytest.approx(3e-4 * np.arange(5))


def test_frames_are_not_read_until_they_are_asked_for(small_file):
    tracemalloc.start()
    with open_scan(small_file) as scan:
        scan.read(500, 501)
        _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < small_file.stat().st_size / 50


def test_a_missing_frame_rate_is_asked_for(tmp_path):
    path = write_hdf5(tmp_path / "scan.h5", DATA, frame_rate=None)
    with pytest.raises(CalibrationNeeded, match="frame rate"):
        open_scan(path)
    with open_scan(path, frame_rate=250) as scan:
        assert scan.frame_time[-1] == pytest.approx(5 / 250)
        assert str(scan.facts[0]) == "250 Hz, given by the user"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format": None}, "not a PulseMap scan file"),
        ({"version": 2}, "version 2"),
        ({"kind": "doppler"}, "'doppler'"),
        ({"kind": "iq"}, "complex"),
        ({"kind": "map"}, "3 axes"),
        ({"frame_rate": 0.0}, "above zero"),
        ({"frame_rate": np.nan}, "finite"),
        ({"depth_step": None}, "depth_step"),
        ({"depth_step": 0.03}, "unit"),
        ({"centre_frequency": 6.0}, "in Hz"),
        ({"sound_speed": 1.54}, "metres a second"),
        ({"datasets": {"data": None}}, "no frames"),
        ({"datasets": {"line_x": None}}, "line_x"),
        ({"datasets": {"line_x": np.arange(40.0)}}, "axes"),
        ({"datasets": {"line_x": [0, 1e-3, np.nan, 3e-3, 4e-3]}}, "NaN"),
        ({"datasets": {"line_delay": np.arange(5.0)}}, "seconds"),
        ({"datasets": {"frame_time": 2.0 * np.arange(6)}}, "seconds"),
        ({"datasets": {"frame_time": np.zeros(6)}}, "increase"),
        ({"datasets": {"signals/ecg": np.zeros(9)}}, "sample_rate"),
    ],
)
def test_a_file_that_contradicts_itself_gets_one_sentence(tmp_path, changes, cause):
    with pytest.raises(PulseMapError, match=cause) as caught:
        open_scan(write_hdf5(tmp_path / "scan.h5", DATA, **changes))
    assert is_one_sentence(caught.value)


def test_nans_are_named_with_their_place(tmp_path):
    data = np.ones((20, 8))
    data[11, 2] = np.nan
    path = write_hdf5(tmp_path / "map.h5", data, kind="map")
    with open_scan(path) as scan, pytest.raises(PulseMapError, match=r"NaN.*frame 12, line 3"):
        analyze(scan)
