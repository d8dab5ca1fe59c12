"""What the wavefront's curvature says of the speed, by generalised least squares on whole beats.

    bend(t) = signal(t) / c²  +  errors of the model  +  noise

That holds for forward and backward waves alike, and at each instant, so it may be tapered and
transformed at will. Integrated along the vessel, it needs no derivative of the noisy map, and stays
exact for a stretch of any length.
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
# How much of the noise is expected to have the very patterns that the spare shapes show.
SHARED_NOISE = 1.0
# Priors, as standard deviations. Times are an adult's.
GAIN_ERROR = 0.3  # in the bend of the gains, which mixes the mean and the tilt into the bend
UNEVEN_LAW = 0.04  # of 1 / c², in each part of the beat
PART = 0.06  # s, the length of such a part
# Wall motion that does not travel as a wave, over the slow motion in the bend and the next shapes.
SLOW = 1.0
BUMP = 0.035  # s for which such motion stays alike


class Equation(NamedTuple):
    """data = signal / c² + nuisances + noise, scaled so that the noise is about 1.

    Attributes
    ----------
    data : ndarray
        (term,) the bend.
    signal : ndarray
        (term, multiple) the bend that waves of 1 m/s would have.
    nuisances : ndarray
        (term, nuisance) columns, each times an unknown number with a standard normal prior.
    noises : ndarray
        (term, spare shape) samples of noise like the data's.
    noise_in_signal : ndarray
        (term,) the variance of the noise that the signal itself holds.
    """

    data: Floats
    signal: Floats
    nuisances: Floats
    noises: Floats
    noise_in_signal: Floats

    def in_rows(self, rows: slice) -> "Equation":
        """Select some of the terms.

        Parameters
        ----------
        rows : slice
            Such as one of `Terms.beats`.

        Returns
        -------
        Equation
            With those rows of every array.
        """
        return Equation(*(each[rows] for each in self))


def curvature_signal(integral: Floats, terms: Terms, ratio: Floats, lag: float) -> Floats:
    """Compute the shape that waves of 1 m/s would have: d²/dt² (integral / r²).

    Parameters
    ----------
    integral : ndarray
        (time, 1 or column) that shape of the velocity, twice integrated along the vessel (m³/s).
    terms : Terms
        The transform of the beats' windows.
    ratio : ndarray
        (time, 1 or column) r, the speed over the diastolic one.
    lag : float
        The viscous lag τ, in an adult's seconds. It divides the signal by 1 + τ d/dt, which is
        taken to second order.

    Returns
    -------
    ndarray
        (time, column). Divided by c² it is in m/s.
    """
    elastic = terms.rate_of(terms.rate_of(integral / ratio**2))
    first = terms.scale * lag * terms.rate_of(elastic)
    second = terms.scale * lag * terms.rate_of(first)
    return np.asarray(elastic - first + second)


def curvature_equation(
    shapes: Shapes, terms: Terms, ratio: Floats, lag: float, since_foot: Floats, rough_speed: float
) -> Equation:
    """Set up the weighted equation of the curvature, with its nuisances.

    Parameters
    ----------
    shapes : Shapes
        The wall's velocity, split into shapes along the vessel.
    terms : Terms
        The transform of the beats' windows.
    ratio : ndarray
        (time, multiple) r, the speed over the diastolic one.
    lag : float
        The viscous lag, in an adult's seconds.
    since_foot : ndarray
        (time,) from each beat's foot, in an adult's seconds.
    rough_speed : float
        A first estimate of the speed (m/s), which sets the size of the priors.

    Returns
    -------
    Equation
        For all beats, one after another.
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

    # Motion that does not travel as a wave, such as an uneven wall sliding past the lines, is slow,
    # and smooth along the vessel.
    slow_terms = terms.scale * terms.frequency < 1 / (4 * BUMP)
    smooth = np.column_stack([in_terms[:, BEND], noises[:, :2]])[slow_terms]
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

    # The signal is the mean shape, integrated along the vessel and differentiated in time, and has
    # its noise.
    mean = shapes.velocity[:, MEAN]
    from_mean = (shapes.twice[:, BEND] @ mean) / (mean @ mean)
    response = from_mean * (2 * np.pi * terms.frequency / ratio[:, middle].mean()) ** 2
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
    """Solve the equation of the curvature by generalised least squares.

    Tracking errors are not white: they come with the wall's movement, and repeat in each beat. So
    the samples of noise are nuisances too, and the error is judged by solving for each of them in
    place of the data, as if it were unknown.

    Parameters
    ----------
    equation : Equation
        Of all beats, or of one.

    Returns
    -------
    Reading
        1 / c² (s²/m²) for each multiple.
    """
    data = equation.data
    signal = equation.signal
    noises = equation.noises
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
    # An excess comes from motion that does not travel, or noise that only smooth shapes have.
    excess = max(float(misfit.min()) / usual, 1.0)

    few = count / max(count - 2, 0.5)  # few spare shapes judge the noise poorly
    from_noise = few * np.mean((left_out[:, None] * (noises.T @ influence)) ** 2, axis=0)
    from_priors = np.sum((equation.nuisances.T @ influence) ** 2, axis=0)
    error = np.sqrt(excess * from_noise + from_priors) / information
    evidence = -0.5 * data.size * misfit / (excess * usual)
    return Reading(value, error, evidence)
