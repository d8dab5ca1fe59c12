"""Plane-wave channel data from point scatterers, by summing a Gaussian pulse for each path."""

from dataclasses import dataclass, field
from functools import cache

import numba
import numpy as np

from tests.scenes import write_hdf5

SOUND_SPEED, FREQUENCY = 1540.0, 5e6
FINE = 2e-9  # s between the tabulated pulse's values


@dataclass(frozen=True)
class Probe:
    elements: int = 80
    pitch: float = 0.3e-3
    angles: tuple = (-0.04, 0.0, 0.05)
    sampling: float = 20e6
    start: float = 3e-6  # after the wave crosses the middle
    samples: int = 320
    pulse: float = 0.6 / FREQUENCY  # standard deviation of its envelope

    @property
    def x(self):
        return self.pitch * (np.arange(self.elements) - (self.elements - 1) / 2)

    def echoes(self, x, z, strength, starts=None):
        """Analytic (frame, transmit, element, sample) echoes.

        The scatterers lie at `x`, and their `z` is (frame, scatterer).
        """
        time = np.arange(-4 * self.pulse, 4 * self.pulse, FINE)
        pulse = np.exp(-0.5 * (time / self.pulse) ** 2 + 2j * np.pi * FREQUENCY * time).astype(
            np.complex64
        )
        starts = np.broadcast_to(self.start if starts is None else starts, len(self.angles)).astype(
            float
        )
        return _sum(
            x,
            np.atleast_2d(z),
            strength,
            self.x,
            np.array(self.angles),
            starts,
            self.sampling,
            self.samples,
            pulse,
        )


@numba.njit(cache=True)
def _sum(x, z, strength, elements, angles, starts, sampling, samples, pulse):
    out = np.zeros((len(z), angles.size, elements.size, samples), np.complex64)
    cosines, sines, stride = np.cos(angles), np.sin(angles), 1 / (sampling * FINE)
    for frame in range(len(z)):
        for element in range(elements.size):
            for point in range(x.size):
                depth, aside = z[frame, point], x[point] - elements[element]
                if abs(aside) < 0.7 * depth:
                    # The cosine is the element's directivity.
                    heard = strength[point] * np.cos(0.5 * np.pi * aside / (0.7 * depth)) ** 2
                    back = np.sqrt(aside**2 + depth**2)
                    for wave in range(angles.size):
                        path = depth * cosines[wave] + x[point] * sines[wave] + back
                        begins = (
                            path / SOUND_SPEED - starts[wave] - pulse.size * FINE / 2
                        ) * sampling
                        for k in range(max(int(begins) + 1, 0), samples):
                            at = int((k - begins) * stride + 0.5)
                            if at >= pulse.size:
                                break
                            out[frame, wave, element, k] += np.float32(heard) * pulse[at]
    return out


def _widening(since):
    return (
        0.2e-3 * (1 + np.tanh(since / 0.022)) * np.exp(-np.logaddexp(0, since / 0.02) * 0.02 / 0.35)
    )


@dataclass(frozen=True)
class Artery:
    """A 5 mm lumen that widens by 0.4 mm as one pulse passes at `speed`."""

    probe: Probe = field(default_factory=Probe)
    speed: float = 2.5
    rate: float = 500.0
    frames: int = 220
    depth: float = 9e-3
    scatterers: int = 900
    period: float | None = None  # after which the pulse comes again

    def echoes(self, starts=None, frames=None):
        rng, half = np.random.default_rng(3), self.probe.x[-1] + 2e-3
        x, side = rng.uniform(-half, half, self.scatterers), rng.choice([-1, 1], self.scatterers)
        since = np.array(frames or range(self.frames))[:, None] / self.rate - 0.13 - x / self.speed
        beats = (
            [since + self.period * earlier for earlier in range(-1, 7)] if self.period else [since]
        )
        widening = sum(map(_widening, beats))
        at_rest = 2.5e-3 + rng.uniform(0, 1.3e-3, self.scatterers)
        # The wall keeps its volume.
        z = self.depth + side * np.sqrt(at_rest**2 + (2.5e-3 + widening / 2) ** 2 - 2.5e-3**2)
        return self.probe.echoes(
            x, z, (400 * rng.standard_normal(self.scatterers)).astype(np.float32), starts
        )


ARTERY = Artery()


@cache
def artery_echoes(staggered=False):
    """The echoes of `ARTERY`.

    With `staggered`, recording starts a fixed time after the first element fires, as most scanners
    have it.
    """
    return ARTERY.echoes(ARTERY.probe.start - crossings(ARTERY.probe) if staggered else None)


def crossings(probe):
    """When each wave crosses the middle, after its first element fires."""
    return np.abs(np.sin(probe.angles)) * probe.x[-1] / SOUND_SPEED


def firing_delays(probe):
    return np.sin(probe.angles)[:, None] * probe.x / SOUND_SPEED + crossings(probe)[:, None]


def write_channels(path, rf, probe, rate=800.0):
    datasets = {"line_x": None, "element_x": probe.x, "transmit_angle": probe.angles}
    acoustics = {
        "sampling_frequency": probe.sampling,
        "start_time": probe.start,
        "centre_frequency": FREQUENCY,
    }
    return write_hdf5(
        path,
        rf,
        datasets,
        kind="channel",
        frame_rate=rate,
        first_depth=None,
        depth_step=None,
        **acoustics,
    )
