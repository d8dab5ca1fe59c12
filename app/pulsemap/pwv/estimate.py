"""What every estimator is given, and what it gives back."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pulsemap.arrays import Floats, Mask
from pulsemap.waves.beats import Beat
from pulsemap.waves.wave_map import WaveMap

WIDEST_SPREAD = 0.25  # standard deviation over mean


class Segment(NamedTuple):
    """An estimator's input: the map on one region's lines, all the beats, and the settings it needs."""

    wave_map: WaveMap
    beats: tuple[Beat, ...]
    upsampling: int


@dataclass(frozen=True, eq=False)
class Fit:
    """Arrival `time` (s, NaN if not found) at each line's `x` (m), the lines `used`, and the regression's `line`."""

    x: Floats
    time: Floats
    used: Mask
    line: Floats


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A speed in m/s, for one beat or pooled over the included ones.

    An estimate with `reasons` is invalid and has no speed, so a number that should not be used cannot be.
    """

    pwv: float | None = None
    direction: int | None = None  # +1 towards the last line
    ci95: tuple[float, float] | None = None  # from scatter alone: it does not cover bias
    r_squared: float | None = None
    limit: float | None = None  # the highest speed that the scan could show
    reasons: tuple[str, ...] = ()
    sd: float | None = None  # over beats
    beats: tuple["Estimate | None", ...] = ()  # of a pooled estimate: one for each beat, None if it is excluded
    fit: Fit | None = field(default=None, compare=False, repr=False)

    @property
    def valid(self) -> bool:
        return not self.reasons

    @property
    def beats_used(self) -> int:
        return sum(beat is not None and beat.valid for beat in self.beats) if self.valid else 0

    @property
    def precision_db(self) -> float | None:
        """Li's precision: the mean over the standard deviation."""
        return float(20 * np.log10(self.pwv / self.sd)) if self.pwv and self.sd else None


def pool(beats: tuple[Estimate | None, ...]) -> Estimate:
    """The mean of the valid beats, provided that they are at least half of the included ones and agree."""
    included = [beat for beat in beats if beat is not None]
    valid = [beat for beat in included if beat.valid]
    limit = min((beat.limit for beat in included if beat.limit is not None), default=None)

    def refused(reason: str) -> Estimate:
        return Estimate(reasons=(reason,), limit=limit, beats=beats)

    if 2 * len(valid) < len(included):
        first = next(beat.reasons[0] for beat in included if beat.reasons)
        return refused(f"Only {len(valid)} of {len(included)} beats could be measured. {first}" if valid else first)
    if len({beat.direction for beat in valid}) > 1:
        return refused("The beats disagree on the pulse's direction: hold the probe still and record again.")
    speeds = np.array([beat.pwv for beat in valid], float)
    mean, sd = float(speeds.mean()), float(speeds.std(ddof=1)) if speeds.size > 1 else None
    if sd is not None and sd > WIDEST_SPREAD * mean:
        return refused(
            f"The beats disagree by {sd / mean:.0%}: narrow the time window to steady beats, or record again."
        )
    # The lines' own errors repeat in every beat, so more beats do not shrink them; the beats' scatter comes on top.
    low, high = np.mean([beat.ci95 for beat in valid if beat.ci95], axis=0)
    scatter = 1.96 * (sd or 0.0) / np.sqrt(speeds.size)
    return Estimate(
        pwv=mean,
        direction=valid[0].direction,
        ci95=(mean - float(np.hypot(mean - low, scatter)), mean + float(np.hypot(high - mean, scatter))),
        r_squared=float(np.array([beat.r_squared for beat in valid], float).mean()),
        limit=limit,
        sd=sd,
        beats=beats,
    )
