"""Each kernel beside its peer, on the same input. All are timed on one core."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pymust
from ustb.beamformed_data import BeamformedData
from ustb.postprocess import ModifiedAutocorrelationDisplacementEstimation

from pulsemap.imaging.beamformer import Beamformer
from pulsemap.imaging.bmode import analytic
from pulsemap.imaging.field import by_correlation, by_phase
from pulsemap.scan.channels import Channels
from pulsemap.scan.source import FramesInMemory
from pulsemap.simulate.scanner import simulate
from tests.benchmarks.speed.inputs import PAPER, RF_SCENE, paper_frames
from tests.benchmarks.speed.measuring import Row, likeness, timed
from tests.channels import FREQUENCY, SOUND_SPEED

DEPTHS = np.linspace(2e-3, 25e-3, 512)


def channels_of(rf, x, angle, start, sampling, frequency, speed):
    """`rf` is (frame, 1, element, sample)."""
    timing = {
        "angles": np.array([angle]),
        "start_time": np.array([start]),
        "sampling_frequency": sampling,
    }
    return Channels(
        source=FramesInMemory(rf),
        frames=len(rf),
        samples=rf.shape[-1],
        element_x=x,
        centre_frequency=frequency,
        sound_speed=speed,
        **timing,
    )


def must_beamformer(channels, depths, f_number, bandwidth=None):
    """PyMUST's, from (element, sample) to (line, depth), with its set-up done."""
    param = pymust.utils.Param()
    param.fs, param.fc, param.c, param.pitch = (
        channels.sampling_frequency,
        channels.centre_frequency,
        channels.sound_speed,
        channels.pitch,
    )
    param.Nelements, param.fnumber, param.t0 = (
        channels.element_x.size,
        f_number,
        channels.start_time,
    )
    param.TXdelay = np.zeros((1, param.Nelements))
    x, z = np.meshgrid(channels.element_x, depths)
    matrix = pymust.dasmtx(1j * np.array([channels.samples, param.Nelements]), x, z, param)

    def beamform(rf):
        iq = pymust.rf2iq(rf.T.astype(float), param.fs, param.fc, bandwidth)
        return (matrix @ iq.flatten(order="F")).reshape(x.shape, order="F").T

    return beamform


def beamforming():
    rf = np.ascontiguousarray(paper_frames(400, 464)[:, 2:3])
    channels = channels_of(rf, PAPER.x, 0.0, PAPER.start, PAPER.sampling, FREQUENCY, SOUND_SPEED)
    ours, theirs = Beamformer(channels, 1.5, "flat", DEPTHS), must_beamformer(channels, DEPTHS, 1.5)
    own, image = timed(lambda: ours(rf))
    peer, other = timed(lambda: theirs(rf[0, 0]), 15)
    own, agreement = own / len(rf), likeness(np.abs(image[0]), np.abs(other))
    yield _beside(
        "Demodulate and beamform a transmit, 512 × 128 pixels", "PyMUST", 10, own, peer, agreement
    )


def plain_correlation(a, b, window, hop, reach):
    """Vectorised numpy with running sums, in single precision but for those."""

    def sums(values):
        running = np.pad(np.cumsum(values, axis=-1, dtype=float), [(0, 0), (1, 0)])
        return running[:, window::hop] - running[:, :-window:hop]

    a, b = a.astype(np.float32), b.astype(np.float32)
    length, first = a.shape[1] - 2 * reach, a[:, reach:-reach]
    own, shifted = sums(first**2), [b[:, lag : lag + length] for lag in range(2 * reach + 1)]
    table = np.array([sums(first * each) / np.sqrt(own * sums(each**2)) for each in shifted])
    best = table[1:-1].argmax(axis=0)[None]
    before, peak, after = (np.take_along_axis(table, best + step, 0)[0] for step in range(3))
    frequency = np.arccos(np.clip((before + after) / (2 * peak), -0.999, 0.999))
    return (
        best[0]
        + 1
        - reach
        + np.arctan((after - before) / (2 * peak * np.sin(frequency))) / frequency
    )


def _upstroke(frames):
    scan = simulate(replace(RF_SCENE, duration=0.25))
    return scan, scan.read(300, 300 + frames)


def correlation():
    _, (a, b) = _upstroke(2)
    own, field = timed(lambda: by_correlation(a, b, 100, 3), 101)
    peer, shift = timed(lambda: plain_correlation(a, b, 100, 5, 3), 21)
    clear = field.quality > 0.9
    assert np.abs(field.shift - shift)[clear].max() < 1e-3
    yield _beside(
        "Full-field cross-correlation, 650 × 128, 7 lags",
        "numpy",
        15,
        own,
        peer,
        likeness(field.shift[clear], shift[clear]),
    )


def phase():
    scan, rf = _upstroke(9)
    echoes, depths = analytic(rf)[..., :512], scan.geometry.depths[:512]
    estimator = ModifiedAutocorrelationDisplacementEstimation()
    x, z = np.meshgrid(scan.geometry.line_x, depths, indexing="ij")
    grid = SimpleNamespace(
        x_axis=scan.geometry.line_x,
        z_axis=depths,
        N_x_axis=scan.lines,
        N_z_axis=512,
        x=x.ravel(),
        z=z.ravel(),
    )
    estimator.input = BeamformedData(scan=grid, data=echoes.reshape(9, 1, 1, -1).T)
    estimator.channel_data = SimpleNamespace(sound_speed=scan.sound_speed)
    estimator.z_gate, estimator.x_gate, estimator.packet_size = 100, 2, 2
    peer, output = timed(estimator.go, 3)
    own, field = timed(lambda: by_phase(echoes[0], echoes[1], 100, scan.carrier, 0.0), 101)
    rows = np.rint(field.first + field.hop * np.arange(field.shift.shape[1]) - 0.5).astype(int)
    theirs = output.data[:, 0, 0, 0].reshape(scan.lines, -1)[:-1, rows] / scan.geometry.depth_step
    ours, clear = (
        (field.shift[:-1] + field.shift[1:]) / 2,
        np.minimum(field.quality[:-1], field.quality[1:]) > 0.95,
    )  # it pools two lines
    assert abs(np.polyfit(theirs[clear], ours[clear], 1)[0] - 1) < 0.02
    yield _beside(
        "Full-field phased tracking, 512 × 128",
        "ustb",
        30,
        own,
        peer / 8,
        likeness(ours[clear], theirs[clear]),
    )


def _beside(job, name, times, own, peer, agreement):
    measured = f"{peer / own:.0f} times: {1e3 * own:.2f} ms"
    beside = f"{name} takes {1e3 * peer:.1f} ms; the outputs correlate at {agreement:.3f}"
    return Row(
        job, f"{times} times {name}", measured, peer / own >= times and agreement >= 0.95, beside
    )
