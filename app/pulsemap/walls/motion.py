"""Two tracked walls as one vessel: its course, its diameter and how each wall moves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from pulsemap.core.arrays import Floats
from pulsemap.core.errors import WallError
from pulsemap.scan.geometry import Geometry
from pulsemap.walls.tracking import Track
from pulsemap.walls.wall import OUTWARD, Side


@dataclass(frozen=True, eq=False)
class WallMotion:
    """The vessel, on the lines that both walls cross.

    Attributes
    ----------
    geometry : Geometry
        Of the scan.
    tracks : dict of Track by side
        Each over all the lines of its own wall.
    lines : range
        The lines that they share. Every (line) axis here runs over these.
    """

    geometry: Geometry
    tracks: dict[Side, Track]
    lines: range

    @classmethod
    def of(cls, geometry: Geometry, anterior: Track, posterior: Track) -> "WallMotion":
        """Join two tracked walls.

        Parameters
        ----------
        geometry : Geometry
        anterior, posterior : Track

        Returns
        -------
        WallMotion

        Raises
        ------
        WallError
            If the walls share no line, or cross in a frame on which one was drawn.
        """
        lines = range(
            max(anterior.lines.start, posterior.lines.start),
            min(anterior.lines.stop, posterior.lines.stop),
        )
        if not lines:
            raise WallError(
                "The two walls do not face each other anywhere: draw them over the same stretch."
            )
        motion = cls(geometry, {"anterior": anterior, "posterior": posterior}, lines)
        if np.any(motion.diameter[[anterior.wall.frame, posterior.wall.frame]] <= 0):
            raise WallError(
                "The walls cross: keep the anterior wall above the posterior one all along."
            )
        return motion

    def _shared(self, side: Side) -> slice:
        start = self.tracks[side].lines.start
        return slice(self.lines.start - start, self.lines.stop - start)

    def depth(self, side: Side) -> Floats:
        """Give a wall's tracked depth, not yet corrected for its layers or for the angle.

        Parameters
        ----------
        side : {"anterior", "posterior"}

        Returns
        -------
        ndarray (frame, line)
            In m along each line.
        """
        return self.tracks[side].depth[:, self._shared(side)]

    def quality(self, side: Side) -> Floats:
        """Give the correlation that a wall's tracking rests on.

        Parameters
        ----------
        side : {"anterior", "posterior"}

        Returns
        -------
        ndarray (frame, line)
            From 0, where the wall was lost, to 1.
        """
        return self.tracks[side].quality[:, self._shared(side)]

    def course(self, *sides: Side) -> tuple[Floats, Floats]:
        """Give the course of one wall, or of the axis between both.

        It is taken from the splines as drawn, because tracking noise would lengthen the path.

        Parameters
        ----------
        *sides : {"anterior", "posterior"}
            One side for that wall, or both for the axis.

        Returns
        -------
        x, z : ndarray (line,)
            In m.
        """
        depth = np.mean([self.tracks[side].drawn[self._shared(side)] for side in sides], axis=0)
        return self.geometry.position(np.array(self.lines), depth)

    @property
    def x(self) -> Floats:
        """The x (m) at which each line crosses the axis, by which regions and exports name it."""
        return self.course(*OUTWARD)[0]

    @property
    def obliquity(self) -> Floats:
        """The angle (radians) between each line and the vessel's normal. 0 for a single line."""
        if len(self.lines) == 1:
            return np.zeros(1)
        x, z = self.course(*OUTWARD)
        return np.asarray(
            np.arctan2(np.gradient(z), np.gradient(x)) + self.geometry.line_angle[self.lines]
        )

    @cached_property
    def _followed(self) -> Floats:
        """The share of the boundary's motion that the tracks show on each line.

        Both walls get the mean of their shares, so that a movement of the whole vessel still
        cancels in their sum.
        """
        radius = np.abs(self.depth("posterior") - self.depth("anterior")).mean(axis=0) / 2 + 1e-9
        shares = [self.tracks[side].layers.share(self._shared(side), radius) for side in OUTWARD]
        return np.asarray(np.mean(shares, 0))

    @cached_property
    def diameter(self) -> Floats:
        """The lumen's diameter perpendicular to the vessel, (frame, line) in m."""
        tracked = self.depth("posterior") - self.depth("anterior")
        drawn_frames = [track.wall.frame for track in self.tracks.values()]
        as_drawn = tracked[drawn_frames].mean(axis=0)
        along_line = as_drawn + (tracked - as_drawn) / self._followed
        return np.asarray(along_line * np.cos(self.obliquity))

    def outward(self, side: Side) -> Floats:
        """Compute how far the lumen's boundary has moved away from the axis since the first frame.

        Parameters
        ----------
        side : {"anterior", "posterior"}

        Returns
        -------
        ndarray (frame, line)
            In m, perpendicular to the vessel.
        """
        depth = self.depth(side)
        return np.asarray(
            OUTWARD[side] * (depth - depth[0]) * (np.cos(self.obliquity) / self._followed)
        )

    def outline(self, side: Side, frame: int = 0) -> Floats:
        """Give a wall's z at each `x`. On a curved array that is not where the same line meets it.

        Parameters
        ----------
        side : {"anterior", "posterior"}
        frame : int

        Returns
        -------
        ndarray (line,)
            In m.
        """
        x, z = self.geometry.position(np.array(self.lines), self.depth(side)[frame])
        if not self.geometry.line_angle.any() or x.size == 1:
            return z
        ordered, first = np.unique(x, return_index=True)
        return np.asarray(scipy.interpolate.make_interp_spline(ordered, z[first], k=1)(self.x))
