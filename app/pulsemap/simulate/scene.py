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
    """A straight vessel under a probe. Lengths are in metres, and times in seconds.

    Attributes
    ----------
    tube : Tube
        The vessel, unless there is a `body`.
    body : Body or None
        An arterial tree, one of whose arteries takes the tube's place.
    heart : Heart
        What drives the vessel.
    direction : {1, -1}
        +1 when the pulse travels towards the last line.
    medium : str
        What surrounds the vessel: "neck", "neck_with_vein" or "gel".
    diameter : float
        Of the lumen at diastole.
    depth : float
        Of the vessel's axis, in the middle of the image.
    tilt : float
        Of the axis, in radians. Positive if it is deeper towards the last line.
    sway : float
        The amplitude of the slow movement of everything towards and away from the probe.
    rocking : float
        The amplitude of the probe's slow tilting, in radians.
    sliding : float
        How far the wall moves along the vessel in a beat, which changes its speckle.
    waviness : float
        The RMS slope of the diameter along the vessel, which makes sliding look like distension.
    wall_scale : float
        A factor on the thickness of the wall's layers.
    clutter_db : float or None
        The level of the stationary echoes over the whole image, relative to the wall's.
    shrink : float
        Divides every length and time of the finished scan: about 8 makes a mouse.
    kind : str
        "rf", "iq", "bmode" or "map".
    lines : int
        In a frame.
    width : float
        From the first line's origin to the last, along the probe's face.
    probe_radius : float or None
        Of a curved array.
    image_depth : float
        The length of each line.
    frequency, frame_rate : float
        The echoes' centre frequency and the frame rate, in Hz.
    duration : float
        Of the recording.
    jitter : float
        How late a frame may be, in frame periods.
    swept : bool
        Whether lines are fired in turn, first to last, over the whole frame period.
    snr_db : float
        The signal-to-noise ratio of the wall's echo, or of the peak velocity in a map.
    gain_error : float
        The standard deviation of each line's gain, in a map.
    seed : int
        Of the speckle, clutter, noise and jitter.
    """

    tube: Tube = field(default_factory=Tube)
    body: Body | None = None
    heart: Heart = field(default_factory=Heart)
    direction: Literal[1, -1] = 1

    medium: Literal["neck", "neck_with_vein", "gel"] = "neck"
    diameter: float = 6.4e-3
    depth: float = 15e-3
    tilt: float = 0.0
    sway: float = 0.0
    rocking: float = 0.0
    sliding: float = 0.0
    waviness: float = 0.0
    wall_scale: float = 1.0
    clutter_db: float | None = None
    shrink: float = 1.0

    kind: Kind = "rf"
    lines: int = 128
    width: float = 38e-3
    probe_radius: float | None = None
    image_depth: float = 26e-3
    frequency: float = 6e6
    frame_rate: float = 1000.0
    duration: float = 0.8
    jitter: float = 0.0
    swept: bool = False
    snr_db: float = 36.0
    gain_error: float = 0.0
    seed: int = 0

    @cached_property
    def geometry(self) -> Geometry:
        """The lines and samples of a frame, before any `shrink`."""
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
        """The start of each frame, in seconds."""
        frames = max(round(self.duration * self.frame_rate), 1)
        stray = np.random.default_rng(self.seed).uniform(0, self.jitter, frames)
        return (np.arange(frames) + stray) / self.frame_rate

    @property
    def line_delay(self) -> Floats:
        """When each line fires after its frame's start, in seconds."""
        if not self.swept:
            return np.zeros(self.lines)
        return np.arange(self.lines) / (self.lines * self.frame_rate)

    @property
    def cosine(self) -> Floats:
        """The cosine of the angle between each line and the vessel's normal."""
        return np.asarray(np.cos(self.geometry.line_angle + self.tilt))

    def vessel_coordinates(self, x: Floats, z: Floats) -> tuple[Floats, Floats]:
        """Convert points of the image to the vessel's own coordinates.

        Parameters
        ----------
        x, z : ndarray
            In metres. They broadcast.

        Returns
        -------
        along, below : ndarray
            Metres along the axis from the middle of the image, and below the axis.
        """
        across, down = x - self.geometry.line_x[-1] / 2, z - self.depth
        sine, cosine = np.sin(self.tilt), np.cos(self.tilt)
        return across * cosine + down * sine, down * cosine - across * sine

    def crossing(self, below_axis: float) -> Floats:
        """Find where each line crosses a parallel to the vessel's axis.

        Parameters
        ----------
        below_axis : float
            How far the parallel lies below the axis, in metres.

        Returns
        -------
        ndarray
            (line,) depths, in metres.
        """
        _, origin = self.vessel_coordinates(self.geometry.line_x, self.geometry.line_z)
        return (below_axis - origin) / self.cosine

    def downstream(self, below_axis: float) -> Floats:
        """Find how far along the vessel each line makes its `crossing`.

        Parameters
        ----------
        below_axis : float
            As for `crossing`.

        Returns
        -------
        ndarray
            (line,) metres downstream of where the pulse enters the image.
        """
        x, z = self.geometry.position(np.arange(self.lines), self.crossing(below_axis))
        along, _ = self.vessel_coordinates(x, z)
        return self.direction * along + self._length / 2

    @cached_property
    def _length(self) -> float:
        x, z = self.geometry.position(np.arange(self.lines), self.crossing(0.0))
        return float(np.hypot(x[-1] - x[0], z[-1] - z[0]))

    @property
    def pulse(self) -> Pulse:
        """What is true under the probe, for a scene that has a `body`."""
        assert self.body is not None
        return pulse_of(self.body, self.heart, self._length, self.duration + 2 / self.frame_rate)

    @property
    def true_speeds(self) -> tuple[float, ...]:
        """The diastolic wave speed of each segment in order of x, in m/s."""
        if self.body is not None:
            return (self.pulse.diastolic_speed,)
        return self.tube.speeds[:: self.direction]

    @cached_property
    def _strain(self) -> Strain:
        if self.body is not None:
            return self.pulse.strain
        return diameter_strain(
            self.tube, self.heart, self._length, self.duration + 2 / self.frame_rate
        )

    def distension(self, below_axis: float = 0.0, derivative: int = 0) -> Floats:
        """Compute the change of diameter since diastole, as each line finds it when it fires.

        Parameters
        ----------
        below_axis : float
            As for `crossing`. On a tilted vessel, a line meets the two walls at different places.
        derivative : int
            0 for the change itself, and 1 for its rate.

        Returns
        -------
        ndarray
            (frame, line), in metres or m/s.
        """
        firing = self.frame_time[:, None] + self.line_delay
        return self.diameter * self._strain(firing, self.downstream(below_axis), derivative)
