"""What every estimator is given, and what it gives back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from pulsemap.core.arrays import NORMAL_95, Floats, Mask
from pulsemap.core.units import percent
from pulsemap.pwv.diastolic.wall_law import UNKNOWN_WALL, WallFacts
from pulsemap.waves.beats import Beat
from pulsemap.waves.wave_map import WaveMap

WIDEST_SPREAD = 0.25  # standard deviation over mean
SLOWEST = 0.5  # m/s


class Segment(NamedTuple):
    """An estimator's input: one region's map and all the beats.

    Attributes
    ----------
    wave_map, unfiltered : WaveMap
        The region's map, with and without the low-pass filter.
    beats : tuple of Beat
        All beats, excluded ones too.
    options : Mapping[str, Any]
        The settings that are declared for this estimator, by name.
    checkpoint : callable
        To be called now and then. It raises if the work has been cancelled.
    wall : WallFacts
        What is known of the wall before any fit.
    two_wave : Estimate or None
        The two-wave fit to the whole beat, from which the fit to its parts starts.
    """

    wave_map: WaveMap
    unfiltered: WaveMap
    beats: tuple[Beat, ...]
    options: Mapping[str, Any]
    checkpoint: Callable[[], None]
    wall: WallFacts = UNKNOWN_WALL
    two_wave: "Estimate | None" = None


@dataclass(frozen=True, eq=False)
class Fit:
    """A regression of arrival time on distance. Each array is (line,).

    Attributes
    ----------
    x : ndarray
        Each line's position (m).
    time : ndarray
        The arrival time (s), NaN if it was not found.
    used : ndarray of bool
        True for the lines that were fitted.
    line : ndarray
        The fitted arrival time (s).
    """

    x: Floats
    time: Floats
    used: Mask
    line: Floats


class Reflection(NamedTuple):
    """The strongest single reflection.

    Attributes
    ----------
    coefficient : float or None
        Its size relative to the forward wave, if the method gives one.
    distance : float
        How far (m) its source lies past the region's downstream end.
    """

    coefficient: float | None
    distance: float


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A speed, for one beat or pooled over the included ones.

    An estimate with `reasons` is invalid and has no speed, so that none is used by mistake.

    Attributes
    ----------
    pwv : float or None
        The speed (m/s), always positive.
    direction : int or None
        +1 towards the last line, -1 towards the first.
    ci95 : tuple[float, float] or None
        The 95 % confidence interval (m/s), from scatter alone. Only the diastolic speed's covers
        bias too.
    r_squared : float or None
        Of the method's regression, if it has one.
    limit : float or None
        The highest speed (m/s) that the scan can time.
    reasons : tuple of str
        Why there is no speed.
    cautions : tuple of str
        Doubts about a speed that is valid all the same.
    sd : float or None
        The standard deviation over beats (m/s).
    beats : tuple['Estimate or None', ...]
        Of a pooled estimate: one for each beat, None if it is excluded.
    beats_used : int
        How many beats the speed rests on.
    reflection : Reflection or None
        The strongest reflection, if one was found.
    extras : dict of str to float
        A method's own figures, by their exported names.
    instant : float or None
        When (s) the timed part of the beat passes the middle of the region.
    fit : Fit or None
        The arrival times and their regression.
    detail : object
        The method's intermediate results, for its view.
    """

    pwv: float | None = None
    direction: int | None = None
    ci95: tuple[float, float] | None = None
    r_squared: float | None = None
    limit: float | None = None
    reasons: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    sd: float | None = None
    beats: tuple["Estimate | None", ...] = ()
    beats_used: int = 0
    reflection: Reflection | None = None
    extras: dict[str, float] = field(default_factory=dict)
    instant: float | None = None
    fit: Fit | None = field(default=None, compare=False, repr=False)
    detail: object = field(default=None, compare=False, repr=False)

    @property
    def valid(self) -> bool:
        """Whether there is no reason to refuse the speed."""
        return not self.reasons

    @property
    def precision_db(self) -> float | None:
        """The `precision` over beats, in decibels."""
        return None if self.pwv is None else precision(self.pwv, self.sd)

    def with_cautions(self, *cautions: str | None) -> "Estimate":
        """Add cautions to a valid estimate.

        Parameters
        ----------
        *cautions : str or None
            Sentences for the user. None is skipped.

        Returns
        -------
        Estimate
            A copy with the cautions, or this estimate if it is invalid.
        """
        if not self.valid:
            return self
        return replace(self, cautions=(*self.cautions, *filter(None, cautions)))


def precision(mean: float, sd: float | None) -> float | None:
    """Compute Li's precision, 20 log10(mean / sd).

    Parameters
    ----------
    mean : float
        A mean.
    sd : float or None
        The standard deviation, in the same unit.

    Returns
    -------
    float or None
        In decibels. None without `sd`, or if the values differ by rounding alone.
    """
    return float(20 * np.log10(mean / sd)) if sd is not None and sd > 1e-9 * mean else None


def refusal(reason: str, limit: float | None = None) -> Estimate:
    """Make an invalid estimate.

    Parameters
    ----------
    reason : str
        A sentence for the user: what is wrong, and what to do.
    limit : float or None
        The highest speed (m/s) that the scan can time.

    Returns
    -------
    Estimate
        With the reason and no speed.
    """
    return Estimate(reasons=(reason,), limit=limit)


def too_fast(limit: float) -> str:
    """Word the refusal of a speed above the scan's limit.

    Parameters
    ----------
    limit : float
        The highest speed (m/s) that the scan can time.

    Returns
    -------
    str
        A sentence for the user.
    """
    return (
        f"The pulse arrives faster than the {limit:.1f} m/s that this frame rate and length can "
        "time: "
        "record faster or use a longer stretch."
    )


def from_slowness(slowness: float, limit: float, margin: float | None = None) -> Estimate:
    """Turn a slowness into a speed.

    Parameters
    ----------
    slowness : float
        In s/m, positive towards the last line.
    limit : float
        The highest speed (m/s) that the scan can time.
    margin : float or None
        Half of the slowness's 95 % confidence interval (s/m).

    Returns
    -------
    Estimate
        Invalid if the speed is above `limit` or below `SLOWEST`.
    """
    size = abs(float(slowness))
    if size * limit < 1:
        return refusal(too_fast(limit), limit)
    if size * SLOWEST > 1:
        slow = (
            f"The fit gives under {SLOWEST} m/s, too slow for a pulse wave: check the frame rate "
            "and the scale."
        )
        return refusal(slow, limit)
    ci95 = None if margin is None else (1 / (size + margin), 1 / (size - margin))
    return Estimate(pwv=1 / size, direction=1 if slowness > 0 else -1, ci95=ci95, limit=limit)


def pool(beats: tuple[Estimate | None, ...]) -> Estimate:
    """Average the estimates of single beats.

    Parameters
    ----------
    beats : tuple of Estimate or None
        One for each beat, None if it is excluded.

    Returns
    -------
    Estimate
        The mean of the valid beats. Invalid if they are under half of the included ones, or
        disagree.
    """
    included = [beat for beat in beats if beat is not None]
    valid = [beat for beat in included if beat.valid]
    limit = min((beat.limit for beat in included if beat.limit is not None), default=None)
    reason = too_few(len(valid), included) or disagreement(valid)
    if reason:
        return Estimate(reasons=(reason,), limit=limit, beats=beats)
    mean = float(np.mean(_speeds(valid)))
    sd = spread(valid)
    ci95 = None
    intervals = [beat.ci95 for beat in valid if beat.ci95]
    if intervals:
        # The lines' own errors repeat in every beat, so more beats do not shrink them. The beats'
        # scatter comes on top.
        low, high = np.mean(intervals, axis=0)
        scatter = NORMAL_95 * (sd or 0.0) / np.sqrt(len(valid))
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
        extras=_mean_extras(valid),
    )


def jointly(together: Estimate, beats: tuple[Estimate | None, ...], used: int) -> Estimate:
    """Check an estimate made from several beats at once, and attach those of the single beats.

    The beats need not each be valid alone, but the valid ones must not disagree.

    Parameters
    ----------
    together : Estimate
        From all usable beats at once.
    beats : tuple of Estimate or None
        From each beat alone, None if it is excluded.
    used : int
        How many beats went into `together`.

    Returns
    -------
    Estimate
        `together` with its beats, or a refusal.
    """
    included = [beat for beat in beats if beat is not None]
    valid = [beat for beat in included if beat.valid]
    reason = too_few(used, included)
    if not reason and together.valid:
        reason = disagreement(valid)
    if reason:
        together = replace(refusal(reason, together.limit), detail=together.detail)
    if not together.valid:
        return replace(together, beats=beats)
    return replace(together, beats=beats, beats_used=used, sd=spread(valid))


def too_few(used: int, included: list[Estimate]) -> str | None:
    """Check that at least half of the included beats were measured.

    Parameters
    ----------
    used : int
        How many were measured.
    included : list of Estimate
        The estimate of each included beat.

    Returns
    -------
    str or None
        The reason to refuse, if there is one.
    """
    if 2 * used >= len(included):
        return None
    first = next(beat.reasons[0] for beat in included if beat.reasons)
    return f"Only {used} of {len(included)} beats could be measured. {first}" if used else first


def disagreement(valid: list[Estimate]) -> str | None:
    """Check that beats agree on the direction, and on the speed within `WIDEST_SPREAD`.

    Parameters
    ----------
    valid : list of Estimate
        The valid estimates of single beats.

    Returns
    -------
    str or None
        The reason to refuse, if there is one.
    """
    if len({beat.direction for beat in valid}) > 1:
        return "The beats disagree on the pulse's direction: hold the probe still and record again."
    sd = spread(valid)
    if sd is None:
        return None
    share = sd / np.mean(_speeds(valid))
    if share > WIDEST_SPREAD:
        return (
            f"The beats disagree by {percent(share)}: exclude the unsteady ones, or record again."
        )
    return None


def spread(valid: list[Estimate]) -> float | None:
    """Compute the sample standard deviation of the beats' speeds.

    Parameters
    ----------
    valid : list of Estimate
        The valid estimates of single beats.

    Returns
    -------
    float or None
        In m/s. None for fewer than two beats.
    """
    return float(_speeds(valid).std(ddof=1)) if len(valid) > 1 else None


def _mean_extras(valid: list[Estimate]) -> dict[str, float]:
    """Each extra figure's mean over the beats that have it."""
    figures: dict[str, list[float]] = {}
    for beat in valid:
        for key, value in beat.extras.items():
            figures.setdefault(key, []).append(value)
    return {key: float(np.mean(values)) for key, values in figures.items()}


def _speeds(valid: list[Estimate]) -> Floats:
    return np.array([beat.pwv for beat in valid], float)
