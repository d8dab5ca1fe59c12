"""The estimators of one frequency bin, for all bins at once.

A wave that travels towards the last site has the response exp(-jkx), with k = 2π f s for the slowness s.
Covariances are (bin, site, site). Wavenumbers and spectra are (bin, trial), and a spectrum peaks at the estimate.
"""

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.peaks import parabolic_offset

SECOND_WAVE = 5.0  # how far the second eigenvalue must stand above the third to count as a wave


def covariance(snapshots: Array) -> Array:
    """Eq. 7, from (beat, bin, site)."""
    return np.asarray(np.einsum("bfi,bfj->fij", snapshots, snapshots.conj()) / len(snapshots))


def steering(wavenumbers: Floats, sites: int, spacing: float) -> Array:
    """(..., site) unit vectors, with the phase taken in the middle of the array."""
    x = spacing * (np.arange(sites) - (sites - 1) / 2)
    return np.asarray(np.exp(-1j * wavenumbers[..., None] * x) / np.sqrt(sites))


def _power(matrices: Array, vectors: Array) -> Floats:
    return np.asarray(np.sum((vectors.conj() @ matrices) * vectors, axis=-1).real)


def periodogram(matrices: Array, vectors: Array) -> Floats:
    """Eq. 6."""
    return _power(matrices, vectors)


def least_squares(matrices: Array, vectors: Array) -> Floats:
    """The power that a forward and a backward wave of one speed explain. Their cosine and sine are orthogonal."""
    return sum(
        (
            _power(matrices.real, part) / np.sum(part**2, axis=-1)
            for part in (vectors.real, vectors.imag)
        ),
        np.zeros(()),
    )


def smoothed(matrices: Array) -> Array:
    """Forward-backward spatial smoothing, which gives the coherent reflection an eigenvector of its own."""
    sites = matrices.shape[-1]
    size = max(round(2 * sites / 3), 3)
    mean = np.mean(
        [matrices[:, at : at + size, at : at + size] for at in range(sites - size + 1)], axis=0
    )
    return np.asarray((mean + mean[:, ::-1, ::-1].conj()) / 2)


class Subspace:
    """The signal subspace of each bin: `vectors` (bin, site, 2), the second being zero where there is one wave."""

    def __init__(self, matrices: Array) -> None:
        values, vectors = np.linalg.eigh(matrices)
        self.two = values[:, -2] > SECOND_WAVE * np.abs(values[:, -3]) + 1e-12 * values[:, -1]
        self.vectors = (
            vectors[:, :, :-3:-1] * np.column_stack([np.ones(self.two.size), self.two])[:, None]
        )
        signal, noise = (
            np.maximum(values[:, :-3:-1], 1e-300),
            values[:, :-2].mean(axis=1, keepdims=True),
        )
        self._weights = (signal - noise) ** 2 / signal
        self.power = (
            self._weights[:, 0] + self.two * self._weights[:, 1]
        )  # all that `fitting` could explain

    def music(self, vectors: Array) -> Floats:
        """The share of each trial that lies in the signal subspace. MUSIC's spectrum is 1 / (1 - share)."""
        return np.asarray(np.sum(np.abs(vectors.conj() @ self.vectors) ** 2, axis=-1))

    def fitting(self, vectors: Array) -> Floats:
        """Weighted subspace fitting, with Viberg and Ottersten's weights."""
        weighted = self.vectors * self._weights[:, None]
        return least_squares(weighted @ self.vectors.conj().transpose(0, 2, 1), vectors)

    def esprit(self, spacing: float) -> Floats:
        """The wavenumber of the stronger wave, from the rotation between the array less its last and its first site."""
        wavenumbers = np.empty(self.two.size)
        for number, (basis, two) in enumerate(zip(self.vectors, self.two, strict=True)):
            basis = basis[:, : 1 + two]
            roots = (
                -np.angle(np.linalg.eigvals(np.linalg.lstsq(basis[:-1], basis[1:])[0])) / spacing
            )
            strength = np.abs(steering(roots, len(basis), spacing).conj() @ basis[:, 0])
            wavenumbers[number] = roots[strength.argmax()]
        return wavenumbers


def focused(
    matrices: Array, omega: Floats, weights: Floats, centre: float, slowness: float, spacing: float
) -> Array:
    """Wang and Kaveh's sum over bins, each turned to the frequency `centre` for waves of about ± `slowness`."""
    sector = slowness * np.outer([-1, 1], [0.85, 1.0, 1.15]).ravel()
    sites = matrices.shape[-1]
    here, there = (
        steering(np.outer(omega, sector), sites, spacing),
        steering(centre * sector, sites, spacing),
    )
    # The sector spans only a few dimensions. Without the identity, rounding errors would choose how the others turn.
    left, _, right = np.linalg.svd(there.T @ here.conj() + 1e-6 * np.eye(sites))
    turns = left @ right
    turned = turns @ matrices @ turns.conj().transpose(0, 2, 1)
    return np.asarray(np.tensordot(weights / np.trace(matrices, axis1=1, axis2=2).real, turned, 1))[
        None
    ]


def peak(spectra: Floats, trials: Floats) -> Floats:
    """Where each row is largest, between the `trials`. NaN if that is at either end."""
    best = spectra.argmax(axis=-1)
    inner = np.clip(best, 1, trials.size - 2)
    before, here, after = (spectra[np.arange(len(spectra)), inner + step] for step in (-1, 0, 1))
    between = inner + parabolic_offset(before, here, after, 1e-300)
    return np.where(best == inner, np.interp(between, np.arange(trials.size), trials), np.nan)
