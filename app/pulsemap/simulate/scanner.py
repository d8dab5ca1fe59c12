"""Turns a scene into a scan. Frames are made when they are read, so a simulated scan takes no room on disk."""

import numpy as np

from pulsemap.arrays import Array, Floats
from pulsemap.imaging.bmode import GREY_RANGE
from pulsemap.kernels import kernel
from pulsemap.scan.geometry import Geometry
from pulsemap.scan.scan import Scan, Signal
from pulsemap.scan.source import FramesInMemory, FrameSource
from pulsemap.simulate import tissue
from pulsemap.simulate.scene import SOUND_SPEED, Scene

FINE_PER_CYCLE = 32  # of the still picture, which frames interpolate linearly
RIGID_LAYER = 1.8e-3  # m on each side of the lumen's boundary that move as one
FADING = 3e-3  # m over which the motion dies away beyond that
SWAY_RATE = 0.6  # Hz
NOISE_POOL = 2**18
RF_GAIN = 3000.0
WHITE = 2.0  # the echo that a grey picture shows as 255
ECG_RATE = 1000.0


def simulate(scene: Scene, name: str = "Simulated scan") -> Scan:
    rng = np.random.default_rng(scene.seed)
    geometry, echo = scene.geometry, scene.kind in ("rf", "iq")
    source: FrameSource
    if scene.kind == "map":
        source = FramesInMemory(_as_if_tracked(scene, rng))
        x, z = geometry.position(np.arange(scene.lines), scene.crossing(0.0))
        geometry = Geometry.of(x, line_z=z)
    else:
        source = SimulatedFrames(scene, rng)
    signals = {}
    if scene.heart.shape == "carotid":
        signals["ecg"] = Signal(scene.heart.ecg(np.arange(0, scene.duration, 1 / ECG_RATE)), ECG_RATE, 0.0)
    return Scan(
        name=name,
        kind=scene.kind,
        source=source,
        geometry=geometry,
        frame_time=scene.frame_time,
        frame_rate=scene.frame_rate,
        line_delay=scene.line_delay,
        centre_frequency=scene.frequency if echo else None,
        sound_speed=SOUND_SPEED if echo else None,
        signals=signals,
        true_speeds=scene.tube.speeds[:: scene.direction],
    )


def _as_if_tracked(scene: Scene, rng: np.random.Generator) -> Floats:
    """The rate of distension with a tracker's faults: gain errors and noise, which lines within a beam share."""
    velocity = scene.distension(derivative=1)
    beam = tissue.BEAM_WAVELENGTHS * SOUND_SPEED / scene.frequency / scene.geometry.line_spacing
    gain, noise = (tissue.rough((scene.lines, count), beam, rng).T for count in (8, len(velocity)))
    level = np.abs(velocity).max() * 10 ** (-scene.snr_db / 20)
    return np.asarray((1 + scene.gain_error * gain[0]) * velocity + level * noise)


class SimulatedFrames:
    """A `FrameSource` that stretches the still picture along each line and adds noise. Reads are repeatable."""

    def __init__(self, scene: Scene, rng: np.random.Generator) -> None:
        self._kind = scene.kind
        geometry, radius = scene.geometry, scene.diameter / 2
        fine_step = SOUND_SPEED / (2 * scene.frequency * FINE_PER_CYCLE)
        fine = np.arange(geometry.first_depth - 2e-3, geometry.last_depth + 2e-3, fine_step)
        self._still = tissue.echoes(scene, fine, rng)
        self._rest = (geometry.depths - fine[0]) / fine_step

        # All motion is along the lines, in steps of the still picture.
        per_distension = 1 / (2 * scene.cosine * fine_step)
        self._walls = np.stack([scene.distension(side * radius) * per_distension for side in (-1, 1)], axis=-1)
        firing = scene.frame_time[:, None] + scene.line_delay
        self._sway = scene.sway * np.sin(2 * np.pi * SWAY_RATE * firing) / fine_step
        below_axis = (geometry.depths - scene.crossing(0.0)[:, None]) * scene.cosine[:, None]
        outside = np.abs(below_axis) - radius
        in_lumen = np.clip(np.abs(below_axis) / (radius / 2), 0, 1)
        self._share = np.sign(below_axis) * in_lumen * np.exp(-np.clip(outside - RIGID_LAYER, 0, None) / FADING)

        white = rng.standard_normal(NOISE_POOL) + 1j * rng.standard_normal(NOISE_POOL)
        noise = tissue.through_pulse(white / np.sqrt(2), geometry.depth_step, scene.frequency)
        self._noise: Array = (noise * 10 ** (-scene.snr_db / 20)).astype(np.complex64)
        if scene.kind == "rf":
            self._still, self._noise = self._still.real * RF_GAIN, self._noise.real * RF_GAIN
        self._noise_start = rng.integers(0, NOISE_POOL - geometry.samples, firing.shape)
        self._mixer = np.exp(-4j * np.pi * scene.frequency * geometry.depths / SOUND_SPEED).astype(np.complex64)

    def read(self, start: int, stop: int, samples: slice) -> Array:
        first, last, _ = samples.indices(self._rest.size)
        frames = slice(start, stop)
        echo = _frames(
            self._still,
            self._rest,
            self._share,
            self._walls[frames],
            self._sway[frames],
            self._noise,
            self._noise_start[frames],
            first,
            last,
        )
        if self._kind == "rf":
            return np.rint(echo, out=echo).clip(-32767, 32767, out=echo).astype(np.int16)
        if self._kind == "iq":
            return np.asarray(echo * self._mixer[first:last])
        decibels = 20 * np.log10(np.abs(echo) / WHITE + 1e-9)
        return np.asarray(np.rint(255 * np.clip(1 + decibels / GREY_RANGE, 0, 1)), np.uint8)


@kernel
def _frames(
    still: Array,
    rest: Floats,
    share: Floats,
    walls: Floats,
    sway: Floats,
    noise: Array,
    noise_start: Array,
    first: int,
    last: int,
) -> Array:
    frames, lines = sway.shape
    out = np.empty((frames, lines, last - first), still.dtype)
    for line in range(lines):
        picture, parts, places = still[line], share[line, first:last], rest[first:last]
        for frame in range(frames):
            anterior, posterior, shift = walls[frame, line, 0], walls[frame, line, 1], sway[frame, line]
            hiss, echo = noise[noise_start[frame, line] + first :], out[frame, line]
            for i in range(last - first):
                at = places[i] - shift - parts[i] * (anterior if parts[i] < 0 else posterior)
                at = min(max(at, 0.0), picture.size - 2.0)
                below = np.uint32(at)
                near, far = picture[below], picture[below + np.uint32(1)]
                echo[i] = near + np.float32(at - below) * (far - near) + hiss[i]
    return out
