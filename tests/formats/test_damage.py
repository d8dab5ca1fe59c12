"""Truncated and corrupted files, and those that claim to be huge.

Each gives a sentence, and never a hang or a large allocation.
"""

import pickle
import re
import struct
import tracemalloc
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

from pulsemap import PulseMapError, open_scan, read_signals
from pulsemap.formats.calibration import Calibration
from pulsemap.formats.containers import matlab
from pulsemap.formats.provenance import Provenance
from pulsemap.simulate.scanner import simulate
from tests.channels import Probe
from tests.formats import lab_tables, writers
from tests.formats.scanners.test_sequences import multiplexed
from tests.scenes import SMALL, is_one_sentence, write_hdf5, write_video

RF = np.random.default_rng(0).integers(-9, 9, (4, 9, 24)).astype("<i2")
GREY = np.random.default_rng(0).integers(0, 255, (3, 20, 24), np.uint8)
TOLD = {"frame_rate": 50, "line_spacing": 3e-4, "pitch": 3e-4, "pixel_size": 1e-4, "pages": "time"}
ARRAY = {"axes": "frame,line,sample", "kind": "bmode", "depth_step": 1e-4}
PROBE = Probe(elements=8, angles=(0.0, 0.1), samples=64)
NOISE = np.random.default_rng(0).integers(-99, 99, (4, 2, 8, 64)).astype(complex)


def numpy_file(path, save):
    with path.open("wb") as file:
        save(file, RF)
    return path


def small_iq():
    return simulate(
        replace(SMALL, kind="iq", lines=4, duration=0.005, image_depth=1e-3, depth=0.5e-3)
    )


FORMATS = {
    "ultrasonix": (lambda p: writers.ultrasonix(p, RF, tags=True), {}),
    "ultrasonix screen": (lambda p: writers.ultrasonix(p, GREY, 4), {}),
    "clarius": (lambda p: writers.clarius(p.with_suffix(".raw"), RF, np.arange(4) / 50, 24e6), {}),
    "lzop": (lambda p: writers.clarius(p.with_suffix(".raw.lzo"), RF, np.arange(4) / 50, 24e6), {}),
    "tar": (lambda p: writers.clarius(p.with_suffix(".tar"), RF, np.arange(4) / 50, 24e6), {}),
    "mat 6": (
        lambda p: writers.mat(p, 6, about={"who": "me", "c": writers.cell(1.0, "x")}, frames=RF),
        ARRAY,
    ),
    "mat 7": (lambda p: writers.mat(p, 7, about={"who": "me"}, frames=RF), ARRAY),
    "npy": (lambda p: numpy_file(p, np.save), ARRAY),
    "npz": (lambda p: numpy_file(p, np.savez_compressed), ARRAY),
    "verasonics iq": (lambda p: writers.verasonics_iq(p, small_iq(), 6, pages=2, newest=1), {}),
    "verasonics channels": (
        lambda p: writers.verasonics_channels(p, NOISE, PROBE, 50.0, version=6, images=2, newest=1),
        {},
    ),
    "dicom": (lambda p: writers.dicom(p, GREY, 1e-4), {}),
    "dicom rle": (lambda p: writers.dicom(p, GREY, 1e-4, "rle"), {}),
    "dicom jpeg": (lambda p: writers.dicom(p, GREY, 1e-4, "jpeg", "RGB"), {}),
    "dicom palette": (lambda p: writers.dicom(p, GREY, 1e-4, colours="PALETTE COLOR"), {}),
    "enhanced us": (lambda p: writers.enhanced_dicom(p, GREY, np.arange(3) / 50), {}),
    "clarius durations": (
        lambda p: writers.clarius(
            p.with_suffix(".tar"), RF, np.arange(4) / 50, 24e6, duration="90 µs", shared=3
        ),
        {"sweep": "forward"},
    ),
    "pulse inversion": (
        lambda p: writers.ultrasonix(p, np.stack([RF, -RF], 2).reshape(4, 18, 24), density=9),
        {},
    ),
    "verasonics apertures": (lambda p: multiplexed(p, "Aperture", 2), {}),
    "avi": (lambda p: write_video(p.with_suffix(".avi"), GREY, "mjpeg"), {}),
    "wmv": (lambda p: write_video(p.with_suffix(".wmv"), GREY, "wmv2"), {}),
    "xlsx": (lambda p: lab_tables.workbook(p, wall=lab_tables.waveform_rows(30)), {}),
}
TEXTS = {
    "labchart": lab_tables.labchart(lab_tables.TIME),
    "acqknowledge": lab_tables.acqknowledge(",", "min"),
    "finapres": lab_tables.finapres_nova(),
    "beatscope": lab_tables.beatscope(),
    "waveform": "t (s),d (mm),ECG\n"
    + lab_tables.lines(lab_tables.TIME, lab_tables.DIAMETER, lab_tables.ECG, separator=","),
}
TYPOS = [
    "",
    "\n",
    "\t",
    ",",
    ";",
    ":",
    '"',
    "#",
    "=",
    "-",
    "0",
    "9" * 12,
    "1e308",
    "e-300",
    "NaN",
    "\n\n7\n",
    "CH1",
]


def outcome(path, told):
    """All frames, or None if the file was refused in a sentence."""
    try:
        with open_scan(path, **TOLD, **told) as scan:
            return scan.read(0, scan.frames)
    except PulseMapError as error:
        message = str(error)
    assert is_one_sentence(message.replace("the .", "the ").replace(" .yml", "")), message
    return None


@pytest.mark.parametrize("name", FORMATS)
def test_a_truncated_file_is_refused_unless_nothing_was_lost(tmp_path, name):
    write, told = FORMATS[name]
    path = write(tmp_path / "recording")
    content, whole = path.read_bytes(), outcome(path, told)
    assert whole is not None
    for length in np.random.default_rng(1).integers(1, len(content), 40):
        path.write_bytes(content[:length])
        found = outcome(path, told)
        assert found is None or np.array_equal(found, whole), length


@pytest.mark.parametrize("name", FORMATS)
def test_a_corrupted_file_opens_or_is_refused_in_little_memory(tmp_path, name, monkeypatch):
    monkeypatch.setenv("PULSEMAP_CACHE_GB", "0")
    write, told = FORMATS[name]
    path = write(tmp_path / "recording")
    content, whole, rng, refused = (
        path.read_bytes(),
        outcome(path, told),
        np.random.default_rng(2),
        0,
    )
    tracemalloc.start()
    for _ in range(60):
        at = 4 * int(rng.integers(min(len(content), rng.choice([80, 1200, 10**6])) // 4))
        junk = rng.choice([rng.bytes(4), b"\xff\xff\xff\x7f", b"\xff\xff\xff\xff", b"\0\0\0\x01"])
        path.write_bytes(content[:at] + bytes(junk).ljust(4, b"\0") + content[at + 4 :])
        found = outcome(path, told)
        refused += found is None
        if found is not None and name in ("lzop", "mat 7", "npz", "xlsx"):  # which carry checksums
            assert np.array_equal(found, whole)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert refused
    assert peak < 100e6


@pytest.mark.parametrize("name", TEXTS)
def test_a_cut_or_mistyped_table_gives_finite_numbers_or_a_sentence(tmp_path, name):
    """Text has no length of its own, so one that is cut between two rows is simply shorter."""
    text, rng = "".join(TEXTS[name].splitlines(keepends=True)[:30]), np.random.default_rng(3)
    path, messages, opened = tmp_path / "table", [], 0
    for _ in range(150):
        at = int(rng.integers(rng.choice([300, len(text)])))
        path.write_text(
            text[:at] + rng.choice(TYPOS) + text[at + rng.choice([0, 1, 4, 30, len(text)]) :],
            "utf-8",
        )
        try:
            if name == "waveform":
                scan = open_scan(path)
                series = [
                    scan.frame_time,
                    scan.read(0, scan.frames),
                    *(each.values for each in scan.signals.values()),
                ]
            else:
                series = [each.values for each in read_signals(path).signals.values()]
        except PulseMapError as error:
            messages.append(str(error))
            continue
        opened += 1
        assert all(np.isfinite(each).all() and each.size < 200 for each in series)
    assert opened
    assert messages
    assert all(is_one_sentence(re.sub(r"'[^']*'", "", each)) for each in messages)


def boastful(path, name):
    if name == "npy":
        with path.open("wb") as file:
            np.lib.format.write_array_header_1_0(
                file, {"descr": "<f8", "fortran_order": False, "shape": (10**5,) * 3}
            )
    elif name == "hdf5":
        with h5py.File(path, "w") as file:
            file.create_dataset("frames", (10**5, 128, 2000), "f4", chunks=(1, 128, 2000))[0] = 1
    elif name == "cells":
        content = writers.mat(path, 6, c=writers.cell(RF)).read_bytes()
        path.write_bytes(content[:160] + struct.pack("<II", 2**31 - 1, 2**31 - 1) + content[168:])
    elif name == "dicom":
        content = writers.dicom(path, GREY, 1e-4).read_bytes()
        path.write_bytes(
            content.replace(
                b"\x28\x00\x10\x00US\x02\x00\x14\x00", b"\x28\x00\x10\x00US\x02\x00\xff\xff"
            )
        )
    return path


@pytest.mark.parametrize("name", ["npy", "hdf5", "cells", "dicom"])
def test_a_header_that_claims_more_than_the_file_holds_is_refused_on_opening(tmp_path, name):
    with pytest.raises(PulseMapError, match=r"truncated or damaged|claims more"):
        open_scan(boastful(tmp_path / "recording", name), **TOLD, **ARRAY)


def test_endless_nesting_is_refused(tmp_path):
    nested = RF
    for _ in range(40):
        nested = {"inner": nested}
    with h5py.File(tmp_path / "loop.h5", "w") as file:
        file["again"] = file["/"]
    for path in (writers.mat(tmp_path / "deep.mat", s=nested), tmp_path / "loop.h5"):
        with pytest.raises(PulseMapError, match="32 levels"):
            open_scan(path)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_ever_unpickled(tmp_path):
    trap = np.full((9, 9), Trap(tmp_path / "sprung"))
    np.save(tmp_path / "a.npy", trap)
    np.savez(tmp_path / "b.npz", trap)
    (tmp_path / "c.pkl").write_bytes(pickle.dumps(trap))
    for name, words in (("a.npy", "Python objects"), ("b.npz", "no array"), ("c.pkl", "pickle")):
        with pytest.raises(PulseMapError, match=words):
            open_scan(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


def test_a_file_that_shrinks_while_it_is_open_gets_a_sentence(tmp_path):
    path = write_hdf5(tmp_path / "scan.h5", np.ones((200, 16, 400), np.int16))
    with open_scan(path) as scan:
        scan.read(0, 1)
        with path.open("r+b") as file:
            file.truncate(100_000)
        with pytest.raises(PulseMapError, match="truncated"):
            scan.read(150, 151)


@pytest.mark.parametrize("version", ["6.1_SOL2", "6.5.1_GLNX86", "7.4_GLNX86"])
@pytest.mark.parametrize(
    "name", ["3dmatrix", "complex", "cellnest", "structarr", "structnest", "string"]
)
def test_what_matlab_itself_wrote_reads_as_scipy_reads_it(name, version):
    """scipy ships files from three releases of MATLAB, one of them big-endian."""
    path = Path(scipy.io.matlab.__file__).parent / "tests" / "data" / f"test{name}_{version}.mat"

    def same(mine, theirs):
        if theirs.dtype.names:
            for struct_, other in zip(
                mine if theirs.size > 1 else [mine], theirs.ravel("F"), strict=True
            ):
                for field in theirs.dtype.names:
                    same(struct_[field], other[field])
        elif theirs.dtype == object:
            for each, other in zip(mine, theirs.ravel("F"), strict=True):
                same(each, other)
        elif isinstance(mine, str):
            assert mine == theirs[0]
        else:
            assert np.transpose(mine[()]) == pytest.approx(theirs, abs=1e-6)

    provenance = Provenance(path, Calibration())
    with provenance.resources:
        root, expected = matlab.read(provenance).root, scipy.io.loadmat(path)
        assert set(root) == {key for key in expected if key[0] != "_"}
        for key in root:
            same(root[key], expected[key])
