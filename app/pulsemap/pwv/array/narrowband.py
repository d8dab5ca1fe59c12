"""The estimators of one frequency bin, for all bins at once.

A wave that travels towards the last site has the response exp(-jkx), with k = 2π f s for the
slowness s. Covariances are (bin, site, site). Wavenumbers and spectra are (bin, trial), and a
spectrum peaks at the estimate. Equation numbers are Hoctor's.
"""

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.peaks import parabolic_offset

SECOND_WAVE = 5.0  # how far the second eigenvalue must stand above the third to count as a wave


def covariance(snapshots: Array) -> Array:
    """Average y yᴴ over the beats (eq. 7).

    Parameters
    ----------
    snapshots : ndarray
        (beat, bin, site) complex spectra y.

    Returns
    -------
    ndarray
        (bin, site, site).
    """
    return np.asarray(np.einsum("bfi,bfj->fij", snapshots, snapshots.conj()) / len(snapshots))


def steering(wavenumbers: Floats, sites: int, spacing: float) -> Array:
    """Make the responses exp(-jkx) / √sites, with x from the middle of the array.

    Parameters
    ----------
    wavenumbers : ndarray
        k in rad/m, of any shape.
    sites : int
        The number of sites.
    spacing : float
        The distance (m) between neighbouring sites.

    Returns
    -------
    ndarray
        (..., site) unit vectors.
    """
    x = spacing * (np.arange(sites) - (sites - 1) / 2)
    return np.asarray(np.exp(-1j * wavenumbers[..., None] * x) / np.sqrt(sites))


def _power(matrices: Array, vectors: Array) -> Floats:
    return np.asarray(np.sum((vectors.conj() @ matrices) * vectors, axis=-1).real)


def periodogram(matrices: Array, vectors: Array) -> Floats:
    """Compute the power aᴴ R a along each steering vector a (eq. 6).

    Parameters
    ----------
    matrices : ndarray
        (bin, site, site) covariances.
    vectors : ndarray
        (bin, trial, site) steering vectors.

    Returns
    -------
    ndarray
        (bin, trial) in the unit of the covariances R.
    """
    return _power(matrices, vectors)


def least_squares(matrices: Array, vectors: Array) -> Floats:
    """Compute the power that a forward and a backward wave of one speed explain.

    The two span a cosine and a sine along the array. Those are orthogonal, so their powers add.

    Parameters
    ----------
    matrices : ndarray
        (bin, site, site) covariances.
    vectors : ndarray
        (bin, trial, site) steering vectors.

    Returns
    -------
    ndarray
        (bin, trial) in the unit of the covariances.
    """
    explained: Floats = np.zeros(())
    for part in (vectors.real, vectors.imag):
        explained = explained + _power(matrices.real, part) / np.sum(part**2, axis=-1)
    return explained


def smoothed(matrices: Array) -> Array:
    """Apply forward-backward spatial smoothing.

    That gives the coherent reflection an eigenvector of its own.

    Parameters
    ----------
    matrices : ndarray
        (bin, site, site) covariances.

    Returns
    -------
    ndarray
        (bin, site, site) of a subarray with two thirds of the sites, and at least three.
    """
    sites = matrices.shape[-1]
    size = max(round(2 * sites / 3), 3)
    mean = np.mean(
        [matrices[:, at : at + size, at : at + size] for at in range(sites - size + 1)], axis=0
    )
    return np.asarray((mean + mean[:, ::-1, ::-1].conj()) / 2)


class Subspace:
    """The signal subspace of each bin, which holds one wave or two.

    Parameters
    ----------
    matrices : ndarray
        (bin, site, site) covariances.

    Attributes
    ----------
    two : ndarray of bool
        (bin,) whether there is a second wave.
    vectors : ndarray
        (bin, site, 2) the leading eigenvectors. The second is zero where there is one wave.
    power : ndarray
        (bin,) all that `fitting` could explain.
    """

    def __init__(self, matrices: Array) -> None:
        values, vectors = np.linalg.eigh(matrices)
        self.two = values[:, -2] > SECOND_WAVE * np.abs(values[:, -3]) + 1e-12 * values[:, -1]
        present = np.column_stack([np.ones(self.two.size), self.two])
        self.vectors = vectors[:, :, :-3:-1] * present[:, None]
        signal = np.maximum(values[:, :-3:-1], 1e-300)
        noise = values[:, :-2].mean(axis=1, keepdims=True)
        self._weights = (signal - noise) ** 2 / signal
        self.power = self._weights[:, 0] + self.two * self._weights[:, 1]

    def music(self, vectors: Array) -> Floats:
        """Compute the share of each steering vector that lies in the signal subspace.

        Parameters
        ----------
        vectors : ndarray
            (bin, trial, site) steering vectors.

        Returns
        -------
        ndarray
            (bin, trial) from 0 to 1. MUSIC's spectrum is 1 / (1 - share).
        """
        return np.asarray(np.sum(np.abs(vectors.conj() @ self.vectors) ** 2, axis=-1))

    def fitting(self, vectors: Array) -> Floats:
        """Fit two waves to the subspace, with Viberg and Ottersten's weights.

        Parameters
        ----------
        vectors : ndarray
            (bin, trial, site) steering vectors.

        Returns
        -------
        ndarray
            (bin, trial) the weighted power that is explained, at most `power`.
        """
        weighted = self.vectors * self._weights[:, None]
        return least_squares(weighted @ self.vectors.conj().transpose(0, 2, 1), vectors)

    def esprit(self, spacing: float) -> Floats:
        """Find the stronger wave's wavenumber by ESPRIT.

        It follows from the rotation between the array less its last site and less its first.

        Parameters
        ----------
        spacing : float
            The distance (m) between neighbouring sites.

        Returns
        -------
        ndarray
            (bin,) in rad/m, positive towards the last site.
        """
        wavenumbers = np.empty(self.two.size)
        for number, (basis, two) in enumerate(zip(self.vectors, self.two, strict=True)):
            basis = basis[:, : 1 + two]
            rotation = np.linalg.lstsq(basis[:-1], basis[1:])[0]
            roots = -np.angle(np.linalg.eigvals(rotation)) / spacing
            strength = np.abs(steering(roots, len(basis), spacing).conj() @ basis[:, 0])
            wavenumbers[number] = roots[strength.argmax()]
        return wavenumbers


def focused(
    matrices: Array, omega: Floats, weights: Floats, centre: float, slowness: float, spacing: float
) -> Array:
    """Focus all bins to one frequency and sum them (Wang and Kaveh).

    Parameters
    ----------
    matrices : ndarray
        (bin, site, site) covariances.
    omega, weights : ndarray
        (bin,) angular frequencies (rad/s), and each bin's weight in the sum.
    centre : float
        The angular frequency (rad/s) to focus to.
    slowness : float
        In s/m. The focusing holds for waves of about this slowness, in either direction.
    spacing : float
        The distance (m) between neighbouring sites.

    Returns
    -------
    ndarray
        (1, site, site) the focused covariance.
    """
    sector = slowness * np.outer([-1, 1], [0.85, 1.0, 1.15]).ravel()
    sites = matrices.shape[-1]
    here = steering(np.outer(omega, sector), sites, spacing)
    there = steering(centre * sector, sites, spacing)
    # The sector spans only a few dimensions. Without the identity, rounding errors would choose how
    # the others turn.
    left, _, right = np.linalg.svd(there.T @ here.conj() + 1e-6 * np.eye(sites))
    turns = left @ right
    turned = turns @ matrices @ turns.conj().transpose(0, 2, 1)
    power = np.trace(matrices, axis1=1, axis2=2).real
    return np.asarray(np.tensordot(weights / power, turned, 1))[None]


def peak(spectra: Floats, trials: Floats) -> Floats:
    """Find where each spectrum is largest, between the trials.

    Parameters
    ----------
    spectra : ndarray
        (bin, trial).
    trials : ndarray
        (trial,) the values that were tried.

    Returns
    -------
    ndarray
        (bin,) in the unit of `trials`. NaN if the largest is at either end.
    """
    best = spectra.argmax(axis=-1)
    inner = np.clip(best, 1, trials.size - 2)
    before, here, after = (spectra[np.arange(len(spectra)), inner + step] for step in (-1, 0, 1))
    between = inner + parabolic_offset(before, here, after, 1e-300)
    return np.where(best == inner, np.interp(between, np.arange(trials.size), trials), np.nan)
