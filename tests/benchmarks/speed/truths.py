"""The beamformer and the trackers on echoes that this project did not make."""

from pathlib import Path

import numpy as np
import pymust

from pulsemap import open_scan
from pulsemap.imaging.beamformer import Beamformer
from pulsemap.imaging.field import velocity_field
from pulsemap.scan.scan import Scan
from pulsemap.scan.source import ALL, FramesInMemory
from pulsemap.walls.tracking import track
from pulsemap.walls.wall import Wall
from tests.benchmarks.speed.measuring import Row, likeness
from tests.benchmarks.speed.peers import channels_of, must_beamformer

SHIFT = 20e-6  # m


def known_shift():
    param, rng = pymust.getparam("L11-5v"), np.random.default_rng(0)
    param.fs, param.c = 4 * param.fc, 1540.0
    x, z, strength = (
        rng.uniform(-6e-3, 6e-3, 1500),
        rng.uniform(12e-3, 18e-3, 1500),
        rng.standard_normal(1500),
    )
    frames = [
        pymust.simus(x, z + shift, strength, np.zeros((1, param.Nelements)), param)[0].T
        for shift in (0, SHIFT)
    ]
    rf = np.array([each[None, :, : min(frame.shape[1] for frame in frames)] for each in frames])
    elements = param.pitch * (np.arange(param.Nelements) - (param.Nelements - 1) / 2)
    beamformer = Beamformer(channels_of(rf, elements, 0.0, 0.0, param.fs, param.fc, param.c))
    scan = Scan(
        name="simus",
        kind="iq",
        source=FramesInMemory(beamformer(rf)),
        geometry=beamformer.geometry,
        frame_time=np.array([0, 2e-3]),
        frame_rate=500.0,
        line_delay=None,
        centre_frequency=param.fc,
        sound_speed=param.c,
    )
    layer = Wall(((-elements[0] - 4e-3, 15e-3), (-elements[0] + 4e-3, 15e-3)))
    errors = {
        name: np.median(np.diff(track(scan, layer, "posterior", name).depth, axis=0)) / SHIFT - 1
        for name in ("phased", "correlation")
    }
    measured = ", ".join(f"{name} {100 * error:+.1f} %" for name, error in errors.items())
    yield Row(
        "A shift of 20 µm in PyMUST's `simus` echoes",
        "Within 2 %",
        measured,
        max(map(abs, errors.values())) <= 0.02,
    )


def disk(path):
    """`path` is MUST's PWI_disk.mat: real Verasonics echoes of a disk that rotates."""
    with open_scan(Path(path)) as scan, open_scan(Path(path), apodisation="flat") as flat:
        channels, depths = scan.channels, scan.geometry.depths
        theirs = np.abs(
            must_beamformer(channels, depths, 1.5, 15)(channels.source.read(0, 1, ALL)[0, 0])
        )
        usual, plain = (likeness(np.abs(each.read(0, 1)[0]), theirs) for each in (scan, flat))
        measured = f"{usual:.3f}; {plain:.3f} without apodisation, as PyMUST has it"
        yield Row(
            "The real disk's envelope, correlated with PyMUST's",
            "0.95",
            measured,
            min(usual, plain) >= 0.95,
        )
        fields = [
            velocity_field(scan, frame, True, 1.5e-3, span=0.0) for frame in range(scan.frames - 1)
        ]
    velocity, first = np.mean([each.shift for each in fields], axis=0), fields[0]
    z = np.interp(
        first.first + first.hop * np.arange(velocity.shape[1]), np.arange(depths.size), depths
    )
    x, weight = scan.geometry.line_x[:, None], theirs**2
    inside = (
        np.hypot(x - np.sum(x * weight) / weight.sum(), z - np.sum(depths * weight) / weight.sum())
        < 8e-3
    )
    straightness = likeness(np.broadcast_to(x, inside.shape)[inside], velocity[inside]) ** 2
    yield Row(
        "Its axial velocity against x, within 8 mm of its centre",
        "Linear",
        f"r² = {straightness:.3f}",
        straightness > 0.95,
    )
