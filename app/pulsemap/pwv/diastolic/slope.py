"""What the wavefront's slope says of the speed, by generalised least squares on the upstroke.

    tilt(t) = signal(t) / c  +  reflections  +  errors of the model  +  noise

A reflection is a delayed copy of the signal, so it is small at the foot and grows through the
upstroke. The fit is told that, and so leans on the foot as far as the noise allows.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pulsemap.core.arrays import Floats
from pulsemap.pwv.diastolic.posterior import Reading
from pulsemap.pwv.diastolic.shapes import BEND, MEAN, TILT, Shapes
from pulsemap.pwv.diastolic.terms import Terms
from pulsemap.pwv.diastolic.wall_law import LAG_SPREAD
from pulsemap.waves.beats import Beat
from pulsemap.waves.wave_map import low_pass

# Times and frequencies are an adult's.
BAND = 60.0  # Hz
STEP = 4e-3  # s between the samples that are fitted
BEFORE, AFTER = 0.13, 0.03  # s around the fastest widening
UNFILTERED = 0.01  # s at either end of a recording, where the filter leaves the noise in
LONGEST_DELAY = 0.12  # s, of a reflection
# Priors, as standard deviations.
REFLECTION = 1.0  # of the summed reflection coefficients over one second of delay
NEAR = 0.02  # s of delay within which reflections are rarer: their source would be in the picture
GAIN_ERROR = 0.01  # in the tilt of the lines' gains
FLOOR = 0.025  # of each sample, over the signal's peak
# Over the signal's peak: a smooth error that grows as the distending wall departs from its law.
GROWTH = 0.6
SMOOTH_ERROR, SMOOTH_NOISE = 0.01, 6e-3  # s over which those two stay alike
# The noise.
OWN = 0.8  # the share of it that has the very patterns that the spare shapes show
SLOW = 2.0  # motion that does not travel as a wave, over the noise in the smoothest spare shapes
SMOOTH_SHAPES = 3
SLOW_MOTION = 0.05  # s for which such motion stays alike
USUAL_MISFIT = 8.0  # χ² at which the errors are √2 times as large as the priors say
# Wide priors give the best weights, but overstate the errors. These shares of them matched the
# errors that occurred.
NOISE_SHARE = 0.45
DOUBT_SHARE = 0.35


class Upstrokes(NamedTuple):
    """The data of the slope, on one grid of times around each beat's fastest widening.

    Attributes
    ----------
    tilt, mean : ndarray
        (beat, sample) those two shapes of the velocity (m/s).
    signal : ndarray
        (beat, sample, multiple) the tilt that a forward wave of 1 m/s would have.
    filling : ndarray
        (beat, sample) from 0 at diastole to 1 at systole.
    noises : ndarray
        (beat, sample, spare shape) in m/s.
    """

    tilt: Floats
    signal: Floats
    mean: Floats
    filling: Floats
    noises: Floats

    def of_beat(self, number: int) -> "Upstrokes":
        """Select one beat.

        Parameters
        ----------
        number : int
            An index among the fitted beats.

        Returns
        -------
        Upstrokes
            With a first axis of length 1.
        """
        return Upstrokes(*(each[number : number + 1] for each in self))


def slope_signal(shapes: Shapes, terms: Terms, ratio: Floats, lag: float) -> Floats:
    """Compute the tilt that a forward wave of 1 m/s would have: -d/dt (∫ y dx / r).

    Parameters
    ----------
    shapes : Shapes
        The wall's velocity, split into shapes along the vessel.
    terms : Terms
        The transform of the beats' windows.
    ratio : ndarray
        (time, multiple) r, the speed over the diastolic one.
    lag : float
        By which the wall lags its pressure, in an adult's seconds.

    Returns
    -------
    ndarray
        (time, multiple). Divided by c it is in m/s.
    """
    elastic = -terms.rate_of(shapes.once[:, [TILT]] / ratio)
    return elastic - terms.scale * lag / 2 * terms.rate_of(elastic)


def sample_upstrokes(
    shapes: Shapes, terms: Terms, signal: Floats, filling: Floats, beats: Sequence[Beat]
) -> Upstrokes:
    """Low-pass the waveforms, and sample them around each beat's fastest widening.

    Parameters
    ----------
    shapes : Shapes
        The wall's velocity, split into shapes along the vessel.
    terms : Terms
        The transform of the beats' windows.
    signal : ndarray
        (time, multiple) from `slope_signal`.
    filling : ndarray
        (time,) from 0 at diastole to 1 at systole.
    beats : sequence of Beat
        The usable beats.

    Returns
    -------
    Upstrokes
        Zero beyond the recording, and at its very ends.
    """
    offsets = terms.scale * np.arange(-BEFORE, AFTER, STEP)
    instants = np.array([[beat.upstroke] for beat in beats]) + offsets
    place = np.interp(instants, terms.time, np.arange(terms.time.size))
    row = np.minimum(place.astype(int), terms.time.size - 2)
    share = (place - row)[..., None]
    margin = max(terms.scale * UNFILTERED, 2 / terms.rate)
    inside = (instants > terms.time[0] + margin) & (instants < terms.time[-1] - margin)
    recorded = inside[..., None]

    def sampled(values: Floats) -> Floats:
        smooth = low_pass(values, terms.rate, BAND / terms.scale)
        return np.asarray(recorded * ((1 - share) * smooth[row] + share * smooth[row + 1]))

    velocity = sampled(shapes.velocity)
    return Upstrokes(
        tilt=velocity[..., TILT],
        signal=sampled(signal),
        mean=velocity[..., MEAN],
        filling=np.clip(sampled(filling[:, None])[..., 0], 0, 1),
        noises=velocity[..., BEND + 1 :],
    )


def read_slope(upstrokes: Upstrokes, rough_speed: float) -> Reading:
    """Solve the equation of the slope on the mean upstroke, by generalised least squares.

    Parameters
    ----------
    upstrokes : Upstrokes
        Of all beats, or of one.
    rough_speed : float
        A first estimate of the speed (m/s), which sets the size of the priors.

    Returns
    -------
    Reading
        The slowness (s/m) for each multiple, positive towards the last line.
    """
    tilt, signals, mean, filling, noises = (each.mean(axis=0) for each in upstrokes)
    signal = signals[:, signals.shape[1] // 2]
    from_model = _model_covariance(signal / rough_speed, mean, filling)
    from_noise = _noise_covariance(noises)
    covariance = from_model + from_noise

    weights = np.linalg.solve(covariance, signal)
    gain = weights @ signals
    value = weights @ tilt / gain
    residual = tilt - value[value.size // 2] * signal
    misfit = float(residual @ np.linalg.solve(covariance, residual))

    few = noises.shape[1] / max(noises.shape[1] - 2, 0.5)  # few spare shapes judge the noise poorly
    error = np.sqrt(few * (weights @ from_noise @ weights)) / np.abs(gain)
    doubt = float(rough_speed * np.sqrt(weights @ from_model @ weights) / (weights @ signal))
    excess = float(np.sqrt(1 + misfit / USUAL_MISFIT))
    return Reading(
        value, NOISE_SHARE * excess * error, np.zeros(value.size), DOUBT_SHARE * excess * doubt
    )


def _noise_covariance(noises: Floats) -> Floats:
    """The (sample, sample) covariance, from the (sample, spare shape) noises.

    Wall motion that does not travel as a wave is slow, and smooth along the vessel.
    """
    samples, count = noises.shape
    own_patterns = noises @ noises.T / count
    any_pattern = np.mean(noises**2) * _alike(samples, SMOOTH_NOISE)
    slow = SLOW**2 * np.mean(noises[:, :SMOOTH_SHAPES] ** 2) * _alike(samples, SLOW_MOTION)
    return np.asarray(OWN * own_patterns + (1 - OWN) * any_pattern + slow)


def _model_covariance(expected: Floats, mean: Floats, filling: Floats) -> Floats:
    """The (sample, sample) covariance of the tilt about the `expected` one, without noise."""
    steps = np.arange(1, round(LONGEST_DELAY / STEP))
    earlier = np.maximum(np.arange(expected.size)[:, None] - steps, 0)
    copies = expected[earlier]
    # A reflection Γ takes 2 Γ from the tilt.
    sizes = 2 * REFLECTION * np.sqrt(STEP * np.minimum(STEP * steps / NEAR, 1))
    viscosity = LAG_SPREAD / 2 * np.gradient(expected, STEP)
    patterns = np.column_stack([sizes * copies, viscosity, GAIN_ERROR * mean])

    peak = np.abs(expected).max()
    growing = GROWTH * peak * filling
    smooth = np.outer(growing, growing) * _alike(expected.size, SMOOTH_ERROR)
    return np.asarray(patterns @ patterns.T + smooth + (FLOOR * peak) ** 2 * np.eye(expected.size))


def _alike(samples: int, duration: float) -> Floats:
    """The correlation between samples of something that stays alike for `duration` seconds."""
    time = STEP * np.arange(samples)
    return np.asarray(np.exp(-0.5 * ((time[:, None] - time) / duration) ** 2))
