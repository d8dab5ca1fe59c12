"""The lumen's diameter through time, and its diastolic value and distension in each beat."""

from dataclasses import dataclass

import numpy as np

from pulsemap.core.arrays import Floats, robust_sd
from pulsemap.walls.tracking import GOOD_QUALITY
from pulsemap.waves.beats import Beat, along_vessel
from pulsemap.waves.wave_map import WaveMap, low_pass

SMOOTHING = 30.0  # Hz
SYSTOLE = 0.45  # s after the foot within which the diameter peaks, unless its rise is very slow
LONGEST_BEAT = 1.5  # s
RETURNED = 0.25  # of its distension, to which a last beat must have fallen to count as whole
WORST_SHARE = 0.75  # of the lines, in which the walls may be lost during a beat


@dataclass(frozen=True)
class Diameter:
    """The lumen's size, perpendicular to the vessel. A value is None where the scan cannot tell.

    Attributes
    ----------
    diastolic, distension, mean : float or None
        In m: the diameter at the end of diastole, its rise to systole, and its mean over time.
    diastole_at, systole_at : float or None
        When a beat's diameter is smallest and largest, in s.
    whole : bool
        Whether the recording holds all of the beat.
    """

    diastolic: float | None = None
    distension: float | None = None
    mean: float | None = None
    diastole_at: float | None = None
    systole_at: float | None = None
    whole: bool = False


@dataclass(frozen=True, eq=False)
class DiameterTrace:
    """The diameter through time, averaged along the vessel.

    Attributes
    ----------
    time : ndarray (time,)
        Evenly spaced, in s.
    change, unsmoothed : ndarray (time,)
        The change since the first frame, in m, with and without smoothing.
    first_diameter : float or None
        The diameter in the first frame, in m. A map of motion alone does not have it.
    tracked : ndarray (time,)
        The share of lines on which the walls are followed.
    time_scale : float
        The heart's factor on an adult's times.
    """

    time: Floats
    change: Floats
    unsmoothed: Floats
    first_diameter: float | None
    tracked: Floats
    time_scale: float = 1.0

    @property
    def base(self) -> float:
        """What to add to the change for the diameter (m), or 0 if only the change is known."""
        return self.first_diameter or 0.0

    @property
    def noise(self) -> float:
        """The standard deviation (m) of the noise that is left in `change`, if it is white.

        At a rate too low to be smoothed it cannot be told, and is 0.
        """
        removed = robust_sd(self.unsmoothed - self.change)
        interval = self.time[1] - self.time[0]
        return float(removed * np.sqrt(2 * SMOOTHING / self.time_scale * interval))


def diameter_trace(distension: WaveMap, first_diameter: float | None) -> DiameterTrace | None:
    """Average the distension along the lines that were tracked well.

    Parameters
    ----------
    distension : WaveMap
        The motion of both walls together.
    first_diameter : float or None
        The diameter in the first frame, in m.

    Returns
    -------
    DiameterTrace or None
        None if too few lines were tracked well.
    """
    well_tracked = distension.quality.mean(axis=0) >= GOOD_QUALITY
    if well_tracked.mean() < 1 - WORST_SHARE:
        return None
    change = along_vessel(distension.displacement[:, well_tracked])
    tracked = np.mean(distension.quality[:, well_tracked] >= GOOD_QUALITY, axis=1)
    scale = distension.scale.time
    smooth = low_pass(change, distension.rate, SMOOTHING / scale)
    return DiameterTrace(distension.time, smooth, change, first_diameter, tracked, scale)


def diameter_of_beat(trace: DiameterTrace | None, beat: Beat) -> Diameter:
    """Measure the diameter in one beat.

    Parameters
    ----------
    trace : DiameterTrace or None
        The diameter through time.
    beat : Beat
        The beat to measure.

    Returns
    -------
    Diameter
        Empty without a trace, or if the walls were mostly lost during the beat.
    """
    if trace is None:
        return Diameter()
    rows = (trace.time >= beat.start) & (trace.time <= beat.end)
    if trace.tracked[rows].mean() < 0.5:
        return Diameter()
    time, change = trace.time[rows], trace.change[rows]
    low = int(change[time <= beat.upstroke].argmin())
    longest_systole = max(trace.time_scale * SYSTOLE, 3 * (beat.upstroke - beat.foot))
    systole = change[time <= beat.foot + longest_systole]
    high = low + int(systole[low:].argmax())
    rise = float(change[high] - change[low])
    cut_short = beat.end >= trace.time[-1]
    # A recording that stops before the diameter has clearly turned may have missed the peak.
    turned = systole.size < change.size or change[-1] < change[high] - 0.1 * rise
    return Diameter(
        diastolic=None
        if trace.first_diameter is None
        else trace.first_diameter + float(change[low]),
        distension=rise if turned else None,
        mean=None if trace.first_diameter is None else trace.first_diameter + float(change.mean()),
        diastole_at=float(time[low]),
        systole_at=float(time[high]) if turned else None,
        whole=bool(
            turned and (not cut_short or change[high:].min() < change[low] + RETURNED * rise)
        ),
    )


def diameter_without_beats(trace: DiameterTrace | None, first_diameter: float | None) -> Diameter:
    """Measure the diameter in a scan in which no beat was found.

    Parameters
    ----------
    trace : DiameterTrace or None
        The diameter through time.
    first_diameter : float or None
        The diameter in the first frame, in m.

    Returns
    -------
    Diameter
        The mean. A recording long enough to hold a diastole also gives the diastolic diameter, as
        the tenth percentile.
    """
    if trace is None or first_diameter is None:
        return Diameter(mean=first_diameter)
    long_enough = np.ptp(trace.time) >= trace.time_scale * LONGEST_BEAT
    diastolic = first_diameter + float(np.quantile(trace.change, 0.1)) if long_enough else None
    return Diameter(diastolic, None, first_diameter + float(trace.change.mean()))


def pool_diameters(diameters: list[Diameter]) -> Diameter:
    """Average the diameters of several beats.

    Parameters
    ----------
    diameters : list of Diameter
        Values that are None are left out.

    Returns
    -------
    Diameter
        With only `diastolic`, `distension` and `mean`.
    """

    def mean(values: list[float | None]) -> float | None:
        known = [value for value in values if value is not None]
        return float(np.mean(known)) if known else None

    return Diameter(
        mean([each.diastolic for each in diameters]),
        mean([each.distension for each in diameters]),
        mean([each.mean for each in diameters]),
    )
