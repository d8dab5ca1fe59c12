"""What drives a simulated vessel: the pressure pulse at its inlet, and the ECG that goes with it."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
import scipy
from scipy.ndimage import gaussian_filter1d

from pulsemap.arrays import Floats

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
ECG_WAVES = ((-0.16, 0.022, 0.14), (-0.026, 0.007, -0.12), (0.0, 0.009, 1.1), (0.027, 0.008, -0.24), (0.25, 0.045, 0.3))
R_WAVE_LEAD = 0.09  # s from the R wave to the pulse's foot
ROUNDING = 5e-3  # s; the Gaussian that takes the corners off the pulse
RUNOFF_TIME, RUNOFF_KNOTS = 0.4, 0.14  # s: how fast diastolic pressure decays, and how finely that is drawn
STEP = 2e-4  # s


@dataclass(frozen=True)
class Heart:
    """Beats whose feet reach the inlet at `first_beat` and then after each of the `periods`, which repeat."""

    shape: Literal["carotid", "pump"] = "carotid"
    pulse_pressure: float = 4500.0  # Pa
    first_beat: float = 0.15
    periods: tuple[float, ...] = (0.82, 0.86, 0.80)

    def feet(self, until: float) -> Floats:
        """The beats' times, from the one before the recording to past `until`."""
        count = int(max(until, 0) / min(self.periods)) + 2
        later = np.cumsum(np.resize(self.periods, count))
        return np.asarray(self.first_beat + np.concatenate([[-self.periods[-1], 0.0], later]))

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
            outline[beat] = scipy.interpolate.CubicSpline(knots, [*level, *(level[-1] * decay)], bc_type="clamped")(
                fine[beat]
            )
        return self.pulse_pressure * np.interp(time, fine, gaussian_filter1d(outline, ROUNDING / STEP))

    def ecg(self, time: Floats) -> Floats:
        """Volts."""
        since = time[:, None] - (self.feet(float(time.max())) - R_WAVE_LEAD)
        waves = [height * np.exp(-0.5 * ((since - at) / width) ** 2) for at, width, height in ECG_WAVES]
        return np.asarray(1e-3 * np.sum(waves, axis=(0, 2)))
