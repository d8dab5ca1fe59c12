"""The description of a simulated examination, and what is true of it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from pulsemap.core.arrays import Floats
from pulsemap.scan.geometry import Geometry
from pulsemap.scan.scan import Kind
from pulsemap.simulate.body import Body, Pulse, pulse_of
from pulsemap.simulate.heart import Heart
from pulsemap.simulate.tube import Strain, Tube, diameter_strain

SOUND_SPEED = 1540.0
SAMPLES_PER_CYCLE = {"rf": 4, "iq": 2, "bmode": 2, "map": 2}


@dataclass(frozen=True, kw_only=True)
class Scene:
    """A straight vessel under a probe, in SI units."""

    tube: Tube = field(default_factory=Tube)
    body: Body | None = None  # whose artery takes the tube's place
    heart: Heart = field(default_factory=Heart)
    direction: Literal[1, -1] = 1  # +1 when the pulse travels towards the last line

    medium: Literal["neck", "neck_with_vein", "gel"] = "neck"
    diameter: float = 6.4e-3  # of the lumen at diastole
    depth: float = 15e-3  # of the axis, in the middle of the image
    tilt: float = 0.0
    sway: float = (
        0.0  # amplitude of the slow movement of everything towards and away from the probe
    )
    rocking: float = 0.0  # amplitude of the probe's slow tilting, in radians
    sliding: float = 0.0  # how far the wall moves along itself in a beat, which changes its speckle
    waviness: float = (
        0.0  # RMS slope of the diameter along the vessel, by which sliding passes for distension
    )
    wall_scale: float = 1.0  # of the wall's layers, against a carotid's
    clutter_db: float | None = (
        None  # of the echoes that lie still over everything, against the wall's
    )
    shrink: float = 1.0  # divides every length and time of the finished scan: about 8 makes a mouse

    kind: Kind = "rf"
    lines: int = 128
    width: float = 38e-3  # from the first line's origin to the last, along the probe's face
    probe_radius: float | None = None  # of a curved array
    image_depth: float = 26e-3
    frequency: float = 6e6
    frame_rate: float = 1000.0
    duration: float = 0.8
    jitter: float = 0.0  # how far a frame may stray from its time, in frame periods
    swept: bool = False  # lines fired in turn, first to last, over the whole frame period
    snr_db: float = 36.0  # of the wall's echo, or of the peak velocity in a map
    gain_error: float = 0.0  # standard deviation of each line's gain, in a map
    seed: int = 0

    @cached_property
    def geometry(self) -> Geometry:
        along_face = np.linspace(-self.width / 2, self.width / 2, self.lines)
        step = SOUND_SPEED / (2 * self.frequency * SAMPLES_PER_CYCLE[self.kind])
        samples = int(self.image_depth / step)
        if self.probe_radius is None:
            return Geometry.of(along_face, step, step, samples)
        angle = along_face / self.probe_radius
        x, z = self.probe_radius * np.sin(angle), self.probe_radius * (np.cos(angle) - 1)
        return Geometry.of(x, step, step, samples, z, angle)

    @cached_property
    def frame_time(self) -> Floats:
        frames = max(round(self.duration * self.frame_rate), 1)
        stray = np.random.default_rng(self.seed).uniform(0, self.jitter, frames)
        return (np.arange(frames) + stray) / self.frame_rate

    @property
    def line_delay(self) -> Floats:
        return np.arange(self.lines) * self.swept / (self.lines * self.frame_rate)

    @property
    def cosine(self) -> Floats:
        """Of the angle between each line and the vessel's normal."""
        return np.asarray(np.cos(self.geometry.line_angle + self.tilt))

    def vessel_coordinates(self, x: Floats, z: Floats) -> tuple[Floats, Floats]:
        """Distance along the axis from the middle of the image, and distance below the axis."""
        across, down = x - self.geometry.line_x[-1] / 2, z - self.depth
        sine, cosine = np.sin(self.tilt), np.cos(self.tilt)
        return across * cosine + down * sine, down * cosine - across * sine

    def crossing(self, below_axis: float) -> Floats:
        """The depth at which each line is a given distance below the axis."""
        _, origin = self.vessel_coordinates(self.geometry.line_x, self.geometry.line_z)
        return (below_axis - origin) / self.cosine

    def downstream(self, below_axis: float) -> Floats:
        """Where along the tube each line makes that crossing."""
        along, _ = self.vessel_coordinates(
            *self.geometry.position(np.arange(self.lines), self.crossing(below_axis))
        )
        return self.direction * along + self._length / 2

    @cached_property
    def _length(self) -> float:
        x, z = self.geometry.position(np.arange(self.lines), self.crossing(0.0))
        return float(np.hypot(x[-1] - x[0], z[-1] - z[0]))

    @property
    def pulse(self) -> Pulse:
        """Of the `body`."""
        assert self.body is not None
        return pulse_of(self.body, self.heart, self._length, self.duration + 2 / self.frame_rate)

    @property
    def true_speeds(self) -> tuple[float, ...]:
        """At diastole, of each segment in order of x."""
        return (
            self.tube.speeds[:: self.direction]
            if self.body is None
            else (self.pulse.diastolic_speed,)
        )

    @cached_property
    def _strain(self) -> Strain:
        if self.body is not None:
            return self.pulse.strain
        return diameter_strain(
            self.tube, self.heart, self._length, self.duration + 2 / self.frame_rate
        )

    def distension(self, below_axis: float = 0.0, derivative: int = 0) -> Floats:
        """(frame, line) change of diameter since diastole, or its rate, as each line finds it when it fires."""
        firing = self.frame_time[:, None] + self.line_delay
        return self.diameter * self._strain(firing, self.downstream(below_axis), derivative)
