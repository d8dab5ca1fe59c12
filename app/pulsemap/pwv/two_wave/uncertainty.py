"""How far the fitted q could be from the truth, and what each beat alone says of it."""

from dataclasses import replace

import numpy as np
import scipy

from pulsemap.core.arrays import Floats
from pulsemap.pwv.two_wave.solver import Model, assemble, places, smoothed, spatial_modes
from pulsemap.pwv.two_wave.window import Normal

PATTERNS = 4  # how many of the influence's leading patterns in time are used


class Uncertainty:
    """The errors of a finished fit.

    Parameters
    ----------
    model : Model
        At its least cost.

    Attributes
    ----------
    q : ndarray
        (group,) 1 / c² (s²/m²), corrected for the bias that noise causes.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        # Gauss-Newton counts the noise in the fitted waves as information. The cost's real
        # curvature lacks that part.
        weights = [
            replace(each, term=each.term * np.sqrt(each.signal_share)) for each in model.weights
        ]
        noise_free = replace(model, weights=weights)
        self._normals = [
            Normal(without_noise.normal.matrix, waves.normal.gradient)
            for without_noise, waves in zip(noise_free.waves, model.waves, strict=True)
        ]
        self._covariance = np.linalg.inv(assemble(self._normals, model.groups, model.scale).matrix)

        # Slower waves bring more of the time beyond a window's edges into it, and so can fit more
        # of its noise. That pulls q up by as much as its standard error in short, noisy windows.
        # The pull is known, and is undone.
        speeds = model.speeds
        values = model.values.copy()
        step = 0.1 * np.maximum(np.abs(values[:speeds]), 5e-3)
        values[:speeds] += step
        slower = replace(model, values=values).waves
        slower_noise_free = replace(noise_free, values=values).waves
        gained = [
            after.absorbed(noise_after) - before.absorbed(noise)
            for before, noise, after, noise_after in zip(
                model.waves, noise_free.waves, slower, slower_noise_free, strict=True
            )
        ]
        pull = np.bincount(model.groups, gained, speeds) / step / 2
        self.q: Floats = model.values[:speeds] - self._covariance[:speeds, :speeds] @ pull

    def standard_error(self, group: int) -> float:
        """Judge the standard error of one group's q in three ways, and take the worst.

        To first order the error is the noise times an influence (term, line), which is smooth along
        the vessel. The first judgement takes the residual's spectrum in the smooth shapes, which
        allows for noise that lines share. The second applies the influence's own patterns in time
        to shapes that the model cannot take, and so also sees errors that come with the upstroke or
        repeat in every beat. The third takes the spectrum in the influence's own shape, which shows
        wall motion that does not travel as a wave.

        Parameters
        ----------
        group : int
            The group's number.

        Returns
        -------
        float
            In s²/m².
        """
        model = self._model
        direction = self._covariance[group]
        modes = spatial_modes(model.windows[0], model.weights[0].line * model.gain)
        influences = [
            waves.response(direction[places(own, model.speeds, model.gain.size)])
            for waves, own in zip(model.waves, model.groups, strict=True)
        ]
        patterns, sizes, shapes = np.linalg.svd(np.vstack(influences) @ modes, full_matrices=False)

        def from_spectrum(probes: Floats, count: int) -> float:
            total = 0.0
            for waves, influence in zip(model.waves, influences, strict=True):
                weight = waves.weights.term**2
                power = np.sum((waves.residual @ probes) ** 2, axis=1)
                noise = weight * smoothed(waves.window, power / weight) / count
                total += float(np.sum(influence**2, axis=1) @ noise)
            return total

        residuals = np.vstack([waves.residual for waves in model.waves])
        placebos = patterns[:, :PATTERNS].T @ residuals @ modes[:, 3:]
        freedom = max(placebos.shape[1], 2)
        few_shapes = scipy.stats.t.ppf(0.975, freedom) / scipy.stats.norm.ppf(0.975)
        worst = max(
            from_spectrum(modes, modes.shape[1] - 2),
            float(sizes[:PATTERNS] ** 2 @ np.mean(placebos**2, axis=1)) * few_shapes**2,
            from_spectrum(modes @ shapes[:1].T, 1),
        )
        return float(np.sqrt(worst + model.prior @ direction**2))

    def one_by_one(self, group: int) -> tuple[Floats, Floats]:
        """Give each window of a group a q of its own.

        The gains and the lag stay shared. The model is so nearly linear in q that one step from the
        joint fit is enough.

        Parameters
        ----------
        group : int
            The group's number.

        Returns
        -------
        q, multiples : ndarray
            (window,) each q (s²/m²), and its standard error as a multiple of the group's.
        """
        model = self._model
        members = [number for number, own in enumerate(model.groups) if own == group]
        # Each member becomes a group of its own. Those come first, and the other groups follow.
        groups = []
        for number, own in enumerate(model.groups):
            if own == group:
                groups.append(members.index(number))
            elif own < group:
                groups.append(len(members) + own)
            else:
                groups.append(len(members) + own - 1)
        matrix, gradient = assemble(self._normals, groups, model.scale)
        # What the windows' pulls have in common is balanced by the priors at the joint fit: only
        # differences move them.
        pulls = gradient[: len(members)] - gradient[: len(members)].mean()
        covariance = np.linalg.inv(matrix)[: len(members), : len(members)]
        multiples = np.sqrt(covariance.diagonal() / self._covariance[group, group])
        return self.q[group] + covariance @ pulls, multiples
