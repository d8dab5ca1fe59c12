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
FIRST_RISE = (
    0.08,
    0.3,
)  # of the way from the lumen's decibels to the wall's: in a clean lumen, and in a noisy one
AGREEING = 0.2e-3  # m
SHARP = (0.5e-3, 0.38)  # within so many metres, so much of the whole rise
LEAST_STEP = 5.0  # dB from lumen to wall
ABRUPT_SPAN = 0.3e-3  # m, over which the rise of an interface is taken
ABRUPT = 0.4  # of the wall's largest rise, in decibels
PAUSE = 0.5  # of its own rise, to which the rise must fall behind a fainter interface
PAUSE_WITHIN = 0.45e-3  # m
MAIN_ECHO = 0.7  # of the wall's steepest rise in amplitude
MOSTLY = 0.4  # of a wall's length
RINGING = 0.25  # of the near wall's power, which trails into the lumen behind its edge
UNMISTAKABLE = 12.0  # dB within `ABRUPT_SPAN` of a calm profile, which ringing does not reach
STILL, MOVING = -0.1, 0.2  # values of `Picture.following` that leave no doubt


class Edge(NamedTuple):
    wall: Wall
    agrees: Mask  # for each column, whether it shows an edge on that wall
    sharp: Mask  # and whether that edge is an interface rather than a haze


def snap(picture: Picture, wall: Wall, side: Side) -> Wall:
    """A wall on the nearest lumen boundary, over the same stretch as the one drawn on `picture`'s frame."""
    x, z = wall.curve()
    columns = columns_under(picture, wall)
    snapped = (
        on_edge(picture, columns, np.interp(picture.x[columns], x, z), side, REACH)
        if columns.size
        else None
    )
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
    """Looks from `inward` metres inside the `rough` depths outwards. None if most columns show no edge.

    The second pass averages along the first one's result, which is straighter and so gives a sharper edge.
    A `hazy` wall is known to show no intima, so whatever lies before its main echo is suspect.
    """
    x, edge = picture.x[columns], None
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
            sharp &= (
                np.abs(rows - _first_edges(profiles, picture, "posterior")) * picture.row_step
                < AGREEING
            )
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
    """The numbers of the picture's columns from one end of the wall to the other."""
    if picture.x.size == 1:
        return np.zeros(1, int)
    half = picture.column_step / 2
    return np.flatnonzero(
        (picture.x >= wall.points[0][0] - half) & (picture.x <= wall.points[-1][0] + half)
    )


def _may_ring(picture: Picture, side: Side) -> bool:
    """The near wall's echo rings on into the lumen, and on a lone line no neighbour tells that from the intima."""
    return picture.x.size == 1 and side == "anterior"


def _offsets(picture: Picture, side: Side, inward: float) -> Floats:
    """Metres from a rough wall, outwards. Where it may lie on ringing, the echo itself is further off."""
    return np.arange(-inward, REACH * (2 if _may_ring(picture, side) else 1), picture.row_step)


def _profiles(picture: Picture, columns: np.ndarray, depths: Floats) -> Floats:
    """(offset, column) decibels that run out of the lumen, levelled over any haze or reverberation.

    Those are the faint echoes that stay still, on the lumen's side of the first that follows the wall.
    """
    profiles = picture.at(columns, depths)
    if picture.following is None or columns.size == 1:  # one line is too little evidence
        return profiles
    blur = (0.06e-3 / picture.row_step, 2 * ALONG / picture.column_step)
    following = gaussian_filter(
        picture.at(columns, depths, picture.following), blur, mode="nearest"
    )
    rows = np.arange(len(profiles))[:, None]
    first_moving = np.argmax(following > MOVING, axis=0)
    faint = np.maximum.accumulate(profiles) < profiles.max(axis=0) - 2 * LEAST_STEP
    last_still = np.max(rows * (faint & (following < STILL) & (rows < first_moving)), axis=0)
    return np.take_along_axis(profiles, np.maximum(rows, last_still), axis=0)


def _sharp(profiles: Floats, picture: Picture) -> Mask:
    calm = gaussian_filter(
        profiles, (0.1e-3 / picture.row_step, ALONG / picture.column_step), mode="nearest"
    )
    rows = min(max(round(SHARP[0] / picture.row_step), 1), len(calm) - 1)
    whole = (calm - np.minimum.accumulate(calm)).max(axis=0)
    return np.asarray((calm[rows:] - calm[:-rows]).max(axis=0) >= SHARP[1] * whole)


def _first_edges(profiles: Floats, picture: Picture, side: Side, hazy: bool = False) -> Floats:
    """Per column of (offset, column) decibels that run out of the lumen: the fractional row of the first echo's edge.

    The first rise above the lumen is found in decibels, where a faint intima shows. The edge is then the steepest
    point of that rise in amplitude, because a logarithm would pull it into the lumen by about a pulse length.
    A screen's grey curve is unknown and seldom a pure logarithm, so only half of it is undone.
    """
    smooth = gaussian_filter(
        profiles, (0.04e-3 / picture.row_step, ALONG / picture.column_step), mode="nearest"
    )
    slope = np.gradient(10 ** (smooth / (40 if picture.from_screen else 20)), axis=0).astype(float)
    calm = gaussian_filter1d(smooth, 0.15e-3 / picture.row_step, axis=0, mode="nearest")
    noise = (
        smooth[: max(len(smooth) // 6, 2)].std() if picture.x.size > 1 else np.inf
    )  # one line cannot tell it

    climb = calm - np.minimum.accumulate(calm)
    crest, step = climb.argmax(axis=0), climb.max(axis=0)
    rows = np.arange(len(profiles))[:, None]
    darkest = np.where(rows <= crest, calm, np.inf).argmin(axis=0)
    lumen = np.take_along_axis(calm, darkest[None], axis=0)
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
    if hazy:  # where much of a wall has nothing before its steepest rise, what the rest has there is haze.
        steepest = np.max(slope * on_the_way_up, axis=0)
        if np.mean(first_of(slope >= steepest) == edges) >= MOSTLY:
            edges = first_of(slope >= MAIN_ECHO * steepest)
    if _may_ring(picture, side):
        edges = _past_ringing(edges, calm[:, 0], picture.row_step)
    return np.where(step >= LEAST_STEP, edges, np.nan)


def _like_an_interface(smooth: Floats, on_the_way_up: Mask, row_step: float) -> Mask:
    """Where decibels rise abruptly, or rise and then pause as at a faint intima. Haze climbs slowly and steadily."""
    gradient = np.gradient(smooth, axis=0)
    rise = uniform_filter1d(gradient, max(round(ABRUPT_SPAN / row_step), 1), axis=0)
    abrupt = rise >= ABRUPT * np.max(rise * on_the_way_up, axis=0)
    return np.asarray(abrupt | (_least_behind(gradient, row_step) < PAUSE * gradient))


def _past_ringing(edge: Floats, calm: Floats, row_step: float) -> Floats:
    """On one line. Its ripples come and go through the beat, so a share of the echo's power marks the edge instead."""
    rows = np.arange(calm.size)
    if np.interp(edge, rows, np.gradient(calm))[0] * ABRUPT_SPAN / row_step >= UNMISTAKABLE:
        return edge
    power = np.cumsum(10 ** (calm / 10))
    return np.asarray(np.interp([RINGING * power[-1]], power, rows))


def _least_behind(values: Floats, row_step: float) -> Floats:
    """The least value from each row to a little further out."""
    size = max(round(PAUSE_WITHIN / row_step), 1)
    return np.asarray(minimum_filter1d(values, size, axis=0, mode="nearest", origin=-(size // 2)))
