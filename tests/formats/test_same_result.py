"""One recording, written in each format.

No two of its axes are equally long, so a transposition shows.
"""

from dataclasses import replace
from functools import cache

import h5py
import numpy as np
import pytest
import tifffile
from PIL import Image

from pulsemap import open_scan
from pulsemap.formats.converting import write_scan
from pulsemap.simulate.scanner import simulate
from tests.channels import ARTERY, FREQUENCY, Probe, artery_echoes, write_channels
from tests.formats import writers
from tests.scenes import (
    SCREEN,
    SCREEN_PIXEL,
    SMALL,
    screen_pictures,
    transit,
    up_to_the_headline,
    with_data,
    write_video,
)

SCENE = replace(SMALL, duration=0.625)
SPACING = SCENE.geometry.line_spacing
TOLD = {"frame_rate": 800, "line_spacing": SPACING, "centre_frequency": 6e6, "sweep": "none"}
RF = TOLD | {"kind": "rf", "sampling_frequency": 24e6}
IQ = TOLD | {"sampling_frequency": 12e6}


@cache
def made(kind, swept=False):
    return with_data(simulate(replace(SCENE, kind=kind, swept=swept)), lambda data: data)


def frames(kind, swept=False):
    return made(kind, swept).source.data


@cache
def expected(kind, swept):
    return up_to_the_headline(made(kind, swept))


def pairs(iq):
    return np.rint(3000 * np.stack([iq.real, iq.imag], -1)).astype("<i2")


def saved(path, save, *arrays, **named):
    with path.open("wb") as file:
        save(file, *arrays, **named)
    return path


def hdf5(path, data, **options):
    with h5py.File(path, "w") as file:
        file.create_dataset("lab/run 1/frames", data=data, **options)
    return path


def sliding(iq):
    """Mixed down by 7 MHz at the probe and 5 MHz at 22 mm."""
    depth = made("iq").geometry.depths
    return iq * np.exp(-4j * np.pi * (1e6 * depth - 1e6 * depth**2 / 0.022) / 1540)


CLARIUS = {"pitch": SPACING / 4, "sweep": "forward"}
FILTER = "focus:\n  - receive:\n      - {shallowfreq: 7 MHz, deepfreq: 5 MHz, filterdepth: 22 mm}\n"
TIMES = SCENE.frame_time
LINES = {  # the kind, whether it is swept, the writer, and what the user must say
    "npy": (
        "rf",
        False,
        lambda p: saved(p, np.save, frames("rf")),
        RF | {"axes": "frame,line,sample"},
    ),
    "npy, Fortran order": (
        "rf",
        False,
        lambda p: saved(p, np.save, frames("rf").T),
        RF | {"axes": "sample,line,frame"},
    ),
    "npy, frames last": (
        "rf",
        True,
        lambda p: saved(p, np.save, frames("rf", True).T.astype(">f4", "C")),
        RF | {"axes": "sample,line,frame", "sweep": "forward"},
    ),
    "npz": (
        "iq",
        False,
        lambda p: saved(p, np.savez, other=np.ones((9, 9)), iq=pairs(frames("iq"))),
        IQ | {"variable": "iq", "axes": "frame,line,sample,iq"},
    ),
    "npz, deflated": (
        "rf",
        False,
        lambda p: saved(p, np.savez_compressed, frames("rf").swapaxes(0, 1)),
        RF | {"axes": "line,frame,sample"},
    ),
    "hdf5": (
        "iq",
        False,
        lambda p: hdf5(p, frames("iq").conj().swapaxes(1, 2), compression="lzf"),
        IQ | {"axes": "frame,sample,line", "iq_sign": "reversed"},
    ),
    "mat 6": (
        "iq",
        False,
        lambda p: writers.mat(p, 6, IQ=frames("iq").T.astype(complex), fs=12e6),
        IQ | {"axes": "sample,line,frame"},
    ),
    "mat 7": (
        "rf",
        False,
        lambda p: writers.mat(p, 7, s={"c": writers.cell("text", frames("rf").T[:, :, None])}),
        RF | {"axes": "sample,line,frame", "variable": "s/c{2}"},
    ),
    "mat 7.3": (
        "iq",
        False,
        lambda p: writers.mat(p, 7.3, IQ=frames("iq").transpose(2, 1, 0)),
        IQ | {"axes": "sample,line,frame"},
    ),
    "verasonics 6": (
        "iq",
        False,
        lambda p: writers.verasonics_iq(p, made("iq"), 6, split=True),
        {"pages": "time"},
    ),
    "verasonics 7.3": (
        "iq",
        False,
        lambda p: writers.verasonics_iq(p, made("iq"), 7.3),
        {"pages": "time"},
    ),
    "uff": (
        "iq",
        False,
        lambda p: writers.uff_lines(p, made("iq"), Probe()),
        {"variable": "b_data"},
    ),
    "uff, MATLAB's order": (
        "iq",
        False,
        lambda p: writers.uff_lines(p, made("iq"), Probe(), True),
        {"variable": "b_data"},
    ),
    "zea rf": ("rf", False, lambda p: writers.zea_lines(p, made("rf")), {}),
    "zea iq": ("iq", False, lambda p: writers.zea_lines(p, made("iq")), {}),
    "ultrasonix": (
        "rf",
        True,
        lambda p: writers.ultrasonix(p, frames("rf", True)),
        {"line_spacing": SPACING, "sweep": "forward"},
    ),
    "ultrasonix, tagged": (
        "rf",
        False,
        lambda p: writers.ultrasonix(p, frames("rf"), tags=True),
        {"line_spacing": SPACING, "sweep": "none"},
    ),
    "clarius tar": (
        "rf",
        True,
        lambda p: writers.clarius(p.with_suffix(".tar"), frames("rf", True), TIMES, 24e6),
        CLARIUS,
    ),
    "clarius iq": (
        "iq",
        True,
        lambda p: writers.clarius(
            p.with_suffix(".raw"), pairs(sliding(frames("iq", True))), TIMES, 12e6, more=FILTER
        ),
        CLARIUS,
    ),
}


def converted(scan, path):
    write_scan(scan, path)
    with open_scan(path) as again:
        assert np.array_equal(again.read(3, 9), scan.read(3, 9))
        assert np.array_equal(again.frame_time, scan.frame_time)
        assert np.array_equal(again.line_delay, scan.line_delay)
        assert again.geometry.bounds == pytest.approx(scan.geometry.bounds, rel=1e-9)
        assert (again.doubts, again.pixel_size) == (scan.doubts, scan.pixel_size)


@pytest.mark.parametrize("name", LINES)
def test_lines_give_the_same_speed(tmp_path, name):
    kind, swept, write, told = LINES[name]
    wanted = expected(kind, swept)
    assert wanted.headline.pwv == pytest.approx(5.0, rel=0.03)
    with open_scan(write(tmp_path / "recording"), **told) as scan:
        result = up_to_the_headline(scan)
        converted(scan, tmp_path / "converted.h5")
    assert (result.headline.pwv, transit(result).direction) == pytest.approx(
        (wanted.headline.pwv, 1), rel=0.003
    )
    assert result.diameter.distension == pytest.approx(wanted.diameter.distension, rel=0.003)
    assert result.diameter.diastolic == pytest.approx(wanted.diameter.diastolic, rel=0.003)


PROBE, RATE = ARTERY.probe, ARTERY.rate


def must(path):
    param = {
        "fs": PROBE.sampling,
        "fc": FREQUENCY,
        "PRF": RATE,
        "pitch": PROBE.pitch,
        "t0": PROBE.start,
        "TXdelay": np.zeros(PROBE.elements),
    }
    return writers.mat(path, 6, RF=artery_echoes()[:, 1].real.T, param=param)


BARE = {
    "axes": "sample,element,transmit,frame",
    "frame_rate": RATE,
    "pitch": PROBE.pitch,
    "angles": PROBE.angles,
}
BARE |= {
    "sampling_frequency": PROBE.sampling,
    "centre_frequency": FREQUENCY,
    "start_time": PROBE.start,
}
CHANNELS = {
    "scan file": (lambda p: write_channels(p, artery_echoes().real, PROBE, RATE), {}),
    "bare": (lambda p: writers.mat(p, 6, RF=artery_echoes().real.T), BARE),
    "must": (must, {}),
    "uff": (lambda p: writers.uff_channels(p, artery_echoes(True).real, PROBE, RATE), {}),
    "zea rf, older": (
        lambda p: writers.zea_channels(p, artery_echoes(True), PROBE, RATE, legacy=True),
        {},
    ),
    "zea iq": (lambda p: writers.zea_channels(p, artery_echoes(True), PROBE, RATE, iq=True), {}),
    "verasonics rf": (
        lambda p: writers.verasonics_channels(p, artery_echoes(True), PROBE, RATE, version=6),
        {},
    ),
    "verasonics iq": (
        lambda p: writers.verasonics_channels(p, artery_echoes(True), PROBE, RATE, "BS100BW", 6),
        {},
    ),
}


@pytest.mark.parametrize("name", CHANNELS)
def test_channels_give_the_same_speed_and_walls(tmp_path, name):
    write, told = CHANNELS[name]
    with open_scan(write(tmp_path / "recording"), **told) as scan:
        result = up_to_the_headline(scan, wall_law="linear")
        converted(scan, tmp_path / "converted.h5")
    assert (result.headline.pwv, transit(result).direction) == pytest.approx(
        (ARTERY.speed, 1), rel=0.02
    )
    for side, depth in (("anterior", 6.5e-3), ("posterior", 11.5e-3)):
        assert np.median(result.motion.outline(side)) == pytest.approx(depth, abs=0.15e-3)
    # The peak of the closed form.
    assert result.diameter.distension == pytest.approx(0.342e-3, rel=0.04)


def pictures():
    return screen_pictures(1.2)


def folder(path):
    path.mkdir()
    for number, picture in enumerate(pictures()):
        Image.fromarray(picture).save(path / f"carotid 2 frame{number + 1}.png", compress_level=1)
    return path


def stack(path, **options):
    tifffile.imwrite(path, pictures(), **options)
    return path


def cine(syntax, colours="MONOCHROME2"):
    return lambda path: writers.dicom(path, pictures(), SCREEN_PIXEL, syntax, colours), {}


SCALE, BOTH = {"pixel_size": SCREEN_PIXEL}, {"pixel_size": SCREEN_PIXEL, "frame_rate": 30}
SPACED = {"line_spacing": SCREEN_PIXEL, "depth_step": SCREEN_PIXEL}
IMAGEJ = {
    "imagej": True,
    "resolution": (1e-3 / SCREEN_PIXEL,) * 2,
    "metadata": {"unit": "mm", "finterval": 1 / 30, "axes": "TYX"},
}
SCREENS = {
    **{
        f"dicom {syntax}": cine(syntax)
        for syntax in ("plain", "implicit", "deflated", "jpeg2000", "h264")
    },
    "dicom inverted": cine("rle", "MONOCHROME1"),
    "dicom palette": cine("plain", "PALETTE COLOR"),
    "dicom ybr": cine("jpeg", "RGB"),
    "video": (lambda p: write_video(p.with_suffix(".mp4"), pictures()), SCALE),
    "video, repeats": (
        lambda p: write_video(p.with_suffix(".mp4"), pictures()[np.arange(60) * 30 // 50], rate=50),
        SCALE,
    ),
    "folder": (folder, BOTH),
    "tiff": (stack, BOTH),
    "imagej": (lambda p: stack(p, **IMAGEJ), {}),
    "b8": (lambda p: writers.ultrasonix(p, pictures(), 4, 30), SCALE),
    "b32": (
        lambda p: writers.ultrasonix(p, np.stack([pictures()] * 4, -1), 8, 30, tags=True),
        SCALE,
    ),
    "bpr": (lambda p: writers.ultrasonix(p, pictures().swapaxes(1, 2).copy(), 2, 30), SPACED),
    "clarius": (
        lambda p: writers.clarius(
            p.with_suffix(".raw.lzo"), pictures().swapaxes(1, 2).copy(), np.arange(36) / 30, 12e6
        ),
        {"pitch": SCREEN_PIXEL / 4},
    ),
    "zea": (
        lambda p: writers.zea(
            p,
            "image",
            np.where(pictures(), pictures() / 5.1 - 50, -np.inf),
            {"n_tx": 1},
            legacy=True,
        ),
        SPACED | {"frame_rate": 30},
    ),
    "envelope": (
        lambda p: saved(p, np.save, 10 ** (pictures() / 102)),
        SPACED | {"frame_rate": 30, "axes": "frame,sample,line", "kind": "envelope"},
    ),
}


@pytest.mark.parametrize("name", SCREENS)
def test_grey_pictures_give_the_same_diameter(tmp_path, name):
    write, told = SCREENS[name]
    with open_scan(write(tmp_path / "recording"), **told) as scan:
        result = up_to_the_headline(scan)
        converted(scan, tmp_path / "converted.h5")
    assert (scan.frames, scan.lines, scan.geometry.samples) == (36, 320, 400)
    assert scan.frame_rate == pytest.approx(30, rel=0.005)
    assert result.diameter.diastolic == pytest.approx(SCREEN.diameter, abs=0.2e-3)
    assert result.diameter.distension == pytest.approx(
        np.ptp(SCREEN.distension()[:, 160]), rel=0.05
    )
