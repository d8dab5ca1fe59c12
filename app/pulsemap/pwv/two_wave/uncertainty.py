"""How far the fitted q could be from the truth, and what each beat alone says of it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from pulsemap.core.arrays import Floats
from pulsemap.pwv.two_wave.solver import Model, assemble, places, smoothed, spatial_modes
from pulsemap.pwv.two_wave.window import Normal

PATTERNS = 4


class Uncertainty:
    def __init__(self, model: Model) -> None:
        self._model = model
        # Gauss-Newton counts the noise in the fitted waves as information. The cost's real curvature lacks that part.
        weights = [
            replace(each, term=each.term * np.sqrt(each.signal_share)) for each in model.weights
        ]
        calm = replace(model, weights=weights)
        self._normals = [
            Normal(without_noise.normal.matrix, waves.normal.gradient)
            for without_noise, waves in zip(calm.waves, model.waves, strict=True)
        ]
        self._covariance = np.linalg.inv(assemble(self._normals, model.groups, model.scale).matrix)

        # Slower waves bring more of the time beyond a window's edges into it, and so can fit more of its noise.
        # That pulls q up by as much as its standard error in short, noisy windows. The pull is known, and is undone.
        speeds, values = model.speeds, model.values.copy()
        step = 0.1 * np.maximum(np.abs(values[:speeds]), 5e-3)
        values[:speeds] += step
        slower, slower_calm = (
            replace(model, values=values).waves,
            replace(calm, values=values).waves,
        )
        gained = [
            after.absorbed(noise_after) - before.absorbed(noise)
            for before, noise, after, noise_after in zip(
                model.waves, calm.waves, slower, slower_calm, strict=True
            )
        ]
        pull = np.bincount(model.groups, gained, speeds) / step / 2
        self.q: Floats = model.values[:speeds] - self._covariance[:speeds, :speeds] @ pull

    def standard_error(self, group: int) -> float:
        """Of one group's q. It is judged in three ways, and the worst counts.

        To first order the error is the noise times an influence (term, line), which is smooth along the vessel.
        The first judgement takes the residual's spectrum in the smooth shapes, which allows for noise that lines
        share. The second applies the influence's own patterns in time to shapes that the model cannot take, and so
        also sees errors that come with the upstroke or repeat in every beat. The third takes the spectrum in the
        influence's own shape, where motion that is no wave at all leaves its trace.
        """
        model, direction = self._model, self._covariance[group]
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
                noise = (
                    weight
                    * smoothed(
                        waves.window, np.sum((waves.residual @ probes) ** 2, axis=1) / weight
                    )
                    / count
                )
                total += float(np.sum(influence**2, axis=1) @ noise)
            return total

        placebos = (
            patterns[:, :PATTERNS].T
            @ np.vstack([waves.residual for waves in model.waves])
            @ modes[:, 3:]
        )
        few_shapes = scipy.stats.t.ppf(0.975, max(placebos.shape[1], 2)) / scipy.stats.norm.ppf(
            0.975
        )
        worst = max(
            from_spectrum(modes, modes.shape[1] - 2),
            float(sizes[:PATTERNS] ** 2 @ np.mean(placebos**2, axis=1)) * few_shapes**2,
            from_spectrum(modes @ shapes[:1].T, 1),
        )
        return float(np.sqrt(worst + model.prior @ direction**2))

    def one_by_one(self, group: int) -> tuple[Floats, Floats]:
        """The q of each window in a group, and its standard error as a multiple of the group's.

        The gains and the lag stay shared. The model is so nearly linear in q that one step from the joint fit does.
        """
        model = self._model
        members = [number for number, own in enumerate(model.groups) if own == group]
        groups: Sequence[int] = [
            len(members) + own - (own > group) if own != group else members.index(number)
            for number, own in enumerate(model.groups)
        ]
        matrix, gradient = assemble(self._normals, groups, model.scale)
        # What the windows' pulls have in common is balanced by the priors at the joint fit: only differences move them.
        pulls = gradient[: len(members)] - gradient[: len(members)].mean()
        covariance = np.linalg.inv(matrix)[: len(members), : len(members)]
        return self.q[group] + covariance @ pulls, np.sqrt(
            covariance.diagonal() / self._covariance[group, group]
        )
