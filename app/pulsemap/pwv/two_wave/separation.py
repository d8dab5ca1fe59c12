"""What a finished fit shows: the two waves apart, the residual, and the cost against speed."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy
from scipy import fft

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.progress import Progress
from pulsemap.pwv.two_wave.solver import Model, descend
from pulsemap.pwv.two_wave.window import Waves

COST_POINTS = 7


class Separated(NamedTuple):
    """Velocities (m/s) in the middle of the region."""

    time: Floats
    rightward: Floats
    leftward: Floats

    @property
    def direction(self) -> int:
        """Of the wave with more energy, since a reflection cannot exceed its source. Slow drift is left out."""
        return (
            1 if np.sum(np.diff(self.rightward) ** 2) >= np.sum(np.diff(self.leftward) ** 2) else -1
        )


def separate(waves: Waves, q: float) -> Separated:
    """For y = F(t - x/c) + B(t + x/c), the gradient is (B' - F') / c, so its integral tells the two apart."""
    window = waves.window
    scale = np.exp(np.mean(np.log(waves.gain)))
    terms = window.term_frequency.size

    def measured(amplitudes: np.ndarray) -> Floats:
        return np.asarray(
            fft.idct((window.transform[:terms] @ amplitudes).real, n=window.time.size, norm="ortho")
        )

    middle, gradient = scale * measured(waves.middle), scale * measured(waves.gradient)
    gradient = gradient + waves.lag / 2 * np.gradient(gradient, window.time)
    difference = -scipy.integrate.cumulative_trapezoid(gradient, window.time, initial=0) / np.sqrt(
        q
    )
    # The integral's constant is free, and a slope in the gains adds a multiple of the displacement to it.
    # Both are fixed by the quiet ends of the window, where the two waves are small.
    ends = scipy.signal.windows.tukey(middle.size, 0.4) < 1
    displacement = scipy.integrate.cumulative_trapezoid(middle, window.time, initial=0)
    drifts = np.column_stack(
        [np.ones(middle.size), displacement / (np.abs(displacement).max() or 1.0)]
    )
    ends[middle.size // 2 :: -1] = (
        window.time[middle.size // 2 :: -1] < window.time[0] + 0.02 * window.scale.time
    )
    normal = drifts[ends].T @ drifts[ends] + np.diag([0, 1e-3 * ends.sum()])
    difference -= drifts @ np.linalg.solve(normal, drifts[ends].T @ difference[ends])
    return Separated(window.time, (middle + difference) / 2, (middle - difference) / 2)


@dataclass(frozen=True, eq=False)
class TwoWaveDetail:
    """The whole-beat fit. `beats` numbers the beat of each window, and `x` places each fitted line in the image."""

    model: Model
    beats: tuple[int, ...]
    x: Floats
    lines_used: int  # before any were averaged
    standard_error: float  # of q
    _curve: list[tuple[Floats, Floats]] = field(
        default_factory=list
    )  # the cost curve, once it has been asked for

    @property
    def q(self) -> float:
        return float(self.model.values[0])

    def separated(self, window: int) -> Separated:
        return separate(self.model.waves[window], self.q)

    def spectra(self, direction: int) -> tuple[Array, Array, Floats]:
        """The forward and the backward wave of all beats where they are above the noise, and their wavenumbers."""
        forward, backward, wavenumber = [], [], []
        for window in range(len(self.beats)):
            time, *pair = self.separated(window)
            spectra = np.asarray(
                fft.rfft(scipy.signal.windows.tukey(time.size, 0.05) * np.array(pair[::direction]))
            )
            frequency = fft.rfftfreq(time.size, time[1] - time[0])
            # A term's weight says how far it is above the noise.
            terms, share = (
                self.model.windows[window].term_frequency,
                self.model.weights[window].signal_share,
            )
            spectra = spectra * np.interp(
                frequency, terms, np.broadcast_to(share, terms.shape), right=0
            )
            kept = frequency < terms[-1]
            forward.append(spectra[0, kept])
            backward.append(spectra[1, kept])
            wavenumber.append(2 * np.pi * frequency[kept] * np.sqrt(self.q))
        return np.hstack(forward), np.hstack(backward), np.hstack(wavenumber)

    @property
    def half_length(self) -> float:
        return float(self.model.windows[0].x[-1])

    def residual(self, window: int) -> Floats:
        """(time, line) in m/s, within the fitted band."""
        waves = self.model.waves[window]
        plain = waves.residual / waves.weights.term[:, None] / waves.weights.line
        return np.asarray(fft.idct(plain, n=waves.window.time.size, axis=0, norm="ortho"))

    def cost_curve(self, progress: Progress) -> tuple[Floats, Floats]:
        """Speeds around the best, and the rise of the cost at each with the gains and the lag fitted afresh."""
        if self._curve:
            return self._curve[0]
        reach = min(max(5 * self.standard_error / self.q, 0.1), 0.7)
        trials, costs = self.q * (1 + reach * np.linspace(1, -1, COST_POINTS)), []
        matrix = self.model.equations.matrix
        follows = np.concatenate([[1.0], -np.linalg.solve(matrix[1:, 1:], matrix[1:, 0])])
        for number, q in enumerate(trials):
            report = partial(progress, "Drawing the cost curve", number / trials.size)
            start = replace(self.model, values=self.model.values + (q - self.q) * follows)
            costs.append(descend(start, report, settled=0.5, held=1).cost - self.model.cost)
        smooth = np.linspace(trials[0], trials[-1], 60)
        self._curve.append(
            (smooth**-0.5, scipy.interpolate.CubicSpline(trials[::-1], costs[::-1])(smooth))
        )
        return self._curve[0]
