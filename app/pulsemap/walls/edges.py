"""Moving a roughly placed wall onto the boundary between lumen and intima."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d

from pulsemap.arrays import Floats, Mask
from pulsemap.errors import WallError
from pulsemap.walls.picture import Picture
from pulsemap.walls.wall import OUTWARD, Side, Wall, fit_wall

REACH = 1.5e-3  # m on each side of the rough wall
ALONG = 1.2e-3  # m; standard deviation of the averaging along the wall
FIRST_RISE = (0.08, 0.3)  # of the way from the lumen's decibels to the wall's: in a clean lumen, and in a noisy one
AGREEING = 0.2e-3  # m
SHARP = (0.5e-3, 0.38)  # within so many metres, so much of the whole rise
LEAST_STEP = 5.0  # dB from lumen to wall


class Edge(NamedTuple):
    wall: Wall
    agrees: Mask  # for each column, whether it shows an edge on that wall
    sharp: Mask  # and whether that edge is an interface rather than a haze


def snap(picture: Picture, wall: Wall, side: Side) -> Wall:
    """A wall on the nearest lumen boundary, over the same stretch as the one drawn on `picture`'s frame."""
    x, z = wall.curve()
    half = picture.column_step / 2
    columns = np.flatnonzero((picture.x >= x[0] - half) & (picture.x <= x[-1] + half) | (picture.x.size == 1))
    snapped = on_edge(picture, columns, np.interp(picture.x[columns], x, z), side, REACH) if columns.size else None
    if snapped is None:
        raise WallError(f"There is no clear edge near the {side} wall: drag it closer first.")
    return snapped.wall


def on_edge(picture: Picture, columns: np.ndarray, rough: Floats, side: Side, inward: float) -> Edge | None:
    """Looks from `inward` metres inside the `rough` depths outwards. None if most columns show no edge.

    The second pass averages along the first one's result, which is straighter and so gives a sharper edge.
    """
    x, edge = picture.x[columns], None
    offsets = np.arange(-inward, REACH, picture.row_step)
    for _ in range(2):
        profiles = picture.at(columns, rough + OUTWARD[side] * offsets[:, None])
        found = np.interp(_first_edges(profiles, picture), np.arange(offsets.size), offsets)
        seen = np.isfinite(found)
        if seen.mean() < 0.5:
            break
        depth = np.interp(x, x[seen], (rough + OUTWARD[side] * found)[seen])
        wall = fit_wall(x, depth, picture.frame)
        rough = np.interp(x, *wall.curve())
        edge = Edge(wall, seen & (np.abs(depth - rough) < AGREEING), _sharp(profiles, picture))
    return edge


def _sharp(profiles: Floats, picture: Picture) -> Mask:
    calm = gaussian_filter(profiles, (0.1e-3 / picture.row_step, ALONG / picture.column_step), mode="nearest")
    rows = min(max(round(SHARP[0] / picture.row_step), 1), len(calm) - 1)
    whole = (calm - np.minimum.accumulate(calm)).max(axis=0)
    return np.asarray((calm[rows:] - calm[:-rows]).max(axis=0) >= SHARP[1] * whole)


def _first_edges(profiles: Floats, picture: Picture) -> Floats:
    """Per column of (offset, column) decibels that run out of the lumen: the fractional row of the first echo's edge.

    The first rise above the lumen is found in decibels, where a faint intima shows. The edge is then the steepest
    point of that rise in amplitude, because a logarithm would pull it into the lumen by about a pulse length.
    A screen's grey curve is unknown and seldom a pure logarithm, so only half of it is undone.
    """
    smooth = gaussian_filter(profiles, (0.04e-3 / picture.row_step, ALONG / picture.column_step), mode="nearest")
    slope = np.gradient(10 ** (smooth / (40 if picture.from_screen else 20)), axis=0)
    calm = gaussian_filter1d(smooth, 0.15e-3 / picture.row_step, axis=0, mode="nearest")
    noise = smooth[: max(len(smooth) // 6, 2)].std()
    edges = np.full(profiles.shape[1], np.nan)
    for column, (level, steepness) in enumerate(zip(np.asarray(smooth.T), np.asarray(slope.T), strict=True)):
        crest = int(np.argmax(calm[:, column] - np.minimum.accumulate(calm[:, column])))
        darkest = int(np.argmin(calm[: crest + 1, column]))
        lumen, wall = calm[darkest, column], calm[crest, column]
        if wall - lumen < LEAST_STEP:
            continue
        rise = np.clip(6 * noise, *(share * (wall - lumen) for share in FIRST_RISE))
        row = darkest + int(np.argmax(level[darkest:] > lumen + rise))
        while 0 < row < level.size - 1 and max(steepness[row - 1], steepness[row + 1]) > steepness[row]:
            row += 1 if steepness[row + 1] > steepness[row - 1] else -1
        if 0 < row < level.size - 1:
            before, peak, after = steepness[row - 1 : row + 2]
            edges[column] = row + 0.5 * (before - after) / min(before - 2 * peak + after, -1e-12)
    return edges
