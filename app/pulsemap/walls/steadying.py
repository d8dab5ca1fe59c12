"""Placing the walls by many frames of a cine rather than by one.

Frames from all over the recording are warped so that each wall lies where it does in the first. In
their mean, speckle and noise fade and the walls stay sharp. Haze and reverberation do not move with
a wall, which gives them away.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from pulsemap.core.arrays import Array, Floats
from pulsemap.scan.scan import Scan
from pulsemap.walls.area import ImageArea
from pulsemap.walls.double_line import settle_far_wall
from pulsemap.walls.echo_kernel import midway_windows
from pulsemap.walls.edges import REACH, STILL, columns_under, shows_edge
from pulsemap.walls.grey_kernel import match_grey
from pulsemap.walls.lumen import Lumen, retrace
from pulsemap.walls.picture import Picture
from pulsemap.walls.tracking import WINDOW
from pulsemap.walls.wall import OUTWARD, Side

FRAMES = 12  # of echoes on many lines, which are slow to turn into pictures and have little noise
MORE_FRAMES = 48  # of a screen, or of a few lines
FEW_LINES = 16
FEWEST_FRAMES = 6
GLANCE = 4  # frames of echoes that may confirm clear walls, which spares most fast scans the rest
CONFIRMED = 0.95  # of a wall's length
WATCHED_TIME = 12.0  # s
SLIP = 3e-3  # m that the whole vessel may be from where it was in the first frame
PULSE = 0.12  # of the diameter, that one wall may move besides
BRIGHT_LAYER = 0.2  # of the matching window: how far outside the lumen that is centred
POOL = 3e-3  # m on each side of a column, over which a wall is matched
LEAST_MATCH = 0.5  # correlation with the first frame, below which a frame shows something else
LEAST_CHANGE, LARGEST_CHANGE = 0.3, 5.0  # dB between two frames that count as evidence of motion
SURROUNDINGS = 6e-3  # m above and below the lumen
INTIMA = 17.0  # dB by which it is fainter than the wall's brightest layer, at most
SETTLED = 0.3e-3  # m
MOST_ROUNDS = 3


class Aligned(NamedTuple):
    """Frames that were warped onto the first.

    Attributes
    ----------
    warped : ndarray (frame, row, column)
        In dB.
    widening : ndarray (frame,)
        How much wider than in the first the vessel was, in m.
    following : ndarray (row, column)
        For `Picture.following`.
    """

    warped: Floats
    widening: Floats
    following: Floats


def place_by_cine(
    scan: Scan, lumen: Lumen, area: ImageArea | None, clutter: Array | None = None
) -> Lumen | None:
    """Place a vessel's walls by the whole cine.

    Parameters
    ----------
    scan : Scan
        At the size of an adult's neck.
    lumen : Lumen
        The vessel as it was found in the first frame.
    area, clutter
        As for `Picture.series`.

    Returns
    -------
    Lumen or None
        Still in the first frame. The confidence in a wall falls where parts of the cine put it
        elsewhere. None if there are too few frames that show the vessel.
    """
    frames = _sampled_frames(scan)
    if len(frames) < FEWEST_FRAMES:
        return None
    depths = (
        lumen.anterior.curve()[1].min() - SURROUNDINGS,
        lumen.posterior.curve()[1].max() + SURROUNDINGS,
    )
    if (
        scan.kind != "bmode"
        and scan.lines >= FEW_LINES
        and min(lumen.confidence.values()) >= CONFIRMED
    ):
        stride = math.ceil(len(frames) / GLANCE)
        few = Picture.series(scan, frames[::stride], clutter, area, depths)
        if _confirms(few, lumen):
            return lumen
    pictures = Picture.series(scan, frames, clutter, area, depths)
    for _ in range(MOST_ROUNDS):
        aligned = _align(pictures, lumen)
        if len(aligned.warped) < FEWEST_FRAMES:
            return None
        mean = replace(
            pictures[0], decibels=aligned.warped.mean(axis=0), following=aligned.following
        )
        before = lumen
        lumen = retrace(mean, lumen) or lumen
        if _apart(before, lumen) < SETTLED:
            break
    confidence = {
        side: lumen.confidence[side]
        * _agreement(mean, aligned, lumen, side)
        * _unobscured(mean, lumen, side)
        for side in OUTWARD
    }
    return settle_far_wall(mean, replace(lumen, confidence=confidence))


def mean_picture(scan: Scan, area: ImageArea | None) -> Picture | None:
    """Average frames from all over the cine, unaligned: that lowers noise but blurs what moves.

    Parameters
    ----------
    scan : Scan
    area : ImageArea or None
        As for `Picture.series`.

    Returns
    -------
    Picture or None
        None for too few frames.
    """
    frames = _sampled_frames(scan)
    if len(frames) < FEWEST_FRAMES:
        return None
    pictures = Picture.series(scan, frames, area=area)
    mean = np.mean([picture.decibels for picture in pictures], axis=0)
    return replace(pictures[0], decibels=mean, following=np.zeros_like(mean))


def _sampled_frames(scan: Scan) -> list[int]:
    """From the first on, and unevenly, so that they cannot all fall on one phase of the beat."""
    count = MORE_FRAMES if scan.pixel_size or scan.lines < FEW_LINES else FRAMES
    last = scan.frame_at(scan.frame_time[0] + WATCHED_TIME)
    return sorted({round(last * share**1.2) for share in np.linspace(0, 1, count)})


def _confirms(pictures: list[Picture], lumen: Lumen) -> bool:
    """Whether all `pictures` show the vessel, and their mean has the first frame's edges."""
    aligned = _align(pictures, lumen)
    if len(aligned.warped) < len(pictures):
        return False
    mean = replace(pictures[0], decibels=aligned.warped.mean(axis=0), following=aligned.following)
    inward = min(REACH, 0.4 * float(lumen.diameters.mean()))
    shares = (
        shows_edge(mean, lumen.wall(side), side, inward).mean() * _unobscured(mean, lumen, side)
        for side in OUTWARD
    )
    return all(share >= CONFIRMED for share in shares)


def _apart(one: Lumen, other: Lumen) -> float:
    """The usual distance (m) between two findings of the wall on which they differ more."""
    distances = []
    for side in OUTWARD:
        x, z = one.wall(side).curve()
        distances.append(np.median(np.abs(np.interp(x, *other.wall(side).curve()) - z)))
    return float(max(distances))


class _Matcher:
    """The grey-level tracker's match, of windows centred on `depths` (m) in the `first` picture."""

    def __init__(
        self, first: Picture, columns: np.ndarray, depths: Floats, window: float, pool: int
    ) -> None:
        half = max(round(window / first.row_step / 2), 3)
        self._columns, self._pool = columns, pool
        self._weights = midway_windows(half)[0] / midway_windows(half)[0].sum()
        self._starts = np.rint((depths - first.z[0]) / first.row_step).astype(np.int64) - half
        rows = np.clip(self._starts[:, None] + np.arange(self._weights.size), 0, first.z.size - 1)
        template = np.take_along_axis(self._lines(first), rows, axis=1)
        self._template = template - (template @ self._weights)[:, None]

    def _lines(self, picture: Picture) -> Floats:
        """Halfway from decibels to amplitude, so that the bright wall outweighs nearby haze."""
        decibels = picture.decibels.T[self._columns]
        return np.ascontiguousarray(np.exp(decibels * np.float32(np.log(10) / 40)), np.float32)

    def match(self, picture: Picture, expected: float, reach: float) -> tuple[Floats, Floats]:
        """For each column, the shift (m) within `reach` of `expected`, and its correlation."""
        size = self._columns.size
        step = picture.row_step
        shift = np.empty(size)
        quality = np.empty(size, np.float32)
        around = np.full(size, round(expected / step))
        rows = max(round(reach / step), 2)
        lines = self._lines(picture)
        match_grey(
            lines,
            self._starts,
            self._template,
            self._weights,
            around,
            rows,
            self._pool,
            shift,
            quality,
        )
        return step * shift, quality


def _align(pictures: list[Picture], lumen: Lumen) -> Aligned:
    """Warp each picture onto the first, and leave out those that do not match it.

    The vessel is matched as a whole, which cannot be taken for another layer, and then each wall.
    """
    first = pictures[0]
    columns = columns_under(first, lumen.posterior)
    near, far = (np.interp(first.x, *lumen.wall(side).curve()) for side in OUTWARD)
    diameter = float(lumen.diameters.mean())
    pool = round(POOL / first.column_step)
    few = columns[:: max(columns.size // 24, 1)]
    vessel = _Matcher(first, few, (near + far)[few] / 2, 2 * (diameter + WINDOW), few.size)
    window = min(WINDOW, diameter)
    centres = near - BRIGHT_LAYER * window, far + BRIGHT_LAYER * window
    walls = [_Matcher(first, columns, centre[columns], window, pool) for centre in centres]
    # From 0 at the near wall to 1 at the far one. Only the middle of the lumen is stretched.
    across = np.clip(3 * (first.z[:, None] - near) / (far - near) - 1, 0, 1)

    everywhere = np.arange(first.x.size)
    kept, sources, widening = [], [], []
    for picture in pictures:
        slip = vessel.match(picture, 0.0, SLIP)[0][few.size // 2]
        matches = [wall.match(picture, slip, max(PULSE * diameter, 0.6e-3)) for wall in walls]
        if min(np.median(quality) for _, quality in matches) < LEAST_MATCH:
            continue
        above, below = (_smooth_shift(first, columns, *match) for match in matches)
        # Tissue keeps its volume, so through the beat the lumen's edge moves further than the
        # layer that was matched.
        further = (below - above) * BRIGHT_LAYER * window / diameter
        above, below = above - further, below + further
        kept.append(picture)
        sources.append(first.z[:, None] + above + across * (below - above))
        widening.append(np.median(below - above))
    warped = np.array(
        [picture.at(everywhere, source) for picture, source in zip(kept, sources, strict=True)]
    )
    return Aligned(warped, np.array(widening), _following(first, kept, sources, warped))


def _smooth_shift(picture: Picture, columns: np.ndarray, shift: Floats, quality: Floats) -> Floats:
    """For every column of the picture, from those in which the wall was matched."""
    matched = quality >= LEAST_MATCH
    pool = POOL / picture.column_step
    width = min(2 * round(pool) + 1, int(matched.sum()))
    smooth = median_filter(shift[matched], width, mode="nearest")
    everywhere = np.interp(np.arange(picture.x.size), columns[matched], smooth)
    return np.asarray(gaussian_filter1d(everywhere, pool / 2, mode="nearest"))


def _following(
    first: Picture, pictures: list[Picture], sources: Sequence[Floats], warped: Floats
) -> Floats:
    """From -1 where an echo is still to 1 where it follows a wall, as (row, column).

    An echo that follows a wall changes less from one frame to the next once they are warped. A
    still one changes more. `sources` are the depths in each picture from which its `warped` copy
    was read.
    """
    everywhere = np.arange(first.x.size)
    if_still, if_following = np.zeros((2, *first.decibels.shape), np.float32)
    for number in range(1, len(pictures)):
        unmoved = pictures[number].at(everywhere, sources[number - 1])
        if_still += np.minimum((unmoved - warped[number - 1]) ** 2, LARGEST_CHANGE**2)
        if_following += np.minimum((warped[number] - warped[number - 1]) ** 2, LARGEST_CHANGE**2)
    if_still = gaussian_filter1d(if_still, 1.5, axis=0)
    if_following = gaussian_filter1d(if_following, 1.5, axis=0)
    total = if_still + if_following + LEAST_CHANGE**2 * len(pictures) + 1e-9
    return np.asarray((if_still - if_following) / total)


def _unobscured(mean: Picture, lumen: Lumen, side: Side) -> float:
    """The share of a wall at which no haze is bright enough to hide or pass for the intima."""
    wall = lumen.wall(side)
    columns = columns_under(mean, wall)
    offsets = np.arange(-REACH / 2, REACH, mean.row_step)
    depths = np.interp(mean.x[columns], *wall.curve()) + OUTWARD[side] * offsets[:, None]
    levels, following = (
        gaussian_filter1d(
            mean.at(columns, depths, values), POOL / mean.column_step, axis=1, mode="nearest"
        )
        for values in (mean.decibels, mean.following)
    )
    could_be_haze = (following < STILL) | (offsets < -SETTLED)[:, None]
    bright = levels > levels.max(axis=0) - INTIMA
    obscuring = could_be_haze & bright
    return 1.0 if columns.size == 1 else float(1 - obscuring[offsets < SETTLED].any(axis=0).mean())


def _agreement(mean: Picture, aligned: Aligned, lumen: Lumen, side: Side) -> float:
    """Of the places where all frames show the wall's edge, the share where the worst half does.

    The halves are early and late in the recording, and diastole and systole.
    """
    wall = lumen.wall(side)
    inward = min(REACH, 0.4 * float(lumen.diameters.mean()))
    seen = shows_edge(mean, wall, side, inward)
    if not seen.any():
        return 0.0
    in_time = np.arange(len(aligned.warped))
    by_width = np.argsort(aligned.widening)
    shares = []
    for half in (*np.array_split(in_time, 2), *np.array_split(by_width, 2)):
        picture = replace(mean, decibels=aligned.warped[half].mean(axis=0))
        shares.append(shows_edge(picture, wall, side, inward)[seen].mean())
    return float(min(shares))
