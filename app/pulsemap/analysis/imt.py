"""Intima-media thickness by the Mannheim consensus.

It is measured on the far wall at end-diastole, over 10 mm free of plaque.
"""

from dataclasses import dataclass, field, replace
from statistics import NormalDist

import numpy as np

from pulsemap.analysis.settings import Settings, Sex
from pulsemap.analysis.vessel import Vessel
from pulsemap.core.arrays import Floats, Mask, lie_between, runs
from pulsemap.core.units import percent
from pulsemap.scan.scan import Scan
from pulsemap.walls.intima_media import BOUNDARIES, Boundary, Tracing
from pulsemap.walls.tracking import Track
from pulsemap.walls.wall import Wall
from pulsemap.waves.beats import Beat

# Lengths are an adult's, and follow the lumen's length scale.
STRETCH = 10e-3  # m
# A plaque exceeds any one of these.
PLAQUE = 1.5e-3  # m
PLAQUE_STEP = 0.5e-3  # m above its surroundings
PLAQUE_RATIO = 1.5  # times its surroundings
SHORTEST_PLAQUE = 1.5e-3  # m
SHOULDER = 1e-3  # m on each side of a plaque, where the wall is already thickening
LEAST_SHARE = 0.7  # of the stretch, in which the double line must show
MOST_BEATS = 12

POPULATION = "1,012 healthy Argentinians aged 11 to 81, common carotid artery (Diaz et al. 2018)"
AGES = (11, 81)
CAROTID_LUMENS = (4e-3, 10e-3)  # m
# The mean and the standard deviation in mm are each a + b · age².
REFERENCE: dict[Sex, tuple[tuple[float, float], tuple[float, float]]] = {
    "male": ((0.42, 8.14e-5), (0.059, 1.09e-5)),
    "female": ((0.40, 8.20e-5), (0.0467, 1.63e-5)),
}
NO_DOUBLE_LINE = "The far wall's double line does not show, so there is no intima-media thickness."
TO_SHOW_IT = "In an artery, rock the probe until it shows, or draw both boundaries."


@dataclass(frozen=True, eq=False)
class Imt:
    """The far wall's intima-media thickness, perpendicular to the wall. Lengths are in metres.

    Attributes
    ----------
    mean, maximum : float or None
        Over the `stretch`, without any plaque. None if there is no measurement.
    sd : float or None
        The standard deviation of the mean over beats. It needs two, and traced boundaries.
    beats : int
        How many were measured.
    stretch : tuple of float or None
        The x at which the measurement starts and ends.
    x, thickness : ndarray, shape (places,)
        Wherever the double line shows.
    plaques : tuple of tuple of float
        The first x, the last x and the greatest thickness of each.
    boundaries : dict of Boundary to Wall
        As traced or drawn, each in its own frame.
    percentile : float or None
        Of the mean, from 0 to 100, among people of the same age and sex in `POPULATION`.
    reasons, cautions : tuple of str
        Why there is no measurement, and what to know before using one.
    """

    mean: float | None = None
    maximum: float | None = None
    sd: float | None = None
    beats: int = 0
    stretch: tuple[float, float] | None = None
    x: Floats = field(default_factory=lambda: np.empty(0))
    thickness: Floats = field(default_factory=lambda: np.empty(0))
    plaques: tuple[tuple[float, float, float], ...] = ()
    boundaries: dict[Boundary, Wall] = field(default_factory=dict)
    percentile: float | None = None
    reasons: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()


def end_diastolic_frames(scan: Scan, beats: tuple[Beat, ...], vessel: Vessel) -> tuple[int, ...]:
    """Find the frame of least diameter in each included beat.

    Parameters
    ----------
    scan : Scan
        Which gives the frames' times.
    beats : tuple of Beat
        All of them, included or not.
    vessel : Vessel
        With a diameter for each beat.

    Returns
    -------
    tuple of int
        At most `MOST_BEATS` frames, spread evenly over the beats. Empty if no beat has one.
    """
    instants = [
        each.diastole_at
        for each, beat in zip(vessel.beats, beats, strict=True)
        if beat.included and each.diastole_at is not None
    ]
    count = min(len(instants), MOST_BEATS)
    chosen = np.unique(np.linspace(0, len(instants) - 1, count).astype(int))
    return tuple(scan.frame_at(instants[number]) for number in chosen)


def measure_imt(
    scan: Scan, far_wall: Track, tracing: Tracing, settings: Settings, size: float
) -> Imt:
    """Measure between the two boundaries: their difference in depth, times cos(wall's slope).

    Parameters
    ----------
    scan, far_wall : Scan, Track
        The scan, and its posterior wall through all frames.
    tracing : Tracing
        The boundaries that the image shows.
    settings : Settings
        A boundary that was drawn replaces the traced one, and `imt_centre` places the stretch.
    size : float
        The vessel's factor on an adult's lengths.

    Returns
    -------
    Imt
        Without its `beats` and `percentile`, which are added later.
    """
    drawn: dict[Boundary, Wall] = {}
    for key in BOUNDARIES:
        wall = settings.drawn(key)
        if wall is not None:
            drawn[key] = wall
    boundaries = tracing.boundaries | drawn
    is_simulated = bool(scan.true_speeds)  # and so has no probe to rock
    not_shown = NO_DOUBLE_LINE if is_simulated else f"{NO_DOUBLE_LINE} {TO_SHOW_IT}"
    if len(boundaries) < 2:
        reason = (
            "Only one boundary of the intima-media is drawn: draw the other as well."
            if drawn
            else not_shown
        )
        return Imt(boundaries=boundaries, reasons=(reason,))
    x = tracing.x
    frame = boundaries["intima"].frame
    upper, lower = (
        far_wall.carried(boundaries[key], frame, scan.geometry).curve() for key in BOUNDARIES
    )
    overlap_start = max(upper[0][0], lower[0][0])
    overlap_end = min(upper[0][-1], lower[0][-1])
    between = lie_between(x, overlap_start, overlap_end)
    shows = (between | (x.size == 1)) if drawn else tracing.shows
    cosine = _cosine(x, far_wall.wall_at(frame, scan.geometry))
    thickness = (np.interp(x, *lower) - np.interp(x, *upper)) * cosine
    if not shows.any() or thickness[shows].min() <= 0:
        reason = (
            "The two boundaries cross, or do not face each other: "
            "keep the lumen-intima one above the other."
        )
        return Imt(boundaries=boundaries, reasons=(reason if drawn else not_shown,))

    plaques = _plaques(x, thickness, shows, size)
    usable = shows.copy()
    for start, end, _ in plaques:
        usable &= (x < start - size * SHOULDER) | (x > end + size * SHOULDER)
    within = _stretch(x, usable, size * STRETCH, settings.imt_centre)
    best = _stretch(x, shows, size * STRETCH, None)
    if not drawn and (shows[best].mean() < LEAST_SHARE or usable.sum() < 0.25 * shows.sum()):
        return Imt(reasons=(not_shown,))  # here and there, speckle and haze look like one
    stretch = float(x[within][0]), float(x[within][-1])
    imt = Imt(
        stretch=stretch,
        x=x[shows],
        thickness=thickness[shows],
        plaques=plaques,
        boundaries=boundaries,
    )
    imt = replace(imt, cautions=tuple(_about_plaque(*plaque) for plaque in plaques))
    measured = within & usable
    share = float(usable[within].mean())
    if not measured.any() or (share < LEAST_SHARE and not drawn):
        reason = (
            f"Only {percent(share)} of the stretch shows a double line free of plaque: "
            "move it, or draw the lines."
        )
        return replace(imt, reasons=(reason,))

    length = (measured.sum() * np.ptp(x) / (x.size - 1)) if x.size > 1 else 0.0
    if length < LEAST_SHARE * size * STRETCH:
        where = f"over only {1e3 * length:.2g} mm" if length else "at one point"
        imt = replace(
            imt, cautions=(*imt.cautions, f"The intima-media thickness was measured {where}.")
        )
    per_beat = (tracing.per_frame * cosine)[:, measured].mean(axis=1)
    sd = float(per_beat.std(ddof=1)) if per_beat.size > 1 and not drawn else None
    return replace(
        imt, mean=float(thickness[measured].mean()), maximum=float(thickness[measured].max()), sd=sd
    )


def with_percentile(imt: Imt, settings: Settings, lumen: float | None) -> Imt:
    """Place the mean thickness in the normal distribution for the subject's age and sex.

    Parameters
    ----------
    imt : Imt
        The measurement.
    settings : Settings
        With the age and the sex. If it has neither, nothing is added.
    lumen : float or None
        The mean diameter in metres, which must be a common carotid artery's.

    Returns
    -------
    Imt
        With its `percentile`, or with a caution that says why it has none.
    """
    age = settings.age
    sex = settings.sex
    if imt.mean is None or (age is None and sex is None):
        return imt
    if age is None or sex is None:
        why = "it needs both the age and the sex"
    elif not AGES[0] <= age <= AGES[1]:
        why = f"the reference values are for ages {AGES[0]} to {AGES[1]}"
    elif lumen is not None and not CAROTID_LUMENS[0] <= lumen <= CAROTID_LUMENS[1]:
        why = (
            "the reference values are for the common carotid artery, "
            "and this lumen is not of its size"
        )
    else:
        mean, sd = (constant + growth * age**2 for constant, growth in REFERENCE[sex])
        return replace(imt, percentile=100 * NormalDist(mean, sd).cdf(1e3 * imt.mean))
    return replace(
        imt, cautions=(*imt.cautions, f"The intima-media thickness has no percentile: {why}.")
    )


def _cosine(x: Floats, far_wall: Wall) -> Floats:
    """Of the wall's slope at each x, which one line alone cannot show."""
    if x.size < 2:
        return np.ones(x.size)
    return np.asarray(np.cos(np.arctan(np.gradient(np.interp(x, *far_wall.curve()), x))))


def _plaques(
    x: Floats, thickness: Floats, shows: Mask, size: float
) -> tuple[tuple[float, float, float], ...]:
    """Find the first x, the last x and the greatest thickness (m) of each plaque.

    Its surroundings are the thinner half of the wall, so that a long plaque is not compared with
    itself.
    """
    usual = float(np.quantile(thickness[shows], 0.4))
    limit = min(size * PLAQUE, usual + size * PLAQUE_STEP, PLAQUE_RATIO * usual)
    return tuple(
        (float(x[run][0]), float(x[run][-1]), float(thickness[run].max()))
        for run in runs(shows & (thickness > limit))
        if np.ptp(x[run]) >= size * SHORTEST_PLAQUE or x.size == 1
    )


def _about_plaque(start: float, end: float, thickest: float) -> str:
    return (
        f"Possible plaque from {1e3 * start:.1f} to {1e3 * end:.1f} mm, "
        f"up to {1e3 * thickest:.2g} mm thick, "
        "is left out of the intima-media thickness: check its boundaries."
    )


def _stretch(x: Floats, usable: Mask, length: float, centre: float | None) -> Mask:
    """The places around `centre`, or else the most central of the most `usable` stretches."""
    if np.ptp(x) <= length:
        return np.ones(x.size, bool)
    count = round(length / (x[1] - x[0])) + 1
    middles = np.convolve(x, np.ones(count) / count, "valid")
    if centre is None:
        totals = np.convolve(usable, np.ones(count), "valid")
        centre = float(x[usable].mean()) if usable.any() else float(x.mean())
        middles = np.where(totals > totals.max() - 0.5, middles, np.inf)
    first = int(np.abs(middles - centre).argmin())
    within = np.zeros(x.size, bool)
    within[first : first + count] = True
    return within
