"""Echoes as each element received them, before any beamforming."""

from dataclasses import dataclass

import numpy as np

from pulsemap.core.arrays import Floats, Mask
from pulsemap.scan.source import FrameSource


@dataclass(frozen=True, eq=False, kw_only=True)
class Channels:
    """Plane or diverging waves on an evenly spaced array, straight or convex. SI units.

    `source` gives (frame, transmit, element, sample), and `start_time` is that of each transmit's first sample.
    Without `delays`, the waves are plane and time zero is when one crosses x = 0, z = 0. Real data is RF, which may be
    band-pass sampled. Complex data is IQ, with RF = Re(IQ · exp(2jπ · `mixed` · t)) for t from the first sample.
    """

    source: FrameSource
    frames: int
    samples: int
    element_x: Floats
    angles: Floats  # positive towards +x; unused if there are `delays`
    start_time: Floats
    sampling_frequency: float
    centre_frequency: float
    sound_speed: float
    bandwidth: float | None = None  # that is kept, as a share of the centre frequency
    mixed: float | None = None  # None for RF
    quadrature_lag: float = 0.0  # by which each Q was sampled after its I
    element_z: Floats | None = None  # of a convex array, which needs `delays`
    delays: Floats | None = None  # (transmit, element): when each fires, and NaN if it does not
    heard: Mask | None = None  # (transmit, element), if not all listen; the others' samples are 0
    transmit_time: Floats | None = None  # when each transmit fires after its frame's start

    @property
    def pitch(self) -> float:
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
        """Of a convex array."""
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
