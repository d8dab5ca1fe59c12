"""Echoes as each element received them, before any beamforming."""

from dataclasses import dataclass

import numpy as np

from pulsemap.arrays import Floats
from pulsemap.scan.source import FrameSource


@dataclass(frozen=True, eq=False, kw_only=True)
class Channels:
    """Plane waves on a straight, evenly spaced array. SI units.

    `source` gives (frame, transmit, element, sample). Time zero is when a wave crosses x = 0, z = 0, and `start_time`
    is that of each transmit's first sample. Real data is RF, which may be band-pass sampled. Complex data is IQ, with
    RF = Re(IQ · exp(2jπ · `mixed` · t)) for t from the first sample.
    """

    source: FrameSource
    frames: int
    samples: int
    element_x: Floats
    angles: Floats  # positive towards +x
    start_time: Floats
    sampling_frequency: float
    centre_frequency: float
    sound_speed: float
    bandwidth: float | None = None  # that is kept, as a share of the centre frequency
    mixed: float | None = None  # None for RF
    quadrature_lag: float = 0.0  # by which each Q was sampled after its I

    @property
    def pitch(self) -> float:
        return float(np.ptp(self.element_x) / (self.element_x.size - 1))
