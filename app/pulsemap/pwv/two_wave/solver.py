"""The speed, the viscous lag and the gains that several windows share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d

from pulsemap.core.arrays import Floats
from pulsemap.core.scale import Scale
from pulsemap.pwv.two_wave.window import Normal, Waves, Weights, Window

# Standard deviations of priors that are too weak to move a measurable value, and keep an unmeasurable one finite.
Q_SPREAD = 0.5  # s²/m²
LAG_SPREAD = 1e-3  # s
GAIN_SPREAD = 0.5  # of its logarithm
LONGEST_LAG = 5e-3  # s
Q_RANGE = (-0.1, 1.0)
ROUGHLY, SETTLED = 3.0, 0.02  # of chi-squared
MOST_STEPS = 25
SMOOTHING = 4.0  # Hz, of the spectra that weight the terms
MODE_LENGTH = 2.5e-3  # m; noise is taken to be shared over less than this
FLOOR = 1e-4  # of the largest term; the noise is never put lower
CLEAR = 5.0  # how far the power of a term must exceed its noise; noise alone gives 2


@dataclass(frozen=True, eq=False)
class Model:
    """`values` holds q for each group of windows, then τ, then the logarithm of each line's gain."""

    windows: Sequence[Window]
    groups: Sequence[int]  # of each window
    weights: Sequence[Weights]
    values: Floats

    @property
    def speeds(self) -> int:
        return max(self.groups) + 1

    @property
    def scale(self) -> Scale:
        return self.windows[0].scale

    @property
    def lag(self) -> float:
        return float(self.values[self.speeds])

    @property
    def gain(self) -> Floats:
        return np.exp(self.values[self.speeds + 1 :])

    @cached_property
    def waves(self) -> list[Waves]:
        return [
            Waves(window, weights, float(self.values[group]), self.lag, self.gain)
            for window, group, weights in zip(self.windows, self.groups, self.weights, strict=True)
        ]

    @property
    def prior(self) -> Floats:
        return priors(self.speeds, self.gain.size, self.scale)

    @property
    def cost(self) -> float:
        return sum(waves.cost for waves in self.waves) + float(self.prior @ self.values**2)

    @cached_property
    def equations(self) -> Normal:
        matrix, gradient = assemble([waves.normal for waves in self.waves], self.groups, self.scale)
        return Normal(matrix, gradient - self.prior * self.values)


def priors(speeds: int, lines: int, scale: Scale) -> Floats:
    return np.repeat(
        [Q_SPREAD**-2, (scale.time * LAG_SPREAD) ** -2, GAIN_SPREAD**-2], [speeds, 1, lines]
    )


def places(group: int, speeds: int, lines: int) -> np.ndarray:
    """Where a window's own (q, τ, log g ...) are among the values."""
    return np.concatenate([[group], speeds + np.arange(1 + lines)])


def assemble(normals: Sequence[Normal], groups: Sequence[int], scale: Scale) -> Normal:
    speeds, lines = max(groups) + 1, normals[0].gradient.size - 2
    matrix, gradient = np.diag(priors(speeds, lines, scale)), np.zeros(speeds + 1 + lines)
    for normal, group in zip(normals, groups, strict=True):
        own = places(group, speeds, lines)
        matrix[np.ix_(own, own)] += normal.matrix
        gradient[own] += normal.gradient
    return Normal(matrix, gradient)


def descend(
    model: Model, checkpoint: Callable[[], None], settled: float = SETTLED, held: int = 0
) -> Model:
    """Gauss-Newton, halving each step until it helps. The first `held` values stay as they are."""
    longest_lag = model.scale.time * LONGEST_LAG
    for _ in range(MOST_STEPS):
        checkpoint()
        matrix, gradient = model.equations
        step = np.concatenate(
            [np.zeros(held), np.linalg.solve(matrix[held:, held:], gradient[held:])]
        )
        if step @ gradient < settled:
            break
        step /= max(1.0, 2 * np.abs(step[model.speeds + 1 :]).max())
        for share in 0.5 ** np.arange(5):
            values = model.values + share * step
            values[: model.speeds] = np.clip(values[: model.speeds], *Q_RANGE)
            values[model.speeds] = np.clip(values[model.speeds], -longest_lag / 5, longest_lag)
            trial = replace(model, values=values)
            if trial.cost < model.cost:
                break
        else:
            break
        model, gained = trial, model.cost - trial.cost
        if gained < settled:
            break
    return model


def fit(
    windows: Sequence[Window], line_weights: Floats, q: float, checkpoint: Callable[[], None]
) -> Model:
    """One speed for all windows, starting from `q` and from gains that follow each line's amplitude."""
    data = np.vstack([window.data for window in windows])
    shared = data @ line_weights**2
    gain = np.abs(shared @ data) / (shared @ shared)
    values = np.concatenate([[q, 0.0], np.log(np.maximum(gain / np.median(gain), 0.05))])
    rough = descend(
        first_model(windows, [0] * len(windows), line_weights, values), checkpoint, ROUGHLY
    )
    return descend(reweighted(rough), checkpoint)


def first_model(
    windows: Sequence[Window], groups: Sequence[int], line_weights: Floats, values: Floats
) -> Model:
    """Until there is a residual, all but the smoothest shapes count as noise.

    That leans on the low frequencies, at which the cost has only one minimum.
    """
    gain = np.exp(values[-line_weights.size :])
    modes = spatial_modes(windows[0], line_weights * gain)
    smooth = min(3, modes.shape[1] - 2)
    noises = [
        np.mean((each.data * line_weights @ modes[:, smooth:]) ** 2, axis=1) for each in windows
    ]
    return Model(windows, groups, _weights(windows, noises, line_weights, modes), values)


def reweighted(model: Model) -> Model:
    """By the noise that the residual shows. A line that fits badly counts for less."""
    plain = [waves.residual / waves.weights.term[:, None] for waves in model.waves]
    misfit = np.sqrt(np.mean(np.vstack(plain) ** 2, axis=0))
    trust = np.minimum(2 * np.median(misfit) / np.maximum(misfit, 1e-30), 1.0)
    line = model.weights[0].line * trust
    modes = spatial_modes(model.windows[0], line * model.gain)
    noises = [
        np.sum((residual * trust @ modes) ** 2, axis=1) / (modes.shape[1] - 2) for residual in plain
    ]
    return replace(model, weights=_weights(model.windows, noises, line, modes))


def _weights(
    windows: Sequence[Window], noises: list[Floats], line: Floats, modes: Floats
) -> list[Weights]:
    """A term counts by its noise, and by how much of it is signal.

    Noise alone must get no weight: slow waves can take so many shapes that one of them would always fit it.
    """
    floor = (FLOOR * max(np.abs(window.data).max() for window in windows)) ** 2
    weights = []
    for window, raw in zip(windows, noises, strict=True):
        noise = smoothed(window, raw) + floor
        power = smoothed(window, np.sum((window.data * line @ modes[:, :2]) ** 2, axis=1))
        share = np.maximum(1 - CLEAR * noise / np.maximum(power, floor), 1e-4)
        weights.append(Weights(np.sqrt(share / noise), line, share))
    return weights


def spatial_modes(window: Window, envelope: Floats) -> Floats:
    """(line, mode): the smoothest orthonormal shapes along the vessel. Only noise of such shapes can move the speed."""
    x = window.x
    count = min(int(np.clip(np.ptp(x) / (window.scale.length * MODE_LENGTH), 6, 14)), x.size)
    return np.linalg.qr(envelope[:, None] * np.polynomial.legendre.legvander(x / x[-1], count - 1))[
        0
    ]


def smoothed(window: Window, power: Floats) -> Floats:
    return np.asarray(
        gaussian_filter1d(power, max(SMOOTHING / window.scale.time / window.term_frequency[1], 2.0))
    )
