"""The benchmark's recordings, which are made once in a scratch folder."""

import tempfile
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from pulsemap.formats.converting import write_scan
from pulsemap.simulate.scanner import simulate
from pulsemap.simulate.scene import Scene
from pulsemap.simulate.tube import Tube
from tests.channels import Artery, Probe, write_channels
from tests.formats import long_recording

FOLDER = Path(tempfile.gettempdir()) / "pulsemap-benchmark"
RF_SCENE = Scene(
    tube=Tube((5.5,)),
    depth=12.5e-3,
    image_depth=650.5 * 1540 / 48e6,
    frame_rate=1600.0,
    duration=1.0,
)
PAPER = Probe(elements=128, angles=tuple(np.radians(np.linspace(-3, 3, 5))), start=0.0, samples=656)
PAPER_ARTERY = Artery(PAPER, speed=4.0, rate=1600.0, frames=1600, depth=15e-3, scatterers=700)


def paper_frames(start, stop):
    rf = PAPER_ARTERY.echoes(frames=range(start, stop)).real
    return np.rint(
        rf + np.random.default_rng(start).standard_normal(rf.shape, np.float32) * 8
    ).astype(np.int16)


def _made(name, make):
    path = FOLDER / name
    if not path.exists():
        FOLDER.mkdir(exist_ok=True)
        make(path.with_suffix(".part"))
        path.with_suffix(".part").rename(path)
    return path


def rf_file(seconds=1):
    return _made(
        f"rf-{seconds}.h5",
        lambda path: write_scan(simulate(replace(RF_SCENE, duration=seconds)), path),
    )


def long_file():
    """The first three seconds are written, and take 5.4 GB."""
    return _made(
        "long.hdf5", lambda path: long_recording.write(path, range(3 * long_recording.RATE + 1))
    )


def paper_file():
    def make(path):
        first = paper_frames(0, 1)
        with h5py.File(write_channels(path, first, PAPER, 1600.0), "r+") as file:
            del file["data"]
            data = file.create_dataset("data", (1600, *first.shape[1:]), first.dtype)
            for start in range(0, 1600, 50):
                data[start : start + 50] = paper_frames(start, start + 50)

    return _made("paper.h5", make)
