"""Finding dark, roughly parallel-sided bands in a picture, each of which may be a vessel."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy
from scipy.ndimage import (
    gaussian_filter,
    gaussian_filter1d,
    maximum_filter1d,
    median_filter,
    uniform_filter1d,
)

from pulsemap.core.arrays import Floats, runs
from pulsemap.walls.edges import REACH, Edge, on_edge
from pulsemap.walls.finding_kernel import best_moves
from pulsemap.walls.picture import Picture
from pulsemap.walls.wall import Point, Side, Wall, fit_wall

NARROWEST, WIDEST = 1.5e-3, 35e-3  # m
SLOPES = np.tan(np.radians(np.arange(-30, 31, 5)))
STRIP = 4e-3  # m on each side of a seed
WALL_LAYER = 1.0e-3  # m outside the lumen over which a wall's brightness is taken
LEAST_CONTRAST = 7.0  # dB between the lumen and the fainter wall
PARTITION = 0.45  # of that contrast, from which a bright line inside a band divides it
PLAIN_CONTRAST = 18.0  # dB, which streaks of muscle do not reach
CLEAR = 0.7  # the confidence from which a wall is believed
CLEAR_CONTRAST = 14.0  # dB, below which the confidence falls
PINCHED = 0.8  # of the usual diameter
MOST_TRIMMED = 0.2  # of the length, at each end
SCREEN_BLACK = -44.0  # dB; a sonographer sets the gain so that blood is about black
SHORTEST = 8e-3  # m of visible vessel, or half of a narrower image
MOST_VESSELS, MOST_TRIES = 4, 20


class Seed(NamedTuple):
    """A dark band across a short strip of the picture, from which a lumen is traced.

    Attributes
    ----------
    contrast : float
        Between the band and its fainter wall, in dB.
    column : int
        The picture's column at the middle of the strip.
    depth, radius : float
        In m: of the band's middle, and half its width measured straight down.
    slope : float
        dz/dx.
    """

    contrast: float
    column: int
    depth: float
    radius: float
    slope: float

    def resembles(self, other: "Seed") -> bool:
        """Test whether another seed is much the same band.

        Parameters
        ----------
        other : Seed

        Returns
        -------
        bool
            True if it is in the same column, with nearly the same depth and radius.
        """
        apart = abs(self.depth - other.depth) + abs(self.radius - other.radius)
        return self.column == other.column and apart < 0.4 * self.radius


@dataclass(frozen=True)
class Lumen:
    """A dark band between two walls, which may be a vessel.

    Attributes
    ----------
    anterior, posterior : Wall
        The near and the far wall.
    evidence : float
        The contrast in dB, summed over the columns in which the band is visible.
    plain : bool
        Whether it is too dark to be anything but fluid.
    confidence : dict of float by side
        From 0 to 1: the share of each wall that lies on a sharp edge, less if it is faint.
    """

    anterior: Wall
    posterior: Wall
    evidence: float
    plain: bool
    confidence: dict[Side, float]

    @property
    def clear(self) -> bool:
        """Whether the confidence in both walls reaches `CLEAR`."""
        return min(self.confidence.values()) >= CLEAR

    def wall(self, side: Side) -> Wall:
        """Pick a wall by its side.

        Parameters
        ----------
        side : {"anterior", "posterior"}

        Returns
        -------
        Wall
        """
        return self.anterior if side == "anterior" else self.posterior

    def enlarged(self, factor: float) -> "Lumen":
        """Scale both walls about the origin.

        Parameters
        ----------
        factor : float
            Multiplies x and z.

        Returns
        -------
        Lumen
        """
        return replace(
            self, anterior=self.anterior.enlarged(factor), posterior=self.posterior.enlarged(factor)
        )

    @property
    def diameters(self) -> Floats:
        """The distance (m) straight down between the walls, at each point of their curves."""
        return self.posterior.curve()[1] - self.anterior.curve()[1]

    @property
    def depth(self) -> float:
        """The mean depth of the far wall, in m."""
        return float(self.posterior.curve()[1].mean())

    @property
    def middle(self) -> Point:
        """A point (x, z in m) that a click could name to choose this vessel."""
        x, near = self.anterior.curve()
        halfway = x.size // 2
        return float(x[halfway]), float(near[halfway] + self.diameters[halfway] / 2)

    def holds(self, x: float, z: float) -> bool:
        """Test whether a point lies between the walls, which continue level past their ends.

        Parameters
        ----------
        x, z : float
            In m.

        Returns
        -------
        bool
        """
        near = np.interp(x, *np.transpose(self.anterior.points))
        far = np.interp(x, *np.transpose(self.posterior.points))
        return bool(near < z < far)


def find_lumens(picture: Picture, click: Point | None = None) -> list[Lumen]:
    """Find the bands in a picture that may be vessels.

    Parameters
    ----------
    picture : Picture
        At the size of an adult's neck.
    click : (float, float) or None
        (x, z) in m. If it is given, at most one band is returned, which holds it.

    Returns
    -------
    list of Lumen
        The one with most evidence first.
    """
    if click is None:
        seeds = []
        for column in _seed_columns(picture):
            seeds += _seeds(picture, column)
        return _traced(picture, seeds)
    here = int(np.abs(picture.x - click[0]).argmin())
    around = [seed for seed in _seeds(picture, here) if abs(seed.depth - click[1]) < seed.radius]
    lumens = _traced(picture, around, 1)
    if lumens:
        return lumens
    # A wall may be too faint to start from just where the click is, and still be followed there
    # from elsewhere.
    return [lumen for lumen in find_lumens(picture) if lumen.holds(*click)][:1]


def retrace(picture: Picture, lumen: Lumen) -> Lumen | None:
    """Find the same vessel afresh in a better picture.

    Parameters
    ----------
    picture
        Shows the vessel where it was.
    lumen
        As it was found before. Only its course is used, so either wall may have been far off.

    Returns
    -------
    Lumen or None
        None if the picture shows no band there.
    """
    x, near = lumen.anterior.curve()
    axis = np.interp(picture.x, x, near + lumen.diameters / 2)
    slopes = np.gradient(axis, picture.x) if axis.size > 1 else np.zeros(1)
    seeds = []
    for column in _seed_columns(picture):
        if x[0] - STRIP <= picture.x[column] <= x[-1] + STRIP:
            bands = _bands(picture, column, float(slopes[column]))
            seeds += [seed for seed in bands if abs(seed.depth - axis[column]) < seed.radius]
    lumens = _traced(picture, seeds, 1)
    return lumens[0] if lumens else None


def _seed_columns(picture: Picture) -> list[int]:
    return sorted({round(share * (picture.x.size - 1)) for share in (0.2, 0.35, 0.5, 0.65, 0.8)})


def _traced(picture: Picture, seeds: list[Seed], most: int = MOST_VESSELS) -> list[Lumen]:
    """Trace up to `most` lumens from the seeds of most contrast, and no band twice."""
    seeds = sorted(seeds, reverse=True)
    lumens: list[Lumen] = []
    for _ in range(MOST_TRIES):
        if not seeds or len(lumens) == most:
            break
        best, *seeds = seeds
        lumen = _trace(picture, best)
        if lumen is None:
            seeds = [seed for seed in seeds if not best.resembles(seed)]
        else:
            lumens.append(lumen)
            seeds = [seed for seed in seeds if not lumen.holds(picture.x[seed.column], seed.depth)]
    return sorted(lumens, key=lambda lumen: -lumen.evidence)


def _seeds(picture: Picture, column: int) -> list[Seed]:
    # A strip of one line has no slope.
    slopes = SLOPES if picture.column_step < STRIP else SLOPES[SLOPES == 0]
    return [seed for slope in slopes for seed in _bands(picture, column, float(slope))]


def _bands(picture: Picture, column: int, slope: float) -> list[Seed]:
    """The dark bands in the strip around a column, averaged along one slope."""
    columns = np.flatnonzero(np.abs(picture.x - picture.x[column]) <= STRIP)
    strip = picture.at(
        columns, picture.z[:, None] + slope * (picture.x[columns] - picture.x[column])
    )
    step = picture.row_step
    # A lone line has no neighbours to average its speckle with.
    blur = 0.12e-3 if columns.size > 2 else 0.25e-3
    profile = gaussian_filter1d(strip.mean(axis=1), blur / step)
    layer = round(WALL_LAYER / step)
    valleys, shapes = scipy.signal.find_peaks(-profile, prominence=LEAST_CONTRAST)
    prominences = shapes["prominences"], shapes["left_bases"], shapes["right_bases"]
    seeds = []
    for height in (0.3, 0.5, 0.7):
        widths, _, *sides = scipy.signal.peak_widths(-profile, valleys, height, prominences)
        vessel_sized = (widths >= NARROWEST / step) & (widths <= WIDEST / step)
        for top, bottom in np.transpose(sides)[vessel_sized].astype(int) + 1:
            near_wall = profile[max(top - layer, 0) : top].mean()
            far_wall = profile[bottom : bottom + layer].mean()
            walls = min(near_wall, far_wall)
            inner = profile[top:bottom]
            contrast = float(walls - inner.mean())
            if contrast >= LEAST_CONTRAST and not _partitioned(inner, contrast):
                middle = float(picture.z[top] + picture.z[bottom - 1]) / 2
                seeds.append(Seed(contrast, column, middle, (bottom - top) * step / 2, slope))
    return seeds


def _rough_walls(picture: Picture, seed: Seed) -> list[Floats]:
    """The depth (m) in every column of the near and the far wall of a seed's band.

    The band is followed both ways from its seed: first its axis, then each wall beside the axis.
    """
    step = picture.row_step
    straight = seed.depth + seed.slope * (picture.x - picture.x[seed.column])
    reach = np.ptp(picture.x) / 3 + 2 * seed.radius
    offsets = step * np.arange(-round(reach / step), round(reach / step) + 1)
    radius = round(seed.radius / step)
    slack = round(0.2 * seed.radius / step)

    # The axis is dark, with a fall in brightness one radius above it and a rise one radius below.
    levels, rise = _straightened(picture, straight, offsets)
    top = maximum_filter1d(-rise, 2 * slack + 1, axis=0)
    bottom = maximum_filter1d(rise, 2 * slack + 1, axis=0)
    darkness = -gaussian_filter1d(levels, radius / 2, axis=0, mode="nearest")
    score = np.roll(top, radius, axis=0) + np.roll(bottom, -radius, axis=0) + darkness
    path = _best_path(score, seed.column, offsets.size // 2, picture, 60.0)
    axis = straight + gaussian_filter1d(offsets[path], 1.5e-3 / picture.column_step, mode="nearest")

    offsets = np.arange(0.55 * seed.radius, 1.5 * seed.radius, step)
    rough = []
    for sign in (-1, 1):
        _, rise = _straightened(picture, axis, sign * offsets)
        start = int(np.argmin(np.abs(offsets - seed.radius)))
        path = _best_path(rise, seed.column, start, picture, 120.0)
        rough.append(axis + sign * offsets[path])
    return rough


def _trace(picture: Picture, seed: Seed) -> Lumen | None:
    """The lumen that a seed lies in. None if its band is short, divided, or without edges."""
    columns = np.arange(picture.x.size)
    rough = _rough_walls(picture, seed)
    contrast = _contrast(picture, *rough)
    needed = max(0.6 * LEAST_CONTRAST, 0.4 * contrast[seed.column])
    width = 2 * round(2e-3 / picture.column_step) + 1
    visible = median_filter(contrast, width, mode="nearest") >= needed
    visible &= picture.covers(columns, rough[0] - WALL_LAYER / 2)
    visible &= picture.covers(columns, rough[1] + WALL_LAYER / 2)
    stretch = next(
        (columns[run] for run in runs(visible) if run.start <= seed.column < run.stop), None
    )
    if stretch is None or np.ptp(picture.x[stretch]) < min(SHORTEST, float(np.ptp(picture.x)) / 2):
        return None

    x = picture.x[stretch]
    inward = min(REACH, 0.8 * seed.radius)
    near = np.interp(x, *fit_wall(x, rough[0][stretch], picture.frame).curve())
    far = np.interp(x, *fit_wall(x, rough[1][stretch], picture.frame).curve())
    across = picture.at(stretch, near + np.linspace(0, 1, 40)[:, None] * (far - near))
    piece_count = max(min(round(np.ptp(x) / STRIP), x.size // 4), 1)
    pieces = np.array_split(across, piece_count, axis=1)
    usual = float(np.median(contrast[stretch]))
    profiles = [gaussian_filter1d(piece.mean(axis=1), 1) for piece in pieces]
    if x.size >= 4 and np.mean([_partitioned(each, usual) for each in profiles]) >= 0.5:
        return None
    edges = _edges(picture, stretch, near, far, inward)
    if edges is None:
        return None
    clear = _clear_part(picture, stretch, edges)
    if clear != slice(0, x.size):
        trimmed = _edges(picture, stretch[clear], near[clear], far[clear], inward)
        if trimmed is not None:
            edges = trimmed
            stretch = stretch[clear]

    # A single element is aimed at the artery, and its wide beam fills the lumen with echoes of the
    # side walls.
    fluid = CLEAR_CONTRAST if picture.is_mean and picture.x.size == 1 else PLAIN_CONTRAST
    plain = usual >= fluid or (picture.from_screen and np.median(across) <= SCREEN_BLACK)
    confidence = {
        side: float(np.mean(edge.agrees & edge.sharp)) * min(usual / CLEAR_CONTRAST, 1.0)
        for side, edge in edges.items()
    }
    return Lumen(
        edges["anterior"].wall,
        edges["posterior"].wall,
        float(contrast[stretch].sum()),
        bool(plain),
        confidence,
    )


def _edges(
    picture: Picture, columns: np.ndarray, near: Floats, far: Floats, inward: float
) -> dict[Side, Edge] | None:
    anterior = on_edge(picture, columns, near, "anterior", inward)
    posterior = on_edge(picture, columns, far, "posterior", inward)
    if anterior is None or posterior is None:
        return None
    if np.any(anterior.wall.curve()[1] >= posterior.wall.curve()[1]):
        return None
    return {"anterior": anterior, "posterior": posterior}


def _clear_part(picture: Picture, columns: np.ndarray, edges: dict[Side, Edge]) -> slice:
    """The part of `columns` without any end at which a wall has no edge, or the two close in."""
    size = columns.size
    near, far = (np.interp(picture.x[columns], *each.wall.curve()) for each in edges.values())
    width = 2 * round(1.5e-3 / picture.column_step) + 1
    agreeing = [
        uniform_filter1d(each.agrees.astype(float), width, mode="mirror") for each in edges.values()
    ]
    seen = np.min(agreeing, axis=0)
    clear = np.flatnonzero((seen > 0.4) & (far - near > PINCHED * np.median(far - near)))
    if not clear.size:
        return slice(0, size)
    most = round(MOST_TRIMMED * size)
    return slice(min(int(clear[0]), most), max(int(clear[-1]) + 1, size - most))


def _partitioned(profile: Floats, contrast: float) -> bool:
    """Whether the profile across a dark band has a wall inside, as two adjacent vessels do."""
    above = np.minimum.accumulate(profile)
    below = np.minimum.accumulate(profile[::-1])[::-1]
    return bool((profile - np.maximum(above, below)).max() >= PARTITION * contrast)


def _straightened(picture: Picture, base: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """(offset, column) decibels at `offsets` from `base`, and how far they rise across each row."""
    levels = picture.at(np.arange(picture.x.size), base + offsets[:, None])
    blur = (0.2e-3 / picture.row_step, 0.5e-3 / picture.column_step)
    gradient = gaussian_filter(levels, blur, order=(1, 0), mode="nearest")
    return levels, gradient * blur[0] * np.sqrt(2 * np.pi)


def _best_path(
    score: Floats, column: int, row: int, picture: Picture, stiffness: float
) -> np.ndarray:
    """The row in each column of the best path through (`row`, `column`).

    The best one has most score, less `stiffness` × slope².
    """
    most = max(round(0.5 * picture.column_step / picture.row_step), 1)
    cost = stiffness * (np.arange(-most, most + 1) * picture.row_step / picture.column_step) ** 2
    path = np.full(score.shape[1], row)
    for outwards in (np.arange(column + 1, score.shape[1]), np.arange(column - 1, -1, -1)):
        ahead = np.ascontiguousarray(score.T[outwards], float)
        choices = best_moves(ahead, cost)
        here = row
        for at, choice in zip(outwards, choices, strict=True):
            here = choice[here]
            path[at] = here
    return path


def _contrast(picture: Picture, near: Floats, far: Floats) -> Floats:
    """Per column, by how many decibels the fainter wall outshines the lumen."""
    columns = np.arange(picture.x.size)
    layer = np.linspace(0, WALL_LAYER, 16)[:, None]
    across = near + np.linspace(0.15, 0.85, 24)[:, None] * (far - near)
    lumen = picture.at(columns, across).mean(axis=0)
    near_wall = picture.at(columns, near - layer).mean(axis=0)
    far_wall = picture.at(columns, far + layer).mean(axis=0)
    walls = np.minimum(near_wall, far_wall)
    return np.asarray(walls - lumen)
