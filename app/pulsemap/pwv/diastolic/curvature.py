"""What the curvature of the wavefront says of the speed, by generalised least squares on whole beats.

    bend(t) = signal(t) / c²  +  errors of the model  +  noise

That holds for forward and backward waves alike, and at each instant, so it may be tapered and transformed at will.
Integrated along the vessel, it needs no derivative of the noisy map, and stays exact for a stretch of any length.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from pulsemap.core.arrays import Floats
from pulsemap.pwv.diastolic.posterior import Reading
from pulsemap.pwv.diastolic.shapes import BEND, MEAN, Shapes
from pulsemap.pwv.diastolic.terms import Terms
from pulsemap.pwv.diastolic.wall_law import LAG_SPREAD

CLEAR = 4.0  # how far the power of the mean shape must exceed the noise for a term to count
FLOOR = 1e-4  # of the largest term; the noise is never put lower
SHARED_NOISE = (
    1.0  # how much of the noise is expected to have the very patterns that the spare shapes show
)
# Priors, as standard deviations. Times are an adult's.
GAIN_ERROR = 0.3  # in the bend of the gains, which mixes the mean and the tilt into the bend
UNEVEN_LAW = 0.04  # of 1 / c², in each part of the beat
PART = 0.06  # s, the length of such a part
SLOW = 1.0  # motion that is no wave, over the slow motion that the bend and the next shapes show
BUMP = 0.035  # s for which such motion stays alike


class Equation(NamedTuple):
    """data = signal / c² + nuisances + noise. Rows are terms, scaled so that the noise is about 1.

    The nuisances are columns, each times an unknown number with a standard normal prior.
    """

    data: Floats  # (term)
    signal: Floats  # (term, multiple of the stiffening)
    nuisances: Floats
    noises: Floats  # (term, spare shape): samples of noise like the data's
    noise_in_signal: Floats  # (term): the variance of the noise that the signal itself holds

    def in_rows(self, rows: slice) -> "Equation":
        return Equation(*(each[rows] for each in self))


def curvature_signal(integral: Floats, terms: Terms, ratio: Floats, lag: float) -> Floats:
    """(time, column): the shape that waves of 1 m/s would have, from that shape of the twice-integrated velocity.

    A `lag` of τ, in an adult's seconds, divides it by 1 + τ d/dt. That is taken to second order.
    """
    elastic = terms.rate_of(terms.rate_of(integral / ratio**2))
    first = terms.scale * lag * terms.rate_of(elastic)
    second = terms.scale * lag * terms.rate_of(first)
    return np.asarray(elastic - first + second)


def set_up(
    shapes: Shapes, terms: Terms, ratio: Floats, lag: float, since_foot: Floats, rough_speed: float
) -> Equation:
    """`ratio` (time, multiple) is the speed over the diastolic one, and `since_foot` is in an adult's seconds.

    The `rough_speed` sets the size of the priors.
    """
    middle = ratio.shape[1] // 2
    signal = curvature_signal(shapes.twice[:, [BEND]], terms, ratio, lag)
    wave_in_ripples = (
        curvature_signal(shapes.twice[:, BEND + 1 :], terms, ratio[:, [middle]], lag)
        / rough_speed**2
    )
    in_terms = terms.of(shapes.velocity[:, : BEND + 1])
    noises = terms.of(shapes.velocity[:, BEND + 1 :] - wave_in_ripples)

    noise = terms.smoothed(np.mean(noises**2, axis=1)) + (FLOOR * np.abs(in_terms).max()) ** 2
    pulse = np.maximum(terms.smoothed(in_terms[:, MEAN] ** 2), noise)
    share = np.maximum(1 - CLEAR * noise / pulse, 1e-4)
    weight = np.sqrt(share / noise)[:, None]

    # Motion that is no wave, such as an uneven wall sliding past the lines, is slow, and smooth along the vessel.
    smooth = np.column_stack([in_terms[:, BEND], noises[:, :2]])[
        terms.scale * terms.frequency < 1 / (4 * BUMP)
    ]
    slow = SLOW * np.sqrt(np.sum(np.mean(smooth**2, axis=1)) / terms.samples)
    expected = signal[:, [middle]] / rough_speed**2
    lagging = terms.scale * LAG_SPREAD * terms.rate_of(expected)
    nuisances = [
        GAIN_ERROR * shapes.velocity[:, :BEND],
        slow * _bumps(since_foot, np.arange(-0.1, 0.75, BUMP), 0.8 * BUMP),
        UNEVEN_LAW * expected * _bumps(since_foot, np.arange(0, 0.7, PART), 0.6 * PART),
        lagging,
        terms.scale * LAG_SPREAD * terms.rate_of(lagging),
    ]

    # The signal is the mean shape, integrated along the vessel and differentiated in time, and has its noise.
    mean = shapes.velocity[:, MEAN]
    response = (
        (shapes.twice[:, BEND] @ mean)
        / (mean @ mean)
        * (2 * np.pi * terms.frequency / ratio[:, middle].mean()) ** 2
    )
    return Equation(
        data=weight[:, 0] * in_terms[:, BEND],
        signal=weight * terms.of(signal),
        nuisances=weight * terms.of(np.hstack(nuisances)),
        noises=weight * noises,
        noise_in_signal=share * response**2,
    )


def _bumps(time: Floats, middles: Floats, width: float) -> Floats:
    return np.asarray(np.exp(-0.5 * ((time[:, None] - middles) / width) ** 2))


def read_curvature(equation: Equation) -> Reading:
    """1 / c², in s²/m².

    Tracking errors are not white: they come with the wall's movement, and repeat in each beat. So the samples of noise
    are nuisances too, and the error is judged by solving for each of them in place of the data, as if it were unknown.
    """
    data, signal, noises = equation.data, equation.signal, equation.noises
    count = noises.shape[1]
    pattern = np.sqrt(SHARED_NOISE / count)
    columns = np.hstack([pattern * noises, equation.nuisances])
    factor = cho_factor(columns.T @ columns + np.eye(columns.shape[1]), check_finite=False)

    def unexplained(values: Floats) -> Floats:
        """The inverse of the covariance times `values`, by Woodbury's identity."""
        return np.asarray(
            values - columns @ cho_solve(factor, columns.T @ values, check_finite=False)
        )

    influence = unexplained(signal)
    information = np.sum(influence * signal, axis=0)
    information = np.maximum(information - equation.noise_in_signal.sum(), 0.5 * information)
    value = data @ influence / information

    fitted = np.sum(noises * unexplained(noises), axis=0)
    left_out = 1 / (1 - pattern**2 * fitted)  # undoes each sample's own part in the covariance
    residual = data[:, None] - value * signal
    misfit = np.sum(residual * unexplained(residual), axis=0)
    usual = float(np.mean(fitted * left_out))
    excess = max(
        float(misfit.min()) / usual, 1.0
    )  # motion that is no wave, or noise that only smooth shapes have

    few = count / max(count - 2, 0.5)  # few spare shapes judge the noise poorly
    from_noise = few * np.mean((left_out[:, None] * (noises.T @ influence)) ** 2, axis=0)
    from_priors = np.sum((equation.nuisances.T @ influence) ** 2, axis=0)
    error = np.sqrt(excess * from_noise + from_priors) / information
    evidence = -0.5 * data.size * misfit / (excess * usual)
    return Reading(value, error, evidence)
