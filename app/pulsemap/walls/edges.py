"""Moving a roughly placed wall onto the boundary between lumen and intima."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d, minimum_filter1d, uniform_filter1d

from pulsemap.core.arrays import Floats, Mask
from pulsemap.core.errors import WallError
from pulsemap.walls.finding_kernel import steepest_points
from pulsemap.walls.picture import Picture
from pulsemap.walls.wall import OUTWARD, Side, Wall, fit_wall

REACH = 1.5e-3  # m on each side of the rough wall
ALONG = 1.2e-3  # m; standard deviation of the averaging along the wall
# The share of the way from the lumen's decibels to the wall's at which the first rise is seen:
# in a clean lumen, and in a noisy one.
FIRST_RISE = (0.08, 0.3)
AGREEING = 0.2e-3  # m within which two edges are the same
SHARP = (0.5e-3, 0.38)  # within so many metres, so much of the whole rise
LEAST_STEP = 5.0  # dB from lumen to wall
ABRUPT_SPAN = 0.3e-3  # m, over which the rise of an interface is taken
ABRUPT = 0.4  # of the wall's largest rise, in decibels
PAUSE = 0.5  # of its own rise, to which the rise must fall behind a fainter interface
PAUSE_WITHIN = 0.45e-3  # m
MAIN_ECHO = 0.7  # of the wall's steepest rise in amplitude
MOSTLY = 0.4  # of a wall's length
RINGING = 0.25  # of the near wall's power, which trails into the lumen behind its edge
UNMISTAKABLE = 12.0  # dB within `ABRUPT_SPAN` of a smoothed profile, which ringing does not reach
STILL, MOVING = -0.1, 0.2  # values of `Picture.following` that leave no doubt


class Edge(NamedTuple):
    """A wall that was fitted to the lumen's edge, and how well each column supports it.

    Attributes
    ----------
    wall : Wall
    agrees : ndarray (column,) of bool
        Whether the column shows an edge on that wall.
    sharp : ndarray (column,) of bool
        Whether that edge is an interface rather than a haze.
    """

    wall: Wall
    agrees: Mask
    sharp: Mask


def snap(picture: Picture, wall: Wall, side: Side) -> Wall:
    """Move a drawn wall onto the nearest boundary of the lumen.

    Parameters
    ----------
    picture, wall : Picture, Wall
        A picture, and the wall as it was drawn on that frame.
    side : {"anterior", "posterior"}

    Returns
    -------
    Wall
        Over the same stretch.

    Raises
    ------
    WallError
        If there is no clear edge within `REACH`.
    """
    x, z = wall.curve()
    columns = columns_under(picture, wall)
    snapped = None
    if columns.size:
        rough = np.interp(picture.x[columns], x, z)
        snapped = on_edge(picture, columns, rough, side, REACH)
    if snapped is None:
        raise WallError(f"There is no clear edge near the {side} wall: drag it closer first.")
    return snapped.wall


def on_edge(
    picture: Picture,
    columns: np.ndarray,
    rough: Floats,
    side: Side,
    inward: float,
    hazy: bool = False,
) -> Edge | None:
    """Find the lumen's edge near a rough wall, looking outwards from within the lumen.

    A second pass averages along the first one's result, which is straighter and so gives a sharper
    edge.

    Parameters
    ----------
    picture : Picture
    columns, rough : ndarray (column,)
        The numbers of the picture's columns, and the rough wall's depth (m) in each.
    side : {"anterior", "posterior"}
    inward : float
        How far inside the rough wall the search starts, in m.
    hazy : bool
        Whether the wall is known to show no intima, so that whatever lies before its main echo is
        suspect.

    Returns
    -------
    Edge or None
        None if most columns show no edge.
    """
    x = picture.x[columns]
    edge = None
    offsets = _offsets(picture, side, inward)
    for _ in range(2):
        profiles = _profiles(picture, columns, rough + OUTWARD[side] * offsets[:, None])
        rows = _first_edges(profiles, picture, side, hazy)
        found = np.interp(rows, np.arange(offsets.size), offsets)
        seen = np.isfinite(found)
        if seen.mean() < 0.5:
            break
        depth = np.interp(x, x[seen], (rough + OUTWARD[side] * found)[seen])
        wall = fit_wall(x, depth, picture.frame)
        rough = np.interp(x, *wall.curve())
        sharp = _sharp(profiles, picture)
        if _may_ring(picture, side):  # what was passed over may yet have been the intima
            earliest = _first_edges(profiles, picture, "posterior")
            sharp &= np.abs(rows - earliest) * picture.row_step < AGREEING
        edge = Edge(wall, seen & (np.abs(depth - rough) < AGREEING), sharp)
    return edge


def shows_edge(picture: Picture, wall: Wall, side: Side, inward: float) -> Mask:
    """Check a wall against a picture.

    Parameters
    ----------
    picture, wall, side
        The picture, and the wall as it lies in it.
    inward
        How far into the lumen (m) the search for the edge starts.

    Returns
    -------
    Mask
        For each column under the wall, whether the picture has its lumen's edge there too.
    """
    columns = columns_under(picture, wall)
    offsets = _offsets(picture, side, inward)
    depths = np.interp(picture.x[columns], *wall.curve()) + OUTWARD[side] * offsets[:, None]
    rows = _first_edges(_profiles(picture, columns, depths), picture, side)
    return np.asarray(np.abs(np.interp(rows, np.arange(offsets.size), offsets)) < AGREEING)


def columns_under(picture: Picture, wall: Wall) -> np.ndarray:
    """List the picture's columns from one end of a wall to the other.

    Parameters
    ----------
    picture, wall : Picture, Wall

    Returns
    -------
    ndarray (column,) of int
        Their numbers.
    """
    if picture.x.size == 1:
        return np.zeros(1, int)
    half = picture.column_step / 2
    return np.flatnonzero(
        (picture.x >= wall.points[0][0] - half) & (picture.x <= wall.points[-1][0] + half)
    )


def _may_ring(picture: Picture, side: Side) -> bool:
    """Whether the near wall's echo, ringing on into the lumen, could pass for the intima.

    That is so on a lone line, where no neighbour tells them apart.
    """
    return picture.x.size == 1 and side == "anterior"


def _offsets(picture: Picture, side: Side, inward: float) -> Floats:
    """Metres outwards from a rough wall: further if it may lie on ringing, short of the echo."""
    return np.arange(-inward, REACH * (2 if _may_ring(picture, side) else 1), picture.row_step)


def _profiles(picture: Picture, columns: np.ndarray, depths: Floats) -> Floats:
    """(offset, column) decibels that run out of the lumen, levelled over haze or reverberation.

    Those are the faint echoes that stay still, on the lumen's side of the first that follows the
    wall.
    """
    profiles = picture.at(columns, depths)
    if picture.following is None or columns.size == 1:  # one line is too little evidence
        return profiles
    blur = (0.06e-3 / picture.row_step, 2 * ALONG / picture.column_step)
    unsmoothed = picture.at(columns, depths, picture.following)
    following = gaussian_filter(unsmoothed, blur, mode="nearest")
    rows = np.arange(len(profiles))[:, None]
    first_moving = np.argmax(following > MOVING, axis=0)
    faint = np.maximum.accumulate(profiles) < profiles.max(axis=0) - 2 * LEAST_STEP
    is_haze = faint & (following < STILL) & (rows < first_moving)
    last_still = np.max(rows * is_haze, axis=0)
    return np.take_along_axis(profiles, np.maximum(rows, last_still), axis=0)


def _sharp(profiles: Floats, picture: Picture) -> Mask:
    """For each column, whether enough of its whole rise takes place within a short distance."""
    blurred = gaussian_filter(
        profiles, (0.1e-3 / picture.row_step, ALONG / picture.column_step), mode="nearest"
    )
    rows = min(max(round(SHARP[0] / picture.row_step), 1), len(blurred) - 1)
    whole = (blurred - np.minimum.accumulate(blurred)).max(axis=0)
    return np.asarray((blurred[rows:] - blurred[:-rows]).max(axis=0) >= SHARP[1] * whole)


def _first_edges(profiles: Floats, picture: Picture, side: Side, hazy: bool = False) -> Floats:
    """The fractional row of the first echo's edge in each column, or NaN.

    `profiles` are (offset, column) decibels that run out of the lumen. The first rise above the
    lumen is found in decibels, where a faint intima shows. The edge is then the steepest point of
    that rise in amplitude, because a logarithm would pull it into the lumen by about a pulse
    length. A screen's grey curve is unknown and seldom a pure logarithm, so only half of it is
    undone.
    """
    smooth = gaussian_filter(
        profiles, (0.04e-3 / picture.row_step, ALONG / picture.column_step), mode="nearest"
    )
    amplitude = 10 ** (smooth / (40 if picture.from_screen else 20))
    slope = np.gradient(amplitude, axis=0).astype(float)
    blurred = gaussian_filter1d(smooth, 0.15e-3 / picture.row_step, axis=0, mode="nearest")
    # One line cannot tell the noise.
    noise = smooth[: max(len(smooth) // 6, 2)].std() if picture.x.size > 1 else np.inf

    climb = blurred - np.minimum.accumulate(blurred)
    crest = climb.argmax(axis=0)
    step = climb.max(axis=0)
    rows = np.arange(len(profiles))[:, None]
    darkest = np.where(rows <= crest, blurred, np.inf).argmin(axis=0)
    lumen = np.take_along_axis(blurred, darkest[None], axis=0)
    rise = np.clip(6 * noise, FIRST_RISE[0] * step, FIRST_RISE[1] * step)
    first = np.argmax((rows >= darkest) & (smooth > lumen + rise), axis=0)
    on_the_way_up = (rows >= darkest) & (rows <= crest)

    def first_of(allowed: Mask) -> Floats:
        found = np.empty(profiles.shape[1])
        steepest_points(slope, allowed, first, crest, found)
        return found

    interface = np.ones(profiles.shape, bool)
    if picture.is_mean:
        interface = _like_an_interface(smooth, on_the_way_up, picture.row_step)
    edges = first_of(interface)
    if hazy:
        # If much of a wall has nothing before its steepest rise, what the rest has there is haze.
        steepest = np.max(slope * on_the_way_up, axis=0)
        if np.mean(first_of(slope >= steepest) == edges) >= MOSTLY:
            edges = first_of(slope >= MAIN_ECHO * steepest)
    if _may_ring(picture, side):
        edges = _past_ringing(edges, blurred[:, 0], picture.row_step)
    return np.where(step >= LEAST_STEP, edges, np.nan)


def _like_an_interface(smooth: Floats, on_the_way_up: Mask, row_step: float) -> Mask:
    """Where decibels rise abruptly, or rise and then pause as at a faint intima.

    Haze, in contrast, climbs slowly and steadily.
    """
    gradient = np.gradient(smooth, axis=0)
    rise = uniform_filter1d(gradient, max(round(ABRUPT_SPAN / row_step), 1), axis=0)
    abrupt = rise >= ABRUPT * np.max(rise * on_the_way_up, axis=0)
    return np.asarray(abrupt | (_least_behind(gradient, row_step) < PAUSE * gradient))


def _past_ringing(edge: Floats, blurred: Floats, row_step: float) -> Floats:
    """Move the edge on a lone line past the ringing, unless it is unmistakable.

    The ripples come and go through the beat, so a share of the echo's power marks the edge instead.
    """
    rows = np.arange(blurred.size)
    if np.interp(edge, rows, np.gradient(blurred))[0] * ABRUPT_SPAN / row_step >= UNMISTAKABLE:
        return edge
    power = np.cumsum(10 ** (blurred / 10))
    return np.asarray(np.interp([RINGING * power[-1]], power, rows))


def _least_behind(values: Floats, row_step: float) -> Floats:
    """The least value from each row to a little further out."""
    size = max(round(PAUSE_WITHIN / row_step), 1)
    return np.asarray(minimum_filter1d(values, size, axis=0, mode="nearest", origin=-(size // 2)))
