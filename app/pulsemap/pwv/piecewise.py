"""PWV along the wall: the regression of the 50 % upstroke in a sliding kernel."""

from dataclasses import dataclass

import numpy as np

from pulsemap.core.arrays import Floats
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
    """Each kernel's `start` and `end` in x (m), with its estimate."""

    start: Floats
    end: Floats
    estimates: tuple[Estimate, ...]

    @property
    def x(self) -> Floats:
        return (self.start + self.end) / 2

    @property
    def pwv(self) -> Floats:
        """NaN where a kernel's estimate is invalid."""
        return np.array([estimate.pwv for estimate in self.estimates], float)


def piecewise(
    wave_map: WaveMap, beats: tuple[Beat, ...], kernel: float, overlap: float, upsampling: int
) -> Piecewise:
    """The kernels are spread evenly from end to end, so the overlap is at least the one asked for."""
    distance = wave_map.distance
    length = float(np.ptp(distance))
    kernel = min(kernel, length)
    count = min(
        int(np.ceil((length - kernel) / (kernel * (1 - overlap)) - 1e-9)) + 1, distance.size
    )
    starts = np.linspace(distance[0], distance[-1] - kernel, count)
    inside = [(distance >= start - 1e-9) & (distance <= start + kernel + 1e-9) for start in starts]

    def along(beat: Beat) -> list[Estimate]:
        end = after_upstroke(wave_map, beat)
        given, rows = support(wave_map, beat, end), wave_map.during(beat.start, end)
        if given.reason:
            return [refusal(given.reason)] * count
        [arrival] = find_features(
            wave_map.time[rows], wave_map.velocity[rows], upsampling, ["upstroke_50"]
        ).values()
        arrival[~given.lines] = np.nan
        per_length, resolution = (
            limit_during(wave_map, beat.start, end) / length,
            1 / (wave_map.rate * upsampling),
        )
        return [
            regress(
                wave_map.x[own],
                distance[own],
                arrival[own],
                per_length * np.ptp(distance[own]),
                resolution,
            )
            if own.any()
            else refusal("This kernel holds no line: lengthen it.")
            for own in inside
        ]

    kernels = zip(*(along(beat) for beat in beats if beat.included), strict=True)
    edges = (np.interp(starts + offset, distance, wave_map.x) for offset in (0, kernel))
    return Piecewise(next(edges), next(edges), tuple(pool(each) for each in kernels))
