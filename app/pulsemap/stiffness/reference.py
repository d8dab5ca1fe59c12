"""The reference method, from a pressure waveform: remove the wall's viscosity (eq. 10), then Bramwell-Hill (eq. 11)."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from pulsemap.core.arrays import Floats
from pulsemap.waves.wave_map import low_pass

SMOOTHING = 15.0  # Hz
DEGREE = 3
FEWEST_SAMPLES = 12


@dataclass(frozen=True, eq=False)
class Loop:
    """One beat's `pressure` (Pa) against `diameter` (m), and its `elastic` part. `curve` is that part's smooth fit."""

    diameter: Floats
    pressure: Floats
    elastic: Floats
    viscosity: float  # Pa s/m
    curve: Polynomial

    @property
    def misfit(self) -> float:
        """What is left of the loop, as an RMS share of the pulse pressure."""
        return float(np.std(self.elastic - self.curve(self.diameter)) / np.ptp(self.pressure))

    def pwv(self, diameter: Floats, density: float) -> Floats:
        """NaN where the curve falls."""
        slope = self.curve.deriv()(diameter)
        return np.asarray(np.sqrt(np.where(slope > 0, diameter * slope / (2 * density), np.nan)))


def close_loop(diameter: Floats, pressure: Floats, rate: float, scale: float = 1.0) -> Loop:
    """The η that brings  P - η dD/dt  nearest to one curve of D, which is the least hysteresis.

    The curve is a cubic, so η and it come from one linear fit. Every term is smoothed alike after it is formed: that
    leaves the equation true, and keeps the derivative's noise from shrinking η. `scale` is the heart's factor on
    an adult's times.
    """
    span = np.array([diameter.min(), diameter.max()])
    powers = np.polynomial.polynomial.polyvander(
        2 * (diameter - span[0]) / np.ptp(span) - 1, DEGREE
    )
    cutoff = min(SMOOTHING / scale, 0.2 * rate)
    smooth = low_pass(np.column_stack([powers, diameter, pressure]), rate, cutoff)
    widening = _derivative(smooth[:, -2], rate)
    inner = slice(edge := min(round(0.4 * rate / cutoff), diameter.size // 8), diameter.size - edge)
    scale = float(widening.std())
    found = np.linalg.lstsq(
        np.column_stack([smooth[:, :-2], widening / scale])[inner], smooth[inner, -1]
    )[0]
    viscosity = float(found[-1] / scale)
    elastic = smooth[:, -1] - viscosity * widening
    return Loop(
        smooth[inner, -2],
        smooth[inner, -1],
        elastic[inner],
        viscosity,
        Polynomial(found[:-1], span),
    )


def _derivative(values: Floats, rate: float) -> Floats:
    """Of fourth order, since a plain central difference reads several per cent low at a video's frame rate."""
    slope = np.gradient(values, 1 / rate)
    slope[2:-2] = (4 * slope[2:-2] - (values[4:] - values[:-4]) * rate / 4) / 3
    return np.asarray(slope)
