"""What every estimator is given, and what it gives back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from pulsemap.core.arrays import Floats, Mask
from pulsemap.core.units import percent
from pulsemap.pwv.diastolic.wall_law import UNKNOWN_WALL, WallFacts
from pulsemap.waves.beats import Beat
from pulsemap.waves.wave_map import WaveMap

WIDEST_SPREAD = 0.25  # standard deviation over mean
SLOWEST = 0.5  # m/s


class Segment(NamedTuple):
    """An estimator's input: one region's map, with and without the low-pass, and all the beats."""

    wave_map: WaveMap
    unfiltered: WaveMap
    beats: tuple[Beat, ...]
    options: Mapping[str, Any]  # the settings that are declared for this estimator, by name
    checkpoint: Callable[
        [], None
    ]  # to be called now and then: it raises if the work is no longer wanted
    wall: WallFacts = UNKNOWN_WALL
    two_wave: "Estimate | None" = (
        None  # the fit to the whole beat, from which the fit to its parts starts
    )


@dataclass(frozen=True, eq=False)
class Fit:
    """Arrival `time` (s, NaN if not found) at each line's `x` (m), the lines `used`, and the regression's `line`."""

    x: Floats
    time: Floats
    used: Mask
    line: Floats


class Reflection(NamedTuple):
    """The strongest single reflection: its size relative to the forward wave, and metres past the region's end."""

    coefficient: float | None
    distance: float


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A speed in m/s, for one beat or pooled over the included ones.

    An estimate with `reasons` is invalid and has no speed, so a number that should not be used cannot be.
    """

    pwv: float | None = None
    direction: int | None = None  # +1 towards the last line
    ci95: tuple[float, float] | None = (
        None  # from scatter alone; only the diastolic speed's covers bias too
    )
    r_squared: float | None = None
    limit: float | None = None  # the highest speed that the scan could show
    reasons: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()  # doubts about a speed that is valid all the same
    sd: float | None = None  # over beats
    beats: tuple[
        "Estimate | None", ...
    ] = ()  # of a pooled estimate: one for each beat, None if it is excluded
    beats_used: int = 0
    reflection: Reflection | None = None
    extras: dict[str, float] = field(
        default_factory=dict
    )  # a method's own figures, by their exported names
    instant: float | None = (
        None  # when the part of the beat that was timed passes the middle of the region
    )
    fit: Fit | None = field(default=None, compare=False, repr=False)
    detail: object = field(
        default=None, compare=False, repr=False
    )  # the method's working, for its view

    @property
    def valid(self) -> bool:
        return not self.reasons

    @property
    def precision_db(self) -> float | None:
        return None if self.pwv is None else precision(self.pwv, self.sd)

    def doubting(self, *cautions: str | None) -> "Estimate":
        return (
            replace(self, cautions=(*self.cautions, *filter(None, cautions)))
            if self.valid
            else self
        )


def precision(mean: float, sd: float | None) -> float | None:
    """Li's: the mean over the standard deviation, in decibels. Values that differ by rounding alone have none."""
    return float(20 * np.log10(mean / sd)) if sd is not None and sd > 1e-9 * mean else None


def refusal(reason: str, limit: float | None = None) -> Estimate:
    return Estimate(reasons=(reason,), limit=limit)


def too_fast(limit: float) -> str:
    return (
        f"The pulse arrives faster than the {limit:.1f} m/s that this frame rate and length can time: "
        "record faster or use a longer stretch."
    )


def from_slowness(slowness: float, limit: float, margin: float | None = None) -> Estimate:
    """`slowness` (s/m) is signed, and `margin` is half of its 95 % interval. A speed out of range is refused."""
    size = abs(float(slowness))
    if size * limit < 1:
        return refusal(too_fast(limit), limit)
    if size * SLOWEST > 1:
        slow = f"The fit gives under {SLOWEST} m/s, too slow for a pulse wave: check the frame rate and the scale."
        return refusal(slow, limit)
    ci95 = None if margin is None else (1 / (size + margin), 1 / (size - margin))
    return Estimate(pwv=1 / size, direction=1 if slowness > 0 else -1, ci95=ci95, limit=limit)


def pool(beats: tuple[Estimate | None, ...]) -> Estimate:
    """The mean of the valid beats, provided that they are at least half of the included ones and agree."""
    included = [beat for beat in beats if beat is not None]
    valid = [beat for beat in included if beat.valid]
    limit = min((beat.limit for beat in included if beat.limit is not None), default=None)
    reason = too_few(len(valid), included) or disagreement(valid)
    if reason:
        return Estimate(reasons=(reason,), limit=limit, beats=beats)
    mean, sd, ci95 = float(np.mean(_speeds(valid))), spread(valid), None
    if intervals := [beat.ci95 for beat in valid if beat.ci95]:
        # The lines' own errors repeat in every beat, so more beats do not shrink them. The beats' scatter comes on top.
        low, high = np.mean(intervals, axis=0)
        scatter = 1.96 * (sd or 0.0) / np.sqrt(len(valid))
        ci95 = (
            mean - float(np.hypot(mean - low, scatter)),
            mean + float(np.hypot(high - mean, scatter)),
        )
    fits = [beat.r_squared for beat in valid if beat.r_squared is not None]
    return Estimate(
        pwv=mean,
        direction=valid[0].direction,
        ci95=ci95,
        r_squared=float(np.mean(fits)) if fits else None,
        limit=limit,
        cautions=tuple(dict.fromkeys(caution for beat in valid for caution in beat.cautions)),
        sd=sd,
        beats=beats,
        beats_used=len(valid),
        extras={
            key: float(np.mean([beat.extras[key] for beat in valid if key in beat.extras]))
            for key in dict.fromkeys(key for beat in valid for key in beat.extras)
        },
    )


def jointly(together: Estimate, beats: tuple[Estimate | None, ...], used: int) -> Estimate:
    """An estimate made from `used` beats at once, which need not each be enough alone but must not disagree."""
    included = [beat for beat in beats if beat is not None]
    valid = [beat for beat in included if beat.valid]
    if reason := too_few(used, included) or (disagreement(valid) if together.valid else None):
        together = replace(refusal(reason, together.limit), detail=together.detail)
    if not together.valid:
        return replace(together, beats=beats)
    return replace(together, beats=beats, beats_used=used, sd=spread(valid))


def too_few(used: int, included: list[Estimate]) -> str | None:
    if 2 * used >= len(included):
        return None
    first = next(beat.reasons[0] for beat in included if beat.reasons)
    return f"Only {used} of {len(included)} beats could be measured. {first}" if used else first


def disagreement(valid: list[Estimate]) -> str | None:
    if len({beat.direction for beat in valid}) > 1:
        return "The beats disagree on the pulse's direction: hold the probe still and record again."
    sd = spread(valid)
    if sd is not None and (share := sd / np.mean(_speeds(valid))) > WIDEST_SPREAD:
        return (
            f"The beats disagree by {percent(share)}: exclude the unsteady ones, or record again."
        )
    return None


def spread(valid: list[Estimate]) -> float | None:
    return float(_speeds(valid).std(ddof=1)) if len(valid) > 1 else None


def _speeds(valid: list[Estimate]) -> Floats:
    return np.array([beat.pwv for beat in valid], float)
