"""The speed, the viscous lag and the gains that several windows share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d

from pulsemap.core.arrays import Floats
from pulsemap.core.scale import Scale
from pulsemap.pwv.two_wave.window import Normal, Waves, Weights, Window

# Standard deviations of priors that are too weak to move a measurable value, and keep an
# unmeasurable one finite.
Q_SPREAD = 0.5  # s²/m²
LAG_SPREAD = 1e-3  # s
GAIN_SPREAD = 0.5  # of its logarithm
LONGEST_LAG = 5e-3  # s
Q_RANGE = (-0.1, 1.0)  # s²/m²
ROUGHLY = 3.0  # the gain in chi-squared under which the first descent stops
SETTLED = 0.02  # the same for the final descent
MOST_STEPS = 25
SMOOTHING = 4.0  # Hz, of the spectra that weight the terms
MODE_LENGTH = 2.5e-3  # m; noise is taken to be shared over less than this
FLOOR = 1e-4  # of the largest term; the noise is never put lower
CLEAR = 5.0  # how far the power of a term must exceed its noise; noise alone gives 2


@dataclass(frozen=True, eq=False)
class Model:
    """A two-wave fit to several windows, at one set of values.

    Attributes
    ----------
    windows : sequence of Window
        The data.
    groups : sequence of int
        The group of each window, counted from 0. The windows of a group share one speed.
    weights : sequence of Weights
        One for each window.
    values : ndarray
        q (s²/m²) for each group, then τ (s), then the logarithm of each line's gain.
    """

    windows: Sequence[Window]
    groups: Sequence[int]
    weights: Sequence[Weights]
    values: Floats

    @property
    def speeds(self) -> int:
        """The number of groups, each of which has a speed."""
        return max(self.groups) + 1

    @property
    def scale(self) -> Scale:
        """The factors on an adult's times and lengths."""
        return self.windows[0].scale

    @property
    def lag(self) -> float:
        """The viscous lag τ (s)."""
        return float(self.values[self.speeds])

    @property
    def gain(self) -> Floats:
        """The (line,) gains."""
        return np.exp(self.values[self.speeds + 1 :])

    @cached_property
    def waves(self) -> list[Waves]:
        """The best waves in each window at these values."""
        return [
            Waves(window, weights, float(self.values[group]), self.lag, self.gain)
            for window, group, weights in zip(self.windows, self.groups, self.weights, strict=True)
        ]

    @property
    def prior(self) -> Floats:
        """One over the prior variance of each of the values."""
        return priors(self.speeds, self.gain.size, self.scale)

    @property
    def cost(self) -> float:
        """Chi-squared of all windows, with the priors."""
        return sum(waves.cost for waves in self.waves) + float(self.prior @ self.values**2)

    @cached_property
    def equations(self) -> Normal:
        """The Gauss-Newton equations of all windows, with the priors."""
        matrix, gradient = assemble([waves.normal for waves in self.waves], self.groups, self.scale)
        return Normal(matrix, gradient - self.prior * self.values)


def priors(speeds: int, lines: int, scale: Scale) -> Floats:
    """List one over the prior variance of each of a model's values. Their means are zero.

    Parameters
    ----------
    speeds, lines : int
        The numbers of groups and of lines.
    scale : Scale
        The factors on an adult's times and lengths.

    Returns
    -------
    ndarray
        (speeds + 1 + lines,).
    """
    return np.repeat(
        [Q_SPREAD**-2, (scale.time * LAG_SPREAD) ** -2, GAIN_SPREAD**-2], [speeds, 1, lines]
    )


def places(group: int, speeds: int, lines: int) -> np.ndarray:
    """Find where a window's own (q, τ, log g ...) are among a model's values.

    Parameters
    ----------
    group : int
        The window's group.
    speeds, lines : int
        The numbers of groups and of lines.

    Returns
    -------
    ndarray
        (2 + lines,) indices.
    """
    return np.concatenate([[group], speeds + np.arange(1 + lines)])


def assemble(normals: Sequence[Normal], groups: Sequence[int], scale: Scale) -> Normal:
    """Sum the windows' equations into those of a model's values.

    Parameters
    ----------
    normals : sequence of Normal
        One for each window.
    groups : sequence of int
        The group of each window.
    scale : Scale
        The factors on an adult's times and lengths.

    Returns
    -------
    Normal
        With the priors in the matrix, but not in the gradient.
    """
    speeds = max(groups) + 1
    lines = normals[0].gradient.size - 2
    matrix = np.diag(priors(speeds, lines, scale))
    gradient = np.zeros(speeds + 1 + lines)
    for normal, group in zip(normals, groups, strict=True):
        own = places(group, speeds, lines)
        matrix[np.ix_(own, own)] += normal.matrix
        gradient[own] += normal.gradient
    return Normal(matrix, gradient)


def descend(
    model: Model, checkpoint: Callable[[], None], settled: float = SETTLED, held: int = 0
) -> Model:
    """Lower the cost by Gauss-Newton steps, halving each until it helps.

    Parameters
    ----------
    model : Model
        The start.
    checkpoint : callable
        Called now and then. It raises if the work has been cancelled.
    settled : float
        The gain in chi-squared under which to stop.
    held : int
        How many of the first values stay as they are.

    Returns
    -------
    Model
        With the best values found.
    """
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
        gained = model.cost - trial.cost
        model = trial
        if gained < settled:
            break
    return model


def fit(
    windows: Sequence[Window], line_weights: Floats, q: float, checkpoint: Callable[[], None]
) -> Model:
    """Fit one speed to all windows, starting from gains that follow each line's amplitude.

    Parameters
    ----------
    windows : sequence of Window
        On the same lines.
    line_weights : ndarray
        (line,) one over each line's relative noise.
    q : float
        The first guess of 1 / c² (s²/m²).
    checkpoint : callable
        Called now and then. It raises if the work has been cancelled.

    Returns
    -------
    Model
        Fitted roughly, weighted by its residual, and fitted again.
    """
    data = np.vstack([window.data for window in windows])
    shared = data @ line_weights**2
    gain = np.abs(shared @ data) / (shared @ shared)
    values = np.concatenate([[q, 0.0], np.log(np.maximum(gain / np.median(gain), 0.05))])
    start = first_model(windows, [0] * len(windows), line_weights, values)
    rough = descend(start, checkpoint, ROUGHLY)
    return descend(reweighted(rough), checkpoint)


def first_model(
    windows: Sequence[Window], groups: Sequence[int], line_weights: Floats, values: Floats
) -> Model:
    """Weight a model that has no residual yet: all but the smoothest shapes count as noise.

    That leans on the low frequencies, at which the cost has only one minimum.

    Parameters
    ----------
    windows : sequence of Window
        On the same lines.
    groups : sequence of int
        The group of each window.
    line_weights : ndarray
        (line,) one over each line's relative noise.
    values : ndarray
        The starting values, as in `Model`.

    Returns
    -------
    Model
        Not yet fitted.
    """
    gain = np.exp(values[-line_weights.size :])
    modes = spatial_modes(windows[0], line_weights * gain)
    smooth = min(3, modes.shape[1] - 2)
    noises = [
        np.mean((each.data * line_weights @ modes[:, smooth:]) ** 2, axis=1) for each in windows
    ]
    return Model(windows, groups, _weights(windows, noises, line_weights, modes), values)


def reweighted(model: Model) -> Model:
    """Weight a model by the noise that its residual shows.

    Parameters
    ----------
    model : Model
        With the weights so far.

    Returns
    -------
    Model
        With the same values. A line that fits badly counts for less.
    """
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
    """Weight each term by its noise, and by how much of it is signal.

    Noise alone must get no weight: slow waves can take so many shapes that one of them would always
    fit it.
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
    """Make the smoothest orthonormal shapes along the vessel.

    Only noise of such shapes can move the speed.

    Parameters
    ----------
    window : Window
        Gives the lines' positions.
    envelope : ndarray
        (line,) a factor on every shape.

    Returns
    -------
    ndarray
        (line, mode) from the smoothest on.
    """
    x = window.x
    count = min(int(np.clip(np.ptp(x) / (window.scale.length * MODE_LENGTH), 6, 14)), x.size)
    polynomials = np.polynomial.legendre.legvander(x / x[-1], count - 1)
    return np.linalg.qr(envelope[:, None] * polynomials)[0]


def smoothed(window: Window, power: Floats) -> Floats:
    """Smooth a spectrum with a Gaussian of `SMOOTHING`, or of two terms if that is wider.

    Parameters
    ----------
    window : Window
        Gives the terms' frequencies.
    power : ndarray
        (term,).

    Returns
    -------
    ndarray
        (term,) in the same unit.
    """
    width = max(SMOOTHING / window.scale.time / window.term_frequency[1], 2.0)
    return np.asarray(gaussian_filter1d(power, width))
