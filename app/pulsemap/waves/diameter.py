"""The lumen's diameter through time, and its diastolic value and distension in each beat."""

from dataclasses import dataclass

import numpy as np

from pulsemap.arrays import Floats
from pulsemap.walls.tracking import GOOD_QUALITY
from pulsemap.waves.beats import Beat, along_vessel
from pulsemap.waves.wave_map import WaveMap, low_pass

SMOOTHING = 30.0  # Hz
SYSTOLE = 0.45  # s after the foot within which the diameter peaks
LONGEST_BEAT = 1.5  # s


@dataclass(frozen=True)
class Diameter:
    """Metres, perpendicular to the vessel. None where the scan cannot tell."""

    diastolic: float | None = None
    distension: float | None = None
    mean: float | None = None


def change_of_diameter(distension: WaveMap, rows: slice = slice(None)) -> Floats | None:
    """Since the first frame, along the lines that were tracked well during `rows`. None if too few were."""
    believed = distension.quality[rows].mean(axis=0) >= GOOD_QUALITY
    if believed.mean() < 0.25:
        return None
    return low_pass(along_vessel(distension.displacement[rows, believed]), distension.rate, SMOOTHING)


def diameter_of_beat(distension: WaveMap, beat: Beat, at_first: float | None) -> Diameter:
    """`at_first` is the diameter in the first frame, which a ready-made map does not have."""
    rows = distension.during(beat.start, beat.end)
    change, time = change_of_diameter(distension, rows), distension.time[rows]
    if change is None:
        return Diameter()
    low = float(change[time <= beat.upstroke].min())
    systole = change[time <= beat.foot + SYSTOLE]
    high = float(systole.max())
    # A recording that stops before the diameter has clearly turned may have missed the peak.
    turned = systole.size < change.size or change[-1] < high - 0.1 * (high - low)
    rise = high - low if turned else None
    if at_first is None:
        return Diameter(distension=rise)
    return Diameter(at_first + low, rise, at_first + float(change.mean()))


def diameter_without_beats(distension: WaveMap | None, at_first: float | None) -> Diameter:
    """The smallest diameter counts as diastolic only in a recording that is long enough to hold a diastole."""
    change = None if distension is None else change_of_diameter(distension)
    if distension is None or change is None or at_first is None:
        return Diameter(mean=at_first)
    long_enough = np.ptp(distension.time) >= LONGEST_BEAT
    diastolic = at_first + float(np.quantile(change, 0.1)) if long_enough else None
    return Diameter(diastolic, None, at_first + float(change.mean()))


def pool_diameters(diameters: list[Diameter]) -> Diameter:
    def mean(values: list[float | None]) -> float | None:
        known = [value for value in values if value is not None]
        return float(np.mean(known)) if known else None

    return Diameter(
        mean([each.diastolic for each in diameters]),
        mean([each.distension for each in diameters]),
        mean([each.mean for each in diameters]),
    )
