"""A wall as it is drawn: a spline through a few points, on one frame."""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Literal

import numpy as np
import scipy

from pulsemap.core.arrays import Floats
from pulsemap.core.errors import WallError
from pulsemap.scan.geometry import Geometry

Side = Literal["anterior", "posterior"]
Point = tuple[float, float]  # (x, z) in m
# The sign of the change in depth that leads out of the lumen.
OUTWARD: dict[Side, int] = {"anterior": -1, "posterior": 1}
KNOT_SPACING = 7e-3  # m, of fitted walls
CURVE_POINTS = 400


@dataclass(frozen=True)
class Wall:
    """A boundary in the image: the natural cubic spline z(x) through a few points.

    Pass one to `Settings` as `anterior` (the wall nearer the probe) or `posterior` (the far wall)
    to place the lumen's boundary yourself, or as `intima` or `adventitia` for the far wall's
    layers. Place it in one frame only: the analysis follows it through the others. A wall cannot be
    changed once it is made.

    Parameters
    ----------
    points : sequence of (float, float)
        (x, z) in metres. x is zero at the first line's origin and grows towards the last line, and
        z is the depth, which grows away from the probe. The points may come in any order, and are
        stored as a tuple that is sorted by x. The wall reaches from the first to the last, and no
        further. Two points give a straight wall, and one is enough for a scan of a single line.
    frame : int, default 0
        The frame in which the wall lies at these points, counted from 0.

    Raises
    ------
    PulseMapError
        If there is no point, a coordinate is not finite, or two points are less than 1 µm apart in
        x. Whether the wall fits a scan is checked only when that is analysed: it must cross a line,
        stay within the image's depth, and name a frame that exists.

    Examples
    --------
    A level lumen of 6 mm, whose walls are given from x = 5 mm to x = 30 mm:

    >>> import pulsemap
    >>> near = pulsemap.Wall(((0.005, 0.012), (0.030, 0.012)))
    >>> far = pulsemap.Wall(((0.005, 0.018), (0.030, 0.018)))
    >>> settings = pulsemap.Settings(anterior=near, posterior=far)
    """

    points: tuple[Point, ...]
    frame: int = 0

    def __post_init__(self) -> None:
        points = tuple(sorted((float(x), float(z)) for x, z in self.points))
        if not points or not all(math.isfinite(value) for point in points for value in point):
            raise WallError("A wall needs at least one point, and none may be NaN: draw it again.")
        if np.any(np.diff([x for x, _ in points]) < 1e-6):
            raise WallError("Two points of a wall lie one above the other: move one sideways.")
        object.__setattr__(self, "points", points)

    def enlarged(self, factor: float) -> "Wall":
        """Scale the wall about the origin.

        Parameters
        ----------
        factor : float
            Multiplies x and z.

        Returns
        -------
        Wall
            In the same frame.
        """
        return Wall(tuple((factor * x, factor * z) for x, z in self.points), self.frame)

    def curve(self) -> tuple[Floats, Floats]:
        """Sample the spline closely, from one end to the other.

        Returns
        -------
        x, z : ndarray (point,)
            In m, at 400 even steps of x. A wall of one point gives only that point.
        """
        x, z = self._curve
        return x.copy(), z.copy()

    @cached_property
    def _curve(self) -> tuple[Floats, Floats]:
        x, z = np.array(self.points).T
        if x.size == 1:
            return x, z
        dense = np.linspace(x[0], x[-1], CURVE_POINTS)
        return dense, scipy.interpolate.CubicSpline(x, z, bc_type="natural")(dense)


def crossings(wall: Wall, side: Side, geometry: Geometry) -> tuple[range, Floats]:
    """Find where a wall crosses the scan's lines. What lies past the outer lines is ignored.

    Parameters
    ----------
    wall : Wall
    side : {"anterior", "posterior"}
        Names the wall in an error.
    geometry : Geometry
        Of the scan.

    Returns
    -------
    lines : range
        The lines that it crosses.
    depth : ndarray (line,)
        Along each of them, in m.

    Raises
    ------
    WallError
        If it crosses no line, doubles back, or runs off the top or the bottom of the image.
    """
    line, depth = geometry.locate(*wall.curve())
    first = max(math.ceil(line.min() - 0.01), 0)
    stop = min(math.floor(line.max() + 0.01) + 1, geometry.lines)
    lines = range(first, stop)
    if not lines:
        raise WallError(f"The {side} wall crosses no line of the image: draw it along the artery.")
    if geometry.lines > 1 and np.any(np.diff(line) <= 0):
        raise WallError(f"The {side} wall doubles back across the lines: draw it along the artery.")
    if geometry.lines > 1:
        crossed = np.interp(lines, line, depth)
    else:
        crossed = depth[line == 0].mean(keepdims=True)
    if crossed.min() < geometry.first_depth or crossed.max() > geometry.last_depth:
        raise WallError(f"The {side} wall runs off the image: keep all of it inside.")
    return lines, crossed


def fit_wall(x: Floats, z: Floats, frame: int, spacing: float = KNOT_SPACING) -> Wall:
    """Fit a wall to noisy edges, of which a minority may be far off.

    Parameters
    ----------
    x, z : ndarray (edge,)
        In m, with x increasing. Fewer than four give a level wall at their median depth.
    frame : int
        In which the edges were seen.
    spacing : float
        About how far apart the wall's points are, in m.

    Returns
    -------
    Wall
    """
    if x.size < 4:
        return Wall(tuple((at, float(np.median(z))) for at in np.unique(x[[0, -1]])), frame)
    intervals = int(np.clip(round((x[-1] - x[0]) / spacing), 1, x.size // 4))
    knots = np.linspace(x[0], x[-1], intervals + 1)
    basis = _cardinal_splines(knots.size)((x - x[0]) / (x[-1] - x[0]))
    weight = np.ones(x.size)
    for _ in range(8):  # Cauchy weights, found by iteration
        heights = np.linalg.lstsq(basis * weight[:, None], z * weight)[0]
        miss = np.abs(basis @ heights - z)
        weight = 1 / np.sqrt(1 + (miss / (2 * np.median(miss) + 1e-5)) ** 2)
    return Wall(tuple(zip(knots, heights, strict=True)), frame)


@cache
def _cardinal_splines(knots: int) -> "scipy.interpolate.CubicSpline":
    """The weight of each of `knots` even knots, at any place from 0 to 1.

    They are cached, because making them takes far longer than using them.
    """
    return scipy.interpolate.CubicSpline(np.linspace(0, 1, knots), np.eye(knots), bc_type="natural")
