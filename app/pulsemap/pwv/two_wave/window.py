"""One stretch of time, and the two waves that best explain it at a given speed.

The comparison is made in time and with no taper, because a tapered wave no longer travels. The
waves are sums of sinusoids whose common period is longer than the window, so that each line may see
its own stretch of them. A "term" is one coefficient of the cosine transform in time.

The waves are held as the motion U in the middle of the vessel and its gradient V, with

    Y = U cos(kx) + V sin(kx) / k

That depends on k² alone, and so stays well conditioned at low frequencies and through infinite
speed.
"""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.linalg import cho_solve, cholesky, lapack, solve_triangular

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.kernels import kernel
from pulsemap.core.scale import ADULT, Scale

OVERHANG = 0.07  # s by which the waves' period exceeds the window
RIDGE = 1e-12  # of the Gram matrix's largest diagonal element, added to each
LEEWAY = 10.0  # how much larger than the data suggest a sinusoid may readily be


@lru_cache(16)
def _basis(
    samples: int, step: float, highest: float, overhang: float
) -> tuple[Floats, Array, Array]:
    """Angular frequencies, their (time, sinusoid) values, and the cosine transform of those.

    They are cached because most edits of an analysis leave them the same.
    """
    period = samples * step + overhang
    omega = 2 * np.pi * np.arange(int(1.1 * highest * period) + 4) / period
    sinusoids = np.exp(1j * np.outer(step * np.arange(samples), omega))
    return omega, sinusoids, np.asarray(fft.dct(sinusoids, norm="ortho", axis=0))


class Window:
    """The wall's velocity over one stretch of time, as a cosine transform.

    Parameters
    ----------
    time : ndarray
        (time,) in seconds, evenly spaced.
    velocity : ndarray
        (time, line) in m/s.
    x : ndarray
        (line,) distance along the wall (m). The attribute is measured from the middle.
    highest : float
        The highest frequency to keep (Hz).
    scale : Scale
        The factors on an adult's times and lengths.

    Attributes
    ----------
    data, term_frequency : ndarray
        (term, line) the transform of the velocity, and (term,) its frequencies (Hz).
    omega : ndarray
        (sinusoid,) the waves' angular frequencies (rad/s).
    sinusoids, transform : ndarray
        (time, sinusoid) exp(jωt), and (term, sinusoid) its transform.
    restraint : ndarray
        (2 · sinusoid,) one over the prior variance of each amplitude of U, then of V.
    """

    def __init__(
        self, time: Floats, velocity: Floats, x: Floats, highest: float, scale: Scale = ADULT
    ) -> None:
        self.scale = scale
        self.time = time
        self.x = x - (x[0] + x[-1]) / 2
        duration = time.size * float(time[1] - time[0])
        terms = min(int(2 * duration * highest) + 1, time.size)
        self.data: Floats = np.array(fft.dct(velocity, norm="ortho", axis=0)[:terms])
        self.term_frequency = np.arange(terms) / (2 * duration)
        self.omega, self.sinusoids, transform = _basis(
            time.size, round(float(time[1] - time[0]), 14), highest, scale.time * OVERHANG
        )
        self.transform = transform[:terms]
        # Huge sinusoids that cancel within the window could fit noise at its edges, and make false
        # minima.
        largest_above = np.maximum.accumulate(np.abs(self.data.mean(axis=1))[::-1])[::-1]
        envelope = largest_above * np.sqrt(2 / time.size)
        envelope += np.median(np.abs(self.data[-3:])) * np.sqrt(2 / time.size / x.size)
        prior_size = LEEWAY * np.interp(self.omega, 2 * np.pi * self.term_frequency, envelope)
        self.restraint = np.tile(prior_size**-2, 2)


@dataclass(frozen=True, eq=False)
class Weights:
    """Factors on a window's residual.

    Attributes
    ----------
    term, line : ndarray
        (term,) and (line,) factors, which multiply.
    signal_share : ndarray or float
        (term,) the share of each term's power that is not noise.
    """

    term: Floats
    line: Floats
    signal_share: Floats | float = 1.0
    _known: dict[Window, tuple[Array, Array, Array]] = field(default_factory=dict, init=False)

    def in_time(self, window: Window) -> tuple[Array, Array, Array]:
        """Weight a window's transform. No step of a fit changes the result, so it is cached.

        Parameters
        ----------
        window : Window
            The window that these weights are for.

        Returns
        -------
        transform : ndarray
            T, as (term, sinusoid).
        plain, crossed : ndarray
            Tᴴ T and Tᵀ T, as (sinusoid, sinusoid).
        """
        if window not in self._known:
            transform = self.term[:, None] * window.transform
            self._known[window] = transform, transform.conj().T @ transform, transform.T @ transform
        return self._known[window]


class Normal(NamedTuple):
    """Gauss-Newton equations, matrix @ step = gradient, with the waves eliminated.

    Attributes
    ----------
    matrix, gradient : ndarray
        (unknown, unknown) and (unknown,), in the order (q, τ, log g ...).
    """

    matrix: Floats
    gradient: Floats


@kernel
def _fill_gram(along: Floats, plain: Array, crossed: Array, gram: Floats) -> None:
    """Fill the Gram matrix of the amplitudes' real parts, then their imaginary parts.

    The design matrix is never formed, because the sum over lines (`along`, with real and imaginary
    parts interleaved) and the sums over time (Tᴴ T and Tᵀ T) separate.
    """
    sinusoids = len(plain)
    size = 2 * len(plain)
    for i in range(size):
        for j in range(size):
            reals = along[2 * i, 2 * j]
            imaginaries = along[2 * i + 1, 2 * j + 1]
            one_way = along[2 * i, 2 * j + 1]
            other_way = along[2 * i + 1, 2 * j]
            at = i - sinusoids * (i >= sinusoids), j - sinusoids * (j >= sinusoids)
            first = plain[at] * complex(reals + imaginaries, one_way - other_way)
            second = crossed[at] * complex(reals - imaginaries, one_way + other_way)
            gram[i, j] = (first.real + second.real) / 2
            gram[size + i, size + j] = (first.real - second.real) / 2
            gram[i, size + j] = -(first.imag + second.imag) / 2
            gram[size + i, j] = (first.imag - second.imag) / 2


class Waves:
    """The least-squares waves in a window, at a given speed, lag and gains.

    Parameters
    ----------
    window : Window
        The data.
    weights : Weights
        The factors on the residual.
    q, lag : float
        1 / c² (s²/m²), and the viscous lag τ (s).
    gain : ndarray
        (line,) g.

    Attributes
    ----------
    k, middle, gradient : ndarray
        (sinusoid,) complex wavenumbers (rad/m), and the amplitudes U (m/s) and V (1/s).
    model, residual : ndarray
        (term, line) weighted.
    cost : float
        The squared residual, plus the restraint on the amplitudes.
    """

    def __init__(
        self, window: Window, weights: Weights, q: float, lag: float, gain: Floats
    ) -> None:
        self.window = window
        self.weights = weights
        self._q = q
        self._scale = gain * weights.line
        self.lag = lag
        self.gain = gain
        self._viscous = 1 + 1j * window.omega * lag
        self.k = window.omega * np.sqrt(complex(q)) / np.sqrt(self._viscous)
        x = window.x[:, None]
        self._half = float(window.x[-1])
        turn = self.k * x
        forward = np.exp(1j * turn)
        backward = 1 / forward
        small = np.abs(turn) < 1e-4
        self._cos = (forward + backward) / 2
        self._sin = np.where(
            small, x, (forward - backward) / (2j * np.where(self.k == 0, 1, self.k))
        )
        self._transform, plain, crossed = weights.in_time(window)
        self._shapes = self._scale[:, None] * np.hstack([self._cos, self._sin / self._half])

        self._gram = normal = np.empty((4 * self.k.size,) * 2)
        _fill_gram(self._shapes.view(float).T @ self._shapes.view(float), plain, crossed, normal)
        restrained = normal.copy()
        restrained.flat[:: len(normal) + 1] += (
            np.tile(window.restraint, 2) + RIDGE * normal.diagonal().max()
        )
        self._factor = cholesky(restrained.T, lower=True, overwrite_a=True, check_finite=False)

        data = weights.term[:, None] * window.data * weights.line
        amplitudes = self._amplitudes(data)
        self.middle = amplitudes[: self.k.size]
        self.gradient = amplitudes[self.k.size :] / self._half
        self.model = self._synthesis(amplitudes)
        self.residual = data - self.model
        self.cost = float(np.sum(self.residual**2) + window.restraint @ np.abs(amplitudes) ** 2)

    def absorbed(self, noise: "Waves") -> float:
        """Compute how much of the cost that noise would add is taken up by the waves.

        Parameters
        ----------
        noise : Waves
            The same fit with other term weights: these times the noise's standard deviation.

        Returns
        -------
        float
            In the unit of `cost`.
        """
        # Only the inverse's lower half is filled: the other keeps the factor's zeros.
        inverse = lapack.dpotri(self._factor, lower=True)[0]
        return float(
            2 * np.vdot(inverse.T, noise._gram) - inverse.diagonal() @ noise._gram.diagonal()
        )

    def _adjoint(self, values: Floats) -> Floats:
        """(unknown, line): what each line of (term, line) `values` adds to the right-hand side."""
        projected = (values.T @ self._transform.view(float)).view(complex)
        each = (np.tile(projected, 2) * self._shapes).T
        return np.vstack([each.real, -each.imag])

    def _amplitudes(self, values: Floats) -> Array:
        right_side = self._adjoint(values).sum(axis=1)
        solution = cho_solve((self._factor, True), right_side, check_finite=False)
        real, imaginary = np.split(solution, 2)
        return np.asarray(real + 1j * imaginary)

    def _synthesis(self, amplitudes: Array) -> Floats:
        middle, gradient = np.hsplit(self._shapes * amplitudes, 2)
        return self._in_terms(middle + gradient)

    def _in_terms(self, sinusoids: Array) -> Floats:
        """From (line, sinusoid) amplitudes to (term, line). Only the real part is ever computed."""
        return np.asarray(self._transform.view(float) @ sinusoids.conj().view(float).T)

    @cached_property
    def _derivatives(self) -> tuple[Floats, Floats]:
        """The (term, line) derivatives of the model by q and by τ."""
        x = self.window.x[:, None]
        k_squared = self.k**2
        omega = self.window.omega
        tiny = np.abs(k_squared) * self._half**2 < 1e-6
        of_sin = np.where(
            tiny, -(x**3) / 6, (x * self._cos - self._sin) / (2 * np.where(tiny, 1, k_squared))
        )
        by_k_squared = self._scale[:, None] * (
            of_sin * self.gradient - x * self._sin / 2 * self.middle
        )
        by_q = by_k_squared * (omega**2 / self._viscous)
        return self._in_terms(by_q), self._in_terms(-1j * omega * self._q / self._viscous * by_q)

    @cached_property
    def normal(self) -> Normal:
        """The Gauss-Newton equations of this window alone, without priors."""
        pair = np.array(self._derivatives)
        with_gains = np.einsum("pkl,kl->pl", pair, self.model)
        own = np.block(
            [
                [np.einsum("pkl,qkl->pq", pair, pair), with_gains],
                [with_gains.T, np.diag((self.model**2).sum(axis=0))],
            ]
        )
        coupling = np.column_stack(
            [*(self._adjoint(each).sum(axis=1) for each in pair), self._adjoint(self.model)]
        )
        shared = solve_triangular(self._factor, coupling, lower=True, check_finite=False)
        gradient = np.concatenate(
            [(pair * self.residual).sum(axis=(1, 2)), (self.model * self.residual).sum(axis=0)]
        )
        return Normal(own - shared.T @ shared, gradient)

    def response(self, step: Floats) -> Floats:
        """Compute the change of the model for a step, less what the waves can mimic.

        Parameters
        ----------
        step : ndarray
            (2 + line,) in (q, τ, log g ...).

        Returns
        -------
        ndarray
            (term, line) weighted.
        """
        by_q, by_lag = self._derivatives
        change = step[0] * by_q + step[1] * by_lag + step[2:] * self.model
        return np.asarray(change - self._synthesis(self._amplitudes(change)))
