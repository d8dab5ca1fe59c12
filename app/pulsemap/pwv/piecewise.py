"""PWV along the wall: the regression of the 50 % upstroke in a sliding kernel."""

from dataclasses import dataclass

import numpy as np

from pulsemap.core.arrays import Floats, lie_between
from pulsemap.pwv.estimate import Estimate, pool, refusal
from pulsemap.pwv.features import find_features
from pulsemap.pwv.limits import limit_during
from pulsemap.pwv.regression import regress
from pulsemap.pwv.support import after_upstroke, support
from pulsemap.waves.beats import Beat
from pulsemap.waves.wave_map import WaveMap

KERNEL = 15e-3  # m
OVERLAP = 0.8


@dataclass(frozen=True, eq=False)
class Piecewise:
    """The speed in each of a row of kernels, which are short stretches of the wall.

    Attributes
    ----------
    start, end : ndarray
        (kernel,) the ends in x (m).
    estimates : tuple of Estimate
        One for each kernel, pooled over the beats.
    """

    start: Floats
    end: Floats
    estimates: tuple[Estimate, ...]

    @property
    def x(self) -> Floats:
        """The middle of each kernel (m)."""
        return (self.start + self.end) / 2

    @property
    def pwv(self) -> Floats:
        """The speed in each kernel (m/s), NaN where its estimate is invalid."""
        return np.array([estimate.pwv for estimate in self.estimates], float)


def piecewise(
    wave_map: WaveMap, beats: tuple[Beat, ...], kernel: float, overlap: float, upsampling: int
) -> Piecewise:
    """Regress the 50 % upstroke in kernels that are spread evenly from end to end.

    Parameters
    ----------
    wave_map : WaveMap
        The wall's motion along the vessel.
    beats : tuple of Beat
        All beats of the recording, excluded ones too.
    kernel : float
        Each kernel's length (m). It is cut to that of the map.
    overlap : float
        The least share by which neighbours overlap, from 0 to below 1. There are never more kernels
        than lines.
    upsampling : int
        The factor by which the waveforms are upsampled in time.

    Returns
    -------
    Piecewise
        The kernels in order of x.
    """
    distance = wave_map.distance
    length = float(np.ptp(distance))
    kernel = min(kernel, length)
    stride = kernel * (1 - overlap)
    strides = int(np.ceil((length - kernel) / stride - 1e-9))
    count = min(strides + 1, distance.size)
    starts = np.linspace(distance[0], distance[-1] - kernel, count)
    inside = [lie_between(distance, start, start + kernel) for start in starts]

    def along(beat: Beat) -> list[Estimate]:
        end = after_upstroke(wave_map, beat)
        given = support(wave_map, beat, end)
        rows = wave_map.during(beat.start, end)
        if given.reason:
            return [refusal(given.reason)] * count
        features = find_features(
            wave_map.time[rows], wave_map.velocity[rows], upsampling, ["upstroke_50"]
        )
        arrival = features["upstroke_50"]
        arrival[~given.lines] = np.nan
        limit_per_length = limit_during(wave_map, beat.start, end) / length
        resolution = 1 / (wave_map.rate * upsampling)
        estimates = []
        for lines in inside:
            if lines.any():
                limit = limit_per_length * float(np.ptp(distance[lines]))
                estimate = regress(
                    wave_map.x[lines], distance[lines], arrival[lines], limit, resolution
                )
            else:
                estimate = refusal("This kernel holds no line: lengthen it.")
            estimates.append(estimate)
        return estimates

    by_beat = [along(beat) for beat in beats if beat.included]
    by_kernel = zip(*by_beat, strict=True)
    start_x = np.interp(starts, distance, wave_map.x)
    end_x = np.interp(starts + kernel, distance, wave_map.x)
    return Piecewise(start_x, end_x, tuple(pool(each) for each in by_kernel))
