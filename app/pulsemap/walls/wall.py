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
Point = tuple[float, float]
OUTWARD: dict[Side, int] = {
    "anterior": -1,
    "posterior": 1,
}  # the sign of depth that leads out of the lumen
KNOT_SPACING = 7e-3  # m, of fitted walls
CURVE_POINTS = 400


@dataclass(frozen=True)
class Wall:
    """A lumen boundary: the natural cubic spline z(x) through `points` (x, z in metres), as seen in `frame`."""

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
        return Wall(tuple((factor * x, factor * z) for x, z in self.points), self.frame)

    def curve(self) -> tuple[Floats, Floats]:
        """x and z of closely spaced points from one end to the other."""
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
    """The lines that a wall crosses, and the depth on each. What sticks out past the outer lines is ignored."""
    line, depth = geometry.locate(*wall.curve())
    lines = range(
        max(math.ceil(line.min() - 0.01), 0), min(math.floor(line.max() + 0.01) + 1, geometry.lines)
    )
    if not lines:
        raise WallError(f"The {side} wall crosses no line of the image: draw it along the artery.")
    if geometry.lines > 1 and np.any(np.diff(line) <= 0):
        raise WallError(f"The {side} wall doubles back across the lines: draw it along the artery.")
    crossed = (
        np.interp(lines, line, depth)
        if geometry.lines > 1
        else depth[line == 0].mean(keepdims=True)
    )
    if crossed.min() < geometry.first_depth or crossed.max() > geometry.last_depth:
        raise WallError(f"The {side} wall runs off the image: keep all of it inside.")
    return lines, crossed


def fit_wall(x: Floats, z: Floats, frame: int, spacing: float = KNOT_SPACING) -> Wall:
    """A wall with points about `spacing` (m) apart, through noisy edges, of which a minority may be far off."""
    if x.size < 4:
        return Wall(tuple((at, float(np.median(z))) for at in np.unique(x[[0, -1]])), frame)
    knots = np.linspace(
        x[0], x[-1], int(np.clip(round((x[-1] - x[0]) / spacing), 1, x.size // 4)) + 1
    )
    basis = _cardinal_splines(knots.size)((x - x[0]) / (x[-1] - x[0]))
    weight = np.ones(x.size)
    for _ in range(8):  # Cauchy weights, found by iteration
        heights = np.linalg.lstsq(basis * weight[:, None], z * weight)[0]
        miss = np.abs(basis @ heights - z)
        weight = 1 / np.sqrt(1 + (miss / (2 * np.median(miss) + 1e-5)) ** 2)
    return Wall(tuple(zip(knots, heights, strict=True)), frame)


@cache
def _cardinal_splines(knots: int) -> "scipy.interpolate.CubicSpline":
    """The weight of each of so many even knots, from 0 to 1. Making them takes far longer than using them."""
    return scipy.interpolate.CubicSpline(np.linspace(0, 1, knots), np.eye(knots), bc_type="natural")
