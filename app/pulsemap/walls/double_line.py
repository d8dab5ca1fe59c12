"""Finding the far wall's double line: the leading edges of the intima's and adventitia's echoes.

Everything here is in the sizes of an adult's neck, on profiles that run from the lumen out through
the wall.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d, maximum_filter1d, uniform_filter1d

from pulsemap.core.arrays import Floats, Mask
from pulsemap.core.peaks import parabolic_offset
from pulsemap.walls.edges import REACH, columns_under, on_edge
from pulsemap.walls.finding_kernel import best_moves
from pulsemap.walls.lumen import Lumen
from pulsemap.walls.picture import Picture
from pulsemap.walls.wall import fit_wall

STEP = 0.02e-3  # m between the samples of a profile
INTO_LUMEN, INTO_WALL = 3.2e-3, 3.0e-3  # m that a profile reaches from the far wall
OFFSETS = np.arange(-INTO_LUMEN, INTO_WALL, STEP)
ACROSS, ALONG = 0.06e-3, 0.7e-3  # m; standard deviations of the smoothing
THINNEST, THICKEST = 0.26e-3, 2.8e-3  # m
ECHO = 0.3e-3  # m; the length of one echo
STIFFNESS = 40.0  # the cost of a boundary's slope, squared, against edges of strength 1
BULGE = 2.0  # the cost of the intima's slope where that is less, so that it can follow a plaque
LEAST_INTIMA, LEAST_ADVENTITIA = 3.0, 3.0  # dB that each line must rise
RIPPLE = 0.35  # of the first rise, below which the second is only speckle within one bright line
PAUSE = 0.6  # of the intima's rise, to which the rise must fall between the two lines
PLAIN_SHARE, MISSED_SHARE = 0.45, 0.1  # of a wall's length
# m by which the two steepest rises on a screen lie further apart than a doctor's marks
SCREEN_EXCESS = 0.09e-3
NEARBY = 0.14e-3  # m by which a boundary in one beat may differ from that in all

Profiles = Callable[[Floats], Floats]  # decibels at (offset, column) metres below the far wall


class DoubleLine(NamedTuple):
    """The two boundaries of the intima-media complex.

    Attributes
    ----------
    intima, adventitia : ndarray (column,)
        How far below the far wall each layer starts, in m.
    shows : ndarray (column,) of bool
        Whether both boundaries show there.
    """

    intima: Floats
    adventitia: Floats
    shows: Mask


class Edges(NamedTuple):
    """Profiles along a boundary, which lies where `OFFSETS` is zero.

    Attributes
    ----------
    decibels, amplitude : ndarray (offset, column)
        The smoothed brightness, on both scales.
    slope : ndarray (offset, column)
        Its rise from one offset to the next, whose peaks are the edges.
    """

    decibels: Floats
    amplitude: Floats
    slope: Floats


def find_double_line(
    profiles: Profiles, columns: int, column_step: float, from_screen: bool
) -> DoubleLine:
    """Trace the lumen-intima and the media-adventitia boundary.

    Parameters
    ----------
    profiles
        Gives the decibels at any distances below the far wall.
    columns, column_step
        How many profiles there are, and how far apart (m).
    from_screen
        Whether the decibels are only nominal, as a screen's grey levels are.

    Returns
    -------
    DoubleLine
    """
    along_wall = _edges(profiles, np.zeros(columns), column_step, from_screen)
    found = []
    for least in (THINNEST, -THINNEST):  # the second, in case the far wall missed a faint intima
        allowed = (least <= OFFSETS) & (OFFSETS <= THICKEST)
        strength = _adventitia_strength(along_wall) * allowed[:, None]
        path = _best_path(strength, column_step)
        rough = gaussian_filter1d(path, ALONG / column_step, mode="nearest")
        along_adventitia = _edges(profiles, rough, column_step, from_screen)
        found.append(_both_lines(along_adventitia, rough, column_step))
        if found[-1].shows.mean() > 0.85:
            break
    return max(found, key=lambda each: each.shows.mean())


def settle_far_wall(picture: Picture, lumen: Lumen) -> Lumen:
    """Keep a far wall on one layer: the intima if the double line shows, or else the main echo.

    A screen may show the intima barely above black. Alone it then looks like haze, but not as half
    of a double line.

    Parameters
    ----------
    picture, lumen : Picture, Lumen
        A picture, and the vessel that was found in it.

    Returns
    -------
    Lumen
        The same one, unless the picture is of a screen and its far wall strays between layers.
    """
    columns = columns_under(picture, lumen.posterior)
    if not picture.from_screen or columns.size < 4:
        return lumen
    x = picture.x[columns]
    z = np.interp(x, *lumen.posterior.curve())
    line = find_double_line(
        lambda offsets: picture.at(columns, z + offsets), x.size, picture.column_step, True
    )
    if line.shows.mean() < PLAIN_SHARE:
        inward = min(REACH, 0.4 * float(lumen.diameters.mean()))
        edge = on_edge(picture, columns, z, "posterior", inward, hazy=True)
        return lumen if edge is None else replace(lumen, posterior=edge.wall)
    missed = line.shows & (line.intima < -THINNEST) & (line.adventitia < THINNEST)
    if missed.mean() < MISSED_SHARE:
        return lumen
    shift = np.interp(x, x[line.shows], line.intima[line.shows]) + SCREEN_EXCESS / 2
    return replace(lumen, posterior=fit_wall(x, z + shift, picture.frame))


def refine_double_line(
    profiles: Profiles, known: DoubleLine, column_step: float, from_screen: bool
) -> DoubleLine:
    """Find known boundaries again in one beat, within `NEARBY` of where they lie in all.

    Parameters
    ----------
    profiles, column_step, from_screen
        As for `find_double_line`, but of one beat.
    known : DoubleLine
        As found in all beats together.

    Returns
    -------
    DoubleLine
        With the `shows` of `known`.
    """
    intima = _edges(profiles, known.intima, column_step, from_screen).slope
    adventitia = _edges(profiles, known.adventitia, column_step, from_screen).slope
    here = np.zeros(known.shows.size)
    return DoubleLine(
        known.intima + _steepest_near(intima, here),
        known.adventitia + _steepest_near(adventitia, here),
        known.shows,
    )


def _edges(profiles: Profiles, course: Floats, column_step: float, from_screen: bool) -> Edges:
    """The smoothed profiles along a `course` (m below the far wall).

    An edge is the steepest point in amplitude. On a screen, whose grey curve is unknown, it is the
    steepest as the eye sees it.
    """
    blur = ACROSS / STEP, ALONG / column_step
    decibels = gaussian_filter(profiles(course + OFFSETS[:, None]), blur, mode="nearest")
    amplitude = 10 ** (decibels / (40 if from_screen else 20))
    return Edges(decibels, amplitude, np.gradient(decibels if from_screen else amplitude, axis=0))


def _adventitia_strength(edges: Edges) -> Floats:
    """From 0 to 1: steep rises into an echo that is brighter than any nearer to the lumen."""
    size = round(ECHO / STEP)
    ahead = maximum_filter1d(edges.amplitude, size, axis=0, mode="nearest", origin=-(size // 2))
    in_wall = edges.amplitude * (OFFSETS > -ECHO)[:, None]
    passed = np.roll(np.maximum.accumulate(in_wall), size // 2, axis=0)
    rise = np.maximum(np.gradient(edges.amplitude, axis=0), 0) * (OFFSETS > -ECHO)[:, None]
    strength = rise * np.clip(2.5 * (1 - passed / ahead), 0, 1)
    return np.asarray(strength / (strength.max(axis=0) + 1e-12))


def _intima_strength(edges: Edges) -> Floats:
    """From 0 to 1: rises in decibels, where a faint intima shows, with only blood before them."""
    size = round(2 * ECHO / STEP)
    smooth = uniform_filter1d(edges.decibels, size, axis=0, mode="nearest")
    before = np.roll(smooth, size // 2 + size // 6, axis=0)
    allowed = ((OFFSETS <= -THINNEST) & (OFFSETS >= -THICKEST + ECHO))[:, None]
    blood = np.min(np.where(allowed, before, np.inf), axis=0)
    rise = np.maximum(np.gradient(edges.decibels, axis=0), 0)
    # Only peaks of the rise count, and not the foot of the next line.
    peaks = rise >= 0.8 * maximum_filter1d(rise, size // 4 * 2 + 1, axis=0)
    strength = rise * peaks * allowed / (1 + (np.maximum(before - blood, 0) / 5.0) ** 2)
    return np.asarray(strength / (strength.max(axis=0) + 1e-12))


def _both_lines(edges: Edges, course: Floats, column_step: float) -> DoubleLine:
    """From profiles along the rough `course` of the adventitia."""
    adventitia = _steepest_near(edges.slope, np.zeros(course.size))
    intima = _steepest_near(edges.slope, _best_path(_intima_strength(edges), column_step, BULGE))

    def rise_at(boundary: Floats) -> Floats:
        above, below = (_at(edges.decibels, boundary + sign * ECHO / 2) for sign in (-1, 1))
        return below - above

    gradient = np.gradient(edges.decibels, axis=0)
    between = (OFFSETS[:, None] > intima) & (OFFSETS[:, None] < adventitia)
    pauses = np.min(np.where(between, gradient, np.inf), axis=0) < PAUSE * _at(gradient, intima)
    brighter = _at(edges.decibels, adventitia + ECHO / 2) > _at(edges.decibels, intima + ECHO / 2)
    # An intima away from the far wall must rise by more.
    least = np.where(np.abs(course + intima) <= ECHO, LEAST_INTIMA, 2 * LEAST_INTIMA)
    first = (rise_at(intima) >= least) & (course + intima <= 2 * ECHO)
    second = rise_at(adventitia) >= np.maximum(LEAST_ADVENTITIA, RIPPLE * rise_at(intima))
    shows = first & second & pauses & brighter
    return DoubleLine(
        course + intima, course + adventitia, shows & (adventitia - intima >= THINNEST)
    )


def _at(values: Floats, offsets: Floats) -> Floats:
    """In each column of (offset, column) values, the one nearest to that column's offset (m)."""
    rows = np.clip(np.rint((offsets + INTO_LUMEN) / STEP).astype(int), 0, OFFSETS.size - 1)
    return np.asarray(values[rows, np.arange(rows.size)])


def _steepest_near(slope: Floats, rough: Floats) -> Floats:
    """The offset (m) of each column's highest peak of `slope` near `rough`, or else `rough`."""
    peaks = (slope >= np.roll(slope, 1, axis=0)) & (slope > np.roll(slope, -1, axis=0))
    peaks &= np.abs(OFFSETS[:, None] - rough) <= NEARBY
    best = OFFSETS[np.argmax(np.where(peaks, slope, -np.inf), axis=0)]
    before, peak, after = (_at(slope, best + rows * STEP) for rows in (-1, 0, 1))
    fraction = parabolic_offset(before, peak, after, 1e-12)
    return np.asarray(np.where(peaks.any(axis=0), best + STEP * fraction, rough))


def _best_path(strength: Floats, column_step: float, bulge: float = 1e3) -> Floats:
    """The offset (m) in each column of the smooth path that gathers most `strength`.

    `strength` is (offset, column). A slope costs no more than `bulge` times its size.
    """
    most = min(max(round(0.6 * column_step / STEP), 1), OFFSETS.size // 4)
    slopes = np.abs(np.arange(-most, most + 1)) * STEP / column_step
    cost = np.minimum(STIFFNESS * slopes**2, bulge * slopes)
    # Spare columns before the first let the path start in any row.
    spare = np.zeros((OFFSETS.size // most, OFFSETS.size))
    score = np.concatenate([spare, strength.T])
    first_columns = strength[:, : max(round(3e-3 / column_step), 1)]
    row = int(np.argmax(gaussian_filter1d(first_columns.sum(axis=1), 2)))
    rows = []
    for choices in best_moves(np.ascontiguousarray(score, float), cost):
        row = choices[row]
        rows.append(row)
    return np.asarray(OFFSETS[rows[len(spare) :]])
