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
    """Straight lines that start at (`line_x`, `line_z`) and lean by `line_angle` towards +x. Metres and radians.

    x is zero at the first line's origin and grows towards the last line; z grows away from the probe.
    "Depth" is the distance along a line from its origin. A ready-made map has lines but no samples.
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
        """Checks a recording's own coordinates, and moves and mirrors them to the convention above."""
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
        return cls(
            sign * (line_x - line_x[0]) + 0.0, z, sign * angle, first_depth, depth_step, samples
        )

    @property
    def lines(self) -> int:
        return self.line_x.size

    @property
    def last_depth(self) -> float:
        return self.first_depth + self.depth_step * (self.samples - 1)

    @property
    def depths(self) -> Floats:
        return self.first_depth + self.depth_step * np.arange(self.samples)

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """Left, right, top and bottom of the sample centres."""
        x, z = self.position(
            np.arange(self.lines), np.array([[self.first_depth], [self.last_depth]])
        )
        margin = SINGLE_LINE_WIDTH / 2 if self.lines == 1 else 0.0
        return float(x.min() - margin), float(x.max() + margin), float(z.min()), float(z.max())

    @cached_property
    def line_spacing(self) -> float:
        """The usual distance between neighbouring lines, halfway down the image."""
        if self.lines == 1:
            return SINGLE_LINE_WIDTH
        x, z = self.position(np.arange(self.lines), (self.first_depth + self.last_depth) / 2)
        return float(np.median(np.hypot(np.diff(x), np.diff(z))))

    def position(self, line: Floats | np.ndarray, depth: Floats | float) -> tuple[Floats, Floats]:
        """(x, z) at a depth along a line, whose number may be fractional. The arguments broadcast."""
        numbers = np.arange(self.lines)
        x, z, angle = (
            np.interp(line, numbers, values)
            for values in (self.line_x, self.line_z, self.line_angle)
        )
        return x + depth * np.sin(angle), z + depth * np.cos(angle)

    def locate(self, x: Floats, z: Floats) -> tuple[Floats, Floats]:
        """The fractional line number and depth of points: the inverse of `position`, continued past the sides."""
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
            return np.where(np.abs(across(left)) <= SINGLE_LINE_WIDTH / 2 + 1e-9, 0.0, -1.0), along(
                left
            )
        for power in reversed(range(self.lines.bit_length())):
            trial = np.minimum(left + (1 << power), self.lines - 2)
            left = np.where(across(trial) >= 0, trial, left)
        fraction = across(left) / np.maximum(across(left) - across(left + 1), 1e-12)
        between = np.clip(fraction, 0, 1)
        return left + fraction, (1 - between) * along(left) + between * along(left + 1)

    def covers(self, line: Floats, depth: Floats) -> Mask:
        """Whether points given by `locate` are in the image."""
        slack = 1e-6
        sample = (depth - self.first_depth) / self.depth_step
        return (
            (line > -slack)
            & (line < self.lines - 1 + slack)
            & (sample > -slack)
            & (sample < self.samples - 1 + slack)
        )
