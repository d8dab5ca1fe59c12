"""Echoes as each element received them, before any beamforming."""

from dataclasses import dataclass

import numpy as np

from pulsemap.core.arrays import Floats, Mask
from pulsemap.scan.source import FrameSource


@dataclass(frozen=True, eq=False, kw_only=True)
class Channels:
    """Plane or diverging waves on an evenly spaced array, straight or convex.

    Attributes
    ----------
    source : FrameSource
        Gives (frame, transmit, element, sample). Real data is RF, which may be band-pass sampled.
        Complex data is IQ.
    frames, samples : int
        The lengths of its first and last axes.
    element_x : ndarray
        (element,) positions along the probe, in metres.
    angles : ndarray
        (transmit,) steering in radians, positive towards +x. With `delays`, only their number is
        used.
    start_time : ndarray
        (transmit,) the time of the first sample, in seconds.
    sampling_frequency, centre_frequency : float
        In Hz.
    sound_speed : float
        In m/s.
    bandwidth : float or None
        The band that is kept, as a share of the centre frequency.
    mixed : float or None
        The demodulation frequency in Hz, so that RF = Re(IQ · exp(2jπ · mixed · t)) for t from the
        first sample. None for RF.
    quadrature_lag : float
        Seconds by which each Q was sampled after its I.
    element_z : ndarray or None
        (element,) in metres, of a convex array, which needs `delays`.
    delays : ndarray or None
        (transmit, element) when each fires, in seconds, and NaN if it does not. Without them, the
        waves are plane and time zero is when one crosses x = 0, z = 0.
    heard : ndarray of bool or None
        (transmit, element) which elements receive, if not all do. The others' samples are 0.
    transmit_time : ndarray or None
        (transmit,) when each fires after its frame's start, in seconds.
    """

    source: FrameSource
    frames: int
    samples: int
    element_x: Floats
    angles: Floats
    start_time: Floats
    sampling_frequency: float
    centre_frequency: float
    sound_speed: float
    bandwidth: float | None = None
    mixed: float | None = None
    quadrature_lag: float = 0.0
    element_z: Floats | None = None
    delays: Floats | None = None
    heard: Mask | None = None
    transmit_time: Floats | None = None

    @property
    def pitch(self) -> float:
        """The mean distance between neighbouring elements, in metres."""
        down = 0 if self.element_z is None else np.diff(self.element_z)
        return float(np.hypot(np.diff(self.element_x), down).mean())

    @property
    def element_angle(self) -> Floats:
        """By how many radians each element faces towards +x."""
        if self.element_z is None:
            return np.zeros(self.element_x.size)
        middle_x, middle_z, _ = circle_through(self.element_x, self.element_z)
        return np.asarray(np.arctan2(self.element_x - middle_x, self.element_z - middle_z))

    @property
    def radius(self) -> float | None:
        """The radius of a convex array in metres, or None for a straight one."""
        return None if self.element_z is None else circle_through(self.element_x, self.element_z)[2]


def circle_through(x: Floats, z: Floats) -> tuple[float, float, float]:
    """Fits a circle by least squares.

    Parameters
    ----------
    x, z : ndarray
        Points, in metres.

    Returns
    -------
    middle_x, middle_z, radius : float
        In metres.
    """
    terms = np.column_stack([2 * x, 2 * z, np.ones(x.size)])
    middle_x, middle_z, _ = np.linalg.lstsq(terms, x**2 + z**2)[0]
    return float(middle_x), float(middle_z), float(np.hypot(x - middle_x, z - middle_z).mean())
