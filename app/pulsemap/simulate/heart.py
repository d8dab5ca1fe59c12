"""What drives a simulated vessel: the pressure at a tube's inlet or the flow into a tree, with its ECG."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
import scipy
from scipy.ndimage import gaussian_filter1d

from pulsemap.core.arrays import Floats

# Landmarks of one beat: seconds after its foot, and fraction of the pulse pressure.
SHAPES = {
    "carotid": (
        (0.046, 0.48),
        (0.090, 0.91),
        (0.140, 1.00),
        (0.220, 0.90),
        (0.275, 0.71),
        (0.312, 0.54),
        (0.355, 0.57),
        (0.420, 0.47),
        (0.490, 0.33),
    ),
    "pump": ((0.042, 0.53), (0.090, 1.00), (0.160, 0.68), (0.280, 0.18)),
}
# The P, Q, R, S and T waves: seconds after the R wave, width in seconds, and millivolts.
ECG_WAVES = (
    (-0.16, 0.022, 0.14),
    (-0.026, 0.007, -0.12),
    (0.0, 0.009, 1.1),
    (0.027, 0.008, -0.24),
    (0.25, 0.045, 0.3),
)
# A wall moves with the flow, against it, and with it again: seconds after the foot, width in seconds, and size.
SLIDES = ((0.06, 0.045, 0.3), (0.22, 0.07, -0.7), (0.45, 0.1, 0.3))
R_WAVE_LEAD = 0.09  # s from the R wave to the pulse's foot
ROUNDING = 5e-3  # s; the Gaussian that takes the corners off the pulse
RUNOFF_TIME, RUNOFF_KNOTS = (
    0.4,
    0.14,
)  # s: how fast diastolic pressure decays, and how finely that is drawn
STEP = 2e-4  # s
EJECTION = 0.32  # s at 60 beats a minute; it follows the root of the period


@dataclass(frozen=True)
class Heart:
    """Beats whose feet reach the inlet at `first_beat` and then after each of the `periods`, which repeat."""

    shape: Literal["carotid", "pump"] = "carotid"
    pulse_pressure: float = 4500.0  # Pa
    first_beat: float = 0.15
    periods: tuple[float, ...] = (0.82, 0.86, 0.80)
    opening: float = 0.035  # s in which the outflow rises
    emptying: float = 3.0  # the higher, the later and the more steeply it falls
    closing: float = 0.016  # s for which blood flows back before the valve has shut

    def feet(self, until: float, earlier: int = 1) -> Floats:
        """The beats' times, from so many `earlier` ones before the recording to past `until`."""
        count = int(max(until, 0) / min(self.periods)) + 2
        later = np.cumsum(np.resize(self.periods, count))
        return np.asarray(
            self.first_beat + np.concatenate([self.periods[-1] * np.arange(-earlier, 1), later])
        )

    def outflow(self, time: Floats, earlier: int) -> Floats:
        """Stroke volumes a second through the aortic valve, from so many `earlier` beats before the recording."""
        ejection = EJECTION * float(np.sqrt(np.mean(self.periods)))

        def shape(since: Floats) -> Floats:
            opened = 1 - np.exp(-((since / self.opening) ** 2))
            not_yet_shut = np.exp(-((np.maximum(since - ejection, 0) / self.closing) ** 2))
            return np.asarray(opened * (1 - (since / ejection) ** self.emptying) * not_yet_shut)

        feet = self.feet(float(time.max()), earlier)
        latest = feet[np.searchsorted(feet, time, side="right") - 1]
        volume = STEP * shape(np.arange(0, 2 * ejection, STEP)).sum()
        return np.asarray(shape(time - latest) / volume)

    def pressure(self, time: Floats) -> Floats:
        """Pascals above diastolic."""
        feet = self.feet(float(time.max()))
        squeeze = min(1.0, min(self.periods) / (1.4 * SHAPES[self.shape][-1][0]))
        after, level = np.array([(0.0, 0.0), *SHAPES[self.shape]]).T
        fine = np.arange(feet[0], feet[-1], STEP)
        outline = np.zeros(fine.size)
        for foot, next_foot in pairwise(feet):
            beat = (fine >= foot) & (fine < next_foot)
            knots = [*(foot + squeeze * after)]
            runoff = np.linspace(0, 1, max(int((next_foot - knots[-1]) / RUNOFF_KNOTS), 1) + 1)[1:]
            decay = np.exp(-runoff * (next_foot - knots[-1]) / RUNOFF_TIME) * (1 - runoff)
            knots += [*(knots[-1] + runoff * (next_foot - knots[-1]))]
            outline[beat] = scipy.interpolate.CubicSpline(
                knots, [*level, *(level[-1] * decay)], bc_type="clamped"
            )(fine[beat])
        return self.pulse_pressure * np.interp(
            time, fine, gaussian_filter1d(outline, ROUNDING / STEP)
        )

    def slide(self, time: Floats) -> Floats:
        """How far a wall has moved along itself, as a share of its whole excursion."""
        since = time[:, None] - self.feet(float(time.max()))
        moves = [size * np.exp(-0.5 * ((since - at) / width) ** 2) for at, width, size in SLIDES]
        return np.asarray(np.sum(moves, axis=(0, 2)))

    def ecg(self, time: Floats) -> Floats:
        """Volts."""
        since = time[:, None] - (self.feet(float(time.max())) - R_WAVE_LEAD)
        waves = [
            height * np.exp(-0.5 * ((since - at) / width) ** 2) for at, width, height in ECG_WAVES
        ]
        return np.asarray(1e-3 * np.sum(waves, axis=(0, 2)))
