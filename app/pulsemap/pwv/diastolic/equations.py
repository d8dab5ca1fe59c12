"""The equations of the slope and of the curvature, as sums over the beats and over frequency.

Both hold at each instant, so they may be tapered and transformed at will. Integrated along the vessel, they need no
derivative of the noisy map along it, and stay exact for a stretch of any length.
"""

import numpy as np
import scipy
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from pulsemap.arrays import Floats
from pulsemap.pwv.diastolic.reading import Equation
from pulsemap.pwv.diastolic.shapes import BEND, MEAN, TILT, Shapes

# Times and frequencies are an adult's.
HIGHEST = 80.0  # Hz, or less at a low frame rate
FLANK = 0.04  # s, of the taper
SMOOTHING = 4.0  # Hz, of the spectra that weight the terms
CLEAR = 4.0  # how far the power of the mean shape must exceed the noise for a term to count
FLOOR = 1e-4  # of the largest term; the noise is never put lower
# Priors, as standard deviations.
GAIN_ERROR = 0.3  # in the tilt and the bend of the gains
LAG = 1e-3  # s, of the wall's viscosity
UNEVEN_LAW = (0.05, 0.06)  # of the speed, in each part of the beat
SLOW = 1.0
BUMP = 0.035  # s
POWER = 0.0
PART = 0.06  # s, the length of such a part
REFLECTION = 0.3  # the variance of the summed reflection coefficients grows by this in each second of delay
DELAY_STEP, DELAY_GROWTH, LONGEST_DELAY = 3e-3, 1.12, 0.35  # s, the ratio of later delays, and s


class Terms:
    """The weighted cosine transform of each beat's tapered window, one beat after another."""

    def __init__(self, time: Floats, windows: list[slice], scale: float) -> None:
        self.time, self.scale, self._windows = time, scale, windows
        step = float(time[1] - time[0])
        highest = min(HIGHEST / scale, 0.3 / step)
        sizes = [rows.stop - rows.start for rows in windows]
        self._tapers = [scipy.signal.windows.tukey(size, min(2 * scale * FLANK / (size * step), 1)) for size in sizes]
        frequencies = [np.arange(min(int(2 * size * step * highest) + 1, size)) / (2 * size * step) for size in sizes]
        ends = np.cumsum([each.size for each in frequencies])
        self.beats = [slice(int(end) - each.size, int(end)) for end, each in zip(ends, frequencies, strict=True)]
        self.samples = sum(sizes)
        self.frequency = np.concatenate(frequencies)

    def of(self, values: Floats) -> Floats:
        """From (time, column) to (term, column)."""
        parts = [
            np.asarray(fft.dct(taper[:, None] * values[rows], norm="ortho", axis=0))[: terms.stop - terms.start]
            for rows, taper, terms in zip(self._windows, self._tapers, self.beats, strict=True)
        ]
        return np.vstack(parts)

    def smoothed(self, power: Floats) -> Floats:
        """Over frequency, in each beat."""
        widths = [max(SMOOTHING / self.scale / self.frequency[terms.start + 1], 2.0) for terms in self.beats]
        return np.concatenate([gaussian_filter1d(power[terms], w) for terms, w in zip(self.beats, widths, strict=True)])

    def rate_of(self, values: Floats) -> Floats:
        """The derivative in time, by a spline: a plain difference reads several per cent low at 500 frames a second."""
        return np.asarray(scipy.interpolate.CubicSpline(self.time, values)(self.time, 1))


def rough_slowness(shapes: Shapes, terms: Terms, filling: Floats, since_foot: Floats) -> float:
    """Signed, in s/m: the plain slope of the wavefront in the first half of its rise, whatever the reflections."""
    rising = np.clip(1 - 2 * filling, 0, 1) * (since_foot < 0.15)
    columns = terms.of(
        rising[:, None] * np.column_stack([terms.rate_of(shapes.once[:, TILT]), shapes.velocity[:, TILT]])
    )
    signal, data = (np.exp(-((terms.scale * terms.frequency / 40) ** 2))[:, None] * columns).T
    return float(-signal @ data / (signal @ signal))


def signals(shapes: Shapes, terms: Terms, ratio: Floats) -> tuple[Floats, Floats]:
    """(time, multiple): the tilt that a forward wave of 1 m/s would have, and the bend that any wave of 1 m/s would."""
    slope = -terms.rate_of(shapes.once[:, [TILT]] / ratio)
    curvature = terms.rate_of(terms.rate_of(shapes.twice[:, [BEND]] / ratio**2))
    return slope, curvature


def set_up(
    shapes: Shapes, terms: Terms, ratio: Floats, since_foot: Floats, slowness: float
) -> tuple[Equation, Equation]:
    """The slope's equation, whose unknown is ±1 / c, and the curvature's, whose unknown is 1 / c².

    `ratio` (time, multiple) is r, and `since_foot` (time) is in an adult's seconds. The rough `slowness` sets the size
    of the priors.
    """
    rate_of, usual = terms.rate_of, ratio[:, [ratio.shape[1] // 2]]
    slope, curvature = signals(shapes, terms, ratio)
    ripples = shapes.velocity[:, BEND + 1 :] - slowness**2 * rate_of(rate_of(shapes.twice[:, BEND + 1 :] / usual**2))

    in_terms, noises = terms.of(shapes.velocity[:, : BEND + 1]), terms.of(ripples)
    noise = terms.smoothed(np.mean(noises**2, axis=1)) + (FLOOR * np.abs(in_terms).max()) ** 2
    share = np.maximum(1 - CLEAR * noise / np.maximum(terms.smoothed(in_terms[:, MEAN] ** 2), noise), 1e-4)
    weight = np.sqrt(share / noise)[:, None]

    # Motion that is no wave, such as an uneven wall sliding past the lines, is slow, and smooth along the vessel.
    bumps = np.exp(-0.5 * ((since_foot[:, None] - np.arange(-0.1, 0.75, BUMP)) / (0.8 * BUMP)) ** 2)
    smooth = np.column_stack([in_terms[:, BEND], noises[:, :2]])[terms.scale * terms.frequency < 1 / (4 * BUMP)]
    slow = np.sqrt(np.sum(np.mean(smooth**2, axis=1)) / terms.samples)

    def weighted(values: Floats) -> Floats:
        return np.asarray(weight * terms.of(values))

    def equation(shape: int, signal: Floats, integral: Floats, size: float, reflections: Floats) -> Equation:
        """`size` is the rough value of the unknown."""
        rough = size * signal[:, [signal.shape[1] // 2]]
        parts = np.exp(-0.5 * ((since_foot[:, None] - np.arange(0, 0.7, PART)) / (0.6 * PART)) ** 2)
        nuisances = [
            GAIN_ERROR * shapes.velocity[:, :shape],
            SLOW * slow * bumps,
            terms.scale * LAG * rate_of(rough),
            UNEVEN_LAW[shape - 1] * parts * rough,
        ]
        # The signal is the mean shape, integrated along the vessel and differentiated in time, and has its noise.
        per_mean = np.sum(integral * shapes.velocity[:, MEAN]) / np.sum(shapes.velocity[:, MEAN] ** 2)
        response = per_mean * (2 * np.pi * terms.frequency / usual.mean()) ** shape
        return Equation(
            data=weight[:, 0] * in_terms[:, shape],
            signal=weighted(signal),
            nuisances=weighted(np.hstack(nuisances)),
            reflections=weighted(reflections),
            noises=weight * noises,
            noise_in_signal=share * response**2 * (shape == BEND),
        )

    forward = abs(slowness) * slope[:, slope.shape[1] // 2]
    return (
        equation(TILT, slope, shapes.once[:, TILT], abs(slowness), _delayed_copies(forward, terms)),
        equation(BEND, curvature, shapes.twice[:, BEND], slowness**2, np.empty((terms.time.size, 0))),
    )


def _delayed_copies(forward: Floats, terms: Terms) -> Floats:
    """(time, delay): what a reflection of the usual size at each delay would add to the slope.

    The backward wave is made of earlier parts of the pulse. So it is small at the foot and at any other sharp feature,
    and the slope there is the true one. A reflection Γ takes 2 Γ from the slope.
    """
    edges = [0.0]
    while edges[-1] < LONGEST_DELAY:
        edges.append(max(edges[-1] + DELAY_STEP, edges[-1] * DELAY_GROWTH))
    delays = terms.scale * np.array(edges[1:])
    copies = np.column_stack([np.interp(terms.time - delay, terms.time, forward, left=0.0) for delay in delays])
    return np.asarray(
        2 * np.sqrt(REFLECTION * np.diff(edges) * np.minimum(np.array(edges[1:]) / 0.04, 1) ** POWER) * copies
    )
