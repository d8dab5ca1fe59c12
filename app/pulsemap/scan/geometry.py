"""Where each sample of a frame lies."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pulsemap.core.arrays import Floats, Mask
from pulsemap.core.errors import ScanError

LARGEST_FIELD = 1.0  # m; anything larger was written in millimetres
SINGLE_LINE_WIDTH = 4e-3  # m; the width at which a lone line is shown and can be clicked


@dataclass(frozen=True, eq=False)
class Geometry:
    """The straight lines along which a frame is sampled. Build one with `Geometry.of`.

    x is zero at the first line's origin and grows towards the last line; z grows away from the
    probe. "Depth" is the distance along a line from its origin.

    Attributes
    ----------
    line_x, line_z : ndarray
        (line,) each line's origin, in metres.
    line_angle : ndarray
        (line,) how far each leans towards +x, in radians.
    first_depth, depth_step : float
        The depth of the first sample, and the step to the next, in metres.
    samples : int
        On each line. A ready-made map has none.
    """

    line_x: Floats
    line_z: Floats
    line_angle: Floats
    first_depth: float
    depth_step: float
    samples: int

    @classmethod
    def of(
        cls,
        line_x: Floats,
        first_depth: float = 0.0,
        depth_step: float = 0.0,
        samples: int = 0,
        line_z: Floats | None = None,
        line_angle: Floats | None = None,
    ) -> "Geometry":
        """Check a recording's own coordinates, and shift and mirror them to this convention.

        Parameters
        ----------
        line_x : ndarray
            (line,) in metres, from any origin and in either direction.
        first_depth, depth_step : float
            In metres.
        samples : int
            On each line.
        line_z, line_angle : ndarray, optional
            (line,) in metres and radians. Zero by default.

        Returns
        -------
        Geometry
            With the lines in their given order.

        Raises
        ------
        ScanError
            If the scale or the angles are implausible, or the lines are out of order.
        """
        z = np.zeros(line_x.size) if line_z is None else line_z
        angle = np.zeros(line_x.size) if line_angle is None else line_angle
        last_depth = first_depth + depth_step * samples
        if samples and depth_step <= 0:
            raise ScanError("The step between samples must be above zero: correct the scale.")
        if max(np.ptp(line_x), np.abs(z).max(), abs(first_depth), last_depth) > LARGEST_FIELD:
            raise ScanError(
                "The image would be over a metre across: check the unit of its scale and positions."
            )
        if np.abs(angle).max() >= np.pi / 2:
            raise ScanError("A line leans by 90° or more: give line angles in radians.")
        steps = np.diff(line_x + last_depth * np.sin(angle))
        if not (np.all(steps > 0) or np.all(steps < 0)):
            raise ScanError(
                "The lines are not in order along the probe: store them from one end to the other."
            )
        sign = -1.0 if steps.size and steps[0] < 0 else 1.0
        x = sign * (line_x - line_x[0]) + 0.0  # adding zero turns -0.0 into 0.0
        return cls(x, z, sign * angle, first_depth, depth_step, samples)

    @property
    def lines(self) -> int:
        """The number of lines."""
        return self.line_x.size

    @property
    def last_depth(self) -> float:
        """The depth of the last sample, in metres."""
        return self.first_depth + self.depth_step * (self.samples - 1)

    @property
    def depths(self) -> Floats:
        """The depth of each sample, in metres."""
        return self.first_depth + self.depth_step * np.arange(self.samples)

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """Left, right, top and bottom of the sample centres, in metres."""
        x, z = self.position(
            np.arange(self.lines), np.array([[self.first_depth], [self.last_depth]])
        )
        margin = SINGLE_LINE_WIDTH / 2 if self.lines == 1 else 0.0
        return float(x.min() - margin), float(x.max() + margin), float(z.min()), float(z.max())

    @cached_property
    def line_spacing(self) -> float:
        """The median distance between neighbouring lines halfway down the image, in metres."""
        if self.lines == 1:
            return SINGLE_LINE_WIDTH
        middle_depth = (self.first_depth + self.last_depth) / 2
        x, z = self.position(np.arange(self.lines), middle_depth)
        return float(np.median(np.hypot(np.diff(x), np.diff(z))))

    def position(self, line: Floats | np.ndarray, depth: Floats | float) -> tuple[Floats, Floats]:
        """Find where points on the lines are.

            x = line_x + depth sin(line_angle)        z = line_z + depth cos(line_angle)

        Parameters
        ----------
        line : ndarray
            Line numbers from 0, which may be fractional.
        depth : ndarray or float
            In metres. It broadcasts with `line`.

        Returns
        -------
        x, z : ndarray
            In metres.
        """
        numbers = np.arange(self.lines)
        x = np.interp(line, numbers, self.line_x)
        z = np.interp(line, numbers, self.line_z)
        angle = np.interp(line, numbers, self.line_angle)
        return x + depth * np.sin(angle), z + depth * np.cos(angle)

    def locate(self, x: Floats, z: Floats) -> tuple[Floats, Floats]:
        """Find the line and depth of points: the inverse of `position`, continued past the sides.

        Parameters
        ----------
        x, z : ndarray
            In metres. They broadcast.

        Returns
        -------
        line : ndarray
            Fractional line numbers. With a single line, 0 near it and -1 elsewhere.
        depth : ndarray
            In metres.
        """
        sine, cosine = np.sin(self.line_angle), np.cos(self.line_angle)

        def across(line: np.ndarray) -> Floats:
            return np.asarray(
                (x - self.line_x[line]) * cosine[line] - (z - self.line_z[line]) * sine[line]
            )

        def along(line: np.ndarray) -> Floats:
            return np.asarray(
                (x - self.line_x[line]) * sine[line] + (z - self.line_z[line]) * cosine[line]
            )

        left = np.zeros(np.broadcast(x, z).shape, int)
        if self.lines == 1:
            on_line = np.abs(across(left)) <= SINGLE_LINE_WIDTH / 2 + 1e-9
            return np.where(on_line, 0.0, -1.0), along(left)
        # A binary search for the nearest line to the left of each point.
        for power in reversed(range(self.lines.bit_length())):
            trial = np.minimum(left + (1 << power), self.lines - 2)
            left = np.where(across(trial) >= 0, trial, left)
        fraction = across(left) / np.maximum(across(left) - across(left + 1), 1e-12)
        between = np.clip(fraction, 0, 1)
        return left + fraction, (1 - between) * along(left) + between * along(left + 1)

    def covers(self, line: Floats, depth: Floats) -> Mask:
        """Tell which points are in the image.

        Parameters
        ----------
        line, depth : ndarray
            From `locate`.

        Returns
        -------
        ndarray of bool
            Of their shape.
        """
        slack = 1e-6
        sample = (depth - self.first_depth) / self.depth_step
        return (
            (line > -slack)
            & (line < self.lines - 1 + slack)
            & (sample > -slack)
            & (sample < self.samples - 1 + slack)
        )
