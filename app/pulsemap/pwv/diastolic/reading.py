"""What one equation says of its unknown, by generalised least squares."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from pulsemap.arrays import Floats

SHARED_NOISE = 1.0  # how much of the noise is expected to have the very patterns that the spare shapes show


class Equation(NamedTuple):
    """data = unknown × signal + nuisances + reflections + noise.  Rows are terms, scaled so that the noise is about 1.

    The nuisances and the reflections are columns, each times an unknown number with a standard normal prior.
    """

    data: Floats  # (term)
    signal: Floats  # (term, multiple): for each multiple of the wall's stiffening
    nuisances: Floats
    reflections: Floats
    noises: Floats  # (term, spare shape): samples of noise like the data's
    noise_in_signal: Floats  # (term): the variance of the noise that the signal itself holds

    def in_rows(self, rows: slice) -> "Equation":
        return Equation(*(each[rows] for each in self))


class Reading(NamedTuple):
    """For each multiple of the stiffening: the unknown, its standard error, and the logarithm of the evidence."""

    value: Floats
    error: Floats
    evidence: Floats


def read(equation: Equation, strength: float = 1.0) -> Reading:
    """With reflections that are `strength` times as large as the equation has them.

    Tracking errors are not white: they come with the wall's movement, and repeat in each beat. So the samples of noise
    are nuisances too, and the error is judged by solving for each of them in place of the data, as if it were unknown.
    """
    data, signal, noises = equation.data, equation.signal, equation.noises
    count = noises.shape[1]
    pattern = np.sqrt(SHARED_NOISE / count)
    columns = np.hstack([pattern * noises, equation.nuisances, strength * equation.reflections])
    factor = cho_factor(columns.T @ columns + np.eye(columns.shape[1]), check_finite=False)

    def unexplained(values: Floats) -> Floats:
        """The inverse of the covariance times `values`, by Woodbury's identity."""
        return np.asarray(values - columns @ cho_solve(factor, columns.T @ values, check_finite=False))

    influence = unexplained(signal)
    information = np.sum(influence * signal, axis=0)
    information = np.maximum(information - equation.noise_in_signal.sum(), 0.5 * information)
    value = data @ influence / information

    fitted = np.sum(noises * unexplained(noises), axis=0)
    left_out = 1 / (1 - pattern**2 * fitted)  # undoes each sample's own part in the covariance
    residual = data[:, None] - value * signal
    misfit = np.sum(residual * unexplained(residual), axis=0)
    usual = float(np.mean(fitted * left_out))
    excess = max(float(misfit.min()) / usual, 1.0)  # motion that is no wave, or noise that only smooth shapes have

    from_noise = np.mean((left_out[:, None] * (noises.T @ influence)) ** 2, axis=0) * count / max(count - 2, 0.5)
    from_priors = np.sum((columns[:, count:].T @ influence) ** 2, axis=0)
    error = np.sqrt(excess * from_noise + from_priors) / information

    volume = 2 * np.log(factor[0].diagonal()).sum()
    evidence = -0.5 * (misfit / (excess * usual / data.size) + volume)
    evidence -= 0.5 * data.size * np.log(excess * usual)
    return Reading(value, error, evidence)
