"""From a region's map and its beats to what they say of the diastolic speed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pulsemap.core.arrays import Floats, Mask
from pulsemap.pwv.diastolic.curvature import (
    Equation,
    curvature_equation,
    curvature_signal,
    read_curvature,
)
from pulsemap.pwv.diastolic.posterior import LINEAR, LIVING, USUAL_SPEED, Posterior, weigh
from pulsemap.pwv.diastolic.shapes import BEND, TILT, Shapes, split_into_shapes
from pulsemap.pwv.diastolic.slope import Upstrokes, read_slope, sample_upstrokes, slope_signal
from pulsemap.pwv.diastolic.terms import Terms
from pulsemap.pwv.diastolic.wall_law import Stiffening, WallFacts
from pulsemap.pwv.support import LASTING
from pulsemap.waves.beats import Beat
from pulsemap.waves.wave_map import WaveMap, low_pass

# In an adult's seconds.
BEFORE_FOOT = 0.08
SHOWN_BAND = 40.0  # Hz
ROUNDS = 3
SETTLED = 0.03  # change of the speed, relative


@dataclass(frozen=True, eq=False)
class Fit:
    """The slope's and the curvature's equations for one region, ready to be solved.

    Attributes
    ----------
    shapes : Shapes
        The wall's velocity, split into shapes along the vessel.
    terms : Terms
        The transform of the beats' windows.
    filling : ndarray
        (time,) the distension, from 0 at diastole to 1 at systole.
    stiffening : Stiffening
        How the speed rises with the filling.
    wall : WallFacts
        What was known of the wall before the fit.
    rough_speed : float
        The speed (m/s) that set the stiffening and the size of the priors.
    upstrokes : Upstrokes
        The data of the slope.
    equation : Equation
        The data of the curvature.
    """

    shapes: Shapes
    terms: Terms
    filling: Floats
    stiffening: Stiffening
    wall: WallFacts
    rough_speed: float
    upstrokes: Upstrokes
    equation: Equation

    def posterior(self, beat: int | None = None) -> Posterior:
        """Solve both equations, and weigh them against each other.

        Parameters
        ----------
        beat : int or None
            An index among the fitted beats, or None for all together.

        Returns
        -------
        Posterior
            Of the diastolic speed.
        """
        upstrokes = self.upstrokes
        equation = self.equation
        if beat is not None:
            upstrokes = upstrokes.of_beat(beat)
            equation = equation.in_rows(self.terms.beats[beat])
        slope = read_slope(upstrokes, self.rough_speed)
        errors = LINEAR if self.wall.law == "linear" else LIVING
        return weigh(slope, read_curvature(equation), self.stiffening, errors, self.wall.joints)

    def waveforms(self, posterior: Posterior) -> list[tuple[Floats, Floats]]:
        """Compare the tilt and the bend of the wall's velocity with what the speed predicts.

        Parameters
        ----------
        posterior : Posterior
            Gives the speed, the direction and the stiffening.

        Returns
        -------
        list[tuple[ndarray, ndarray]]
            (measured, predicted) of the tilt, then of the bend. Each is (time,) in m/s, as the
            difference between the region's end and its middle. The prediction leaves reflections
            out.
        """
        shapes = self.shapes
        scale = self.terms.scale
        rate = self.terms.rate
        likeliest = posterior.joint.sum(axis=0).argmax()
        ratio = self.stiffening.wave_speed(self.filling, 1 / (rate * scale))[:, [likeliest]]
        slowness = (1 if posterior.rightward > 0.5 else -1) / posterior.both.median
        slope = slope_signal(shapes, self.terms, ratio, self.stiffening.lag)
        curvature = curvature_signal(
            shapes.twice[:, [BEND]], self.terms, ratio, self.stiffening.lag
        )
        # An orthonormal tilt is √(3 / n) at the end of n lines, and a bend is 1.5 √(5 / n) above
        # its middle there.
        sizes = np.array([np.sqrt(3), 1.5 * np.sqrt(5)]) / np.sqrt(shapes.gain.size)
        measured = low_pass(sizes * shapes.velocity[:, [TILT, BEND]], rate, SHOWN_BAND / scale)
        expected = low_pass(
            sizes * np.hstack([slowness * slope, slowness**2 * curvature]), rate, SHOWN_BAND / scale
        )
        return list(zip(measured.T, expected.T, strict=True))


def fit_beats(
    wave_map: WaveMap,
    lines: Mask,
    beats: Sequence[Beat],
    wall: WallFacts,
    checkpoint: Callable[[], None],
) -> tuple[Fit, Posterior]:
    """Fit the diastolic speed to a region's beats.

    The speed sets the stiffening and the size of the priors, so the fit is repeated until it has
    settled, at most `ROUNDS` times.

    Parameters
    ----------
    wave_map : WaveMap
        The region's map, without the low-pass filter.
    lines : ndarray of bool
        (line,) true for each usable line.
    beats : sequence of Beat
        The usable beats, in order.
    wall : WallFacts
        What is known of the wall.
    checkpoint : callable
        Called now and then. It raises if the work has been cancelled.

    Returns
    -------
    fit : Fit
        The last round's equations.
    posterior : Posterior
        What all beats together say.
    """
    scale = wave_map.scale.time
    time = wave_map.time
    feet = np.array([beat.foot for beat in beats])
    starts = feet - scale * BEFORE_FOOT
    windows = [
        wave_map.during(start, min(beat.upstroke + scale * LASTING, beat.end))
        for start, beat in zip(starts, beats, strict=True)
    ]
    shapes = split_into_shapes(wave_map, lines, windows)
    terms = Terms(time, windows, scale)

    rises = [
        wave_map.during(start, beat.upstroke) for start, beat in zip(starts, beats, strict=True)
    ]
    lowest = [shapes.distension[rows].min() for rows in rises]
    above_diastole = shapes.distension - np.interp(time, feet, lowest)
    distension = float(np.mean([above_diastole[rows].max() for rows in windows]))
    filling = np.clip(above_diastole / distension, -0.3, 1.3)
    latest = np.maximum(np.searchsorted(starts, time, side="right") - 1, 0)
    since_foot = (time - feet[latest]) / scale

    plain_signal = slope_signal(shapes, terms, np.ones((time.size, 1)), 0.0)
    unstiffened = sample_upstrokes(shapes, terms, plain_signal, filling, beats)
    slowness = abs(read_slope(unstiffened, USUAL_SPEED).value[0])
    speed = 1 / float(np.clip(slowness, 1 / 15, 1.0))
    for _ in range(ROUNDS):
        checkpoint()
        stiffening = Stiffening.of(wall, distension, speed)
        ratio = stiffening.wave_speed(filling, 1 / (wave_map.rate * scale))
        signal = slope_signal(shapes, terms, ratio, stiffening.lag)
        upstrokes = sample_upstrokes(shapes, terms, signal, filling, beats)
        equation = curvature_equation(shapes, terms, ratio, stiffening.lag, since_foot, speed)
        fit = Fit(shapes, terms, filling, stiffening, wall, speed, upstrokes, equation)
        posterior = fit.posterior()
        previous = speed
        speed = posterior.both.median
        if abs(speed / previous - 1) < SETTLED:
            break
    return fit, posterior
