"""Apertures, diverging waves and convex arrays, on echoes that PyMUST's simulator made."""

import numpy as np
import pymust
import pytest

from pulsemap import open_scan
from pulsemap.formats.converting import write_scan
from tests.formats import writers

SPEED = 1540.0


def probe(name):
    param = pymust.getparam(name)
    param.fs, param.c = 4 * param.fc, SPEED
    x, z, *_ = param.getElementPositions()
    return param, np.ravel(x), np.ravel(z) + np.zeros(param.Nelements)


def echoes(param, points, delays):
    """(transmit, element, sample), for a row of `delays` each, with NaN where an element is off."""
    shots = [
        pymust.simus(*points, np.ones(points.shape[1]), each[None].copy(), param.copy())[0].T
        for each in delays
    ]
    length = max(shot.shape[1] for shot in shots)
    rf = np.array([np.pad(shot, ((0, 0), (0, length - shot.shape[1]))) for shot in shots])
    return 1e3 * rf / np.abs(rf).max()


def as_zea(path, frames, param, x, z, delays, heard=None):
    """`frames` is (frame, transmit, channel, sample). The transmits are 100 µs apart."""
    scan = {
        "sampling_frequency": param.fs,
        "center_frequency": param.fc,
        "sound_speed": SPEED,
        # As simus has a pulse's peak at its time zero.
        "initial_times": np.full(len(delays), 1 / param.fc),
        "t0_delays": np.nan_to_num(delays),
        "tx_apodizations": np.isfinite(delays),
        "time_to_next_transmit": np.full(frames.shape[:2], 1e-4),
    }
    scan |= {} if heard is None else {"rx_aperture_indices": heard}
    geometry = {"probe_geometry": np.column_stack([x, 0 * x, z])}
    return writers.zea(
        path, "raw_data", np.float32(frames.swapaxes(2, 3)[..., None]), scan, probe=geometry
    )


def pixels(scan, x, z):
    """Where each (line, sample) is, in the probe's own coordinates."""
    across, down = scan.geometry.position(np.arange(scan.lines)[:, None], scan.geometry.depths)
    return across + x[0], down + z.max()


def assert_points_in_place(scan, points, x, z, wavelength):
    """Within half a wavelength along the beam and a line across it.

    Each is also 14 dB over all that is 5 mm from any.
    """
    image, (across, down) = np.abs(scan.read(0, 1)[0]), pixels(scan, x, z)
    distances = np.hypot(across - points[0][:, None, None], down - points[1][:, None, None])
    for distance in distances:
        line, sample = np.unravel_index(np.where(distance < 5e-3, image, 0).argmax(), image.shape)
        true_line, true_sample = np.unravel_index(distance.argmin(), image.shape)
        assert abs(line - true_line) <= 1
        assert abs(sample - true_sample) * scan.geometry.depth_step <= wavelength / 2
        assert image[line, sample] > 5 * np.percentile(image[distances.min(axis=0) > 5e-3], 99)


def convex_delays(kind, x, z):
    if kind == "unsteered":  # all at once, which spreads from the centre of the arc
        return np.zeros((1, x.size))
    if kind == "plane":
        paths = np.array([x * np.sin(angle) + z * np.cos(angle) for angle in (-0.1, 0.12)])
    else:
        paths = np.array([np.hypot(x - source, z + 0.03) for source in (-0.01, 0.008)])
    return (paths - paths.min(axis=1, keepdims=True)) / SPEED


@pytest.mark.parametrize("kind", ["unsteered", "plane", "diverging"])
def test_a_convex_array_puts_points_in_their_places_and_reads_their_shift(tmp_path, kind):
    param, x, z = probe("C5-2v")
    points, delays = (
        np.array([[-0.016, 0.0, 0.014], [0.04, 0.055, 0.047]]),
        convex_delays(kind, x, z),
    )
    outward = points - [[0.0], [z.max() - param.radius]]
    moved = points + 20e-6 * outward / np.linalg.norm(outward, axis=0)
    shots = [echoes(param, each, delays) for each in (points, moved)]
    frames = np.array([each[..., : min(shot.shape[-1] for shot in shots)] for each in shots])
    with open_scan(as_zea(tmp_path / "a.hdf5", frames, param, x, z, delays)) as scan:
        assert_points_in_place(scan, points, x, z, SPEED / param.fc)
        before, after = scan.read(0, 2)
        write_scan(scan, tmp_path / "a.h5")
    frequency = param.fc * (1 + np.angle(np.vdot(before[:, :-1], before[:, 1:])) / scan.carrier)
    shift = -np.angle(np.vdot(before, after)) * SPEED / (4 * np.pi * frequency)
    assert shift == pytest.approx(20e-6, rel=0.02)
    with open_scan(tmp_path / "a.h5") as converted:
        assert converted.read(0, 1)[0] == pytest.approx(
            before, abs=1e-3 * float(np.abs(before).max())
        )


def test_the_image_of_a_convex_array_is_that_of_pymusts_own_beamformer(tmp_path):
    param, x, z = probe("C5-2v")
    rng, delays = np.random.default_rng(0), convex_delays("diverging", x, z)[:1]
    rf = echoes(
        param, np.array([rng.uniform(-0.012, 0.012, 25), rng.uniform(0.035, 0.05, 25)]), delays
    )
    path = writers.mat(
        tmp_path / "a.mat",
        RF=rf[0].T,
        param={key: getattr(param, key) for key in ("fs", "fc", "c", "pitch", "radius")}
        | {"TXdelay": delays},
    )
    with open_scan(path, apodisation="flat") as scan:
        image, (across, down) = scan.read(0, 1)[0], pixels(scan, x, z)
    near = (np.abs(across) < 0.012) & (down > 0.035) & (down < 0.05)
    param.fnumber, iq = 1.5, pymust.rf2iq(rf[0].T, param.fs, param.fc)
    theirs = pymust.dasmtx(
        iq, across[near][:, None], down[near][:, None], delays, param
    ) @ iq.flatten(order="F")
    assert np.corrcoef(np.abs(image[near]), np.abs(theirs))[0, 1] > 0.95


@pytest.mark.parametrize("starts", [(0, 64), (0, 32, 64)])
def test_several_apertures_make_one_image_and_time_its_lines(tmp_path, starts):
    param, x, z = probe("L11-5v")
    heard = np.array([start + np.arange(64) for start in starts])
    delays = np.full((len(starts), 128), np.nan)
    np.put_along_axis(delays, heard, 0.0, axis=1)
    points = np.array([x[[14, 40, 63, 88, 114]], [0.012, 0.02, 0.014, 0.02, 0.012]])
    rf = np.take_along_axis(echoes(param, points, delays), heard[..., None], axis=1)
    with open_scan(
        as_zea(tmp_path / "a.hdf5", np.array([rf, rf]), param, x, z, delays, heard)
    ) as scan:
        assert_points_in_place(scan, points, x, z, SPEED / param.fc)
        assert scan.line_delay[[0, 14, 114, 127]] == pytest.approx(
            1e-4 * (len(starts) - 1) * np.array([0, 0, 1, 1]), abs=3e-6
        )


def test_a_diverging_wave_on_a_straight_array(tmp_path):
    param, x, z = probe("L11-5v")
    delays = np.hypot(x - 0.002, 0.02)[None] / SPEED
    points = np.array([x[[14, 63, 114]], [0.012, 0.02, 0.016]])
    rf = echoes(param, points, delays - delays.min())
    with open_scan(
        as_zea(tmp_path / "a.hdf5", rf[None], param, x, z, delays - delays.min())
    ) as scan:
        assert_points_in_place(scan, points, x, z, SPEED / param.fc)
