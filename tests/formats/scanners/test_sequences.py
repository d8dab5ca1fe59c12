"""Channel data whose frames repeat their shots, or whose apertures take turns."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.signal import fftconvolve

from pulsemap import PulseMapError, open_scan
from pulsemap.formats.converting import write_scan
from tests.channels import ARTERY, FREQUENCY, SOUND_SPEED, Artery, write_channels
from tests.formats import writers
from tests.formats.checks import two_wave_speed
from tests.scenes import write_hdf5

PROBE = replace(ARTERY.probe, angles=(0.0,))
CHANNELS, SECOND = 48, 32  # in an aperture, and the first element of the second one


@cache
def shots():
    """(shot, 1, element, sample), 1 ms apart."""
    return replace(ARTERY, probe=PROBE, rate=1000.0, frames=440).echoes()


@pytest.mark.parametrize("writer", ["zea", "uff"])
def test_transmits_that_a_stored_frame_repeats_are_frames_of_their_own(tmp_path, writer):
    repeated, stored = replace(PROBE, angles=(0.0,) * 20), shots().reshape(22, 20, 80, -1)
    if writer == "zea":
        intervals = np.tile([*[1e-3] * 19, 3e-3], (22, 1))
        path = writers.zea_channels(
            tmp_path / "a", stored, repeated, 1.0, time_to_next_transmit=intervals
        )
        times = np.arange(440) / 1000 + 0.002 * (np.arange(440) // 20)
    else:
        path, times = (
            writers.uff_channels(tmp_path / "a", stored.real, repeated, 50.0),
            np.arange(440) / 1000,
        )
    with (
        open_scan(path) as scan,
        open_scan(write_channels(tmp_path / "b", shots()[:50].real, PROBE)) as plain,
    ):
        assert scan.frame_time == pytest.approx(times, abs=1e-6)
        top = round(
            (scan.geometry.first_depth - plain.geometry.first_depth) / plain.geometry.depth_step
        )
        expected = plain.read(15, 47, slice(top, top + 150))
        assert np.linalg.norm(scan.read(15, 47, slice(0, 150)) - expected) < 0.01 * np.linalg.norm(
            expected
        )


def test_a_fixed_receiving_aperture_gives_the_lines_under_it(tmp_path):
    heard = np.arange(8, 72)
    path = writers.zea_channels(
        tmp_path / "a", shots()[::2, :, heard], PROBE, 500.0, rx_aperture_indices=heard[None]
    )
    with open_scan(path) as scan:
        assert (scan.lines, scan.line_delay.any()) == (64, False)
        assert two_wave_speed(scan) == pytest.approx(ARTERY.speed, rel=0.03)


def multiplexed(path, table_name, frames=220):
    """Two apertures that overlap, fired 1 ms apart.

    Each element is wired to its number modulo the channels.
    """
    rf, samples = np.rint(shots().real[: 2 * frames, 0]).astype(np.int16), PROBE.samples
    buffer, table = np.zeros((frames, CHANNELS, 2 * samples), np.int16), np.zeros((80, SECOND + 1))
    for first in range(SECOND + 1):
        table[first : first + CHANNELS, first] = np.arange(first, first + CHANNELS) % CHANNELS + 1
    for turn, first in enumerate((0, SECOND)):
        elements = np.arange(first, first + CHANNELS)
        buffer[:, elements % CHANNELS, turn * samples : (turn + 1) * samples] = rf[
            turn::2, elements
        ]
    apertures = (1, SECOND + 1)
    listening = {
        "bufnum": 1,
        "startDepth": PROBE.start * FREQUENCY / 2,
        "decimSampleRate": PROBE.sampling / 1e6,
    }
    rows = [
        {"startSample": 1 + turn * samples, "endSample": (turn + 1) * samples} for turn in (0, 1)
    ]
    receives = [
        listening | rows[n % 2] | {"framenum": n // 2 + 1, "aperture": apertures[n % 2]}
        for n in range(4)
    ]
    transmit = {"focus": 0, "Delay": np.zeros(CHANNELS), "Apod": np.ones(CHANNELS)}
    probe = {
        "frequency": 5.0,
        "units": "mm",
        "ElementPos": np.column_stack([1e3 * PROBE.x, np.zeros((80, 3))]),
    }
    return writers.mat(
        path,
        6,
        RcvData=writers.cell(buffer.T),
        Trans=probe | ({"HVMux": {table_name: table}} if table_name else {}),
        Resource={"RcvBuffer": {"lastFrame": float(frames)}},
        TX=writers.structs([transmit | {"aperture": each} for each in apertures]),
        Receive=writers.structs(receives),
        Event=writers.structs([{"tx": n % 2 + 1, "rcv": n + 1, "seqControl": 1} for n in range(4)]),
        SeqControl={"command": "timeToNextAcq", "argument": 1000.0},
    )


def test_apertures_that_take_turns_give_the_true_speed_also_once_converted(tmp_path):
    with open_scan(multiplexed(tmp_path / "a.mat", "Aperture")) as scan:
        assert (scan.lines, scan.frame_rate) == (80, pytest.approx(500))
        assert two_wave_speed(scan) == pytest.approx(ARTERY.speed, rel=0.03)
        write_scan(scan, tmp_path / "a.h5")
        first = scan.read(0, 1)
    with (
        open_scan(tmp_path / "a.h5") as converted,
        open_scan(multiplexed(tmp_path / "b", "ApertureES", 2)) as newer,
    ):
        assert converted.line_delay == pytest.approx(scan.line_delay)
        assert np.allclose(converted.read(0, 1), first)
        assert np.allclose(newer.read(0, 1), first)


def test_a_moving_aperture_without_its_wiring_is_refused_by_name(tmp_path):
    with pytest.raises(PulseMapError, match=r"aperture of a\.mat moves"):
        open_scan(multiplexed(tmp_path / "a.mat", None, 2))


def aorta_echoes(x, z, artery, frequency, sampling, samples):
    """(frame, 1, element, sample) of a wave from the arc's centre.

    Each echo is laid down at its own time.
    """
    rng, fine, radius = np.random.default_rng(0), 4, 0.05
    across, side = (
        rng.uniform(-0.034, 0.034, artery.scatterers),
        rng.choice([-1, 1], artery.scatterers),
    )
    outside, strength = rng.uniform(0, 2.5e-3, across.size), rng.standard_normal(across.size)
    lag = np.arange(-40, 41) / (fine * sampling)
    pulse = np.float32(
        np.exp(-0.5 * (lag * frequency / 0.6) ** 2) * np.cos(2 * np.pi * frequency * lag)
    )
    frames = []
    for time in np.arange(artery.frames) / artery.rate:
        since = time - 0.13 - across / artery.speed
        widening = (
            0.5e-3
            * (1 + np.tanh(since / 0.025))
            * np.exp(-np.logaddexp(0, since / 0.02) * 0.02 / 0.35)
        )
        down = artery.depth + side * (7e-3 + outside + widening / 2)
        back = np.hypot(across - x[:, None], down - z[:, None])
        facing = (
            (across - x[:, None]) * x[:, None] + (down - z[:, None]) * (z[:, None] + radius)
        ) / (back * radius)
        place = (np.hypot(across, down + radius) - radius + back) / SOUND_SPEED * fine * sampling
        place = np.minimum(place, fine * samples - 2) + fine * samples * np.arange(x.size)[:, None]
        weight, row, share = (
            strength * np.maximum(facing, 0) ** 8,
            place.astype(int).ravel(),
            place % 1,
        )
        laid = sum(
            np.bincount(row + after, (weight * part).ravel(), x.size * fine * samples)
            for after, part in enumerate((1 - share, share))
        )
        frames.append(
            fftconvolve(np.float32(laid), pulse, "same")[::fine].reshape(1, x.size, samples)
        )
    return np.array(frames) + np.float32(0.02) * rng.standard_normal(
        (artery.frames, 1, x.size, samples), np.float32
    )


def test_an_aorta_under_a_convex_array_gives_its_speed_along_the_vessel(tmp_path):
    angles = 0.5e-3 / 0.05 * (np.arange(72) - 35.5)
    x, z = 0.05 * np.sin(angles), 0.05 * (np.cos(angles) - 1)
    # Enough scatterers for developed speckle.
    artery = Artery(speed=5.0, rate=400.0, frames=170, depth=0.026, scatterers=3000)
    rf = aorta_echoes(x, z, artery, 3e6, 12e6, 800)
    datasets = {"line_x": None, "element_x": x, "element_z": z, "transmit_delay": np.zeros((1, 72))}
    acoustics = {
        "sampling_frequency": 12e6,
        "start_time": 0.0,
        "centre_frequency": 3e6,
        "frame_rate": 400.0,
    }
    with open_scan(
        write_hdf5(tmp_path / "a.h5", rf, datasets, kind="channel", **acoustics)
    ) as scan:
        assert two_wave_speed(scan) == pytest.approx(5.0, rel=0.03)
